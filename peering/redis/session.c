#include "peering/redis/session.h"

#include <stdatomic.h>

#include "base/alloc.h"
#include "base/hash.h"
#include "base/log.h"
#include "base/loop.h"
#include "base/rng.h"
#include "peering/redis/sentinel.h"

#define FIRST_RETRY_MS 50
#define LONGEST_RETRY_MS 800
#define MAX_TROUBLES 32

/* The two links stand and fall together, and are made in turn: connect for commands, test a write,
 * subscribe, up. */
struct redis_session {
    struct redis_session_settings settings;
    const struct redis_session_events *events;
    void *context;

    struct redis_target target;
    struct sentinel *sentinel; /* NULL if the address names the server. */
    struct redis_link *commands;
    struct redis_link *subscription;
    bool write_tested;
    atomic_bool up;

    struct timer *retry_timer;
    int64_t retry_ms;
    struct rng jitter;
    uint64_t troubles[MAX_TROUBLES]; /* Hashes of what was logged since Redis was last lost. */
    size_t trouble_count;
};

static bool is_new_trouble(struct redis_session *session, const char *why)
{
    uint64_t hash = hash_str(str_from(why));

    for (size_t i = 0; i < session->trouble_count; i++) {
        if (session->troubles[i] == hash)
            return false;
    }
    if (session->trouble_count == MAX_TROUBLES)
        return false;
    session->troubles[session->trouble_count++] = hash;
    return true;
}

static void disconnect(struct redis_session *session)
{
    session->up = false;
    redis_link_close(session->commands);
    redis_link_close(session->subscription);
    session->commands = NULL;
    session->subscription = NULL;
    session->write_tested = false;
}

static void retry_later(struct redis_session *session)
{
    /* Nodes that lost Redis together should not all return in the same instant. */
    uint64_t head_start_ms = rng_below(&session->jitter, (uint64_t)session->retry_ms / 2);

    timer_start(session->retry_timer, session->retry_ms - (int64_t)head_start_ms);
    session->retry_ms = MIN(session->retry_ms * 2, LONGEST_RETRY_MS);
}

static void on_lost(void *context, const char *why)
{
    struct redis_session *session = context;

    if (session->up)
        session->trouble_count = 0;
    else
        session->target.attempt++;
    if (is_new_trouble(session, why))
        log_warning("%s Redis at %s: %s; serving on, and trying again",
                    session->up ? "lost" : "cannot reach",
                    redis_host_format(&session->target.host).text, why);
    disconnect(session);
    if (session->sentinel != NULL)
        sentinel_ask_another(session->sentinel);
    retry_later(session);
}

static void on_refused(void *context, const char *why)
{
    if (is_new_trouble(context, why))
        log_warning("Redis refused a command: %s", why);
}

static void on_published(void *context, struct str payload)
{
    struct redis_session *session = context;

    if (session->up)
        session->events->published(session->context, payload);
}

static void on_subscription_answered(void *context)
{
    struct redis_session *session = context;

    if (session->up) {
        session->retry_ms = FIRST_RETRY_MS; /* Only now: a link that fails at once must back off. */
        session->events->probe_answered(session->context);
    } else {
        session->up = true;
        session->events->connected(session->context);
    }
}

static void subscribe(struct redis_session *session)
{
    static const struct redis_link_events events = {on_subscription_answered, on_published,
                                                    on_refused, on_lost};
    struct redis_target target = session->target;

    target.host = *redis_link_host(session->commands);
    target.use = REDIS_FOR_SUBSCRIPTION;
    target.database = 0; /* Channels belong to no database. */
    session->subscription = redis_link_open(&target, &events, session);
}

static void on_write_tested(void *context, enum redis_outcome outcome,
                            const struct redisReply *reply)
{
    (void)outcome; /* A master that is full can still carry messages. */
    if (reply != NULL)
        subscribe(context);
}

static void on_commands_answered(void *context)
{
    struct redis_session *session = context;
    struct str words[] = {STR("SET"), str_from(session->settings.test_key), STR("1"), STR("PX"),
                          STR("1")};

    if (!session->write_tested)
        session->write_tested =
            redis_link_send(session->commands, words, COUNT_OF(words), on_write_tested, session);
}

static void start_connecting(void *context)
{
    static const struct redis_link_events events = {on_commands_answered, NULL, on_refused,
                                                    on_lost};
    struct redis_session *session = context;

    session->commands = redis_link_open(&session->target, &events, session);
}

static void on_master_named(void *context, const struct redis_host *master)
{
    struct redis_session *session = context;
    struct redis_host *current = &session->target.host;

    if (master->port == current->port && strcmp(master->name, current->name) == 0)
        return;
    if (session->up)
        log_info("Sentinel has moved Redis to %s", redis_host_format(master).text);
    disconnect(session);
    *current = *master;
    session->retry_ms = FIRST_RETRY_MS;
    retry_later(session);
}

struct redis_session *redis_session_open(const struct redis_session_settings *settings,
                                         const struct redis_session_events *events, void *context)
{
    struct redis_session *session = xcalloc(1, sizeof *session);
    const struct redis_address *address = settings->address;

    session->settings = *settings;
    session->events = events;
    session->context = context;
    session->target = (struct redis_target){
        .loop = settings->loop,
        .resolver = settings->resolver,
        .host = address->server,
        .use = REDIS_FOR_COMMANDS,
        .user = str_from(address->user),
        .password = settings->password.len > 0 ? settings->password : str_from(address->password),
        .database = address->database,
        .channel = settings->channel,
    };
    session->jitter.state = uv_hrtime();
    session->retry_ms = FIRST_RETRY_MS;
    session->retry_timer = timer_open(settings->loop, start_connecting, session);
    if (address->sentinel_count > 0)
        session->sentinel = sentinel_open(address, &session->target, on_master_named, session);
    else
        timer_start(session->retry_timer, 0);
    return session;
}

void redis_session_close(struct redis_session *session)
{
    disconnect(session);
    sentinel_close(session->sentinel);
    timer_close(session->retry_timer);
    free(session);
}

bool redis_session_is_up(const struct redis_session *session)
{
    return session->up;
}

struct redis_link *redis_session_link(const struct redis_session *session)
{
    return session->commands;
}
