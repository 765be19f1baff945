#include "proxy/strategy/tally.h"

uint32_t tally_count(struct tally *tally, uint64_t id, uint32_t variant, int64_t now_ms)
{
    uint64_t name = id ^ variant;
    struct tally_slot *slot = &tally->slots[name % TALLY_SLOTS];
    uint32_t requests = slot->name == name ? slot->merged + 1 : 1;

    if (slot->name == name && now_ms < slot->until_ms && requests < TALLY_MERGE_REQUESTS) {
        slot->merged = requests;
        return 0;
    }
    *slot = (struct tally_slot){.name = name, .until_ms = now_ms + TALLY_MERGE_MS};
    return requests;
}

void tally_send(struct tally *tally, const struct sighting *sighting)
{
    size_t written = atomic_load_explicit(&tally->written, memory_order_relaxed);

    if (written - atomic_load_explicit(&tally->read, memory_order_acquire) == TALLY_RING)
        return;
    tally->ring[written % TALLY_RING] = *sighting;
    atomic_store_explicit(&tally->written, written + 1, memory_order_release);
}

bool tally_take(struct tally *tally, struct sighting *sighting)
{
    size_t read = atomic_load_explicit(&tally->read, memory_order_relaxed);

    if (read == atomic_load_explicit(&tally->written, memory_order_acquire))
        return false;
    *sighting = tally->ring[read % TALLY_RING];
    atomic_store_explicit(&tally->read, read + 1, memory_order_release);
    return true;
}
