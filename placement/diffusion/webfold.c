#include "placement/diffusion/webfold.h"

#include <stdbool.h>

#include "base/alloc.h"
#include "base/heap.h"
#include "base/macros.h"

/* Adjacent nodes that share their load equally. It is named after the topmost. */
struct fold {
    struct heap_node rank;
    uint32_t joined; /* The fold that took this one in, or itself. */
    uint32_t size;
    double rate;
    bool is_final;
};

struct load_tree load_tree_new(size_t count)
{
    return (struct load_tree){count, xcalloc(count, sizeof(uint32_t)),
                              xcalloc(count, sizeof(double))};
}

void load_tree_free(struct load_tree *tree)
{
    free(tree->parent);
    free(tree->rate);
    *tree = (struct load_tree){0};
}

static struct fold *fold_of(struct fold *folds, uint32_t node)
{
    while (folds[node].joined != node) {
        folds[node].joined = folds[folds[node].joined].joined;
        node = folds[node].joined;
    }
    return &folds[node];
}

static double load_of(const struct fold *fold)
{
    return fold->rate / fold->size;
}

/* Folds are taken by falling load. One whose parent is still waiting has at least that parent's
 * load, and joins it. Any other lies under a higher load that nothing left could lower. */
double *webfold(const struct load_tree *tree)
{
    struct fold *folds = xcalloc(tree->count, sizeof *folds);
    double *loads = xcalloc(tree->count, sizeof *loads);
    struct heap waiting = {0};

    for (uint32_t node = 0; node < tree->count; node++) {
        folds[node] = (struct fold){
            .rank.key = -tree->rate[node], .joined = node, .size = 1, .rate = tree->rate[node]};
        heap_push(&waiting, &folds[node].rank);
    }
    while (waiting.count > 0) {
        struct fold *fold = CONTAINER_OF(heap_pop(&waiting), struct fold, rank);
        uint32_t parent = tree->parent[fold->joined];
        struct fold *above = parent != NO_PARENT ? fold_of(folds, parent) : NULL;

        if (above == NULL || above->is_final) {
            fold->is_final = true;
            continue;
        }
        fold->joined = above->joined;
        above->size += fold->size;
        above->rate += fold->rate;
        above->rank.key = -load_of(above);
        heap_update(&waiting, &above->rank);
    }
    for (uint32_t node = 0; node < tree->count; node++)
        loads[node] = load_of(fold_of(folds, node));
    heap_free(&waiting);
    free(folds);
    return loads;
}
