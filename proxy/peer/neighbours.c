#include "proxy/peer/neighbours.h"

#include "base/alloc.h"
#include "base/clock.h"
#include "base/hash.h"
#include "base/log.h"
#include "proxy/group/keeper.h"

#define MOST_HOLDERS 8

struct neighbours *neighbours_open(const struct membership_settings *group)
{
    struct neighbours *neighbours = xmalloc(sizeof *neighbours);

    *neighbours = (struct neighbours){
        .trips = round_trips_open(group->tree, group->self),
        .ledgers = xcalloc(tree_cache_count(group->tree), sizeof(struct proof_ledger)),
        .since_ms = clock_wall_ms(),
    };
    return neighbours;
}

void neighbours_close(struct neighbours *neighbours)
{
    round_trips_close(neighbours->trips);
    free(neighbours->ledgers);
    free(neighbours);
}

static struct round_trips *trips_of(const struct commons *commons)
{
    return keeper_neighbours(commons->keeper)->trips;
}

static uint64_t origin_of(const struct inquiry *client)
{
    return hash_pair(hash_str(client->url.host), client->url.port);
}

static bool is_nearer(const struct membership_settings *group, uint32_t peer, uint32_t other)
{
    return tree_distance(group->tree, group->self, peer) <
           tree_distance(group->tree, group->self, other);
}

struct peer_choice choose_peers(struct worker *worker, uint64_t id, const struct inquiry *client,
                                uint32_t parent)
{
    const struct commons *commons = worker->commons;
    uint32_t holders[MOST_HOLDERS];
    size_t count =
        commons->group != NULL ? group_holders(commons->group, id, holders, MOST_HOLDERS) : 0;
    struct peer_choice choice = {0};

    for (size_t i = 0; i < count && choice.count < MOST_PEERS_ASKED; i++) {
        if (parent != NO_CACHE && !is_nearer(&commons->settings->group, holders[i], parent))
            break;
        if (!client->directives.only_if_cached && !inquiry_is_offline(client) &&
            round_trips_should_skip(trips_of(commons), holders[i], origin_of(client)))
            worker_count(worker, COUNT_SLOW_PEER_SKIPS, 1);
        else
            choice.peers[choice.count++] = peer_ref_of(worker, holders[i]);
    }
    return choice;
}

uint32_t next_peer(struct worker *worker, struct peer_choice *choice)
{
    while (choice->asked < choice->count) {
        uint32_t peer = peer_ref_number(worker, choice->peers[choice->asked++]);

        if (peer != NO_CACHE && group_peer_usable(worker->commons->group, peer))
            return peer;
    }
    return NO_CACHE;
}

void note_origin_answer(struct worker *worker, const struct inquiry *client, int64_t sent_us)
{
    if (worker->commons->group != NULL && client->head.method == METHOD_GET)
        round_trips_note_origin(trips_of(worker->commons), origin_of(client),
                                clock_steady_us() - sent_us);
}

void note_peer_answer(struct worker *worker, struct peer_ref answerer, int64_t sent_us)
{
    const struct tree *tree = answerer.tree;
    uint32_t peer = peer_ref_number(worker, answerer);

    if (peer == NO_CACHE)
        return;

    uint32_t quicker =
        round_trips_note_peer(trips_of(worker->commons), peer, clock_steady_us() - sent_us);

    if (quicker != NO_CACHE)
        log_warning("the tree file puts %s nearer than %s, but it answers much more slowly; "
                    "check the diameters, or that node",
                    tree_cache_name(tree, peer), tree_cache_name(tree, quicker));
}

void neighbours_write_metrics(const struct commons *commons, struct buf *out)
{
    const struct tree *tree = commons->settings->group.tree;
    struct buf contradictions = {0};

    buf_add_str(out,
                STR("# HELP copse_peer_round_trip_seconds The median time to a peer's answer.\n"
                    "# TYPE copse_peer_round_trip_seconds gauge\n"));
    for (uint32_t peer = 0; peer < tree_cache_count(tree); peer++) {
        struct peer_trip trip = round_trips_of_peer(trips_of(commons), peer);
        const char *name = tree_cache_name(tree, peer);

        if (trip.median_us == 0)
            continue;
        buf_printf(out, "copse_peer_round_trip_seconds{peer=\"%s\"} %.6f\n", name,
                   (double)trip.median_us / 1e6);
        buf_printf(&contradictions, "copse_peer_contradicts_tree{peer=\"%s\"} %d\n", name,
                   trip.contradicts_tree);
    }
    buf_add_str(out, STR("# HELP copse_peer_contradicts_tree 1 if a farther peer is much quicker.\n"
                         "# TYPE copse_peer_contradicts_tree gauge\n"));
    buf_add_str(out, buf_str(&contradictions));
    buf_free(&contradictions);
}
