#include "replay/sim/schemes.h"

static const struct scheme *const schemes[] = {
    &default_scheme,         &alone_lru_scheme, &siblings_lru_scheme, &siblings_gdsf_scheme,
    &siblings_s3fifo_scheme, &hash_lru_scheme,  &hash_gdsf_scheme,    &infinite_scheme,
};

const struct scheme *scheme_at(size_t index)
{
    return index < COUNT_OF(schemes) ? schemes[index] : NULL;
}

const struct scheme *scheme_find(struct str name)
{
    for (size_t i = 0; i < COUNT_OF(schemes); i++) {
        if (str_equal(name, str_from(schemes[i]->name)))
            return schemes[i];
    }
    return NULL;
}
