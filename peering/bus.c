#include "peering/bus.h"

#include <inttypes.h>
#include <stdatomic.h>
#include <stdio.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "base/hash.h"
#include "base/log.h"
#include "peering/redis/session.h"
#include "peering/replay_guard.h"

/* Messages under another tree have no sender that we could number, so only their age is checked. */
#define STRANGER_MAX_AGE_US INT64_C(5000000)

struct name {
    char text[96];
};

struct bus {
    struct redis_session *session;
    const struct bus_events *events;
    void *context;
    bool is_silent;

    struct seal seal;
    struct name channel;
    struct name stream;
    struct name test_key;
    uint32_t self;
    uint64_t incarnation;
    uint64_t serial;
    struct replay_guard *guard;
    bool twin_logged;
    struct buf vitals; /* That wait for a message to carry them. */

    _Atomic uint64_t sent;
    _Atomic uint64_t received;
    _Atomic uint64_t dropped;
};

struct request {
    struct bus *bus;
    struct bus_key key;
    struct bus_listener *listener;
};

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

void bus_count_replayed(struct bus *bus)
{
    count_dropped(bus, "it is a replay of an earlier one");
}

static void hear_own_name(struct bus *bus, const struct message *message)
{
    if (message->incarnation == bus->incarnation || message->kind == MESSAGE_GOODBYE ||
        bus->twin_logged)
        return;
    log_warning("another node of the group has this node's name; give each its own");
    bus->twin_logged = true;
}

static void hear_member(struct bus *bus, const struct message *message,
                        const struct postmark *postmark)
{
    if (!replay_guard_admit(bus->guard, message, postmark, bus_time_us(bus))) {
        bus_count_replayed(bus);
    } else if (message->sender == bus->self) {
        hear_own_name(bus, message);
    } else {
        bus->received++;
        if (postmark->costs != bus->seal.costs)
            bus->events->mismatched(bus->context, message, true);
        bus->events->heard(bus->context, message);
    }
}

static void on_published(void *context, struct str payload)
{
    struct bus *bus = context;
    struct message message;
    struct postmark postmark;
    struct error err;

    if (!message_decode(&bus->seal, ROUTE_PUBLISHED, payload, &message, &postmark, &err))
        count_dropped(bus, err.text);
    else if (postmark.group == bus->seal.group)
        hear_member(bus, &message, &postmark);
    else if (bus_time_us(bus) - postmark.sent_us > STRANGER_MAX_AGE_US)
        bus_count_replayed(bus);
    else
        bus->events->mismatched(bus->context, &message, false);
}

static void on_connected(void *context)
{
    struct bus *bus = context;

    log_info("joined group %s on Redis at %s", bus->seal.group_id,
             redis_host_format(redis_link_host(redis_session_link(bus->session))).text);
    replay_guard_subscribed(bus->guard, bus_time_us(bus));
    bus->events->connected(bus->context);
}

static void on_probe_answered(void *context)
{
    struct bus *bus = context;

    bus->events->probe_answered(bus->context);
}

/* Nodes whose trees differ still meet under these names. */
static void name_shared_things(struct bus *bus, uint32_t database)
{
    const char *realm = bus->seal.realm_id;

    /* Redis keeps databases' keys apart, but not their channels. */
    (void)snprintf(bus->channel.text, sizeof bus->channel.text, "copse:%s:bus:%" PRIu32, realm,
                   database);
    (void)snprintf(bus->stream.text, sizeof bus->stream.text, "copse:%s:purges", realm);
    (void)snprintf(bus->test_key.text, sizeof bus->test_key.text, "copse:%s:test", realm);
}

struct bus *bus_open(uv_loop_t *loop, struct resolver *resolver,
                     const struct group_settings *settings, const struct bus_events *events,
                     void *context)
{
    static const struct redis_session_events session_events = {on_connected, on_probe_answered,
                                                               on_published};
    struct bus *bus = xcalloc(1, sizeof *bus);
    struct redis_session_settings session = {
        .loop = loop,
        .resolver = resolver,
        .address = settings->redis,
        .password = settings->redis_password,
        .channel = bus->channel.text,
        .test_key = bus->test_key.text,
    };

    bus->events = events;
    bus->context = context;
    bus->seal = seal_derive(settings->secret, settings->tree);
    name_shared_things(bus, settings->redis->database);
    bus->self = settings->self;
    bus->incarnation = hash_pair(hash_pair((uint64_t)clock_wall_ms(), uv_hrtime()), bus->self);
    bus->guard = replay_guard_open(bus->seal.node_count);
    bus->session = redis_session_open(&session, &session_events, bus);
    return bus;
}

void bus_close(struct bus *bus)
{
    redis_session_close(bus->session);
    replay_guard_close(bus->guard);
    buf_free(&bus->vitals);
    free(bus);
}

static struct buf encode(struct bus *bus, enum message_kind kind, uint64_t number, struct str body,
                         struct str vitals)
{
    struct message message = {kind, bus->self, bus->incarnation, number, body, vitals};
    struct buf bytes = {0};

    message_encode(&bus->seal, &message, ++bus->serial, bus_time_us(bus), &bytes);
    return bytes;
}

void bus_attach_vitals(struct bus *bus, const struct vitals *vitals)
{
    buf_truncate(&bus->vitals, 0);
    vitals_encode(vitals, &bus->vitals);
}

void bus_fall_silent(struct bus *bus)
{
    bus->is_silent = true;
}

bool bus_publish(struct bus *bus, enum message_kind kind, uint64_t number, struct str body)
{
    if (!bus_is_up(bus) || (bus->is_silent && kind != MESSAGE_PURGED))
        return false;

    struct buf bytes = encode(bus, kind, number, body, buf_str(&bus->vitals));
    struct str words[] = {STR("PUBLISH"), str_from(bus->channel.text), buf_str(&bytes)};
    bool sent =
        redis_link_send(redis_session_link(bus->session), words, COUNT_OF(words), NULL, NULL);

    if (sent) {
        bus->sent++;
        buf_truncate(&bus->vitals, 0);
    }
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
    if (redis_link_send(redis_session_link(request.bus->session), words, count, answer, kept))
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

static void on_stored(void *context, enum redis_outcome outcome, const struct redisReply *reply)
{
    struct request *request = context;
    struct bus_answer answer = {
        .key = request->key,
        .failed = outcome == REDIS_FAILED,
        .stored = outcome == REDIS_GAVE_VALUE,
    };

    (void)reply;
    finish_request(request, &answer);
}

bool bus_store(struct bus *bus, struct bus_key key, uint64_t number, struct str body,
               int64_t lifetime_ms, struct bus_listener *listener)
{
    if (!bus_is_up(bus))
        return false;

    struct name name = name_key(bus, key);
    struct buf bytes = encode(bus, key.kind, number, body, STR(""));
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
    struct postmark postmark;
    struct error err;

    if (!message_decode(&bus->seal, ROUTE_STORED, value, message, &postmark, &err)) {
        count_dropped(bus, err.text);
        return false;
    }
    if (postmark.group != bus->seal.group || !belongs_under(message, key)) {
        count_dropped(bus, "it is stored under the wrong key");
        return false;
    }
    /* The other kinds belong to an epoch, which may outlast their sender. */
    if (key.kind == MESSAGE_SNAPSHOT &&
        replay_guard_is_superseded(bus->guard, message, &postmark, bus_time_us(bus))) {
        bus_count_replayed(bus);
        return false;
    }
    return true;
}

static void on_fetched(void *context, enum redis_outcome outcome, const struct redisReply *reply)
{
    struct request *request = context;
    struct bus_answer answer = {.key = request->key, .failed = outcome == REDIS_FAILED};
    struct message message;

    if (outcome == REDIS_GAVE_VALUE &&
        read_stored(request->bus, request->key, redis_reply_text(reply), &message))
        answer.message = &message;
    finish_request(request, &answer);
}

bool bus_fetch(struct bus *bus, struct bus_key key, struct bus_listener *listener)
{
    struct name name = name_key(bus, key);
    struct str words[] = {STR("GET"), str_from(name.text)};

    return bus_is_up(bus) &&
           send_request((struct request){bus, key, listener}, words, COUNT_OF(words), on_fetched);
}

bool bus_append(struct bus *bus, uint64_t number, struct str body)
{
    if (!bus_is_up(bus))
        return false;

    struct buf bytes = encode(bus, MESSAGE_PURGES, number, body, STR(""));
    struct name length;

    (void)snprintf(length.text, sizeof length.text, "%d", BUS_STREAM_LENGTH);

    struct str words[] = {STR("XADD"),
                          str_from(bus->stream.text),
                          STR("MAXLEN"),
                          STR("~"),
                          str_from(length.text),
                          STR("*"),
                          STR("m"),
                          buf_str(&bytes)};
    bool sent =
        redis_link_send(redis_session_link(bus->session), words, COUNT_OF(words), NULL, NULL);

    buf_free(&bytes);
    return sent;
}

static void on_page(void *context, enum redis_outcome outcome, const struct redisReply *reply)
{
    finish_request(context, &(struct bus_answer){.failed = outcome == REDIS_FAILED, .page = reply});
}

bool bus_read_stream(struct bus *bus, struct stream_id from, struct bus_listener *listener)
{
    struct name id;
    struct name length;

    (void)snprintf(id.text, sizeof id.text, "%" PRIu64 "-%" PRIu64, from.ms, from.sequence);
    (void)snprintf(length.text, sizeof length.text, "%d", BUS_PAGE_LENGTH);

    struct str words[] = {STR("XRANGE"), str_from(bus->stream.text), str_from(id.text), STR("+"),
                          STR("COUNT"),  str_from(length.text)};

    return bus_is_up(bus) && send_request((struct request){.bus = bus, .listener = listener}, words,
                                          COUNT_OF(words), on_page);
}

size_t bus_entry_count(const struct bus_answer *answer)
{
    return redis_reply_count(answer->page);
}

struct stream_id bus_entry_id(const struct bus_answer *answer, size_t index)
{
    struct str sequence =
        redis_reply_text(redis_reply_item(redis_reply_item(answer->page, index), 0));
    struct str ms = str_cut(&sequence, '-');
    struct stream_id id;

    if (!str_to_u64(ms, &id.ms) || !str_to_u64(sequence, &id.sequence))
        return (struct stream_id){0};
    return id;
}

bool bus_open_entry(struct bus *bus, const struct bus_answer *answer, size_t index,
                    struct bus_entry *entry)
{
    const struct redisReply *fields = redis_reply_item(redis_reply_item(answer->page, index), 1);
    struct error err;

    if (!message_decode(&bus->seal, ROUTE_APPENDED, redis_reply_text(redis_reply_item(fields, 1)),
                        &entry->message, &entry->postmark, &err)) {
        count_dropped(bus, err.text);
        return false;
    }
    entry->id = bus_entry_id(answer, index);
    entry->is_own = entry->message.incarnation == bus->incarnation;
    return true;
}

int64_t bus_time_us(const struct bus *bus)
{
    return redis_link_time_us(redis_session_link(bus->session));
}

const struct seal *bus_seal(const struct bus *bus)
{
    return &bus->seal;
}

bool bus_is_up(const struct bus *bus)
{
    return redis_session_is_up(bus->session);
}

void bus_read_stats(const struct bus *bus, struct group_stats *stats)
{
    stats->redis_connected = bus_is_up(bus);
    stats->messages_sent = bus->sent;
    stats->messages_received = bus->received;
    stats->messages_dropped = bus->dropped;
}
