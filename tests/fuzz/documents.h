/* tests/fuzz/documents.h - for the targets whose input is a file that a person wrote. */
#pragma once

#include "placement/tree.h"
#include "tests/fuzz/fuzz.h"

/* A refusal has a reason, and nothing else has. Frees the diagnostics. */
static inline void check_diagnostics(struct diagnostics *found, bool accepted)
{
    assert(accepted == (found->errors == 0));
    assert(accepted || found->text.len > 0);
    assert(!str_contains(buf_str(&found->text), '\033'));
    diagnostics_free(found);
}

static inline void check_tree(const struct tree *tree)
{
    uint32_t count = tree_cache_count(tree);

    assert(count > 0 && count <= TREE_MAX_CACHES);
    for (uint32_t a = 0; a < count; a++) {
        assert(tree_find_cache(tree, str_from(tree_cache_name(tree, a))) == a);
        for (uint32_t b = 0; b < count; b++) {
            double distance = tree_distance(tree, a, b);

            assert(distance == tree_distance(tree, b, a));
            assert(tree_distance(tree, a, a) <= distance && distance <= tree_penalty(tree));
        }
    }
}
