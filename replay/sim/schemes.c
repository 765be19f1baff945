#include "replay/sim/schemes.h"

static const struct scheme *const schemes[] = {
    &default_scheme,
    &alone_lru_scheme,
    &siblings_lru_scheme,
    &siblings_gdsf_scheme,
    &siblings_gdsf_shared_scheme,
    &siblings_s3fifo_scheme,
    &hash_lru_scheme,
    &hash_gdsf_scheme,
    &infinite_scheme,
    &replace_lru_scheme,
    &replace_lfu_scheme,
    &replace_greedy_dual_scheme,
    &replace_hierarchical_scheme,
};

const struct scheme *scheme_at(size_t index)
{
    if (index < COUNT_OF(schemes))
        return schemes[index];
    return classic_placement_scheme_at(index - COUNT_OF(schemes));
}

const struct scheme *scheme_find(struct str name)
{
    for (size_t i = 0; scheme_at(i) != NULL; i++) {
        if (str_equal(name, str_from(scheme_at(i)->name)))
            return scheme_at(i);
    }
    return NULL;
}
