/* Siblings that never evict: what no scheme can beat without fetching ahead of demand. */
#include "replay/sim/schemes.h"

static void *open_group(struct sim *sim)
{
    return sim;
}

static void close_group(void *state)
{
    (void)state;
}

static uint32_t request(void *state, uint32_t cache, uint32_t object)
{
    struct sim *sim = state;

    if (directory_holds(sim->directory, cache, object))
        return cache;

    uint32_t source = sim_ask_peers(sim, cache, object);

    directory_add(sim->directory, cache, object);
    return source;
}

const struct scheme infinite_scheme = {
    .name = "infinite",
    .description = "Siblings with room for everything: the bound",
    .open = open_group,
    .close = close_group,
    .request = request,
};
