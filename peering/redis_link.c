/* Uses only what hiredis 0.14 has: no timeouts, no reconnection, and a libuv adapter that hides
 * socket errors, hence the one here. */
#include "peering/redis_link.h"

#include <hiredis/async.h>
#include <hiredis/hiredis.h>

#include "base/alloc.h"
#include "base/error.h"
#include "base/log.h"
#include "base/loop.h"

/* Counted in ticks rather than time, so that a pause of this process is not held against Redis. */
#define STALLED_TICKS 4

struct redis_link {
    redisAsyncContext *redis; /* NULL once hiredis has freed it. */
    struct watch *watch;
    int watched_events;
    struct timer *timer;
    const char *channel;
    const struct redis_link_events *events;
    void *context;

    bool probing;
    unsigned idle_ticks; /* Since Redis last made progress, while a probe is out. */
    bool refusal_logged;
    bool failed;
    struct error failure;
};

struct pending_command {
    redis_answer_fn *answer;
    void *context;
};

/* The owner hears of it from the timer, where hiredis is not on the stack. */
static void fail(struct redis_link *link, const char *why)
{
    if (link->failed)
        return;
    link->failed = true;
    error_format(&link->failure, "%s", why);
    timer_start(link->timer, 0);
}

static void fail_as_hiredis_says(const redisAsyncContext *redis)
{
    fail(redis->data, redis->c.err != 0 ? redis->c.errstr : "the connection has closed");
}

static void change_watch(struct redis_link *link, int add, int remove)
{
    link->watched_events = (link->watched_events | add) & ~remove;
    if (link->watch != NULL)
        watch_set(link->watch, link->watched_events);
}

static void start_reading(void *link)
{
    change_watch(link, UV_READABLE, 0);
}

static void stop_reading(void *link)
{
    change_watch(link, 0, UV_READABLE);
}

static void start_writing(void *link)
{
    change_watch(link, UV_WRITABLE, 0);
}

static void stop_writing(void *link)
{
    change_watch(link, 0, UV_WRITABLE);
}

static void forget_connection(void *context)
{
    struct redis_link *link = context;

    watch_close(link->watch);
    link->watch = NULL;
    link->redis = NULL;
}

static void on_connect(const redisAsyncContext *redis, int status)
{
    if (status != REDIS_OK)
        fail_as_hiredis_says(redis);
}

static void on_disconnect(const redisAsyncContext *redis, int status)
{
    (void)status;
    fail_as_hiredis_says(redis);
}

static size_t unsent_bytes(const struct redis_link *link)
{
    return link->redis != NULL ? sdslen(link->redis->c.obuf) : 0;
}

static void on_socket_ready(void *context, int events)
{
    struct redis_link *link = context;

    if (events & UV_READABLE) {
        link->idle_ticks = 0;
        redisAsyncHandleRead(link->redis);
    }
    if ((events & UV_WRITABLE) && link->redis != NULL) {
        redisAsyncHandleWrite(link->redis);
        /* The kernel takes small writes even for a frozen Redis, but not a long upload. */
        if (unsent_bytes(link) > 0)
            link->idle_ticks = 0;
    }
}

static struct str text_of(const redisReply *reply)
{
    bool has_text = reply->type == REDIS_REPLY_STRING || reply->type == REDIS_REPLY_STATUS;

    return has_text ? (struct str){reply->str, reply->len} : STR("");
}

static bool is_push(const redisReply *reply, struct str kind)
{
    return reply->type == REDIS_REPLY_ARRAY && reply->elements == 3 &&
           str_equal(text_of(reply->element[0]), kind);
}

/* Gets the answers to probes and, on a subscription, the messages. */
static void on_probe_reply(redisAsyncContext *redis, void *raw_reply, void *context)
{
    struct redis_link *link = context;
    const redisReply *reply = raw_reply;

    if (link->failed)
        return;
    if (reply == NULL) {
        fail_as_hiredis_says(redis);
    } else if (is_push(reply, STR("message"))) {
        link->events->published(link->context, text_of(reply->element[2]));
    } else if (is_push(reply, STR("subscribe")) || str_equal(text_of(reply), STR("PONG"))) {
        link->probing = false;
        link->events->probe_answered(link->context);
    } else {
        fail(link, reply->type == REDIS_REPLY_ERROR ? reply->str : "it does not answer like Redis");
    }
}

/* While subscribed, hiredis 0.14 loses the answer to a PING, but not to another SUBSCRIBE. */
static void probe(struct redis_link *link)
{
    int status =
        link->channel != NULL
            ? redisAsyncCommand(link->redis, on_probe_reply, link, "SUBSCRIBE %s", link->channel)
            : redisAsyncCommand(link->redis, on_probe_reply, link, "PING");

    link->probing = true;
    link->idle_ticks = 0;
    if (status != REDIS_OK)
        fail_as_hiredis_says(link->redis);
}

static void on_tick(void *context)
{
    struct redis_link *link = context;

    if (link->failed)
        link->events->lost(link->context, link->failure.text);
    else if (!link->probing)
        probe(link);
    else if (++link->idle_ticks >= STALLED_TICKS)
        fail(link, "it does not answer");
}

static bool attach(struct redis_link *link, uv_loop_t *loop, redisAsyncContext *redis)
{
    link->watch = watch_open(loop, redis->c.fd, on_socket_ready, link);
    if (link->watch == NULL)
        return false;
    link->redis = redis;
    redis->data = link;
    redis->ev.data = link;
    redis->ev.addRead = start_reading;
    redis->ev.delRead = stop_reading;
    redis->ev.addWrite = start_writing;
    redis->ev.delWrite = stop_writing;
    redis->ev.cleanup = forget_connection;
    redisAsyncSetConnectCallback(redis, on_connect);
    redisAsyncSetDisconnectCallback(redis, on_disconnect);
    return true;
}

struct redis_link *redis_link_open(uv_loop_t *loop, const struct endpoint *server,
                                   const char *channel, const struct redis_link_events *events,
                                   void *context)
{
    struct redis_link *link = xcalloc(1, sizeof *link);
    redisAsyncContext *redis = redisAsyncConnect(ip_format(&server->ip).text, server->port);

    link->channel = channel;
    link->events = events;
    link->context = context;
    link->timer = timer_open(loop, on_tick, link);
    timer_repeat(link->timer, REDIS_PROBE_PERIOD_MS);
    if (redis == NULL) {
        fail(link, "out of memory");
    } else if (redis->err == 0 && attach(link, loop, redis)) {
        probe(link);
    } else {
        fail(link, redis->err != 0 ? redis->errstr : "its socket cannot be watched");
        redisAsyncFree(redis);
    }
    return link;
}

void redis_link_close(struct redis_link *link)
{
    if (link == NULL)
        return;

    bool can_flush = !link->failed && unsent_bytes(link) > 0;

    link->failed = true;
    if (can_flush)
        redisAsyncHandleWrite(link->redis);
    if (link->redis != NULL)
        redisAsyncFree(link->redis);
    timer_close(link->timer);
    free(link);
}

static enum redis_outcome outcome_of(const redisReply *reply)
{
    if (reply == NULL || reply->type == REDIS_REPLY_ERROR)
        return REDIS_FAILED;
    return reply->type == REDIS_REPLY_NIL ? REDIS_GAVE_NOTHING : REDIS_GAVE_VALUE;
}

static void on_command_reply(redisAsyncContext *redis, void *raw_reply, void *context)
{
    struct redis_link *link = redis->data;
    struct pending_command *command = context;
    const redisReply *reply = raw_reply;

    if (reply == NULL) {
        fail_as_hiredis_says(redis);
    } else if (reply->type == REDIS_REPLY_ERROR && !link->refusal_logged) {
        log_warning("Redis refused a command: %s", reply->str);
        link->refusal_logged = true;
    }
    if (command->answer != NULL)
        command->answer(command->context, outcome_of(reply),
                        reply != NULL ? text_of(reply) : STR(""));
    free(command);
}

static bool queue_command(struct redis_link *link, const struct str *words, size_t count,
                          struct pending_command *command)
{
    const char **texts = xcalloc(count, sizeof *texts);
    size_t *lengths = xcalloc(count, sizeof *lengths);

    for (size_t i = 0; i < count; i++) {
        texts[i] = words[i].ptr;
        lengths[i] = words[i].len;
    }

    int status =
        redisAsyncCommandArgv(link->redis, on_command_reply, command, (int)count, texts, lengths);

    free(lengths);
    free(texts);
    return status == REDIS_OK;
}

bool redis_link_send(struct redis_link *link, const struct str *words, size_t count,
                     redis_answer_fn *answer, void *context)
{
    if (unsent_bytes(link) > REDIS_MAX_UNSENT)
        fail(link, "it does not keep up with what is sent");
    if (link->failed || link->redis == NULL)
        return false;

    struct pending_command *command = xmalloc(sizeof *command);

    *command = (struct pending_command){answer, context};
    if (queue_command(link, words, count, command))
        return true;
    free(command);
    return false;
}
