#include "peering/announcer.h"

#include "base/alloc.h"
#include "base/clock.h"
#include "base/wire.h"
#include "peering/payload.h"

#define HEARTBEAT_MS SECOND_MS
#define FLIPS_PER_DELTA (MESSAGE_MAX_PUBLISHED_BODY / sizeof(uint32_t))
/* Peers fetch a snapshot as soon as it is announced, and ask again if they miss it. */
#define SNAPSHOT_LIFETIME_MS MINUTE_MS
/* However many peers ask, snapshots stay this far apart, and within about 10 MB/s. */
#define SNAPSHOT_PAUSE_MS 50
#define SNAPSHOT_BYTES_PER_MS 10000

struct announcer {
    struct bus *bus;
    struct digest *digest;
    uint32_t self;
    uint64_t number; /* Of the latest change, whether or not the bus could carry it. */
    int64_t heartbeat_due_ms;
    bool snapshot_wanted;
    int64_t snapshot_allowed_ms;
};

struct announcer *announcer_open(struct bus *bus, struct digest *digest, uint32_t self)
{
    struct announcer *announcer = xcalloc(1, sizeof *announcer);

    announcer->bus = bus;
    announcer->digest = digest;
    announcer->self = self;
    return announcer;
}

void announcer_close(struct announcer *announcer)
{
    free(announcer);
}

void announcer_say(struct announcer *announcer, enum message_kind kind, struct str body,
                   int64_t now_ms)
{
    bus_publish(announcer->bus, kind, announcer->number, body);
    announcer->heartbeat_due_ms = now_ms + HEARTBEAT_MS;
}

int64_t announcer_heartbeat_due_ms(const struct announcer *announcer)
{
    return announcer->heartbeat_due_ms;
}

static void send_snapshot(struct announcer *announcer, enum message_kind notice, int64_t now_ms)
{
    struct bus_key key = {.kind = MESSAGE_SNAPSHOT, .node = announcer->self};
    struct buf body = {0};

    announcer->snapshot_wanted = false;
    if (!bus_is_up(announcer->bus))
        return;
    payload_encode_snapshot(digest_bloom(announcer->digest), &body);
    bus_store(announcer->bus, key, announcer->number, buf_str(&body), SNAPSHOT_LIFETIME_MS, NULL);
    announcer_say(announcer, notice, STR(""), now_ms);
    announcer->snapshot_allowed_ms =
        now_ms + SNAPSHOT_PAUSE_MS + (int64_t)(body.len / SNAPSHOT_BYTES_PER_MS);
    buf_free(&body);
}

static void send_delta(struct announcer *announcer, const uint32_t *flips, size_t count,
                       int64_t now_ms)
{
    struct buf body = {0};

    for (size_t i = 0; i < count; i++)
        wire_put_u32(&body, flips[i]);
    announcer->number++;
    announcer_say(announcer, MESSAGE_DELTA, buf_str(&body), now_ms);
    buf_free(&body);
}

static void send_wanted_snapshot(struct announcer *announcer, int64_t now_ms)
{
    if (announcer->snapshot_wanted && now_ms >= announcer->snapshot_allowed_ms)
        send_snapshot(announcer, MESSAGE_STORED, now_ms);
}

void announcer_flush(struct announcer *announcer, int64_t now_ms)
{
    struct digest_changes changes = digest_take_changes(announcer->digest);

    if (changes.whole) {
        announcer->number++; /* A change without a delta: every peer sees a gap. */
        send_snapshot(announcer, MESSAGE_STORED, now_ms);
    }
    for (size_t sent = 0; sent < changes.count; sent += FLIPS_PER_DELTA)
        send_delta(announcer, changes.flips + sent, MIN(changes.count - sent, FLIPS_PER_DELTA),
                   now_ms);
    send_wanted_snapshot(announcer, now_ms);
    if (now_ms >= announcer->heartbeat_due_ms)
        announcer_say(announcer, MESSAGE_HEARTBEAT, STR(""), now_ms);
}

static bool lists_node(struct str nodes, uint32_t node)
{
    struct wire_reader in = {.rest = nodes};

    while (in.rest.len >= sizeof node) {
        if (wire_get_u32(&in) == node)
            return true;
    }
    return false;
}

void announcer_hear(struct announcer *announcer, const struct message *message, int64_t now_ms)
{
    if (message->kind == MESSAGE_HELLO ||
        (message->kind == MESSAGE_WANT && lists_node(message->body, announcer->self))) {
        announcer->snapshot_wanted = true;
        send_wanted_snapshot(announcer, now_ms);
    }
}

void announcer_say_hello(struct announcer *announcer, int64_t now_ms)
{
    send_snapshot(announcer, MESSAGE_HELLO, now_ms);
}

void announcer_offer_snapshot(struct announcer *announcer, int64_t now_ms)
{
    send_snapshot(announcer, MESSAGE_STORED, now_ms);
}
