/* Joins the parts, and passes each what the bus hears.
 *
 *   this node's keys:  journal -> digest -> announcer -> bus
 *   the peers' keys:   bus -> roster, with the repairer fetching snapshots
 *   purges:            purge_stream -> bus -> every purge_stream -> host
 *   an epoch:          exchange -> bus -> one node's coordinator -> bus -> exchange
 */
#include "peering/group.h"

#include "base/alloc.h"
#include "base/clock.h"
#include "base/loop.h"
#include "peering/coordinator.h"
#include "peering/journal.h"
#include "peering/mismatches.h"
#include "peering/purge_stream.h"
#include "peering/repairer.h"
#include "placement/route.h"

/* Changes are gathered for this long, so that workers need never wake the loop. */
#define BATCH_MS 100

struct heard_vitals {
    bool exist;
    int64_t at_ms;
    struct vitals vitals;
};

struct group {
    struct group_settings settings;
    struct group_host host;
    int64_t clock_offset_ms; /* From the steady clock to the group's. */
    struct timer *batch_timer;
    struct bus *bus;
    struct journal *journal;
    struct digest *digest;
    struct announcer *announcer;
    struct roster *roster;
    struct repairer *repairer;
    struct purge_stream *purges;
    struct mismatches *mismatches;
    bool (*load_heard)(void *context, uint32_t sender, struct str report);
    void *load_context;
    bool has_connected;
    bool has_left;
    struct epoch_exchange *exchange;
    struct coordinator *coordinator;
    struct bulletin_listener bulletins;
    struct heard_vitals *heard; /* By node. */
};

static void on_batch_due(void *context)
{
    struct group *group = context;

    journal_drain(group->journal, group->digest);
    if (digest_needs_rebuild(group->digest)) {
        group->host.list_keys(group->host.context);
        journal_drain(group->journal, group->digest);
    }

    int64_t now_ms = clock_steady_ms();

    announcer_flush(group->announcer, now_ms);
    repairer_ask(group->repairer, now_ms);
    purge_stream_flush(group->purges);
    mismatches_expire(group->mismatches, now_ms);
}

static void on_connected(void *context)
{
    struct group *group = context;
    int64_t now_ms = clock_steady_ms();

    roster_forgive_silence(group->roster);
    /* When Redis returns, so do all the nodes. If each made every other store a snapshot, the
     * work would grow with the square of their number. */
    if (group->has_connected) {
        announcer_offer_snapshot(group->announcer, now_ms);
        repairer_hold_off(group->repairer, now_ms);
    } else {
        announcer_say_hello(group->announcer, now_ms);
    }
    group->has_connected = true;
    purge_stream_resume(group->purges);
}

static void on_probe_answered(void *context)
{
    struct group *group = context;

    roster_count_probe(group->roster);
    purge_stream_retry(group->purges);
}

static void on_mismatched(void *context, const struct message *message, bool same_nodes)
{
    struct group *group = context;

    mismatches_hear(group->mismatches, message, same_nodes, clock_steady_ms());
}

static void hear_for_bulletins(struct group *group, const struct message *message)
{
    const struct bulletin_listener *listener = &group->bulletins;

    if (listener->heard == NULL)
        return;
    if (message->kind == MESSAGE_HELLO)
        listener->peer_started(listener->context, message->sender);
    else if (message->kind == MESSAGE_BULLETIN &&
             !listener->heard(listener->context, message->sender, message->body))
        bus_count_malformed(group->bus);
}

static void hear_vitals(struct group *group, const struct message *message)
{
    struct heard_vitals *heard = &group->heard[message->sender];

    if (message->vitals.len == 0)
        return;
    if (vitals_decode(message->vitals, &heard->vitals)) {
        heard->exist = true;
        heard->at_ms = clock_steady_ms();
    } else {
        bus_count_malformed(group->bus);
    }
}

static void on_heard(void *context, const struct message *message)
{
    struct group *group = context;

    roster_hear(group->roster, message);
    announcer_hear(group->announcer, message, clock_steady_ms());
    repairer_hear(group->repairer, message, clock_steady_ms());
    if (message->kind == MESSAGE_PURGED)
        purge_stream_poll(group->purges);
    if (message->kind == MESSAGE_LOAD && group->load_heard != NULL &&
        !group->load_heard(group->load_context, message->sender, message->body))
        bus_count_malformed(group->bus);
    coordinator_hear(group->coordinator, message);
    epoch_exchange_hear(group->exchange, message);
    hear_for_bulletins(group, message);
    hear_vitals(group, message);
}

struct group *group_open(uv_loop_t *loop, struct resolver *resolver,
                         const struct group_settings *settings, const struct group_host *host)
{
    static const struct bus_events events = {on_connected, on_probe_answered, on_heard,
                                             on_mismatched};
    struct group *group = xcalloc(1, sizeof *group);
    uint32_t node_count = tree_cache_count(settings->tree);

    group->settings = *settings;
    group->host = *host;
    group->clock_offset_ms = clock_wall_ms() - clock_steady_ms();
    group->bus = bus_open(loop, resolver, settings, &events, group);
    group->heard = xcalloc(node_count, sizeof *group->heard);
    group->journal = journal_open();
    group->digest = digest_open(node_count);
    group->announcer = announcer_open(group->bus, group->digest, settings->self);
    group->roster = roster_open(settings->tree, settings->self);
    group->repairer = repairer_open(group->bus, group->announcer, group->roster, node_count);
    group->purges = purge_stream_open(group->bus, &group->host, settings->purge_cursor);
    group->mismatches =
        mismatches_open(group->bus, tree_cache_name(settings->tree, settings->self));
    group->exchange = epoch_exchange_open(group->bus, &group->settings, &group->host);

    struct coordinator_parts parts = {&group->settings, group->bus, group->exchange, group->roster,
                                      group->digest};

    group->coordinator = coordinator_open(loop, &parts);
    /* The empty digest is change number 1, so the first hello offers something current. */
    announcer_flush(group->announcer, clock_steady_ms());
    group->batch_timer = timer_open(loop, on_batch_due, group);
    timer_repeat(group->batch_timer, BATCH_MS);
    return group;
}

void group_say_goodbye(struct group *group)
{
    announcer_say(group->announcer, MESSAGE_GOODBYE, STR(""), clock_steady_ms());
    bus_fall_silent(group->bus);
    group->has_left = true;
}

void group_succeed(struct group *group, struct group *former)
{
    group->clock_offset_ms = former->clock_offset_ms;
    purge_stream_succeed(group->purges, former->purges);
}

void group_close(struct group *group)
{
    timer_close(group->batch_timer);
    purge_stream_send_last(group->purges);
    group_say_goodbye(group);
    bus_close(group->bus);
    coordinator_close(group->coordinator);
    epoch_exchange_close(group->exchange);
    mismatches_close(group->mismatches);
    purge_stream_close(group->purges);
    repairer_close(group->repairer);
    roster_close(group->roster);
    announcer_close(group->announcer);
    digest_close(group->digest);
    journal_close(group->journal);
    free(group->heard);
    free(group);
}

void group_key_added(struct group *group, uint64_t id)
{
    journal_note_added(group->journal, id);
}

void group_key_removed(struct group *group, uint64_t id)
{
    journal_note_removed(group->journal, id);
}

void group_keys_reset(struct group *group, size_t coming_keys)
{
    journal_note_reset(group->journal, coming_keys);
}

size_t group_holders(struct group *group, uint64_t id, uint32_t *peers, size_t max_peers)
{
    return roster_holders(group->roster, id, clock_steady_ms(), peers, max_peers);
}

bool group_peer_usable(struct group *group, uint32_t peer)
{
    return roster_is_usable(group->roster, peer, clock_steady_ms());
}

bool group_peer_is_lost(struct group *group, uint32_t peer)
{
    return roster_is_lost(group->roster, peer, clock_steady_ms());
}

void group_peer_failed(struct group *group, uint32_t peer)
{
    roster_note_failure(group->roster, peer, clock_steady_ms());
}

struct outlook {
    struct group *group;
    const struct detour *detour;
};

static bool is_on_route(void *context, uint32_t node)
{
    const struct outlook *outlook = context;

    for (size_t i = 0; outlook->detour != NULL && i < outlook->detour->count; i++) {
        if (outlook->detour->nodes[i] == node)
            return false;
    }
    return node == outlook->group->settings.self || group_peer_usable(outlook->group, node);
}

uint32_t group_parent(struct group *group, uint64_t id, const struct detour *detour)
{
    struct route_view view = {group->settings.tree, is_on_route, &(struct outlook){group, detour}};

    return route_parent(&view, id, group->settings.self);
}

uint32_t group_parent_of(struct group *group, uint64_t id, uint32_t node)
{
    struct route_view view = {group->settings.tree, is_on_route, &(struct outlook){group, NULL}};

    return route_parent(&view, id, node);
}

void group_tell_load(struct group *group, struct str report)
{
    (void)bus_publish(group->bus, MESSAGE_LOAD, 0, report);
}

void group_listen_for_loads(struct group *group,
                            bool (*heard)(void *context, uint32_t sender, struct str report),
                            void *context)
{
    group->load_heard = heard;
    group->load_context = context;
}

void group_tell_vitals(struct group *group, const struct vitals *vitals)
{
    bus_attach_vitals(group->bus, vitals);
}

struct peer_news group_peer_news(struct group *group, uint32_t peer)
{
    const struct heard_vitals *heard = &group->heard[peer];

    return (struct peer_news){
        .is_present = roster_is_present(group->roster, peer),
        .is_usable = group_peer_usable(group, peer),
        .has_vitals = heard->exist,
        .age_ms = clock_steady_ms() - heard->at_ms,
        .vitals = heard->vitals,
    };
}

void group_listen_to_bulletins(struct group *group, struct bulletin_listener listener)
{
    group->bulletins = listener;
}

void group_send_bulletin(struct group *group, struct str body)
{
    announcer_say(group->announcer, MESSAGE_BULLETIN, body, clock_steady_ms());
}

bool group_heartbeat_is_near(const struct group *group)
{
    return announcer_heartbeat_due_ms(group->announcer) - clock_steady_ms() <= BATCH_MS;
}

int64_t group_now_ms(struct group *group)
{
    int64_t steady_ms = clock_steady_ms();

    if (bus_is_up(group->bus))
        group->clock_offset_ms = bus_time_us(group->bus) / 1000 - steady_ms;
    return steady_ms + group->clock_offset_ms;
}

void group_report_demand(struct group *group, uint64_t epoch, const struct demand_report *report)
{
    if (!group->has_left && epoch_exchange_report(group->exchange, epoch, report))
        coordinator_bid(group->coordinator, epoch);
}

uint32_t group_planner(const struct group *group)
{
    return epoch_exchange_planner(group->exchange);
}

void group_send_purge(struct group *group, struct str payload)
{
    purge_stream_send(group->purges, payload);
}

void group_hasten_purges(struct group *group)
{
    purge_stream_flush(group->purges);
}

uint64_t group_purges_unsent(struct group *group)
{
    return purge_stream_unsent(group->purges);
}

struct purge_cursor group_purge_cursor(struct group *group)
{
    return purge_stream_cursor(group->purges);
}

bool group_purges_caught_up(struct group *group)
{
    return purge_stream_caught_up(group->purges);
}

struct hearing group_hearing(struct group *group)
{
    return purge_stream_hearing(group->purges);
}

struct group_stats group_read_stats(struct group *group)
{
    struct group_stats stats = {
        .peers_known = roster_known_count(group->roster),
        .tree_mismatches = mismatches_count(group->mismatches),
        .snapshots_loaded = repairer_snapshots_loaded(group->repairer),
        .plans_made = coordinator_plans_made(group->coordinator),
        .plans_taken_over = coordinator_plans_taken_over(group->coordinator),
    };

    bus_read_stats(group->bus, &stats);
    purge_stream_read_stats(group->purges, &stats);
    return stats;
}
