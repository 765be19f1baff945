#include "placement/diffusion/load_file.h"

#include <inttypes.h>
#include <stdio.h>

#include "base/alloc.h"
#include "placement/fields.h"

#define EXAMPLE "{\"parent\": [-1, 0, 0], \"rate\": [0, 4, 20]}"

static const struct yaml_value *require_list(const struct yaml_value *document, const char *key,
                                             struct diagnostics *diagnostics)
{
    const struct yaml_value *list = field_require(document, key, EXAMPLE, diagnostics);

    if (list == NULL ||
        (list->kind == YAML_LIST && list->count > 0 && list->count <= LOAD_FILE_MAX_NODES))
        return list;
    diagnose_error(diagnostics, list->where,
                   "\"%s\" is not a list of 1 to %d nodes; write it as in " EXAMPLE, key,
                   LOAD_FILE_MAX_NODES);
    return NULL;
}

static bool read_parent(const struct yaml_value *value, size_t node, struct load_tree *tree,
                        struct diagnostics *diagnostics)
{
    struct str text = str_from(value->kind == YAML_SCALAR ? value->text : "");
    uint64_t parent = NO_PARENT;

    if (!str_equal(text, STR("-1")) && (!str_to_u64(text, &parent) || parent >= tree->count)) {
        diagnose_error(diagnostics, value->where,
                       "the parent of node %zu is out of range; give a node from 0 to %zu, or -1 "
                       "for the root",
                       node, tree->count - 1);
        return false;
    }
    tree->parent[node] = (uint32_t)parent;
    return true;
}

static bool read_rate(const struct yaml_value *value, size_t node, struct load_tree *tree,
                      struct diagnostics *diagnostics)
{
    char what[48];

    (void)snprintf(what, sizeof what, "rate of node %zu", node);
    if (value->kind != YAML_SCALAR || !(strtod(value->text, NULL) < 0))
        return field_number(value, what, &tree->rate[node], diagnostics);
    diagnose_error(diagnostics, value->where, "the %s is negative; give 0 or more", what);
    return false;
}

static bool has_one_root(const struct load_tree *tree, const struct yaml_value *parents,
                         struct diagnostics *diagnostics)
{
    size_t root = tree->count;

    for (size_t node = 0; node < tree->count; node++) {
        if (tree->parent[node] != NO_PARENT)
            continue;
        if (root < node) {
            diagnose_error(diagnostics, parents->items[node].where,
                           "node %zu is a second root, beside node %zu; give it a parent", node,
                           root);
            return false;
        }
        root = node;
    }
    if (root == tree->count)
        diagnose_error(diagnostics, parents->where,
                       "there is no root; give one node the parent -1");
    return root < tree->count;
}

/* Each climb marks its way, and ends at the first node that is marked. */
static bool has_no_cycle(const struct load_tree *tree, const struct yaml_value *parents,
                         struct diagnostics *diagnostics)
{
    uint32_t *marks = xcalloc(tree->count, sizeof *marks);
    bool has_cycle = false;

    for (uint32_t climb = 1; climb <= tree->count && !has_cycle; climb++) {
        uint32_t node = climb - 1;

        for (; node != NO_PARENT && marks[node] == 0; node = tree->parent[node])
            marks[node] = climb;
        has_cycle = node != NO_PARENT && marks[node] == climb;
        if (has_cycle)
            diagnose_error(diagnostics, parents->items[node].where,
                           "node %" PRIu32 " is in a cycle of parents; make them lead to the root",
                           node);
    }
    free(marks);
    return !has_cycle;
}

static bool read_nodes(struct load_tree *tree, const struct yaml_value *parents,
                       const struct yaml_value *rates, struct diagnostics *diagnostics)
{
    bool has_parents = true;
    bool is_sound = true;

    for (size_t node = 0; node < tree->count; node++) {
        has_parents &= read_parent(&parents->items[node], node, tree, diagnostics);
        is_sound &= read_rate(&rates->items[node], node, tree, diagnostics);
    }
    if (!has_parents)
        return false;
    is_sound &= has_one_root(tree, parents, diagnostics);
    return has_no_cycle(tree, parents, diagnostics) && is_sound;
}

struct load_tree load_file_read(const struct yaml_value *document, struct diagnostics *diagnostics)
{
    struct load_tree tree = {0};

    if (document->kind != YAML_MAP) {
        diagnose_error(diagnostics, document->where, "this is not a map; write it like " EXAMPLE);
        return tree;
    }

    const struct yaml_value *parents = require_list(document, "parent", diagnostics);
    const struct yaml_value *rates = require_list(document, "rate", diagnostics);

    if (parents == NULL || rates == NULL)
        return tree;
    if (parents->count != rates->count) {
        diagnose_error(diagnostics, rates->where,
                       "the lengths of \"parent\" and \"rate\" differ, %zu and %zu; give each node "
                       "one of each",
                       parents->count, rates->count);
        return tree;
    }
    tree = load_tree_new(parents->count);
    if (!read_nodes(&tree, parents, rates, diagnostics))
        load_tree_free(&tree);
    return tree;
}
