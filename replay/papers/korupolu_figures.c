#include "replay/papers/korupolu_figures.h"

static const struct korupolu_curve synthetic[] = {
    {"mfu", "MFU"},
    {"replace-lfu", "LFU"},
    {"replace-lru", "LRU"},
    {"replace-greedy-dual", "GreedyDual"},
    {"replace-hierarchical-greedy-dual", "HrcGreedyDual"},
    {"greedy", "greedy"},
    {"amortizing", "amortizing"},
    {"optimal", "optimal"},
};

static const struct korupolu_curve with_ideal_prediction[] = {
    {"replace-lfu", "LFU"},
    {"replace-lru", "LRU"},
    {"replace-greedy-dual", "GreedyDual"},
    {"replace-hierarchical-greedy-dual", "HrcGreedyDual"},
    {"place-mfu-ideal", "MFU"},
    {"place-greedy-ideal", "greedy"},
    {"partition-greedy-ideal", "partition"},
    {"overlay-greedy-ideal", "overlay"},
};

static const struct korupolu_curve with_either_prediction[] = {
    {"replace-greedy-dual", "GreedyDual"},
    {"place-greedy-damped", "greedy, damped"},
    {"partition-greedy-damped", "partition, damped"},
    {"overlay-greedy-damped", "overlay, damped"},
    {"place-greedy-ideal", "greedy, ideal"},
};

#define LIST(array) array, COUNT_OF(array)
#define VALUES(...) LIST(((const double[]){__VA_ARGS__}))
#define CACHE_COLUMN                                     \
    {                                                    \
        "cache_percent", "cache size", COLUMN_PERCENT, 0 \
    }

/* The paper's text gives the range of cache sizes; the other ranges are ours. */
static const struct korupolu_figure figures[] = {
    {2, VARY_CACHE_UNIFORM, "2a", "Figure 2a: varying cache size, uniform pattern", CACHE_COLUMN,
     false, VALUES(1, 5, 10, 20, 30, 50, 75, 100), LIST(synthetic)},
    {2, VARY_CACHE_ZIPF, "2b", "Figure 2b: varying cache size, Zipf-like pattern", CACHE_COLUMN,
     false, VALUES(1, 5, 10, 20, 30, 50, 75, 100), LIST(synthetic)},
    {3,
     VARY_SHARING,
     "3a",
     "Figure 3a: varying the degree of sharing",
     {"sharing", "sharing", COLUMN_NUMBER, 0},
     true,
     VALUES(0.1, 0.25, 0.5, 0.75, 1, 1.5, 2, 4, 10),
     LIST(synthetic)},
    {3,
     VARY_IDLE,
     "3b",
     "Figure 3b: varying the idle cache of each level-one cluster",
     {"idle", "idle cache factor", COLUMN_NUMBER, 0},
     false,
     VALUES(0, 0.5, 1, 2, 3, 5),
     LIST(synthetic)},
    {4,
     VARY_GROWTH,
     "4a",
     "Figure 4a: varying the growth of diameters",
     {"growth", "growth factor", COLUMN_NUMBER, 0},
     true,
     VALUES(1, 1.5, 2, 4, 8, 16, 32),
     LIST(synthetic)},
    {4,
     VARY_LEVELS,
     "4b",
     "Figure 4b: varying the number of levels",
     {"levels", "levels", COLUMN_COUNT, 0},
     false,
     VALUES(1, 2, 3, 4),
     LIST(synthetic)},
    {5,
     VARY_DEGREE,
     "5",
     "Figure 5: varying the degree of each node",
     {"degree", "degree", COLUMN_COUNT, 0},
     false,
     VALUES(2, 3, 4, 5),
     LIST(synthetic)},
    {6, VARY_CACHE, "6a", "Figure 6a: varying cache size on a log, with ideal prediction",
     CACHE_COLUMN, false, VALUES(1, 5, 10, 20, 40), LIST(with_ideal_prediction)},
    {6, VARY_CACHE, "6b", "Figure 6b: the effect of prediction on a log", CACHE_COLUMN, false,
     VALUES(1, 5, 10, 20, 40), LIST(with_either_prediction)},
    {7,
     VARY_EPOCH,
     "7",
     "Figure 7: varying the length of an epoch on a log",
     {"epoch_hours", "epoch in hours", COLUMN_NUMBER, 0},
     true,
     VALUES(1, 3, 6, 12, 24, 48),
     LIST(with_either_prediction)},
};

const struct korupolu_figure *korupolu_figure_at(size_t index)
{
    return index < COUNT_OF(figures) ? &figures[index] : NULL;
}
