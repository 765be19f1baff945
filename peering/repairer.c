#include "peering/repairer.h"

#include <stdatomic.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "base/wire.h"
#include "peering/payload.h"

#define ASK_AGAIN_MS SECOND_MS
/* The longest that a node waits between attempts to connect. */
#define RETURN_MS 800

/* A snapshot that a peer has announced. */
struct offer {
    uint64_t incarnation;
    uint64_t number;
};

struct repair {
    bool fetching;
    bool superseded; /* A newer snapshot was announced during the fetch. */
    struct offer latest;
    struct offer fetched; /* The latest when the fetch began. */
    int64_t ask_allowed_ms;
};

struct repairer {
    struct bus *bus;
    struct announcer *announcer;
    struct roster *roster;
    struct bus_listener listener;
    struct repair *repairs; /* By node. */
    uint32_t node_count;
    _Atomic uint64_t loaded;
};

static void fetch_if_needed(struct repairer *repairer, uint32_t node)
{
    struct repair *repair = &repairer->repairs[node];
    struct bus_key key = {.kind = MESSAGE_SNAPSHOT, .node = node};

    repair->superseded = repair->fetching;
    if (!repair->fetching && roster_needs_snapshot(repairer->roster, node)) {
        repair->fetched = repair->latest;
        repair->fetching = bus_fetch(repairer->bus, key, &repairer->listener);
    }
}

static void load(struct repairer *repairer, const struct message *snapshot)
{
    const struct offer *offer = &repairer->repairs[snapshot->sender].fetched;
    struct bloom bloom;

    if (snapshot->incarnation == offer->incarnation && snapshot->number < offer->number)
        bus_count_replayed(repairer->bus);
    else if (!payload_decode_snapshot(snapshot->body, &bloom))
        bus_count_malformed(repairer->bus);
    else if (roster_load(repairer->roster, snapshot, bloom))
        repairer->loaded++;
}

static void on_fetched(struct bus_listener *listener, const struct bus_answer *answer)
{
    struct repairer *repairer = CONTAINER_OF(listener, struct repairer, listener);
    struct repair *repair = &repairer->repairs[answer->key.node];

    repair->fetching = false;
    if (answer->message != NULL)
        load(repairer, answer->message);
    if (repair->superseded)
        fetch_if_needed(repairer, answer->key.node);
}

struct repairer *repairer_open(struct bus *bus, struct announcer *announcer, struct roster *roster,
                               uint32_t node_count)
{
    struct repairer *repairer = xcalloc(1, sizeof *repairer);

    repairer->bus = bus;
    repairer->announcer = announcer;
    repairer->roster = roster;
    repairer->listener.answered = on_fetched;
    repairer->repairs = xcalloc(node_count, sizeof *repairer->repairs);
    repairer->node_count = node_count;
    return repairer;
}

void repairer_close(struct repairer *repairer)
{
    free(repairer->repairs);
    free(repairer);
}

/* The answer to a peer's request serves this node too. */
static void hear_want(struct repairer *repairer, struct str nodes, int64_t now_ms)
{
    struct wire_reader in = {.rest = nodes};

    while (in.rest.len >= sizeof(uint32_t)) {
        uint32_t node = wire_get_u32(&in);

        if (node < repairer->node_count && roster_needs_snapshot(repairer->roster, node))
            repairer->repairs[node].ask_allowed_ms = now_ms + ASK_AGAIN_MS;
    }
}

void repairer_hear(struct repairer *repairer, const struct message *message, int64_t now_ms)
{
    if (message->kind == MESSAGE_HELLO || message->kind == MESSAGE_STORED) {
        repairer->repairs[message->sender].latest =
            (struct offer){message->incarnation, message->number};
        fetch_if_needed(repairer, message->sender);
    } else if (message->kind == MESSAGE_WANT) {
        hear_want(repairer, message->body, now_ms);
    }
}

void repairer_hold_off(struct repairer *repairer, int64_t now_ms)
{
    for (uint32_t node = 0; node < repairer->node_count; node++)
        repairer->repairs[node].ask_allowed_ms = now_ms + RETURN_MS;
}

void repairer_ask(struct repairer *repairer, int64_t now_ms)
{
    struct buf nodes = {0};

    for (uint32_t node = 0; node < repairer->node_count; node++) {
        struct repair *repair = &repairer->repairs[node];

        if (nodes.len < MESSAGE_MAX_PUBLISHED_BODY && !repair->fetching &&
            now_ms >= repair->ask_allowed_ms && roster_needs_snapshot(repairer->roster, node)) {
            wire_put_u32(&nodes, node);
            repair->ask_allowed_ms = now_ms + ASK_AGAIN_MS;
        }
    }
    if (nodes.len > 0)
        announcer_say(repairer->announcer, MESSAGE_WANT, buf_str(&nodes), now_ms);
    buf_free(&nodes);
}

uint64_t repairer_snapshots_loaded(const struct repairer *repairer)
{
    return repairer->loaded;
}
