#include "peering/exchange.h"

#include "base/alloc.h"
#include "base/clock.h"
#include "peering/payload.h"

struct epoch_exchange {
    struct bus *bus;
    const struct group_settings *settings;
    const struct group_host *host;
    uint32_t scope;
    struct bus_listener plan_listener;
    struct bus_listener share_listener;
    uint64_t reported_epoch;
    uint64_t first_open_epoch; /* Shares of earlier ones are duplicates, or late. */
    uint64_t decided_epoch;    /* The last whose plan was seen. */
    uint32_t planner;          /* Of that plan. */
};

uint32_t epoch_exchange_scope(const struct group_settings *settings)
{
    return scope_of(settings->tree, settings->self, settings->plan_depth);
}

int64_t epoch_exchange_lifetime_ms(const struct group_settings *settings)
{
    return MIN(settings->epoch_ms, 5 * MINUTE_MS) + 5 * SECOND_MS;
}

static enum decider decider_of(const struct epoch_exchange *exchange)
{
    return placement_algorithm_decider(exchange->settings->algorithm);
}

static bool is_awaited(const struct epoch_exchange *exchange, uint64_t epoch)
{
    return epoch >= exchange->first_open_epoch && epoch <= exchange->reported_epoch;
}

static void on_share(struct bus_listener *listener, const struct bus_answer *answer)
{
    struct epoch_exchange *exchange = CONTAINER_OF(listener, struct epoch_exchange, share_listener);
    const struct group_settings *settings = exchange->settings;
    struct share share;

    if (answer->failed || !is_awaited(exchange, answer->key.epoch))
        return;
    exchange->first_open_epoch = answer->key.epoch + 1;
    if (answer->message == NULL) /* The plan leaves this node out. */
        return;
    if (payload_decode_share(answer->message->body, settings->self,
                             tree_cache_count(settings->tree), &share))
        exchange->host->share_arrived(exchange->host->context, share);
    else
        bus_count_malformed(exchange->bus);
}

static void on_plan(struct bus_listener *listener, const struct bus_answer *answer)
{
    struct epoch_exchange *exchange = CONTAINER_OF(listener, struct epoch_exchange, plan_listener);
    struct bus_key key = {
        .kind = MESSAGE_SHARE, .node = exchange->settings->self, .epoch = answer->key.epoch};

    if (answer->message == NULL || !is_awaited(exchange, key.epoch))
        return;
    if (!payload_decode_plan(answer->message->body, &key.draft)) {
        bus_count_malformed(exchange->bus);
        return;
    }
    exchange->decided_epoch = key.epoch;
    exchange->planner = answer->message->sender;
    bus_fetch(exchange->bus, key, &exchange->share_listener);
}

struct epoch_exchange *epoch_exchange_open(struct bus *bus, const struct group_settings *settings,
                                           const struct group_host *host)
{
    struct epoch_exchange *exchange = xcalloc(1, sizeof *exchange);

    exchange->bus = bus;
    exchange->settings = settings;
    exchange->host = host;
    exchange->scope = epoch_exchange_scope(settings);
    exchange->plan_listener.answered = on_plan;
    exchange->share_listener.answered = on_share;
    exchange->decided_epoch = UINT64_MAX;
    exchange->planner = settings->self;
    exchange->first_open_epoch = UINT64_MAX;
    return exchange;
}

void epoch_exchange_close(struct epoch_exchange *exchange)
{
    free(exchange);
}

static void await_share(struct epoch_exchange *exchange, uint64_t epoch)
{
    if (epoch == exchange->reported_epoch + 1) {
        /* A planner that overruns its epoch still has the best plan that there is. */
        exchange->first_open_epoch =
            MIN(MAX(exchange->first_open_epoch, exchange->reported_epoch), epoch);
    } else if (epoch != exchange->reported_epoch) { /* The first report, or the clock jumped. */
        exchange->first_open_epoch = epoch;
    }
    exchange->reported_epoch = epoch;
}

bool epoch_exchange_report(struct epoch_exchange *exchange, uint64_t epoch,
                           const struct demand_report *report)
{
    struct bus_key key = {.kind = MESSAGE_REPORT, .node = exchange->settings->self, .epoch = epoch};
    struct buf body = {0};
    struct buf decider = {0};

    await_share(exchange, epoch);
    payload_encode_report(report, &body);
    payload_encode_decider(decider_of(exchange), &decider);

    bool sent = bus_store(exchange->bus, key, epoch, buf_str(&body),
                          epoch_exchange_lifetime_ms(exchange->settings), NULL) &&
                bus_publish(exchange->bus, MESSAGE_REPORTED, epoch, buf_str(&decider));

    buf_free(&decider);
    buf_free(&body);
    return sent;
}

bool epoch_exchange_collect(struct epoch_exchange *exchange, uint64_t epoch)
{
    struct bus_key key = {.kind = MESSAGE_PLAN, .node = exchange->scope, .epoch = epoch};

    if (decider_of(exchange) != DECIDER_PLANNER || !is_awaited(exchange, epoch))
        return false;
    bus_fetch(exchange->bus, key, &exchange->plan_listener);
    return true;
}

void epoch_exchange_adopt(struct epoch_exchange *exchange, uint64_t epoch, struct share *share)
{
    exchange->first_open_epoch = epoch + 1;
    exchange->host->share_arrived(exchange->host->context, *share);
    *share = (struct share){0};
}

void epoch_exchange_hear(struct epoch_exchange *exchange, const struct message *message)
{
    if (message->kind == MESSAGE_PLANNED &&
        cluster_has(tree_cluster(exchange->settings->tree, exchange->scope), message->sender))
        epoch_exchange_collect(exchange, message->number);
}

uint32_t epoch_exchange_planner(const struct epoch_exchange *exchange)
{
    return exchange->planner;
}

bool epoch_exchange_needs_plan(const struct epoch_exchange *exchange, uint64_t epoch)
{
    return is_awaited(exchange, epoch) && epoch != exchange->decided_epoch;
}
