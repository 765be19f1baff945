#include "placement/share.h"

#include <stdlib.h>

#include "base/macros.h"

static int compare_id_to_item(const void *id, const void *item)
{
    uint64_t wanted = *(const uint64_t *)id;
    uint64_t found = ((const struct share_item *)item)->id;

    return COMPARE(wanted, found);
}

const struct share_item *share_find(const struct share *share, uint64_t id)
{
    if (share == NULL || share->count == 0)
        return NULL;
    return bsearch(&id, share->items, share->count, sizeof *share->items, compare_id_to_item);
}

void share_free(struct share *share)
{
    free(share->items);
    *share = (struct share){0};
}
