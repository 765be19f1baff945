#include "peering/coordinator.h"

#include <stdatomic.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "base/log.h"
#include "base/loop.h"
#include "peering/payload.h"
#include "peering/plan_job.h"

#define LONGEST_WAIT_MS (5 * SECOND_MS)
/* Shares go out in batches, so that a large plan neither floods the link nor holds up deltas. */
#define BATCH_BYTES (4 * MIB)

enum phase {
    PHASE_IDLE,
    PHASE_BIDDING,
    PHASE_WAITING, /* For the present nodes to report. */
    PHASE_FETCHING,
    PHASE_PLANNING,
    PHASE_SHARING,
};

struct coordinator {
    struct coordinator_parts parts;
    uint32_t node_count;
    uint64_t *reported_epochs; /* By node, the latest. */
    struct bus_listener listener;
    struct timer *deadline;
    struct mailbox *mailbox;
    struct task planned;
    _Atomic uint64_t plans_made;

    /* The round in progress. */
    enum phase phase;
    uint64_t epoch;
    struct plan_job *job;
    size_t unanswered; /* Requests to Redis. A phase ends only when there are none. */
    bool failed;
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

/* Returns its size. */
static size_t store_share(struct coordinator *coordinator, uint32_t node)
{
    struct bus_key key = {MESSAGE_SHARE, node, coordinator->epoch};
    struct buf body = {0};

    payload_encode_share(&coordinator->job->shares[node], node, &body);
    count_request(coordinator, bus_store(coordinator->parts.bus, key, key.epoch, buf_str(&body),
                                         epoch_exchange_lifetime_ms(coordinator->parts.settings),
                                         &coordinator->listener));

    size_t size = body.len;

    buf_free(&body);
    return size;
}

static void share_out(struct coordinator *coordinator)
{
    size_t batch_bytes = 0;

    coordinator->phase = PHASE_SHARING;
    while (coordinator->next_share < coordinator->node_count && batch_bytes < BATCH_BYTES) {
        uint32_t node = coordinator->next_share++;

        if (coordinator->job->reports[node].items != NULL)
            batch_bytes += store_share(coordinator, node);
    }
    if (coordinator->unanswered > 0)
        return;
    if (!coordinator->failed &&
        bus_publish(coordinator->parts.bus, MESSAGE_PLANNED, coordinator->epoch, STR(""))) {
        coordinator->plans_made++;
        epoch_exchange_collect(coordinator->parts.exchange, coordinator->epoch);
    }
    end_round(coordinator);
}

static void on_planned(struct task *task)
{
    share_out(CONTAINER_OF(task, struct coordinator, planned));
}

static void start_planning(struct coordinator *coordinator)
{
    const struct coordinator_parts *parts = &coordinator->parts;

    coordinator->phase = PHASE_PLANNING;
    for (uint32_t node = 0; node < coordinator->node_count; node++)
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
    return coordinator->reported_epochs[node] >= coordinator->epoch;
}

static bool is_present(const struct coordinator *coordinator, uint32_t node)
{
    return node == coordinator->parts.settings->self ||
           roster_is_present(coordinator->parts.roster, node);
}

static void fetch_reports(void *context)
{
    struct coordinator *coordinator = context;

    timer_stop(coordinator->deadline);
    coordinator->phase = PHASE_FETCHING;
    coordinator->job = plan_job_open(coordinator->parts.settings);
    for (uint32_t node = 0; node < coordinator->node_count; node++) {
        struct bus_key key = {MESSAGE_REPORT, node, coordinator->epoch};

        if (has_reported(coordinator, node) && is_present(coordinator, node))
            count_request(coordinator,
                          bus_fetch(coordinator->parts.bus, key, &coordinator->listener));
    }
    if (coordinator->unanswered == 0)
        end_round(coordinator);
}

static void fetch_if_all_reported(struct coordinator *coordinator)
{
    for (uint32_t node = 0; node < coordinator->node_count; node++) {
        if (!has_reported(coordinator, node) && is_present(coordinator, node))
            return;
    }
    fetch_reports(coordinator);
}

static void wait_for_reports(struct coordinator *coordinator)
{
    coordinator->phase = PHASE_WAITING;
    timer_start(coordinator->deadline,
                MIN(coordinator->parts.settings->epoch_ms / 4, LONGEST_WAIT_MS));
    fetch_if_all_reported(coordinator);
}

static void on_answer(struct bus_listener *listener, const struct bus_answer *answer)
{
    struct coordinator *coordinator = CONTAINER_OF(listener, struct coordinator, listener);
    bool outbid = coordinator->phase == PHASE_BIDDING && !answer->stored;

    if (answer->message != NULL &&
        !payload_decode_report(answer->message->body, &coordinator->job->reports[answer->key.node]))
        bus_count_malformed(coordinator->parts.bus);
    coordinator->failed = coordinator->failed || answer->failed;
    if (--coordinator->unanswered > 0)
        return;
    if (coordinator->failed || outbid)
        end_round(coordinator);
    else if (coordinator->phase == PHASE_BIDDING)
        wait_for_reports(coordinator);
    else if (coordinator->phase == PHASE_FETCHING)
        start_planning(coordinator);
    else
        share_out(coordinator);
}

void coordinator_bid(struct coordinator *coordinator, uint64_t epoch)
{
    const struct group_settings *settings = coordinator->parts.settings;
    struct bus_key key = {.kind = MESSAGE_LEASE, .epoch = epoch};

    coordinator->reported_epochs[settings->self] = epoch;
    if (settings->algorithm == NULL || coordinator->phase != PHASE_IDLE)
        return;
    /* The lease outlasts the epoch, so that a latecomer cannot plan it a second time. */
    if (!bus_store(coordinator->parts.bus, key, epoch, STR(""), settings->epoch_ms + MINUTE_MS,
                   &coordinator->listener))
        return;
    coordinator->phase = PHASE_BIDDING;
    coordinator->epoch = epoch;
    coordinator->unanswered = 1;
    coordinator->failed = false;
    coordinator->next_share = 0;
}

void coordinator_hear(struct coordinator *coordinator, const struct message *message)
{
    if (message->kind == MESSAGE_REPORTED)
        coordinator->reported_epochs[message->sender] = message->number;
    if (coordinator->phase == PHASE_WAITING &&
        (message->kind == MESSAGE_REPORTED || message->kind == MESSAGE_GOODBYE))
        fetch_if_all_reported(coordinator);
}

struct coordinator *coordinator_open(uv_loop_t *loop, const struct coordinator_parts *parts)
{
    struct coordinator *coordinator = xcalloc(1, sizeof *coordinator);

    coordinator->parts = *parts;
    coordinator->node_count = tree_cache_count(parts->settings->tree);
    coordinator->reported_epochs =
        xcalloc(coordinator->node_count, sizeof *coordinator->reported_epochs);
    coordinator->listener.answered = on_answer;
    coordinator->deadline = timer_open(loop, fetch_reports, coordinator);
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
    free(coordinator->reported_epochs);
    free(coordinator);
}

uint64_t coordinator_plans_made(const struct coordinator *coordinator)
{
    return coordinator->plans_made;
}
