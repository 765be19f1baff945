#include "base/address.h"
#include "tests/fuzz/documents.h"

static void fuzz(struct str input)
{
    struct diagnostics found = {0};
    struct yaml_value *document = yaml_read_text("f", input, &found);
    struct tree *tree = document != NULL ? tree_read(document, TREE_OF_GROUP, &found) : NULL;
    struct str host;
    uint16_t port;

    yaml_free(document);
    check_diagnostics(&found, tree != NULL);
    if (tree == NULL)
        return;
    check_tree(tree);
    for (uint32_t cache = 0; cache < tree_cache_count(tree); cache++)
        assert(host_port_split(str_from(tree_cache_address(tree, cache)), 0, &host, &port));
    tree_free(tree);
}
