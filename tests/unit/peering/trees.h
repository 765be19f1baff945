/* tests/unit/peering/trees.h - the group that the tests share. */
#pragma once

#include "placement/tree.h"
#include "tests/unit/unit.h"

/* Two clusters; a letter names each. */
enum {
    A1,
    A2,
    B1,
    B2,
    NODE_COUNT
};

/* For the caller to free. Nobody connects to the addresses, whose host is `host`. */
static inline struct tree *four_node_tree(const char *host)
{
    struct diagnostics diagnostics = {0};
    struct buf text = {0};

    buf_printf(&text,
               "penalty: 64\n"
               "tree: {name: all, diameter: 16, children: [\n"
               "  {name: a, diameter: 4, children: [\n"
               "    {name: a1, diameter: 1, address: '%s:1'},\n"
               "    {name: a2, diameter: 1, address: '%s:2'}]},\n"
               "  {name: b, diameter: 4, children: [\n"
               "    {name: b1, diameter: 1, address: '%s:3'},\n"
               "    {name: b2, diameter: 1, address: '%s:4'}]}]}\n",
               host, host, host, host);

    struct yaml_value *document = yaml_read_text("tree", buf_str(&text), &diagnostics);
    struct tree *tree = tree_read(document, TREE_OF_GROUP, &diagnostics);

    assert_string_equal(buf_text(&diagnostics.text), "");
    yaml_free(document);
    buf_free(&text);
    return tree;
}
