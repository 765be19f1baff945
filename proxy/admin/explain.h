/* proxy/admin/explain.h - the parts of the answer to GET /explain. None of them changes anything.
 * On the main thread. Each function adds its members to the JSON object `out`. */
#pragma once

#include "proxy/admin/call.h"
#include "proxy/group/keeper.h"
#include "storage/survey.h"

/* Borrows all that it points at. */
struct subject {
    const struct commons *commons;
    struct str key;
    uint64_t id;
    struct ruling ruling;
    const struct sighting *copies;
    size_t copy_count;
    struct keeping_view keeping; /* Of the first copy. */
    int64_t now_ms;              /* By the wall clock. */
};

/* explain_rule.c */
void explain_rule(const struct subject *subject, json_t *out);
/* explain_copies.c */
void explain_copies(const struct subject *subject, json_t *out);
/* explain_worth.c. The first values `copy`, or with NULL one of unknown size. */
struct keeping_view explain_view(const struct subject *subject, const struct sighting *copy);
void explain_worth(const struct subject *subject, json_t *out);
/* explain_group.c */
void explain_group(const struct subject *subject, json_t *out);
/* explain_strategy.c */
void explain_strategy(const struct subject *subject, json_t *out);

/* Takes the reference to `value`; NULL stands for null. */
static inline void explain_put(json_t *out, const char *name, json_t *value)
{
    (void)json_object_set_new(out, name, value != NULL ? value : json_null());
}

/* NULL for NO_CACHE. */
static inline const char *explain_node_name(const struct subject *subject, uint32_t node)
{
    return node != NO_CACHE ? tree_cache_name(subject->commons->settings->group.tree, node) : NULL;
}

static inline double explain_seconds(int64_t ms)
{
    return (double)ms / 1000;
}
