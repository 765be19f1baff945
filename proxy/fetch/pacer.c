#include "proxy/fetch/pacer.h"

#include "base/pace.h"

void pacer_set_rate(struct pacer *pacer, uint64_t bytes_per_second)
{
    if (atomic_exchange(&pacer->bytes_per_second, bytes_per_second) != bytes_per_second)
        atomic_store(&pacer->paid_until_us, 0);
}

bool pacer_is_limiting(const struct pacer *pacer)
{
    return atomic_load_explicit(&pacer->bytes_per_second, memory_order_relaxed) > 0;
}

/* Returns when the bytes may pass. */
static int64_t book(struct pacer *pacer, uint64_t bytes, uint64_t rate, int64_t now_us)
{
    int64_t due_us = atomic_load(&pacer->paid_until_us);

    while (!atomic_compare_exchange_weak(&pacer->paid_until_us, &due_us,
                                         pace_charge(due_us, now_us, bytes, rate)))
        continue;
    atomic_fetch_add(&pacer->waited_ms, (uint64_t)pace_wait_ms(due_us, now_us));
    return due_us;
}

int64_t pacer_ask(struct pacer *pacer, struct pacer_turn *turn, uint64_t bytes, uint64_t most_left,
                  int64_t now_us)
{
    uint64_t rate = atomic_load_explicit(&pacer->bytes_per_second, memory_order_relaxed);

    if (rate == 0 || bytes == 0)
        return 0;
    if (turn->booked < bytes) {
        /* A sender of small pieces would get only one of them a round. So it books ahead, but no
         * more than it has used, which bounds what is wasted when it ends. */
        uint64_t ahead = MIN(MIN(turn->used, PACER_BLOCK), most_left - turn->booked);
        uint64_t more = MAX(bytes - turn->booked, ahead);

        turn->due_us = book(pacer, more, rate, now_us);
        turn->booked += more;
    }
    return pace_wait_ms(turn->due_us, now_us);
}

void pacer_turn_use(struct pacer_turn *turn, uint64_t bytes)
{
    turn->booked -= MIN(turn->booked, bytes);
    turn->used += bytes;
}
