/* replay/sim/sim.h - plays a trace through a group of caches under one scheme, and says what that
 * cost. Jobs share nothing that changes, so any number of threads may each run one. */
#pragma once

#include "placement/algorithm.h"
#include "placement/policy.h"
#include "placement/worth.h"
#include "replay/trace.h"

#define PERFECT_DIRECTORY INT64_C(-1)

struct scheme; /* Static; see scheme.h. */

struct sim_options {
    enum objective objective;
    /* As the daemon's settings of the same names. A scheme reads those that it has a use for. */
    enum cache_policy policy;
    const struct placement_algorithm *algorithm; /* NULL for `none`. */
    int64_t epoch_ms;                            /* Above 0. The first request starts an epoch. */
    double damping;
    enum hybrid hybrid;
    double share;
    unsigned plan_depth;

    double warm_up; /* The part of the requests, from 0 to 1, that is not measured. */
    uint64_t seed;  /* With 0, clients go to the caches that `copse replay` would choose. */
    int64_t digest_delay_ms; /* How late peers learn of a change, or PERFECT_DIRECTORY. */
    uint64_t overhead;       /* The bytes that a stored object takes beyond its size. */
};

/* The daemon's defaults, a fifth for warming up, a perfect directory and no overhead. */
struct sim_options sim_default_options(void);

/* All that it points to is borrowed until the run ends. */
struct sim_job {
    const struct scheme *scheme;
    const struct trace *trace;
    const struct tree *tree;
    const uint64_t *capacities; /* Bytes, by cache. */
    /* By cache: those that clients are not hashed to. NULL for none. */
    const bool *idle;
    /* By client: the cache that it uses, or NO_CACHE to hash it. NULL hashes them all. */
    const uint32_t *pinned;
    struct sim_options options;
    /* May be NULL. Called now and then, on the thread that runs the job, with the number of
     * requests played since the last call. Over a run they add up to the trace's length. */
    void (*progress)(void *context, uint64_t requests);
    void *context;
};

struct sim_traffic {
    uint64_t requests;
    uint64_t bytes;
};

/* Apart from `requests`, all is of the part after the warm-up. */
struct sim_result {
    uint64_t requests; /* The whole trace. */
    struct sim_traffic measured;
    struct sim_traffic local, peer, origin; /* Where those were answered. */
    struct sim_traffic moved;               /* Between caches, for no client. */
    struct sim_traffic prefetched;          /* From origins, for no client. */
    uint64_t false_hits;                    /* A peer was asked for what it did not have. */
    uint64_t false_misses;                  /* An origin was asked for what a peer had. */
    double cost;                            /* Distance, times size if the objective is bytes. */
    double cost_without_caches;

    /* Each is 0 if nothing was measured. */
    double cost_percent;         /* Of the cost without caches. */
    double origin_bytes_percent; /* Of the bytes delivered, like the next. Includes prefetches. */
    double moved_bytes_percent;
};

/* Fails only if every cache is idle. */
bool sim_run(const struct sim_job *job, struct sim_result *result, struct error *err);
