/* replay/papers/leff_tally.h - the statistics of Leff, Wolf and Yu (their section V-B), from the
 * requests of a workload. One thread at a time. */
#pragma once

#include "replay/papers/leff_workload.h"

enum leff_measure {
    LEFF_TIME,       /* RTime: the mean response time. */
    LEFF_DEVIATION,  /* SDev: of the sites' own means. */
    LEFF_HIT_RATIO,  /* CHIT: local and remote hits. */
    LEFF_REPLICAS,   /* REPL: copies of each object that has any. */
    LEFF_BENEFIT,    /* BNFT: what a request saves, summed over the sites, for each copy. */
    LEFF_TIME_ALONE, /* RTime if remote hits went to disk too. */
    LEFF_WORST_TIME, /* The highest of the sites' own means. */
    /* Only the fair strategy has these. */
    LEFF_WORST_BOUND, /* No placement's worst site does better. */
    LEFF_IS_EXACT,    /* 1 if the placement is proven the fairest, or else 0. */
    /* Only the study of convergence has these: the turns that the sites took, NAN for "never". */
    LEFF_TURNS_TO_95, /* Until the optimum's time was 95% of theirs. */
    LEFF_TURNS_TO_98,
    LEFF_TURNS_TO_REST, /* Up to the last that gained anything. */
    LEFF_IS_EQUIVALENT, /* 1 if they ended within 0.1% of the optimum, or else 0. */
    LEFF_MEASURES,
};

struct leff_result {
    double of[LEFF_MEASURES];
};

struct leff_tally; /* Owned by its opener. Borrows the workload. */

struct leff_tally *leff_tally_open(const struct leff_workload *workload);
/* Returns the statistics of what was counted. */
struct leff_result leff_tally_close(struct leff_tally *tally);

/* Requests for an object, of which the sites have `copies` together. */
void leff_tally_requests(struct leff_tally *tally, uint32_t site, bool is_held_there,
                         uint32_t copies, double requests);
/* One state of the caches: how many copies they hold, and of how many objects. */
void leff_tally_state(struct leff_tally *tally, size_t copies, size_t objects);

/* The exact statistics of a placement, which is sorted. */
struct leff_result leff_measure_placement(const struct leff_system *system,
                                          const struct placement *placement);
