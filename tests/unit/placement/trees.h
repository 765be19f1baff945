/* tests/unit/placement/trees.h - the tree that most placement tests use. */
#pragma once

#include "placement/tree_builder.h"

enum {
    A1,
    A2,
    B1,
    B2,
    SITE_CACHES
};

/* Two sites of two caches. Distances are 1, 4 and 16, and the origin's is 64. */
static inline struct tree *two_sites(void)
{
    static const char *const names[] = {"a1", "a2", "b1", "b2"};
    struct tree *tree = tree_begin(64);
    uint32_t root = tree_add_cluster(tree, NO_CLUSTER, 16);
    uint32_t site = NO_CLUSTER;

    for (uint32_t cache = 0; cache < SITE_CACHES; cache++) {
        if (cache % 2 == 0)
            site = tree_add_cluster(tree, root, 4);
        tree_add_cache(tree, site, 1, &(struct cache_description){.name = names[cache]});
    }
    return tree;
}

/* cmocka's own works in floats, and passes anything against a NaN. */
#define assert_near(actual, expected, tolerance)                                  \
    do {                                                                          \
        double difference_ = (double)(actual) - (double)(expected);               \
        if (!(difference_ <= (tolerance) && -difference_ <= (tolerance)))         \
            fail_msg("%.12g is not %.12g", (double)(actual), (double)(expected)); \
    } while (0)
