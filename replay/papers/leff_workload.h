/* replay/papers/leff_workload.h - the remote caching architecture of Leff, Wolf and Yu, and its
 * demand (their section V-A). Pure; any thread may call. */
#pragma once

#include "placement/problem.h"

struct leff_workload {
    uint32_t sites;
    uint32_t objects;
    uint32_t slots; /* Of each site. */
    uint32_t rho;   /* From 1, where all sites rank the objects alike, to `objects`, at random. */
    double theta;   /* The object of rank i is asked for in proportion to exp(-theta i). */
    double eta;     /* Site j is active in proportion to j^(eta - 1). */
    double local_ms, remote_ms, disk_ms;
    uint64_t accesses; /* Measured for each site, on average, where requests are simulated. */
    uint64_t seed;
    bool is_thorough; /* Whether fair gets its whole search, which takes seconds. */
};

/* The part of a site's requests that go to its `count` favourites. */
double leff_hot_share(uint32_t objects, double theta, uint32_t count);
/* The theta at which a site's slots can serve `storemax` of its requests, which is less than 1.
 * 0 if they serve that much of any demand. */
double leff_theta(uint32_t objects, uint32_t slots, double storemax);

/* A workload, drawn. Owned by its opener. */
struct leff_system {
    struct leff_workload workload;
    struct tree *tree;
    struct problem problem; /* Its requests add up to 1. */
    double *activity;       /* By site. They add up to 1. */
    double *by_rank;        /* How likely a request is to go to the object of each rank. */
    uint32_t *ranked;       /* For each site, its objects from the favourite down. */
};

/* The sites' rankings depend only on the seed, rho and the numbers of sites and objects. */
struct leff_system *leff_system_open(const struct leff_workload *workload);
void leff_system_close(struct leff_system *system);

static inline const uint32_t *leff_ranking(const struct leff_system *system, uint32_t site)
{
    return &system->ranked[(size_t)site * system->workload.objects];
}

/* Spearman's correlation of the other sites' rankings with the first's, on average. */
double leff_correlation(const struct leff_system *system);
