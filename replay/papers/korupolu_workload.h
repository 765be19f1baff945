/* replay/papers/korupolu_workload.h - the network and the synthetic workload of Korupolu and Dahlin
 * (section 3.1). Once a workload is built, any thread may read it. */
#pragma once

#include "placement/problem.h"
#include "replay/trace.h"

#define KORUPOLU_MAX_LEVELS 10

enum korupolu_pattern {
    KORUPOLU_UNIFORM,
    KORUPOLU_ZIPF,
};

/* Table 4. */
struct korupolu_parameters {
    unsigned levels;               /* L, from 1 to KORUPOLU_MAX_LEVELS. */
    unsigned degree;               /* D, at least 1. */
    double growth;                 /* Lambda, at least 1. */
    double cache;                  /* C, from 0 to 1: of the objects that one cache asks for. */
    unsigned local_objects;        /* m, at least 1. */
    double sharing;                /* r */
    enum korupolu_pattern pattern; /* PAT */
    double idle;                   /* I */
};

#define KORUPOLU_DEFAULTS                              \
    ((struct korupolu_parameters){.levels = 3,         \
                                  .degree = 3,         \
                                  .growth = 4,         \
                                  .cache = 0.2,        \
                                  .local_objects = 25, \
                                  .sharing = 0.75,     \
                                  .idle = 1})

struct korupolu_network {
    struct tree *tree;
    bool *idle;            /* By cache. */
    uint32_t active_count; /* Of the caches that are not idle. */
};

struct korupolu_workload {
    struct korupolu_network network;
    struct problem problem; /* Objects have size 1. */
    double total_frequency;
};

/* Whether the workload is within the limits. */
bool korupolu_check(const struct korupolu_parameters *parameters, struct error *err);

/* The parameters of both have passed the check. */
struct korupolu_network korupolu_network_build(const struct korupolu_parameters *parameters);
struct korupolu_workload korupolu_workload_build(const struct korupolu_parameters *parameters);
void korupolu_network_free(struct korupolu_network *network);
void korupolu_workload_free(struct korupolu_workload *workload);

/* Writes how many objects each cache holds, if an active one asks for so many different ones. */
void korupolu_size_caches(const struct korupolu_parameters *parameters,
                          const struct korupolu_network *network, double objects_asked_for,
                          uint64_t *capacities);

/* Fills an empty trace with independent requests. Client n is that of cache n. */
bool korupolu_draw_requests(const struct korupolu_workload *workload, uint64_t count, uint64_t seed,
                            struct trace *trace, struct error *err);
