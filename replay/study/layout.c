#include "replay/study/layout.h"

#include <math.h>
#include <stdio.h>

#include "base/alloc.h"
#include "base/units.h"
#include "placement/tree_builder.h"

#define NAMES_LISTED 12

struct tree *layout_regular_tree(unsigned levels, unsigned degree, double growth)
{
    struct tree *tree = tree_begin(pow(growth, levels + 1));
    uint32_t parents[TREE_MAX_DEPTH]; /* By level: the cluster above the next one to be added. */
    unsigned cache_count = (unsigned)lround(pow(degree, levels));

    parents[levels] = NO_CLUSTER;
    for (unsigned cache = 0; cache < cache_count; cache++) {
        char name[16];

        for (unsigned level = levels, span = cache_count; level > 0; level--, span /= degree) {
            if (cache % span == 0)
                parents[level - 1] = tree_add_cluster(tree, parents[level], pow(growth, level));
        }
        (void)snprintf(name, sizeof name, "c%u", cache + 1);
        tree_add_cache(tree, parents[0], 1, &(struct cache_description){.name = name});
    }
    return tree;
}

void layout_init(struct layout *layout, const struct tree *tree)
{
    uint32_t count = tree_cache_count(tree);

    *layout = (struct layout){
        .tree = tree,
        .cache_count = count,
        .idle = xcalloc(count, sizeof *layout->idle),
        .weights = xcalloc(count, sizeof *layout->weights),
    };
    for (uint32_t cache = 0; cache < count; cache++)
        layout->weights[cache] = 1;
}

void layout_free(struct layout *layout)
{
    free(layout->idle);
    free(layout->weights);
}

static bool find_cache(const struct layout *layout, struct str name, uint32_t *cache,
                       struct error *err)
{
    *cache = tree_find_cache(layout->tree, name);
    if (*cache != NO_CACHE)
        return true;

    const char *names[TREE_MAX_CACHES] = {0};
    char *word = str_dup(name);
    struct buf remedy = {0};

    for (uint32_t i = 0; i < layout->cache_count; i++)
        names[i] = tree_cache_name(layout->tree, i);
    if (layout->cache_count <= NAMES_LISTED ||
        nearest_word(word, names, layout->cache_count) != NULL)
        suggest_word(&remedy, word, names, layout->cache_count);
    else
        buf_printf(&remedy, "use one such as %s", names[0]);
    error_format(err, "no cache is named \"%s\"; %s", word, buf_text(&remedy));
    buf_free(&remedy);
    free(word);
    return false;
}

bool layout_set_idle(struct layout *layout, struct str names, struct error *err)
{
    do {
        uint32_t cache;

        if (!find_cache(layout, str_trim(str_cut(&names, ',')), &cache, err))
            return false;
        layout->idle[cache] = true;
    } while (names.len > 0);
    return layout_idle_count(layout) < layout->cache_count ||
           error_set(err, "every cache is idle; leave one for the clients");
}

static bool set_weight(struct layout *layout, struct str pair, struct error *err)
{
    uint32_t cache;

    if (!str_contains(pair, '='))
        return error_set(err, "\"%.*s\" is not NAME=WEIGHT, such as %s=4", STR_ARG(pair),
                         tree_cache_name(layout->tree, 0));
    if (!find_cache(layout, str_trim(str_cut(&pair, '=')), &cache, err) ||
        !parse_number(str_trim(pair), &layout->weights[cache], err))
        return false;
    return (layout->weights[cache] >= 0 && layout->weights[cache] <= LAYOUT_MAX_WEIGHT) ||
           error_set(err, "a weight must be from 0 to %.0f", LAYOUT_MAX_WEIGHT);
}

bool layout_set_weights(struct layout *layout, struct str pairs, struct error *err)
{
    do {
        if (!set_weight(layout, str_cut(&pairs, ','), err))
            return false;
    } while (pairs.len > 0);
    return layout_total_weight(layout) > 0 ||
           error_set(err, "every weight is 0; leave one cache some space");
}

uint32_t layout_idle_count(const struct layout *layout)
{
    uint32_t count = 0;

    for (uint32_t cache = 0; cache < layout->cache_count; cache++)
        count += layout->idle[cache];
    return count;
}

double layout_total_weight(const struct layout *layout)
{
    double total = 0;

    for (uint32_t cache = 0; cache < layout->cache_count; cache++)
        total += layout->weights[cache];
    return total;
}

uint64_t *layout_divide(const struct layout *layout, uint64_t group_bytes)
{
    uint64_t *capacities = xcalloc(layout->cache_count, sizeof *capacities);
    double total = layout_total_weight(layout);

    for (uint32_t cache = 0; cache < layout->cache_count; cache++)
        capacities[cache] = (uint64_t)((double)group_bytes * layout->weights[cache] / total);
    return capacities;
}
