#include "proxy/group/steward.h"

#include "base/alloc.h"
#include "base/background.h"
#include "base/clock.h"
#include "base/log.h"
#include "base/loop.h"
#include "proxy/group/demand_file.h"
#include "proxy/group/keeper.h"
#include "proxy/peer/mover.h"
#include "proxy/purge/purger.h"
#include "proxy/status/monitor.h"
#include "proxy/strategy/strategist.h"
#include "proxy/wave/wave.h"

struct steward {
    struct commons *commons;
    struct worker *worker;
    struct group *former_group; /* While the tree changes. */
    struct mover *mover;
    struct demand_file *demand_file;
    struct timer *epoch_timer;
    int64_t epoch; /* The running one. All nodes count them from 1970, and so end them together. */

    /* The store is reviewed a step at a time, so that workers are never kept waiting for long. */
    struct task review;
    struct store_review progress;
    struct background_pace pace;
    bool report_due;
    bool applies_share;
    struct demand_report reported; /* The latest, by which a share's saving is predicted. */
};

static int64_t epoch_length_ms(const struct steward *steward)
{
    return steward->commons->settings->placement.epoch_ms;
}

static int64_t epoch_clock_ms(const struct steward *steward)
{
    struct group *group = steward->commons->group;

    return group != NULL ? group_now_ms(group) : clock_wall_ms();
}

static void note_share_applied(struct steward *steward)
{
    int64_t work_ms = epoch_clock_ms(steward) - steward->epoch * epoch_length_ms(steward);

    keeper_note_work(steward->commons->keeper, (uint64_t)MAX(work_ms, 1));
}

static void start_review(struct steward *steward)
{
    steward->progress = (struct store_review){0};
    task_post(&steward->review);
}

static void report_demand(struct steward *steward)
{
    const struct commons *commons = steward->commons;
    struct demand_report report = keeper_end_epoch(commons->keeper);

    if (commons->group != NULL && commons->settings->placement.algorithm != NULL) {
        free(steward->reported.items);
        steward->reported = report;
        group_report_demand(commons->group, (uint64_t)(steward->epoch - 1), &report);
    } else {
        free(report.items);
    }
    demand_file_save_soon(steward->demand_file);
}

static void on_review(struct task *task)
{
    struct steward *steward = CONTAINER_OF(task, struct steward, review);

    if (store_review_step(steward->commons->store, &steward->progress)) {
        background_give_way(&steward->pace);
        task_post(&steward->review);
        return;
    }
    if (steward->report_due)
        report_demand(steward);
    else if (steward->applies_share)
        note_share_applied(steward);
    steward->report_due = false;
    steward->applies_share = false;
    if (steward->mover != NULL)
        task_post(mover_task(steward->mover));
}

/* The clock may be set, or become Redis's, so it is consulted again at least once a second. */
static void on_epoch_timer(void *context)
{
    struct steward *steward = context;
    int64_t now_ms = epoch_clock_ms(steward);
    int64_t epoch = now_ms / epoch_length_ms(steward);

    /* A review that outlasts an epoch goes on, or there would never be a report. */
    if (epoch > steward->epoch && !steward->report_due) {
        steward->report_due = true;
        keeper_note_work(steward->commons->keeper, 0);
        start_review(steward);
    }
    steward->epoch = epoch;
    timer_start(steward->epoch_timer,
                MIN((epoch + 1) * epoch_length_ms(steward) - now_ms, SECOND_MS));
}

static void on_share(void *context, struct share share)
{
    struct steward *steward = context;

    if (steward->commons->settings->placement.algorithm == NULL) {
        share_free(&share);
        return;
    }
    if (steward->commons->monitor != NULL)
        monitor_note_plan(steward->commons->monitor, &steward->reported, &share);
    keeper_set_share(steward->commons->keeper, share);
    steward->applies_share = true;
    start_review(steward);
}

static void on_kept_copies_changed(void *steward)
{
    start_review(steward);
}

static void begin_keys(void *group, size_t count)
{
    group_keys_reset(group, count);
}

static void add_key(void *group, uint64_t id)
{
    group_key_added(group, id);
}

static void on_list_keys(void *context)
{
    const struct commons *commons = ((struct steward *)context)->commons;

    store_list_ids(commons->store, begin_keys, add_key, commons->group);
}

static void on_purge(void *context, struct str payload, int64_t age_ms)
{
    purger_hear(((struct steward *)context)->commons->purger, payload, age_ms);
}

static void on_purges_lost(void *context)
{
    log_info("for lack of those purges, what is cached is validated before its next use");
    purger_doubt_all(((struct steward *)context)->commons->purger);
}

static void attach_keeper(struct steward *steward, struct group *group)
{
    const struct commons *commons = steward->commons;

    store_pause_host(commons->store); /* The disk's threads call the keeper too. */
    keeper_attach(commons->keeper, group, store_meter(commons->store),
                  group != NULL ? mover_task(steward->mover) : NULL);
    store_resume_host(commons->store);
}

static void join_group(struct steward *steward, struct purge_cursor purge_cursor)
{
    struct worker *worker = steward->worker;
    struct commons *commons = steward->commons;
    const struct settings *settings = commons->settings;
    struct group_settings group = {
        .tree = settings->group.tree,
        .redis = &settings->group.redis,
        .secret = buf_str(&settings->group.secret),
        .redis_password = buf_str(&settings->group.redis_password),
        .self = settings->group.self,
        .algorithm = settings->placement.algorithm,
        .objective = settings->cache.objective,
        .epoch_ms = settings->placement.epoch_ms,
        .plan_depth = (unsigned)settings->placement.plan_depth,
        .purge_cursor = purge_cursor,
    };
    struct group_host host = {steward, on_list_keys, on_share, on_purge, on_purges_lost};

    commons->group = group_open(&worker->loop, worker->resolver, &group, &host);
    steward->mover = mover_open(worker);
    commons->wave = wave_open(worker, on_kept_copies_changed, steward);
    attach_keeper(steward, commons->group);
    if (settings->strategy.enabled)
        commons->strategist = strategist_open(worker);
}

static void close_group_work(struct steward *steward)
{
    struct commons *commons = steward->commons;

    attach_keeper(steward, NULL);
    wave_close(commons->wave);
    commons->wave = NULL;
    strategist_close(commons->strategist);
    commons->strategist = NULL;
    mover_close(steward->mover);
    steward->mover = NULL;
}

void steward_leave_group(struct steward *steward)
{
    close_group_work(steward);
    steward->former_group = steward->commons->group;
    group_say_goodbye(steward->former_group);
}

void steward_rejoin_group(struct steward *steward)
{
    struct commons *commons = steward->commons;

    store_pause_host(commons->store);
    keeper_follow_tree(commons->keeper);
    store_resume_host(commons->store);
    join_group(steward, group_purge_cursor(steward->former_group));
    group_succeed(commons->group, steward->former_group);
}

void steward_settle(struct steward *steward)
{
    group_close(steward->former_group);
    steward->former_group = NULL;
    on_list_keys(steward);
    start_review(steward);
}

struct steward *steward_open(struct commons *commons, struct worker *worker)
{
    struct steward *steward = xcalloc(1, sizeof *steward);

    steward->commons = commons;
    steward->worker = worker;
    steward->demand_file = demand_file_open(commons->settings, commons->keeper);
    steward->epoch = INT64_MAX;
    steward->epoch_timer = timer_open(&worker->loop, on_epoch_timer, steward);
    task_init(&steward->review, worker->mailbox, on_review);
    commons->purger = purger_open(worker);
    if (commons->settings->group.joined) {
        join_group(steward, purger_cursor(commons->purger));
        on_list_keys(steward); /* The disk tier is not empty after a restart. */
    }
    on_epoch_timer(steward);
    return steward;
}

void steward_close(struct steward *steward)
{
    if (steward == NULL)
        return;

    struct commons *commons = steward->commons;

    demand_file_close(steward->demand_file);
    close_group_work(steward);
    purger_close(commons->purger);
    commons->purger = NULL;
    if (commons->group != NULL)
        group_close(commons->group);
    commons->group = NULL;
    task_cancel(&steward->review);
    timer_close(steward->epoch_timer);
    free(steward->reported.items);
    free(steward);
}
