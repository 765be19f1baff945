/* Uses only what hiredis 0.14 has: no timeouts, no reconnection, and a libuv adapter that hides
 * socket errors, hence the one here. */
#include "peering/redis/link.h"

#include <hiredis/async.h>
#include <hiredis/hiredis.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "base/error.h"
#include "base/loop.h"

/* Counted in ticks rather than time, so that a pause of this process is not held against Redis. */
#define STALLED_TICKS 4
#define LATEST_SECOND (UINT64_C(1) << 40)

struct redis_link {
    redisAsyncContext *redis; /* NULL once hiredis has freed it. */
    struct watch *watch;
    int watched_events;
    struct timer *timer;
    struct redis_target target;
    struct name_lookup lookup;
    bool resolving;
    const struct redis_link_events *events;
    void *context;

    bool probing;
    unsigned idle_ticks; /* Since Redis last made progress, while a probe is out. */
    int64_t probe_sent_us;
    int64_t clock_offset_us; /* From our steady clock to the server's. */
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
    if (str_starts_with(str_from(why), STR("NOAUTH")))
        why = "it wants a password that it was not given";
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

/* The server read its clock between the probe and now. The offset moves only as far as that
 * demands, so a slow answer cannot spoil what a quick one has shown. */
static bool read_clock(struct redis_link *link, const redisReply *reply)
{
    uint64_t seconds;
    uint64_t micros;

    if (!str_to_u64(redis_reply_text(redis_reply_item(reply, 0)), &seconds) ||
        !str_to_u64(redis_reply_text(redis_reply_item(reply, 1)), &micros) ||
        seconds > LATEST_SECOND || micros >= 1000000)
        return false;

    int64_t server_us = (int64_t)(seconds * 1000000 + micros);
    int64_t least_us = server_us - clock_steady_us();

    if (link->clock_offset_us < least_us || link->clock_offset_us > server_us - link->probe_sent_us)
        link->clock_offset_us = least_us;
    return true;
}

int64_t redis_link_time_us(const struct redis_link *link)
{
    return clock_steady_us() + link->clock_offset_us;
}

/* A group whose nodes agree on the time can do without Redis's. */
static bool use_own_clock(struct redis_link *link, const redisReply *refusal)
{
    link->clock_offset_us = clock_wall_ms() * 1000 - clock_steady_us();
    link->events->refused(link->context, refusal->str);
    return true;
}

static bool take_probe_answer(struct redis_link *link, const redisReply *reply)
{
    switch (link->target.use) {
    case REDIS_FOR_COMMANDS:
        return redis_reply_is_error(reply, "NOPERM") ? use_own_clock(link, reply)
                                                     : read_clock(link, reply);
    case REDIS_FOR_SUBSCRIPTION:
        return redis_reply_is_push(reply, STR("subscribe"));
    case REDIS_FOR_SENTINEL:
        return str_equal(redis_reply_text(reply), STR("PONG"));
    }
    return false;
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
    } else if (link->target.use == REDIS_FOR_SUBSCRIPTION &&
               redis_reply_is_push(reply, STR("message"))) {
        link->events->published(link->context, redis_reply_text(reply->element[2]));
    } else if (take_probe_answer(link, reply)) {
        link->probing = false;
        link->events->probe_answered(link->context);
    } else {
        fail(link, redis_reply_is_error(reply, "") ? reply->str : "it does not answer like Redis");
    }
}

/* While subscribed, hiredis 0.14 loses the answer to a PING, but not to another SUBSCRIBE. */
static void probe(struct redis_link *link)
{
    const struct redis_target *target = &link->target;
    int status =
        target->use == REDIS_FOR_SUBSCRIPTION
            ? redisAsyncCommand(link->redis, on_probe_reply, link, "SUBSCRIBE %s", target->channel)
            : redisAsyncCommand(link->redis, on_probe_reply, link,
                                target->use == REDIS_FOR_COMMANDS ? "TIME" : "PING");

    link->probing = true;
    link->probe_sent_us = clock_steady_us();
    link->idle_ticks = 0;
    if (status != REDIS_OK)
        fail_as_hiredis_says(link->redis);
}

/* Never in the server's words, which may quote the password. */
static void on_login_reply(redisAsyncContext *redis, void *reply, void *context)
{
    struct redis_link *link = context;

    (void)redis;
    if (!redis_reply_is_error(reply, "") || link->target.use == REDIS_FOR_SENTINEL)
        return;
    if (redis_reply_is_error(reply, "WRONGPASS") ||
        redis_reply_is_error(reply, "ERR invalid password"))
        fail(link, "the user or the password is wrong");
    else if (redis_reply_is_error(reply, "ERR max number of clients"))
        fail(link, "it has too many clients");
    else if (redis_reply_is_error(reply, "DENIED"))
        fail(link, "it is in protected mode");
    else
        fail(link, "it takes no password, but one is set");
}

static void on_select_reply(redisAsyncContext *redis, void *raw_reply, void *context)
{
    const redisReply *reply = raw_reply;

    (void)redis;
    if (redis_reply_is_error(reply, ""))
        fail(context, reply->str);
}

/* If one of these cannot be queued, neither can the probe that follows. */
static void log_in(struct redis_link *link)
{
    struct str user = link->target.user;
    struct str password = link->target.password;

    if (user.len > 0)
        redisAsyncCommand(link->redis, on_login_reply, link, "AUTH %b %b", user.ptr, user.len,
                          password.ptr, password.len);
    else if (password.len > 0)
        redisAsyncCommand(link->redis, on_login_reply, link, "AUTH %b", password.ptr, password.len);
    if (link->target.database != 0)
        redisAsyncCommand(link->redis, on_select_reply, link, "SELECT %u", link->target.database);
}

static void on_tick(void *context)
{
    struct redis_link *link = context;

    if (link->failed)
        link->events->lost(link->context, link->failure.text);
    else if (link->resolving)
        return; /* The resolver has its own deadline. */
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

static void start_connecting(struct redis_link *link)
{
    const struct redis_host *host = &link->target.host;
    redisAsyncContext *redis = host->port == 0 ? redisAsyncConnectUnix(host->name)
                                               : redisAsyncConnect(host->name, host->port);

    if (redis == NULL) {
        fail(link, "out of memory");
    } else if (redis->err == 0 && attach(link, link->target.loop, redis)) {
        log_in(link);
        probe(link);
    } else {
        fail(link, redis->err != 0 ? redis->errstr : "its socket cannot be watched");
        redisAsyncFree(redis);
    }
}

static void on_resolved(struct name_lookup *lookup, const struct resolution *result)
{
    struct redis_link *link = CONTAINER_OF(lookup, struct redis_link, lookup);
    struct redis_host *host = &link->target.host;

    link->resolving = false;
    if (result->count == 0) {
        fail(link, result->failure);
        return;
    }

    struct address_text chosen =
        ip_format(&result->addresses[link->target.attempt % result->count]);

    redis_host_set(host, str_from(chosen.text), host->port);
    start_connecting(link);
}

struct redis_link *redis_link_open(const struct redis_target *target,
                                   const struct redis_link_events *events, void *context)
{
    struct redis_link *link = xcalloc(1, sizeof *link);
    struct resolution result;

    link->target = *target;
    link->events = events;
    link->context = context;
    link->lookup.done = on_resolved;
    link->timer = timer_open(target->loop, on_tick, link);
    timer_repeat(link->timer, REDIS_PROBE_PERIOD_MS);
    link->resolving = target->host.port != 0;
    if (!link->resolving)
        start_connecting(link);
    else if (resolver_find(target->resolver, str_from(target->host.name), &result, &link->lookup))
        on_resolved(&link->lookup, &result);
    return link;
}

const struct redis_host *redis_link_host(const struct redis_link *link)
{
    return &link->target.host;
}

void redis_link_close(struct redis_link *link)
{
    if (link == NULL)
        return;

    if (link->resolving)
        resolver_cancel(&link->lookup);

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

    if (reply == NULL)
        fail_as_hiredis_says(redis);
    else if (redis_reply_is_error(reply, "READONLY"))
        fail(link, "it is a replica, not a master");
    if (link->failed)
        reply = NULL;
    else if (reply != NULL && redis_reply_is_error(reply, ""))
        link->events->refused(link->context, reply->str);
    if (command->answer != NULL)
        command->answer(command->context, outcome_of(reply), reply);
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
