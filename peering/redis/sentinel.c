#include "peering/redis/sentinel.h"

#include "base/alloc.h"
#include "base/log.h"
#include "base/loop.h"

#define RETRY_MS 200

struct sentinel {
    const struct redis_address *address;
    sentinel_answer_fn *answer;
    void *context;
    struct redis_target target;
    struct redis_link *link;
    struct timer *next_timer;
    size_t turn;                          /* Counts the connections made. */
    bool has_answered;                    /* On this link. */
    bool complained[REDIS_MAX_SENTINELS]; /* Since each last answered. */
};

static bool *complained(struct sentinel *sentinel)
{
    return &sentinel->complained[(sentinel->turn - 1) % sentinel->address->sentinel_count];
}

static void give_up(void *context, const char *why)
{
    struct sentinel *sentinel = context;

    if (!*complained(sentinel))
        log_warning("cannot learn the master %s from Sentinel at %s: %s; serving on, and trying "
                    "again",
                    sentinel->address->master, redis_host_format(&sentinel->target.host).text, why);
    *complained(sentinel) = true;
    sentinel->has_answered = false;
    timer_start(sentinel->next_timer, RETRY_MS);
}

static bool read_master(const struct redisReply *reply, struct redis_host *master)
{
    uint64_t port;

    return str_to_u64(redis_reply_text(redis_reply_item(reply, 1)), &port) && port > 0 &&
           port <= UINT16_MAX &&
           redis_host_set(master, redis_reply_text(redis_reply_item(reply, 0)), (uint16_t)port);
}

static void on_reply(void *context, enum redis_outcome outcome, const struct redisReply *reply)
{
    struct sentinel *sentinel = context;
    struct redis_host master;

    if (outcome == REDIS_FAILED)
        return;
    if (!read_master(reply, &master)) {
        give_up(sentinel, "it knows no master of that name");
        return;
    }
    *complained(sentinel) = false;
    sentinel->has_answered = true;
    sentinel->answer(sentinel->context, &master);
}

static void ask(void *context)
{
    struct sentinel *sentinel = context;
    struct str words[] = {STR("SENTINEL"), STR("get-master-addr-by-name"),
                          str_from(sentinel->address->master)};

    redis_link_send(sentinel->link, words, COUNT_OF(words), on_reply, sentinel);
}

static void connect_to_next(void *context)
{
    static const struct redis_link_events events = {ask, NULL, give_up, give_up};
    struct sentinel *sentinel = context;
    size_t count = sentinel->address->sentinel_count;

    redis_link_close(sentinel->link);
    sentinel->target.host = sentinel->address->sentinels[sentinel->turn % count];
    sentinel->target.attempt = sentinel->turn / count;
    sentinel->turn++;
    sentinel->has_answered = false;
    sentinel->link = redis_link_open(&sentinel->target, &events, sentinel);
}

struct sentinel *sentinel_open(const struct redis_address *address,
                               const struct redis_target *model, sentinel_answer_fn *answer,
                               void *context)
{
    struct sentinel *sentinel = xcalloc(1, sizeof *sentinel);

    sentinel->address = address;
    sentinel->answer = answer;
    sentinel->context = context;
    sentinel->target = *model;
    sentinel->target.use = REDIS_FOR_SENTINEL;
    sentinel->target.database = 0;
    sentinel->next_timer = timer_open(model->loop, connect_to_next, sentinel);
    timer_start(sentinel->next_timer, 0);
    return sentinel;
}

void sentinel_close(struct sentinel *sentinel)
{
    if (sentinel == NULL)
        return;
    redis_link_close(sentinel->link);
    timer_close(sentinel->next_timer);
    free(sentinel);
}

void sentinel_ask_another(struct sentinel *sentinel)
{
    if (sentinel->has_answered && sentinel->address->sentinel_count > 1)
        timer_start(sentinel->next_timer, 0);
}
