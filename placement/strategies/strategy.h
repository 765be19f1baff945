/* placement/strategies/strategy.h - the ways to keep a document's copies fresh, and the weighted
 * choice among them, after Pierre, van Steen and Tanenbaum. Pure: any thread may call. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* What a cache does with its copy, unless it is a replica. */
enum copy_rule {
    COPY_NONE,        /* Keeps none: its clients go to the origin. */
    COPY_VERIFIED,    /* Asks the origin at every request. */
    COPY_DROPPED,     /* Drops it when it expires. */
    COPY_REVALIDATED, /* Asks the origin at the first request after it expires. */
    COPY_INVALIDATED, /* Gets it from the primary on demand, and is told when it changes. */
};

#define EVERY_CACHE UINT32_MAX

struct strategy {
    const char *name;
    enum copy_rule rule;
    uint32_t replicas; /* The primary sends each version to this many caches, the busiest. */
};

enum paper_strategy {
    STRATEGY_NR,
    STRATEGY_CV,
    STRATEGY_CLV,
    STRATEGY_CDV,
    STRATEGY_SI,
    STRATEGY_SU10,
    STRATEGY_SU25,
    STRATEGY_SU50,
    STRATEGY_SU50_CLV,
    STRATEGY_SU50_CDV,
    PAPER_STRATEGY_COUNT,
};
extern const struct strategy paper_strategies[PAPER_STRATEGY_COUNT];

/* A group's candidates. An origin that announces its changes has no use for the first. */
enum group_strategy {
    GROUP_EACH,       /* Each node revalidates for itself. */
    GROUP_INVALIDATE, /* The primary revalidates, and tells the holders what it found. */
    GROUP_UPDATE_TOP, /* It also sends each version to the GROUP_TOP_NODES busiest nodes. */
    GROUP_UPDATE,     /* It sends each version to every node. */
    GROUP_STRATEGY_COUNT,
};
enum {
    GROUP_TOP_NODES = 3
};
extern const struct strategy group_strategies[GROUP_STRATEGY_COUNT];

static inline bool strategy_uses_primary(const struct strategy *strategy)
{
    return strategy->rule == COPY_INVALIDATED || strategy->replicas > 0;
}

/* The paper's three metrics. Less is better in each. */
struct strategy_outcome {
    double turnaround; /* Seconds, summed over the requests. */
    double stale;      /* Deliveries of a version that the origin had replaced. */
    double megabytes;  /* 10^6 bytes. Those between caches count by distance / penalty. */
};

/* The cost of one second, one stale delivery and one megabyte. None is negative. */
struct outcome_weights {
    double turnaround;
    double stale;
    double megabytes;
};

void outcome_add(struct strategy_outcome *sum, const struct strategy_outcome *part);
double outcome_cost(const struct strategy_outcome *outcome, const struct outcome_weights *weights);
/* The index of the cheapest of `count` outcomes, which must be at least one. Ties go to fewer stale
 * deliveries, then less time, then fewer bytes, then the lower index. */
size_t outcome_cheapest(const struct strategy_outcome *outcomes, size_t count,
                        const struct outcome_weights *weights);
