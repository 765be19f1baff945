#include "proxy/group/offer_queue.h"

#include "base/units.h"

#define MOST_WAITING_BYTES (16 * MIB)

bool offer_queue_is_full(const struct offer_queue *queue)
{
    return queue->count == MOST_WAITING_OFFERS || queue->bytes >= MOST_WAITING_BYTES;
}

void offer_queue_add(struct offer_queue *queue, struct entry *entry, struct hosts hosts,
                     bool is_handed_up)
{
    size_t last = (queue->first + queue->count++) % MOST_WAITING_OFFERS;

    queue->ring[last] = (struct errand){entry_ref(entry), hosts, is_handed_up, entry->id};
    queue->bytes += entry_length(entry);
}

bool offer_queue_take(struct offer_queue *queue, struct errand *errand)
{
    if (queue->count == 0)
        return false;
    *errand = queue->ring[queue->first];
    queue->first = (queue->first + 1) % MOST_WAITING_OFFERS;
    queue->count--;
    queue->bytes -= entry_length(errand->offer);
    return true;
}

void offer_queue_clear(struct offer_queue *queue)
{
    struct errand errand;

    while (offer_queue_take(queue, &errand))
        entry_release(errand.offer);
}
