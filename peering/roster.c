#include "peering/roster.h"

#include <pthread.h>

#include "base/alloc.h"
#include "base/hash.h"
#include "base/log.h"
#include "peering/replica.h"

/* A peer that has worked for this long since it was last skipped starts afresh. */
#define FAILURE_MEMORY_MS 10000

struct peer {
    uint32_t node;
    double distance;
    bool present;
    bool said_goodbye;
    unsigned silent_probes;
    uint64_t incarnation;
    struct replica replica;
    int64_t skip_ms; /* The length of the last skip; 0 if there was none. */
    int64_t skip_until_ms;
};

struct roster {
    const struct tree *tree;
    pthread_rwlock_t lock;
    uint32_t count;
    struct peer *peers; /* Nearest first. This node is among them, and never present. */
    uint32_t *place_of; /* By node, its index in `peers`. */
};

static int by_distance(const void *first, const void *second)
{
    const struct peer *a = first;
    const struct peer *b = second;

    return (a->distance > b->distance) - (a->distance < b->distance);
}

static void init_lock(pthread_rwlock_t *lock)
{
    pthread_rwlockattr_t attributes;

    /* By default, busy workers could keep a delta out for ever. */
    pthread_rwlockattr_init(&attributes);
    pthread_rwlockattr_setkind_np(&attributes, PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP);
    pthread_rwlock_init(lock, &attributes);
    pthread_rwlockattr_destroy(&attributes);
}

struct roster *roster_open(const struct tree *tree, uint32_t self)
{
    struct roster *roster = xcalloc(1, sizeof *roster);

    roster->tree = tree;
    init_lock(&roster->lock);
    roster->count = tree_cache_count(tree);
    roster->peers = xcalloc(roster->count, sizeof *roster->peers);
    roster->place_of = xcalloc(roster->count, sizeof *roster->place_of);
    for (uint32_t node = 0; node < roster->count; node++) {
        roster->peers[node].node = node;
        roster->peers[node].distance = tree_distance(tree, self, node);
    }
    qsort(roster->peers, roster->count, sizeof *roster->peers, by_distance);
    for (uint32_t place = 0; place < roster->count; place++)
        roster->place_of[roster->peers[place].node] = place;
    return roster;
}

void roster_close(struct roster *roster)
{
    for (uint32_t place = 0; place < roster->count; place++)
        replica_free(&roster->peers[place].replica);
    pthread_rwlock_destroy(&roster->lock);
    free(roster->place_of);
    free(roster->peers);
    free(roster);
}

static struct peer *peer_of(const struct roster *roster, uint32_t node)
{
    return &roster->peers[roster->place_of[node]];
}

static void hear_goodbye(struct peer *peer, const struct message *message)
{
    /* The process that leaves may have been replaced already. */
    if (message->incarnation == peer->incarnation) {
        peer->present = false;
        peer->said_goodbye = true;
        replica_free(&peer->replica);
    }
}

static void hear_sign_of_life(struct peer *peer, const struct message *message)
{
    if (message->incarnation != peer->incarnation) {
        peer->incarnation = message->incarnation;
        peer->skip_ms = 0;
        replica_free(&peer->replica);
    }
    peer->present = true;
    peer->said_goodbye = false;
    peer->silent_probes = 0;
    if (message->kind == MESSAGE_DELTA)
        replica_add_delta(&peer->replica, message->number, message->body);
    else if (message->kind < MESSAGE_GOODBYE || message->kind == MESSAGE_BULLETIN)
        replica_note_number(&peer->replica, message->number);
}

void roster_hear(struct roster *roster, const struct message *message)
{
    struct peer *peer = peer_of(roster, message->sender);

    pthread_rwlock_wrlock(&roster->lock);
    bool was_present = peer->present;
    if (message->kind == MESSAGE_GOODBYE)
        hear_goodbye(peer, message);
    else
        hear_sign_of_life(peer, message);
    bool present = peer->present;
    pthread_rwlock_unlock(&roster->lock);

    if (present != was_present)
        log_info("peer %s has %s", tree_cache_name(roster->tree, peer->node),
                 present ? "joined" : "left");
}

bool roster_load(struct roster *roster, const struct message *snapshot, struct bloom bloom)
{
    struct peer *peer = peer_of(roster, snapshot->sender);
    bool loaded = false;

    pthread_rwlock_wrlock(&roster->lock);
    if (peer->present && snapshot->incarnation == peer->incarnation)
        loaded = replica_load(&peer->replica, snapshot->number, bloom);
    else
        bloom_free(&bloom);
    pthread_rwlock_unlock(&roster->lock);
    return loaded;
}

void roster_count_probe(struct roster *roster)
{
    for (uint32_t place = 0; place < roster->count; place++) {
        struct peer *peer = &roster->peers[place];

        pthread_rwlock_wrlock(&roster->lock);
        bool gone = peer->present && ++peer->silent_probes >= ROSTER_SILENT_PROBES;
        if (gone)
            peer->present = false;
        pthread_rwlock_unlock(&roster->lock);

        if (gone)
            log_warning("peer %s has gone silent", tree_cache_name(roster->tree, peer->node));
    }
}

void roster_forgive_silence(struct roster *roster)
{
    pthread_rwlock_wrlock(&roster->lock);
    for (uint32_t place = 0; place < roster->count; place++)
        roster->peers[place].silent_probes = 0;
    pthread_rwlock_unlock(&roster->lock);
}

static bool is_skipped(const struct peer *peer, int64_t now_ms)
{
    return peer->skip_ms > 0 && now_ms < peer->skip_until_ms;
}

static bool has_failed_lately(const struct peer *peer, int64_t now_ms)
{
    return peer->skip_ms > 0 && now_ms < peer->skip_until_ms + FAILURE_MEMORY_MS;
}

void roster_note_failure(struct roster *roster, uint32_t node, int64_t now_ms)
{
    struct peer *peer = peer_of(roster, node);

    pthread_rwlock_wrlock(&roster->lock);
    /* Calls that were under way together fail together, and count once. */
    if (!is_skipped(peer, now_ms)) {
        bool again = has_failed_lately(peer, now_ms);

        peer->skip_ms =
            again ? MIN(peer->skip_ms * 2, ROSTER_LONGEST_SKIP_MS) : ROSTER_FIRST_SKIP_MS;
        peer->skip_until_ms = now_ms + peer->skip_ms;
    }
    pthread_rwlock_unlock(&roster->lock);
}

bool roster_is_present(struct roster *roster, uint32_t node)
{
    pthread_rwlock_rdlock(&roster->lock);
    bool present = peer_of(roster, node)->present;
    pthread_rwlock_unlock(&roster->lock);
    return present;
}

/* Such a peer is not tried again in the time that it takes to be found silent. */
static bool has_failed_and_fallen_quiet(const struct peer *peer, int64_t now_ms)
{
    return has_failed_lately(peer, now_ms) && peer->silent_probes >= ROSTER_QUIET_PROBES;
}

static bool is_usable(const struct peer *peer, int64_t now_ms)
{
    return peer->present && !is_skipped(peer, now_ms) && !has_failed_and_fallen_quiet(peer, now_ms);
}

bool roster_is_usable(struct roster *roster, uint32_t node, int64_t now_ms)
{
    pthread_rwlock_rdlock(&roster->lock);
    bool usable = is_usable(peer_of(roster, node), now_ms);
    pthread_rwlock_unlock(&roster->lock);
    return usable;
}

bool roster_is_lost(struct roster *roster, uint32_t node, int64_t now_ms)
{
    const struct peer *peer = peer_of(roster, node);

    pthread_rwlock_rdlock(&roster->lock);
    bool lost = !is_usable(peer, now_ms) && !peer->said_goodbye;
    pthread_rwlock_unlock(&roster->lock);
    return lost;
}

bool roster_needs_snapshot(struct roster *roster, uint32_t node)
{
    const struct peer *peer = peer_of(roster, node);

    pthread_rwlock_rdlock(&roster->lock);
    bool needed = peer->present && replica_is_behind(&peer->replica);
    pthread_rwlock_unlock(&roster->lock);
    return needed;
}

size_t roster_known_count(struct roster *roster)
{
    size_t known = 0;

    pthread_rwlock_rdlock(&roster->lock);
    for (uint32_t place = 0; place < roster->count; place++) {
        if (roster->peers[place].present && replica_is_loaded(&roster->peers[place].replica))
            known++;
    }
    pthread_rwlock_unlock(&roster->lock);
    return known;
}

/* Every node breaks a tie alike, and differently for each id, which spreads the load. */
static bool comes_before(const struct peer *peer, const struct peer *nearer_or_equal, uint64_t id)
{
    return peer->distance <= nearer_or_equal->distance &&
           hash_pair(id, peer->node) < hash_pair(id, nearer_or_equal->node);
}

/* Returns the new count. In a full list, the last gives way. */
static size_t insert_holder(const struct roster *roster, const struct peer *peer, uint64_t id,
                            uint32_t *nodes, size_t count, size_t max_nodes)
{
    size_t at = count;

    for (; at > 0 && comes_before(peer, peer_of(roster, nodes[at - 1]), id); at--) {
        if (at < max_nodes)
            nodes[at] = nodes[at - 1];
    }
    if (at < max_nodes)
        nodes[at] = peer->node;
    return MIN(count + 1, max_nodes);
}

size_t roster_holders(struct roster *roster, uint64_t id, int64_t now_ms, uint32_t *nodes,
                      size_t max_nodes)
{
    size_t count = 0;

    if (max_nodes == 0)
        return 0;
    pthread_rwlock_rdlock(&roster->lock);
    for (uint32_t place = 0; place < roster->count; place++) {
        const struct peer *peer = &roster->peers[place];

        if (count == max_nodes && peer->distance > peer_of(roster, nodes[count - 1])->distance)
            break;
        if (is_usable(peer, now_ms) && bloom_has(&peer->replica.bloom, id))
            count = insert_holder(roster, peer, id, nodes, count, max_nodes);
    }
    pthread_rwlock_unlock(&roster->lock);
    return count;
}

struct bloom roster_copy_digest(struct roster *roster, uint32_t node)
{
    const struct peer *peer = peer_of(roster, node);
    struct bloom copy = {0};

    pthread_rwlock_rdlock(&roster->lock);
    if (peer->present)
        copy = bloom_copy(&peer->replica.bloom);
    pthread_rwlock_unlock(&roster->lock);
    return copy;
}
