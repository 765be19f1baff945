/* replay/papers/leff.h - the tables and figures of Leff, Wolf and Yu, "Replication Algorithms in a
 * Remote Caching Architecture", computed anew. */
#pragma once

#include "replay/output/document.h"
#include "replay/papers/leff_lab.h"

enum {
    LEFF_FIRST_TABLE = 3, /* Those before it hold no results. */
    LEFF_LAST_TABLE = 12,
    LEFF_LAST_FIGURE = 15,
    LEFF_MAX_VALUES = 16,
    LEFF_MAX_PAIRS = 1000000, /* Sites times objects. */
};

struct leff_values {
    double at[LEFF_MAX_VALUES];
    size_t count;
};

struct leff_study {
    struct leff_workload base; /* Its rho, theta and eta are ignored. */
    /* A table has a row for each pair of these two. */
    struct leff_values storemaxes;
    struct leff_values rhos;
    struct leff_values etas; /* Tables XI and XII compare them. All else uses the first. */
    uint32_t tables;         /* Bit n asks for table n. */
    uint32_t figures;        /* Likewise. */
};

/* The bits that ask for the tables or figures from `least` to `most`. */
static inline uint32_t leff_numbers(uint32_t least, uint32_t most)
{
    return (2U << most) - (1U << least);
}

/* The paper's system, for leff_study_complete(). */
struct leff_study leff_study_begin(void);
/* Gives `slots`, if 0, and each empty list the paper's values, in proportion to the objects.
 * If nothing is asked for, all the tables are. */
void leff_study_complete(struct leff_study *study);

/* For document_free(). */
struct document *leff_study_run(const struct leff_study *study, const struct jobs_settings *jobs);
