#include "peering/replica.h"

#include "base/wire.h"

void replica_free(struct replica *replica)
{
    bloom_free(&replica->bloom);
    buf_free(&replica->backlog);
    *replica = (struct replica){0};
}

bool replica_is_loaded(const struct replica *replica)
{
    return replica->bloom.bit_count > 0;
}

bool replica_is_behind(const struct replica *replica)
{
    return !replica_is_loaded(replica) || replica->applied < replica->latest;
}

void replica_note_number(struct replica *replica, uint64_t number)
{
    replica->latest = MAX(replica->latest, number);
}

static bool has_change(const struct replica *replica, uint64_t number)
{
    return replica_is_loaded(replica) && number <= replica->applied;
}

static void postpone(struct replica *replica, uint64_t number, struct str flips)
{
    /* The next snapshot is likelier to cover old deltas than new ones. */
    if (replica->backlog.len + flips.len > REPLICA_MAX_BACKLOG)
        buf_truncate(&replica->backlog, 0);
    wire_put_u64(&replica->backlog, number);
    wire_put_str(&replica->backlog, flips);
}

void replica_add_delta(struct replica *replica, uint64_t number, struct str flips)
{
    struct wire_reader in = {.rest = flips};

    replica_note_number(replica, number);
    if (has_change(replica, number))
        return;
    if (!has_change(replica, number - 1)) {
        postpone(replica, number, flips);
        return;
    }
    while (in.rest.len >= sizeof(uint32_t))
        bloom_apply(&replica->bloom, wire_get_u32(&in));
    replica->applied = number;
}

static void replay_backlog(struct replica *replica)
{
    struct buf backlog = replica->backlog;
    struct wire_reader in = {.rest = buf_str(&backlog)};

    replica->backlog = (struct buf){0};
    while (in.rest.len > 0) {
        uint64_t number = wire_get_u64(&in);

        replica_add_delta(replica, number, wire_get_str(&in));
    }
    buf_free(&backlog);
}

bool replica_load(struct replica *replica, uint64_t number, struct bloom snapshot)
{
    if (has_change(replica, number)) {
        bloom_free(&snapshot);
        return false;
    }
    bloom_free(&replica->bloom);
    replica->bloom = snapshot;
    replica->applied = number;
    replica_note_number(replica, number);
    replay_backlog(replica);
    return true;
}
