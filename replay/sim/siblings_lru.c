/* A mesh of Squids: each cache keeps what its clients used last, and asks its peers on a miss. */
#include "base/alloc.h"
#include "replay/sim/schemes.h"
#include "replay/sim/shelves.h"

struct mesh {
    struct sim *sim;
    struct shelves *shelves;
};

static void *open_mesh(struct sim *sim)
{
    struct mesh *mesh = xmalloc(sizeof *mesh);

    mesh->sim = sim;
    mesh->shelves = shelves_open(sim, &(struct shelves_settings){.policy = REPLACE_LRU});
    return mesh;
}

static void close_mesh(void *state)
{
    struct mesh *mesh = state;

    shelves_close(mesh->shelves);
    free(mesh);
}

static uint32_t request(void *state, uint32_t cache, uint32_t object)
{
    struct mesh *mesh = state;

    if (shelves_touch(mesh->shelves, cache, object))
        return cache;

    uint32_t source = sim_ask_peers(mesh->sim, cache, object);

    if (source != NO_CACHE)
        (void)shelves_touch(mesh->shelves, source, object);
    (void)shelves_admit(mesh->shelves, cache, object, 0);
    return source;
}

const struct scheme siblings_lru_scheme = {
    .name = "siblings-lru",
    .description = "LRU caches that ask each other on a miss, as a mesh of Squids does",
    .open = open_mesh,
    .close = close_mesh,
    .request = request,
};
