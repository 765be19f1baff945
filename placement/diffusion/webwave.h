/* placement/diffusion/webwave.h - load that diffuses between neighbours of a routing tree until it
 * is WebFold's (Heddaya and Mirdad). Pure; any thread may call. */
#pragma once

#include <stdbool.h>

#include "base/macros.h"
#include "placement/diffusion/webfold.h"

struct edge_end {
    double load;
    uint32_t children;
};

/* The load that moves down an edge in one round; it is negative if load moves up. `passed` is the
 * paper's Delta: the child can take on only what it now passes to the parent.
 * Both ends bound the step, as the paper's bound by the parent alone can drive a load below 0. */
static inline double webwave_step(struct edge_end parent, struct edge_end child, double passed)
{
    double even = (parent.load - child.load) / (2.0 + MAX(parent.children, child.children));

    return MIN(passed, even);
}

#define WEBWAVE_MAX_SAMPLES 512

struct webwave_sample {
    uint64_t round;
    double distance; /* The furthest that any node's load is from WebFold's. */
};

struct webwave_run {
    double *folded; /* By node, like the next. */
    double *loads;
    uint64_t rounds;
    double distance;
    bool converged;
    struct webwave_sample samples[WEBWAVE_MAX_SAMPLES]; /* Evenly spaced, and the last round. */
    size_t sample_count;
};

/* Begins with all load at the root, and moves load across all edges at once, round by round.
 * WebFold's loads only tell when to stop: within 1e-7, or as near as rounding lets large rates
 * come. The caller frees the result with webwave_run_free(). */
struct webwave_run *webwave_run(const struct load_tree *tree, uint64_t max_rounds);
void webwave_run_free(struct webwave_run *run);
