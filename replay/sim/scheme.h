/* replay/sim/scheme.h - a way of running a group of caches, and what the simulator offers one.
 * To add a scheme, define its table and list it in schemes.c. All of a run is on one thread. */
#pragma once

#include "base/rng.h"
#include "replay/sim/directory.h"
#include "replay/sim/sim.h"

struct sim_object {
    uint64_t id;   /* The hash of its name. */
    uint64_t size; /* What is sent. May be 0. */
    uint64_t room; /* What a copy takes: its size and the overhead, and at least 1. */
};

/* One run. A scheme reads it, and changes only the directory and the generator. */
struct sim {
    const struct sim_job *job;
    const struct sim_options *options;
    const struct tree *tree;
    uint32_t cache_count;
    const struct sim_object *objects; /* By number. */
    uint32_t object_count;
    const uint32_t *cache_of_client;
    struct directory *directory;
    struct rng rng; /* From the seed. */

    int64_t now_ms;
    uint64_t tick;        /* The number of the request in hand, from 1: a clock without ties. */
    int64_t epoch_end_ms; /* A request at this time or later is in another epoch. */
    bool measuring;
    struct sim_result result;
};

struct scheme {
    const char *name;
    const char *description; /* One line, without a full stop. */
    const void *variant;     /* For schemes that share their methods: sim->job->scheme->variant. */
    bool is_slow;            /* Then it is not among "all", and runs only when named. */

    /* Returns the state that the other methods get. `sim` outlives it. */
    void *(*open)(struct sim *sim);
    void (*close)(void *state);
    /* A client of `cache` asks. Returns the cache that answers, or NO_CACHE for the origin; the
     * simulator charges for the distance. */
    uint32_t (*request)(void *state, uint32_t cache, uint32_t object);
    /* May be NULL. Called between epochs, also empty ones, with now_ms at the boundary and
     * epoch_end_ms at the end of the one that begins. Of a long gap, only the last
     * SIM_MOST_EMPTY_EPOCHS are played. */
    void (*end_epoch)(void *state);
};

#define SIM_MOST_EMPTY_EPOCHS 256

/* NULL for a name that is unknown. */
const struct scheme *scheme_find(struct str name);
/* Walks the schemes, from 0; NULL ends the walk. */
const struct scheme *scheme_at(size_t index);

/* Asks the peers that the directory names, nearest first, and returns the first that has the
 * object, or NO_CACHE. Counts false hits and misses. */
uint32_t sim_ask_peers(struct sim *sim, uint32_t cache, uint32_t object);
/* Counts a copy sent to a cache for no client's sake. `from` is NO_CACHE for the origin. */
void sim_count_move(struct sim *sim, uint32_t from, uint32_t object);
