#include "peering/bus.h"

#include <inttypes.h>
#include <stdatomic.h>
#include <stdio.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "base/log.h"
#include "base/loop.h"
#include "base/rng.h"
#include "peering/redis_link.h"

#define FIRST_RETRY_MS 50
#define LONGEST_RETRY_MS 800

struct name {
    char text[96];
};

/* A subscribed connection takes no commands, so there are two. They stand and fall together, and
 * are made in turn: resolve, connect for commands, subscribe, up. */
struct bus {
    uv_loop_t *loop;
    struct resolver *resolver;
    const struct redis_address *address;
    const struct bus_events *events;
    void *context;

    struct seal seal;
    struct name channel;
    uint32_t self;
    uint64_t incarnation;

    struct name_lookup lookup;
    bool resolving;
    struct endpoint server;
    struct redis_link *commands;
    struct redis_link *subscription;
    atomic_bool up;

    struct timer *retry_timer;
    int64_t retry_ms;
    struct rng jitter;
    size_t failures; /* Since it was last up. */
    bool twin_logged;

    _Atomic uint64_t sent;
    _Atomic uint64_t received;
    _Atomic uint64_t dropped;
};

struct request {
    struct bus *bus;
    struct bus_key key;
    struct bus_listener *listener;
};

static void disconnect(struct bus *bus)
{
    bus->up = false;
    redis_link_close(bus->commands);
    redis_link_close(bus->subscription);
    bus->commands = NULL;
    bus->subscription = NULL;
}

static void on_lost(void *context, const char *why)
{
    struct bus *bus = context;

    if (bus->failures++ == 0)
        log_warning("%s Redis at %s port %u: %s; serving on, and trying again",
                    bus->up ? "lost" : "cannot reach", bus->address->host, bus->address->port, why);
    disconnect(bus);

    /* Nodes that lost Redis together should not all return in the same instant. */
    uint64_t head_start_ms = rng_below(&bus->jitter, (uint64_t)bus->retry_ms / 2);

    timer_start(bus->retry_timer, bus->retry_ms - (int64_t)head_start_ms);
    bus->retry_ms = MIN(bus->retry_ms * 2, LONGEST_RETRY_MS);
}

static void count_dropped(struct bus *bus, const char *why)
{
    uint64_t dropped = ++bus->dropped;

    if ((dropped & (dropped - 1)) == 0) /* Ever more rarely, so that a flood cannot fill the log. */
        log_warning("dropped a message from Redis, %" PRIu64 " so far: %s", dropped, why);
}

void bus_count_malformed(struct bus *bus)
{
    count_dropped(bus, "its body is malformed");
}

static void on_published(void *context, struct str payload)
{
    struct bus *bus = context;
    struct message message;
    struct error err;

    if (!message_decode(&bus->seal, ROUTE_PUBLISHED, payload, &message, &err)) {
        count_dropped(bus, err.text);
    } else if (message.sender != bus->self) {
        bus->received++;
        bus->events->heard(bus->context, &message);
    } else if (message.incarnation != bus->incarnation && message.kind != MESSAGE_GOODBYE &&
               !bus->twin_logged) {
        log_warning("another node of the group has this node's name; give each its own");
        bus->twin_logged = true;
    }
}

static void on_subscription_answered(void *context)
{
    struct bus *bus = context;

    if (bus->up) {
        bus->retry_ms = FIRST_RETRY_MS; /* Only now: a link that fails at once must back off. */
        bus->events->probe_answered(bus->context);
        return;
    }
    log_info("joined group %s on Redis at %s", bus->seal.group_id,
             endpoint_format(&bus->server).text);
    bus->up = true;
    bus->failures = 0;
    bus->events->connected(bus->context);
}

static void on_commands_answered(void *context)
{
    static const struct redis_link_events events = {on_subscription_answered, on_published,
                                                    on_lost};
    struct bus *bus = context;

    if (bus->subscription == NULL)
        bus->subscription =
            redis_link_open(bus->loop, &bus->server, bus->channel.text, &events, bus);
}

static void on_resolved(struct name_lookup *lookup, const struct resolution *result)
{
    static const struct redis_link_events events = {on_commands_answered, on_published, on_lost};
    struct bus *bus = CONTAINER_OF(lookup, struct bus, lookup);

    bus->resolving = false;
    if (result->count == 0) {
        on_lost(bus, result->failure);
        return;
    }
    bus->server.ip = result->addresses[bus->failures % result->count];
    bus->server.port = bus->address->port;
    bus->commands = redis_link_open(bus->loop, &bus->server, NULL, &events, bus);
}

static void start_connecting(void *context)
{
    struct bus *bus = context;
    struct resolution result;

    bus->resolving = true;
    if (resolver_find(bus->resolver, str_from(bus->address->host), &result, &bus->lookup))
        on_resolved(&bus->lookup, &result);
}

struct bus *bus_open(uv_loop_t *loop, struct resolver *resolver,
                     const struct group_settings *settings, const struct bus_events *events,
                     void *context)
{
    struct bus *bus = xcalloc(1, sizeof *bus);

    bus->loop = loop;
    bus->resolver = resolver;
    bus->address = settings->redis;
    bus->events = events;
    bus->context = context;
    bus->seal = seal_derive(settings->secret, settings->tree);
    (void)snprintf(bus->channel.text, sizeof bus->channel.text, "copse:%s:bus", bus->seal.group_id);
    bus->self = settings->self;
    bus->incarnation = hash_pair((uint64_t)clock_wall_ms(), uv_hrtime());
    bus->lookup.done = on_resolved;
    bus->jitter.state = bus->incarnation;
    bus->retry_ms = FIRST_RETRY_MS;
    bus->retry_timer = timer_open(loop, start_connecting, bus);
    timer_start(bus->retry_timer, 0);
    return bus;
}

void bus_close(struct bus *bus)
{
    if (bus->resolving)
        resolver_cancel(&bus->lookup);
    disconnect(bus);
    timer_close(bus->retry_timer);
    free(bus);
}

static struct buf encode(const struct bus *bus, enum message_kind kind, uint64_t number,
                         struct str body)
{
    struct message message = {kind, bus->self, bus->incarnation, number, body};
    struct buf bytes = {0};

    message_encode(&bus->seal, &message, &bytes);
    return bytes;
}

bool bus_publish(struct bus *bus, enum message_kind kind, uint64_t number, struct str body)
{
    if (!bus->up)
        return false;

    struct buf bytes = encode(bus, kind, number, body);
    struct str words[] = {STR("PUBLISH"), str_from(bus->channel.text), buf_str(&bytes)};
    bool sent = redis_link_send(bus->commands, words, COUNT_OF(words), NULL, NULL);

    if (sent)
        bus->sent++;
    buf_free(&bytes);
    return sent;
}

static struct name name_key(const struct bus *bus, struct bus_key key)
{
    const char *group = bus->seal.group_id;
    struct name name;

    if (key.kind == MESSAGE_SNAPSHOT)
        (void)snprintf(name.text, sizeof name.text, "copse:%s:digest:%" PRIu32, group, key.node);
    else if (key.kind == MESSAGE_SHARE)
        (void)snprintf(name.text, sizeof name.text,
                       "copse:%s:share:%" PRIu64 ":%" PRIu32 ":%016" PRIx64, group, key.epoch,
                       key.node, key.draft);
    else
        (void)snprintf(name.text, sizeof name.text, "copse:%s:%s:%" PRIu64 ":%" PRIu32, group,
                       key.kind == MESSAGE_REPORT ? "report"
                       : key.kind == MESSAGE_PLAN ? "plan"
                                                  : "lease",
                       key.epoch, key.node);
    return name;
}

static bool send_request(struct request request, const struct str *words, size_t count,
                         redis_answer_fn *answer)
{
    struct request *kept = xmalloc(sizeof *kept);

    *kept = request;
    if (redis_link_send(request.bus->commands, words, count, answer, kept))
        return true;
    free(kept);
    return false;
}

static void finish_request(struct request *request, const struct bus_answer *answer)
{
    if (request->listener != NULL)
        request->listener->answered(request->listener, answer);
    free(request);
}

static void on_stored(void *context, enum redis_outcome outcome, struct str value)
{
    struct request *request = context;
    struct bus_answer answer = {
        .key = request->key,
        .failed = outcome == REDIS_FAILED,
        .stored = outcome == REDIS_GAVE_VALUE,
    };

    (void)value;
    finish_request(request, &answer);
}

bool bus_store(struct bus *bus, struct bus_key key, uint64_t number, struct str body,
               int64_t lifetime_ms, struct bus_listener *listener)
{
    if (!bus->up)
        return false;

    struct name name = name_key(bus, key);
    struct buf bytes = encode(bus, key.kind, number, body);
    struct buf lifetime = {0};

    buf_add_decimal(&lifetime, (uint64_t)lifetime_ms);

    struct str words[] = {STR("SET"), str_from(name.text), buf_str(&bytes),
                          STR("PX"),  buf_str(&lifetime),  STR("NX")};
    bool only_if_new = key.kind == MESSAGE_LEASE || key.kind == MESSAGE_PLAN;
    size_t count = only_if_new ? COUNT_OF(words) : COUNT_OF(words) - 1;
    bool sent = send_request((struct request){bus, key, listener}, words, count, on_stored);

    buf_free(&lifetime);
    buf_free(&bytes);
    return sent;
}

/* A genuine message may have been copied to another key. A share names its node in its body. */
static bool belongs_under(const struct message *message, struct bus_key key)
{
    return message->kind == key.kind &&
           (key.kind == MESSAGE_SHARE || key.kind == MESSAGE_PLAN || message->sender == key.node) &&
           (key.kind == MESSAGE_SNAPSHOT || message->number == key.epoch);
}

static bool read_stored(struct bus *bus, struct bus_key key, struct str value,
                        struct message *message)
{
    struct error err;

    if (!message_decode(&bus->seal, ROUTE_STORED, value, message, &err)) {
        count_dropped(bus, err.text);
        return false;
    }
    if (!belongs_under(message, key)) {
        count_dropped(bus, "it is stored under the wrong key");
        return false;
    }
    return true;
}

static void on_fetched(void *context, enum redis_outcome outcome, struct str value)
{
    struct request *request = context;
    struct bus_answer answer = {.key = request->key, .failed = outcome == REDIS_FAILED};
    struct message message;

    if (outcome == REDIS_GAVE_VALUE && read_stored(request->bus, request->key, value, &message))
        answer.message = &message;
    finish_request(request, &answer);
}

bool bus_fetch(struct bus *bus, struct bus_key key, struct bus_listener *listener)
{
    struct name name = name_key(bus, key);
    struct str words[] = {STR("GET"), str_from(name.text)};

    return bus->up &&
           send_request((struct request){bus, key, listener}, words, COUNT_OF(words), on_fetched);
}

bool bus_is_up(const struct bus *bus)
{
    return bus->up;
}

void bus_read_stats(const struct bus *bus, struct group_stats *stats)
{
    stats->redis_connected = bus->up;
    stats->messages_sent = bus->sent;
    stats->messages_received = bus->received;
    stats->messages_dropped = bus->dropped;
}
