#include "peering/coordinator.h"

#include <stdatomic.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "base/log.h"
#include "base/loop.h"
#include "base/machine.h"
#include "peering/payload.h"
#include "peering/plan_job.h"

#define LONGEST_WAIT_MS (5 * SECOND_MS)
#define LONGEST_LEASE_MS MINUTE_MS
#define CHECKS_PER_LEASE 4
/* Shares go out in batches, so that a large plan neither floods the link nor holds up deltas. */
#define BATCH_BYTES (4 * MIB)

enum phase {
    PHASE_IDLE,
    PHASE_BIDDING,
    PHASE_WAITING, /* For the present nodes to report. */
    PHASE_FETCHING,
    PHASE_PLANNING,
    PHASE_SHARING,
    PHASE_COMMITTING,
};

/* What a node said last. */
struct word {
    uint64_t epoch; /* That it has reported. */
    enum decider decider;
};

struct coordinator {
    struct coordinator_parts parts;
    uint32_t scope;
    const struct cluster *members; /* Of the scope. */
    struct word *words;            /* By node. */
    enum decider decider;
    struct bus_listener listener;
    struct timer *deadline;
    struct mailbox *mailbox;
    struct task planned;
    _Atomic uint64_t plans_made;
    _Atomic uint64_t plans_taken_over;

    /* The epoch that this node reported last. */
    struct timer *check_timer;
    int64_t reported_ms;
    bool was_outbid;

    /* The round in progress. */
    enum phase phase;
    uint64_t epoch;
    struct plan_job *job;
    size_t unanswered; /* Requests to Redis. A phase ends only when there are none. */
    bool failed;
    bool is_takeover;
    uint64_t draft; /* Keeps its shares apart from those of any rival. */
    int64_t sharing_since_ms;
    uint32_t next_share;
};

static void end_round(struct coordinator *coordinator)
{
    plan_job_close(coordinator->job);
    coordinator->job = NULL;
    coordinator->phase = PHASE_IDLE;
}

static void count_request(struct coordinator *coordinator, bool sent)
{
    if (sent)
        coordinator->unanswered++;
    else
        coordinator->failed = true;
}

/* The demand of other nodes counts, but their room is not this node's to plan with. */
static bool decides_alike(const struct coordinator *coordinator, uint32_t node)
{
    return coordinator->words[node].decider == coordinator->decider;
}

/* Returns its size. */
static size_t store_share(struct coordinator *coordinator, uint32_t node)
{
    struct bus_key key = {MESSAGE_SHARE, node, coordinator->epoch, coordinator->draft};
    struct buf body = {0};

    payload_encode_share(&coordinator->job->shares[node], node, &body);
    count_request(coordinator, bus_store(coordinator->parts.bus, key, key.epoch, buf_str(&body),
                                         epoch_exchange_lifetime_ms(coordinator->parts.settings),
                                         &coordinator->listener));

    size_t size = body.len;

    buf_free(&body);
    return size;
}

/* One SET NX makes all the shares take effect, or none. */
static void commit(struct coordinator *coordinator)
{
    const struct group_settings *settings = coordinator->parts.settings;
    struct bus_key key = {
        .kind = MESSAGE_PLAN, .node = coordinator->scope, .epoch = coordinator->epoch};
    struct buf body = {0};

    coordinator->phase = PHASE_COMMITTING;
    payload_encode_plan(coordinator->draft, &body);
    /* It must fence off rivals for as long as any node would take a share of this epoch. */
    count_request(coordinator,
                  bus_store(coordinator->parts.bus, key, key.epoch, buf_str(&body),
                            2 * settings->epoch_ms + MINUTE_MS, &coordinator->listener));
    buf_free(&body);
}

static void finish_commit(struct coordinator *coordinator, bool won)
{
    if (won) {
        coordinator->plans_taken_over += coordinator->is_takeover;
        coordinator->plans_made++;
        bus_publish(coordinator->parts.bus, MESSAGE_PLANNED, coordinator->epoch, STR(""));
    }
    epoch_exchange_collect(coordinator->parts.exchange, coordinator->epoch);
    end_round(coordinator);
}

/* After a stall, the first shares might expire before they are collected. */
static bool are_shares_fresh(const struct coordinator *coordinator)
{
    return clock_steady_ms() - coordinator->sharing_since_ms <
           epoch_exchange_lifetime_ms(coordinator->parts.settings) / 2;
}

static void share_out(struct coordinator *coordinator)
{
    size_t batch_bytes = 0;

    while (coordinator->next_share < coordinator->members->end_cache && batch_bytes < BATCH_BYTES) {
        uint32_t node = coordinator->next_share++;

        if (coordinator->job->reports[node].items != NULL && decides_alike(coordinator, node))
            batch_bytes += store_share(coordinator, node);
    }
    if (batch_bytes == 0 && are_shares_fresh(coordinator))
        commit(coordinator);
    if (coordinator->unanswered == 0)
        end_round(coordinator);
}

static bool is_plan_needed(const struct coordinator *coordinator)
{
    return epoch_exchange_needs_plan(coordinator->parts.exchange, coordinator->epoch);
}

static void on_planned(struct task *task)
{
    struct coordinator *coordinator = CONTAINER_OF(task, struct coordinator, planned);

    if (!is_plan_needed(coordinator)) {
        end_round(coordinator);
        return;
    }
    if (coordinator->decider != DECIDER_PLANNER) {
        epoch_exchange_adopt(coordinator->parts.exchange, coordinator->epoch,
                             &coordinator->job->shares[coordinator->parts.settings->self]);
        end_round(coordinator);
        return;
    }
    coordinator->phase = PHASE_SHARING;
    coordinator->draft = random_salt();
    coordinator->sharing_since_ms = clock_steady_ms();
    coordinator->next_share = coordinator->members->first_cache;
    share_out(coordinator);
}

static void start_planning(struct coordinator *coordinator)
{
    const struct coordinator_parts *parts = &coordinator->parts;
    const struct cluster *horizon = scope_horizon(parts->settings->tree, coordinator->scope);

    /* Redis has lost the reports. A plan without them would only shut out a better one. */
    if (coordinator->job->reports[parts->settings->self].items == NULL) {
        end_round(coordinator);
        return;
    }
    coordinator->phase = PHASE_PLANNING;
    for (uint32_t node = 0; node < tree_cache_count(parts->settings->tree); node++) {
        if (!decides_alike(coordinator, node))
            coordinator->job->reports[node].capacity = 0;
    }
    for (uint32_t node = horizon->first_cache; node < horizon->end_cache; node++)
        coordinator->job->digests[node] = node == parts->settings->self
                                              ? bloom_copy(digest_bloom(parts->digest))
                                              : roster_copy_digest(parts->roster, node);
    if (!plan_job_start(coordinator->job, &coordinator->planned)) {
        log_error("cannot start the planner's thread; the last plan stays");
        end_round(coordinator);
    }
}

/* With short epochs, a node may have gone on to a later one meanwhile. */
static bool has_reported(const struct coordinator *coordinator, uint32_t node)
{
    return coordinator->words[node].epoch >= coordinator->epoch;
}

static bool is_heeded(const struct coordinator *coordinator, uint32_t node)
{
    return node == coordinator->parts.settings->self ||
           (coordinator->decider != DECIDER_SELF_LOCAL &&
            roster_is_present(coordinator->parts.roster, node));
}

static void fetch_reports(void *context)
{
    struct coordinator *coordinator = context;
    const struct cluster *members = coordinator->members;

    timer_stop(coordinator->deadline);
    coordinator->phase = PHASE_FETCHING;
    coordinator->job =
        plan_job_open(coordinator->parts.settings, coordinator->scope, coordinator->epoch);
    for (uint32_t node = members->first_cache; node < members->end_cache; node++) {
        struct bus_key key = {.kind = MESSAGE_REPORT, .node = node, .epoch = coordinator->epoch};

        if (has_reported(coordinator, node) && is_heeded(coordinator, node))
            count_request(coordinator,
                          bus_fetch(coordinator->parts.bus, key, &coordinator->listener));
    }
    if (coordinator->unanswered == 0)
        end_round(coordinator);
}

static void fetch_if_all_reported(struct coordinator *coordinator)
{
    const struct cluster *members = coordinator->members;

    for (uint32_t node = members->first_cache; node < members->end_cache; node++) {
        if (!has_reported(coordinator, node) && is_heeded(coordinator, node))
            return;
    }
    fetch_reports(coordinator);
}

/* The wait runs from the epoch's end, so a node that takes over does not wait again. */
static void wait_for_reports(struct coordinator *coordinator)
{
    int64_t wait_ms = MIN(coordinator->parts.settings->epoch_ms / 4, LONGEST_WAIT_MS);

    coordinator->phase = PHASE_WAITING;
    timer_start(coordinator->deadline,
                MAX(coordinator->reported_ms + wait_ms - clock_steady_ms(), 0));
    fetch_if_all_reported(coordinator);
}

static void finish_bid(struct coordinator *coordinator, bool won)
{
    coordinator->is_takeover = coordinator->was_outbid;
    coordinator->was_outbid = coordinator->was_outbid || !won;
    if (won && is_plan_needed(coordinator))
        wait_for_reports(coordinator);
    else
        end_round(coordinator);
}

static void on_answer(struct bus_listener *listener, const struct bus_answer *answer)
{
    struct coordinator *coordinator = CONTAINER_OF(listener, struct coordinator, listener);

    if (answer->message != NULL &&
        !payload_decode_report(answer->message->body, &coordinator->job->reports[answer->key.node]))
        bus_count_malformed(coordinator->parts.bus);
    coordinator->failed = coordinator->failed || answer->failed;
    if (--coordinator->unanswered > 0)
        return;
    if (coordinator->failed)
        end_round(coordinator);
    else if (coordinator->phase == PHASE_BIDDING)
        finish_bid(coordinator, answer->stored);
    else if (coordinator->phase == PHASE_FETCHING)
        start_planning(coordinator);
    else if (coordinator->phase == PHASE_SHARING)
        share_out(coordinator);
    else
        finish_commit(coordinator, answer->stored);
}

/* Short enough for a second node to finish within the epoch. */
static int64_t lease_ms(const struct group_settings *settings)
{
    return MIN(settings->epoch_ms * 2 / 5, LONGEST_LEASE_MS);
}

static void bid(struct coordinator *coordinator, uint64_t epoch)
{
    const struct group_settings *settings = coordinator->parts.settings;
    struct bus_key key = {.kind = MESSAGE_LEASE, .node = coordinator->scope, .epoch = epoch};

    if (settings->algorithm == NULL || coordinator->phase != PHASE_IDLE ||
        !bus_store(coordinator->parts.bus, key, epoch, STR(""), lease_ms(settings),
                   &coordinator->listener))
        return;
    coordinator->phase = PHASE_BIDDING;
    coordinator->epoch = epoch;
    coordinator->unanswered = 1;
    coordinator->failed = false;
}

/* Redis answers in order, so a plan that exists is known before the bid is won. Asking also finds
 * a plan whose maker died before it could say so. */
static void check_for_plan(void *context)
{
    struct coordinator *coordinator = context;
    const struct group_settings *settings = coordinator->parts.settings;
    uint64_t epoch = coordinator->words[settings->self].epoch;

    if (clock_steady_ms() - coordinator->reported_ms > epoch_exchange_lifetime_ms(settings) ||
        !epoch_exchange_collect(coordinator->parts.exchange, epoch))
        return;
    bid(coordinator, epoch);
    timer_start(coordinator->check_timer, lease_ms(settings) / CHECKS_PER_LEASE);
}

/* It needs no lease, as it binds nobody else. */
static void decide_for_itself(struct coordinator *coordinator, uint64_t epoch)
{
    if (coordinator->phase != PHASE_IDLE)
        return;
    coordinator->epoch = epoch;
    coordinator->failed = false;
    wait_for_reports(coordinator);
}

void coordinator_bid(struct coordinator *coordinator, uint64_t epoch)
{
    coordinator->words[coordinator->parts.settings->self] =
        (struct word){epoch, coordinator->decider};
    coordinator->reported_ms = clock_steady_ms();
    coordinator->was_outbid = false;
    if (coordinator->decider == DECIDER_PLANNER)
        check_for_plan(coordinator);
    else
        decide_for_itself(coordinator, epoch);
}

static void hear_reported(struct coordinator *coordinator, const struct message *message)
{
    struct word *word = &coordinator->words[message->sender];

    if (payload_decode_decider(message->body, &word->decider))
        word->epoch = message->number;
    else
        bus_count_malformed(coordinator->parts.bus);
}

void coordinator_hear(struct coordinator *coordinator, const struct message *message)
{
    if (message->kind == MESSAGE_REPORTED)
        hear_reported(coordinator, message);
    if (coordinator->phase == PHASE_WAITING &&
        (message->kind == MESSAGE_REPORTED || message->kind == MESSAGE_GOODBYE))
        fetch_if_all_reported(coordinator);
}

struct coordinator *coordinator_open(uv_loop_t *loop, const struct coordinator_parts *parts)
{
    struct coordinator *coordinator = xcalloc(1, sizeof *coordinator);

    coordinator->parts = *parts;
    coordinator->scope = epoch_exchange_scope(parts->settings);
    coordinator->members = tree_cluster(parts->settings->tree, coordinator->scope);
    coordinator->words =
        xcalloc(tree_cache_count(parts->settings->tree), sizeof *coordinator->words);
    coordinator->decider = placement_algorithm_decider(parts->settings->algorithm);
    coordinator->listener.answered = on_answer;
    coordinator->deadline = timer_open(loop, fetch_reports, coordinator);
    coordinator->check_timer = timer_open(loop, check_for_plan, coordinator);
    coordinator->mailbox = mailbox_open(loop);
    task_init(&coordinator->planned, coordinator->mailbox, on_planned);
    return coordinator;
}

void coordinator_close(struct coordinator *coordinator)
{
    end_round(coordinator);
    task_cancel(&coordinator->planned);
    mailbox_close(coordinator->mailbox);
    timer_close(coordinator->deadline);
    timer_close(coordinator->check_timer);
    free(coordinator->words);
    free(coordinator);
}

uint64_t coordinator_plans_made(const struct coordinator *coordinator)
{
    return coordinator->plans_made;
}

uint64_t coordinator_plans_taken_over(const struct coordinator *coordinator)
{
    return coordinator->plans_taken_over;
}
