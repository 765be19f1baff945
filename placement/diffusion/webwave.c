#include "placement/diffusion/webwave.h"

#include <math.h>

#include "base/alloc.h"

#define TOLERANCE 1e-7
/* Of the total rate: what is put down to rounding once the loads no longer move. */
#define ROUNDING 1e-10

/* Loads follow from what is passed up, so no rounding can make or lose load over time. */
struct diffusion {
    const struct load_tree *tree;
    uint32_t *children;
    double *passed;
    double *loads;
};

/* Makes every node pass up all that reaches it, from the leaves on. Returns the total rate. */
static double pass_all_up(struct diffusion *diffusion)
{
    const struct load_tree *tree = diffusion->tree;
    uint32_t *heard = xcalloc(tree->count, sizeof *heard);
    double total = 0;

    for (uint32_t leaf = 0; leaf < tree->count; leaf++) {
        total += tree->rate[leaf];
        if (diffusion->children[leaf] > 0)
            continue;
        for (uint32_t node = leaf; tree->parent[node] != NO_PARENT; node = tree->parent[node]) {
            uint32_t parent = tree->parent[node];

            diffusion->passed[node] += tree->rate[node];
            if (tree->parent[parent] != NO_PARENT)
                diffusion->passed[parent] += diffusion->passed[node];
            if (++heard[parent] < diffusion->children[parent])
                break;
        }
    }
    free(heard);
    return total;
}

/* Returns the distance from `goal`. */
static double derive_loads(struct diffusion *diffusion, const double *goal)
{
    const struct load_tree *tree = diffusion->tree;
    double distance = 0;

    for (size_t node = 0; node < tree->count; node++)
        diffusion->loads[node] = tree->rate[node] - diffusion->passed[node];
    for (size_t node = 0; node < tree->count; node++) {
        if (tree->parent[node] != NO_PARENT)
            diffusion->loads[tree->parent[node]] += diffusion->passed[node];
    }
    for (size_t node = 0; node < tree->count; node++) {
        diffusion->loads[node] = MAX(diffusion->loads[node], 0);
        distance = MAX(distance, fabs(diffusion->loads[node] - goal[node]));
    }
    return distance;
}

static struct edge_end end_at(const struct diffusion *diffusion, uint32_t node)
{
    return (struct edge_end){diffusion->loads[node], diffusion->children[node]};
}

/* Returns whether anything moved. */
static bool step_all_edges(struct diffusion *diffusion)
{
    bool moved = false;

    for (uint32_t node = 0; node < diffusion->tree->count; node++) {
        uint32_t parent = diffusion->tree->parent[node];
        double before = diffusion->passed[node];

        if (parent == NO_PARENT)
            continue;
        diffusion->passed[node] -=
            webwave_step(end_at(diffusion, parent), end_at(diffusion, node), before);
        moved |= diffusion->passed[node] != before;
    }
    return moved;
}

/* When the samples are full, every other one is dropped and they are taken half as often. */
static void take_sample(struct webwave_run *run, uint64_t *spacing)
{
    if (run->sample_count == WEBWAVE_MAX_SAMPLES) {
        run->sample_count /= 2;
        for (size_t i = 0; i < run->sample_count; i++)
            run->samples[i] = run->samples[2 * i];
        *spacing *= 2;
    }
    run->samples[run->sample_count++] = (struct webwave_sample){run->rounds, run->distance};
}

struct webwave_run *webwave_run(const struct load_tree *tree, uint64_t max_rounds)
{
    struct webwave_run *run = xcalloc(1, sizeof *run);
    struct diffusion diffusion = {tree, xcalloc(tree->count, sizeof(uint32_t)),
                                  xcalloc(tree->count, sizeof(double)),
                                  xcalloc(tree->count, sizeof(double))};
    uint64_t spacing = 1;

    for (size_t node = 0; node < tree->count; node++) {
        if (tree->parent[node] != NO_PARENT)
            diffusion.children[tree->parent[node]]++;
    }

    double total = pass_all_up(&diffusion);
    double tolerance = TOLERANCE * MIN(total, 1);

    run->folded = webfold(tree);
    run->loads = diffusion.loads;
    run->distance = derive_loads(&diffusion, run->folded);
    while (run->distance > tolerance && run->rounds < max_rounds && step_all_edges(&diffusion)) {
        if (run->rounds % spacing == 0)
            take_sample(run, &spacing);
        run->rounds++;
        run->distance = derive_loads(&diffusion, run->folded);
    }
    take_sample(run, &spacing);
    run->converged = run->distance <= MAX(tolerance, ROUNDING * total);
    free(diffusion.children);
    free(diffusion.passed);
    return run;
}

void webwave_run_free(struct webwave_run *run)
{
    free(run->folded);
    free(run->loads);
    free(run);
}
