#include "proxy/purge/purger.h"

#include "base/alloc.h"
#include "base/clock.h"
#include "base/hash.h"
#include "base/log.h"
#include "base/loop.h"
#include "proxy/http/stored.h"
#include "proxy/purge/purger_private.h"

#define ABSENT_REDIS_PATIENCE_MS SECOND_MS
#define PRESENT_REDIS_PATIENCE_MS (5 * SECOND_MS)
#define POLL_MS 10
/* An age rests on two nodes' guesses at Redis's clock, each off by up to a round trip. A purge that
 * seems too young costs a fetch, while one that seems too old misses a copy. */
#define AGE_MARGIN_MS 500

static bool was_fetched_before(void *order, const struct entry *entry)
{
    return stored_of(entry).fetched_ms <= ((const struct purge_order *)order)->at_ms;
}

static void carry_out(struct purger *purger, struct purge_order *order, int64_t age_ms)
{
    struct store_query query = {.id = order->id, .context = order};

    if (age_ms > 0)
        query.suits = was_fetched_before;
    bans_add(purger->bans, order);
    if (purge_is_of_one_url(order))
        store_purge_matching(purger->commons->store, &query, clock_steady_us() - age_ms * 1000);
}

static void tell_group(struct purger *purger, const struct purge_order *order)
{
    struct buf payload = {0};

    if (purger->commons->group == NULL)
        return;
    purge_order_write(order, clock_wall_ms(), &payload);
    group_send_purge(purger->commons->group, buf_str(&payload));
    buf_free(&payload);
}

void purger_note_write(struct purger *purger, struct str key)
{
    struct purge_order order = purge_order_for(PURGE_WRITTEN, key, clock_wall_ms());

    carry_out(purger, &order, 0);
    tell_group(purger, &order);
}

static uint64_t sent_when_all_are(struct group *group)
{
    uint64_t unsent = group_purges_unsent(group); /* First, or one could slip between the two. */

    return unsent + group_read_stats(group).purges_sent;
}

/* The receipt is for all purges so far. The group may not know those from `at_ms` on. */
static struct purge_receipt note_change(struct purger *purger, int64_t at_ms)
{
    struct group *group = purger->commons->group;
    struct purge_receipt receipt = {0};

    pthread_mutex_lock(&purger->lock);
    if (group != NULL) {
        receipt.sent = sent_when_all_are(group);
        if (purger->untold_since_ms == 0 || at_ms < purger->untold_since_ms)
            purger->untold_since_ms = at_ms;
    }
    receipt.change = ++purger->changes;
    purger->last = receipt;
    pthread_mutex_unlock(&purger->lock);
    task_post(&purger->save);
    return receipt;
}

struct purge_receipt purger_purge(struct purger *purger, enum purge_scope scope, struct str key)
{
    struct purge_order order = purge_order_for(scope, key, clock_wall_ms());

    carry_out(purger, &order, 0);
    tell_group(purger, &order);
    return note_change(purger, order.at_ms);
}

void purger_listen(struct purger *purger, void (*announced)(void *context, uint64_t id),
                   void *context)
{
    purger->announced = announced;
    purger->listener = context;
}

static void note_announcement(const struct purger *purger, uint64_t id)
{
    worker_count(purger->worker, COUNT_ANNOUNCEMENTS, 1);
    if (purger->announced != NULL)
        purger->announced(purger->listener, id);
}

struct purge_receipt purger_publish(struct purger *purger, struct str key)
{
    struct purge_receipt receipt = purger_purge(purger, PURGE_PUBLISHED, key);

    /* What is fetched before the others have heard has to be fetched again. */
    if (purger->commons->group != NULL)
        group_hasten_purges(purger->commons->group);
    note_announcement(purger, hash_str(key));
    return receipt;
}

bool purger_has_saved(const struct purger *purger, struct purge_receipt receipt)
{
    return purger->path.len == 0 || purger->saved_changes >= receipt.change;
}

bool purger_has_told(const struct purger *purger, struct purge_receipt receipt)
{
    struct group *group = purger->commons->group;

    return group == NULL || group_purges_unsent(group) == 0 ||
           group_read_stats(group).purges_sent >= receipt.sent;
}

/* What Redis had at the last turn, the peers have read by this one. */
static void settle_writes(void *context)
{
    struct purger *purger = context;
    struct group *group = purger->commons->group;

    if (!group_read_stats(group).redis_connected || !purger_has_told(purger, purger->probe))
        return;
    bans_settle_writes(purger->bans, purger->told_before_ms);
    purger->told_before_ms = purger->probed_ms;
    purger->probed_ms = clock_wall_ms();
    purger->probe.sent = sent_when_all_are(group);
}

void purger_doubt_all(struct purger *purger)
{
    bans_doubt(purger->bans, clock_wall_ms());
    purger->changes++;
    task_post(&purger->save);
}

void purger_hear(struct purger *purger, struct str payload, int64_t age_ms)
{
    struct wire_reader in = {.rest = payload};
    struct purge_order order;
    int64_t now_ms = clock_wall_ms();

    age_ms = MIN(MAX(age_ms, AGE_MARGIN_MS) - AGE_MARGIN_MS, now_ms);
    if (!purge_order_read(&in, now_ms - age_ms, &order)) {
        purger_doubt_all(purger); /* It is a peer's, so it meant something. */
        return;
    }
    order.at_ms = MIN(order.at_ms, now_ms);
    carry_out(purger, &order, now_ms - order.at_ms);
    if (order.scope == PURGE_PUBLISHED)
        note_announcement(purger, order.id);
}

struct purger *purger_open(struct worker *worker)
{
    struct purger *purger = xcalloc(1, sizeof *purger);

    purger->commons = worker->commons;
    purger->bans = worker->commons->rules.bans;
    purger->worker = worker;
    pthread_mutex_init(&purger->lock, NULL);
    purger->settling_timer = timer_open(&worker->loop, settle_writes, purger);
    purger_begin_saving(purger);
    return purger;
}

static bool starts_empty(const struct purger *purger)
{
    return store_read_stats(purger->commons->store).disk.entries == 0;
}

/* A cache that has never read the stream must read all of it. */
struct purge_cursor purger_cursor(const struct purger *purger)
{
    struct purge_cursor cursor = purger->saved.cursor;

    if (starts_empty(purger))
        return (struct purge_cursor){0};
    cursor.has_read = 1;
    return cursor;
}

static void wake_loop(void *context)
{
    (void)context;
}

static void wait_for_redis(struct purger *purger, bool (*is_done)(struct group *group),
                           int64_t patience_if_absent_ms, int64_t patience_ms)
{
    struct group *group = purger->commons->group;
    struct timer *poll = timer_open(&purger->worker->loop, wake_loop, NULL);
    int64_t began_ms = clock_steady_ms();

    timer_repeat(poll, POLL_MS);
    while (!is_done(group) &&
           clock_steady_ms() - began_ms <
               (group_read_stats(group).redis_connected ? patience_ms : patience_if_absent_ms))
        (void)uv_run(&purger->worker->loop, UV_RUN_ONCE);
    timer_close(poll);
}

static void tell_if_untold(void *context, const struct purge_order *order)
{
    struct purger *purger = context;

    if (order->at_ms >= purger->saved.untold_since_ms)
        tell_group(purger, order);
}

void purger_catch_up(struct purger *purger)
{
    struct group *group = purger->commons->group;

    if (group == NULL)
        return;
    timer_repeat(purger->settling_timer, SECOND_MS);
    if (purger->saved.untold_since_ms != 0) {
        bans_each(purger->bans, tell_if_untold, purger);
        (void)note_change(purger, purger->saved.untold_since_ms);
    }
    if (starts_empty(purger))
        return;
    wait_for_redis(purger, group_purges_caught_up, ABSENT_REDIS_PATIENCE_MS,
                   PRESENT_REDIS_PATIENCE_MS);
    if (!group_purges_caught_up(group))
        log_warning(
            "serving the disk cache without the group's latest purges, until Redis answers");
}

static bool has_sent_all(struct group *group)
{
    return group_purges_unsent(group) == 0;
}

void purger_drain(struct purger *purger)
{
    purger->draining = true;
    if (purger->commons->group != NULL)
        wait_for_redis(purger, has_sent_all, 0, SECOND_MS);
    while (purger->is_saving)
        (void)uv_run(&purger->worker->loop, UV_RUN_ONCE);
}

void purger_close(struct purger *purger)
{
    purger_end_saving(purger);
    timer_close(purger->settling_timer);
    pthread_mutex_destroy(&purger->lock);
    free(purger);
}
