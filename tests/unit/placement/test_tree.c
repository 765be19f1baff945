#include "tests/unit/unit.h"

#include "placement/route.h"
#include "placement/tree.h"
#include "tests/unit/placement/trees.h"

#define ROOT "penalty: 64\ntree:\n  name: all\n  diameter: 16\n  children:\n"
#define CACHE_A "    - {name: a, diameter: 1, address: \"192.0.2.1:3128\"}\n"

static struct tree *read_text(const char *text, struct diagnostics *diagnostics)
{
    struct yaml_value *document = yaml_read_text("t", str_from(text), diagnostics);

    assert_non_null(document);

    struct tree *tree = tree_read(document, TREE_OF_GROUP, diagnostics);

    yaml_free(document);
    return tree;
}

static void expect_mistakes(const char *text, unsigned count, const char *message)
{
    struct diagnostics diagnostics = {0};

    assert_null(read_text(text, &diagnostics));
    assert_contains(buf_text(&diagnostics.text), message);
    assert_contains(buf_text(&diagnostics.text), "; ");
    assert_int_equal(diagnostics.errors, count);
    diagnostics_free(&diagnostics);
}

static void expect_valid(const char *text)
{
    struct diagnostics diagnostics = {0};
    struct tree *tree = read_text(text, &diagnostics);

    assert_string_equal(buf_text(&diagnostics.text), "");
    assert_non_null(tree);
    tree_free(tree);
}

TEST(distance_is_the_diameter_of_the_smallest_common_cluster)
{
    struct diagnostics diagnostics = {0};
    struct tree *tree = read_text(ROOT CACHE_A "    - name: site\n"
                                               "      diameter: 4\n"
                                               "      children:\n"
                                               "      - {name: b, diameter: 0.5, address: 'b:1'}\n"
                                               "      - {name: c, diameter: 2, address: '[::1]:1'}",
                                  &diagnostics);

    assert_non_null(tree);
    assert_int_equal(tree_cache_count(tree), 3);
    assert_int_equal(tree_find_cache(tree, STR("c")), 2);
    assert_int_equal(tree_find_cache(tree, STR("site")), NO_CACHE);
    assert_string_equal(tree_cache_name(tree, 1), "b");
    assert_string_equal(tree_cache_address(tree, 2), "[::1]:1");
    assert_near(tree_distance(tree, 1, 1), 0.5, 0);
    assert_near(tree_distance(tree, 1, 2), 4, 0);
    assert_near(tree_distance(tree, 2, 0), 16, 0);
    assert_near(tree_distance(tree, 0, 2), 16, 0);
    assert_near(tree_cluster(tree, ROOT_CLUSTER)->gap, 48, 0);
    assert_near(tree_cluster(tree, tree_leaf(tree, 2))->gap, 2, 0);
    tree_free(tree);
}

TEST(a_node_alone_has_a_tree)
{
    struct tree *tree = tree_of_one("me");

    assert_int_equal(tree_find_cache(tree, STR("me")), 0);
    assert_near(tree_distance(tree, 0, 0), 1, 0);
    assert_near(tree_penalty(tree), 64, 0);
    tree_free(tree);
}

TEST(a_wrong_cache_is_reported_on_its_line)
{
    static const struct {
        const char *entry;
        const char *message;
    } cases[] = {
        {"{name: a, diameter: 1, address: 'b:1'}",
         "t:7: duplicate name \"a\", first used on line 6"},
        {"{name: all, diameter: 1, address: 'b:1'}", "t:7: duplicate name \"all\""},
        {"{name: b, diameter: 1, address: '192.0.2.1:3128'}", "t:7: duplicate address"},
        {"{name: b, diameter: 1, address: '[::ffff:c000:201]:3128'}", "t:7: duplicate address"},
        {"{name: b, diameter: 1}", "t:7: \"address\" is missing"},
        {"{name: b, diameter: 1, address: b}", "t:7: the address \"b\" is not a host and a port"},
        {"{name: b, diameter: 1, address: 'u@b/x:1'}", "t:7: the address \"u@b/x:1\" is not"},
        {"{name: b, diameter: 17, address: 'b:1'}", "t:7: the diameter 17 exceeds the 16"},
        {"{name: b, diameter: -1, address: 'b:1'}", "t:7: the diameter cannot be -1"},
        {"{name: b, diameter: nan, address: 'b:1'}", "t:7: diameter: "},
        {"{name: b, address: 'b:1'}", "t:7: \"diameter\" is missing"},
        {"{name: 'b c', diameter: 1, address: 'b:1'}", "t:7: the name \"b c\" cannot stand"},
        {"{name: [b], diameter: 1, address: 'b:1'}", "t:7: the name is a list"},
        {"{name: '', diameter: 1, address: 'b:1'}", "t:7: the name is empty"},
        {"{name: b, diameter: 1, address: 'b:1', capacity: 2}", "t:7: unknown key \"capacity\""},
        {"{name: b, diameter: 1, children: []}", "t:7: \"children\" lists nothing"},
        {"{name: b, diameter: 1, children: {name: c}}", "t:7: \"children\" is not a list"},
        {"{name: b, diameter: 1, address: 'b:1', children: [{name: c, diameter: 1, address: "
         "'c:1'}]}",
         "t:7: an entry with children is a cluster and has no address"},
        {"b", "t:7: this is neither a cache nor a cluster"},
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct buf text = {0};

        buf_printf(&text, ROOT CACHE_A "    - %s\n", cases[i].entry);
        expect_mistakes(buf_text(&text), 1, cases[i].message);
        buf_free(&text);
    }
}

TEST(a_wrong_document_is_reported)
{
    expect_mistakes("", 2, "\"penalty\" is missing");
    expect_mistakes("- a", 1, "the file is not a map");
    expect_mistakes(ROOT CACHE_A "penalti: 3", 1, "t:7: unknown key \"penalti\"");
    expect_mistakes("penalty: 3\ntree: {name: a, diameter: 4, address: 'a:1'}", 1,
                    "t:1: the penalty 3 is below the root's diameter 4 (line 2)");
    expect_mistakes("penalty: 0\ntree: {name: a, diameter: 0, address: 'a:1'}", 1, "penalty of 0");
    expect_valid("penalty: 4\ntree: {name: a, diameter: 4, address: 'a:1'}");
}

TEST(one_run_shows_every_mistake)
{
    expect_mistakes(ROOT CACHE_A CACHE_A "    - {name: c, diameter: 99}\n", 4, "t:8: ");
}

static void write_wide_tree(struct buf *text, unsigned caches)
{
    buf_truncate(text, 0);
    buf_add_str(text, STR(ROOT));
    for (unsigned i = 1; i <= caches; i++)
        buf_printf(text, "    - {name: c%u, diameter: 1, address: 'c:%u'}\n", i, i);
}

static void write_deep_tree(struct buf *text, unsigned depth)
{
    buf_truncate(text, 0);
    buf_add_str(text, STR("penalty: 64\ntree: "));
    for (unsigned i = 1; i < depth; i++)
        buf_printf(text, "{name: c%u, diameter: 1, children: [", i);
    buf_add_str(text, STR("{name: a, diameter: 1, address: 'a:1'}"));
    for (unsigned i = 1; i < depth; i++)
        buf_add_str(text, STR("]}"));
}

TEST(limits_hold_exactly)
{
    struct buf text = {0};

    write_wide_tree(&text, TREE_MAX_CACHES);
    expect_valid(buf_text(&text));
    write_wide_tree(&text, TREE_MAX_CACHES + 1);
    expect_mistakes(buf_text(&text), 1, "more than 1024 caches");
    write_deep_tree(&text, TREE_MAX_DEPTH);
    expect_valid(buf_text(&text));
    write_deep_tree(&text, TREE_MAX_DEPTH + 1);
    expect_mistakes(buf_text(&text), 1, "more than 32 levels deep");
    buf_free(&text);
}

static bool is_in_set(void *set, uint32_t node)
{
    return (*(unsigned *)set >> node & 1) != 0;
}

static void every_route_rises_to_the_primary_whoever_is_alive(void **state)
{
    struct tree *tree = two_sites();

    (void)state;
    for (uint64_t id = 0; id < 100; id++) {
        for (unsigned live = 1; live < 1U << SITE_CACHES; live++) {
            struct route_view view = {tree, is_in_set, &live};

            for (uint32_t node = 0; node < SITE_CACHES; node++) {
                uint32_t parent = route_parent(&view, id, node);
                uint32_t mate = node ^ 1;

                if (is_in_set(&live, mate) && route_rises(id, node, mate))
                    assert_int_equal(parent, mate);
                else if (route_rises(id, node, route_primary(&view, id)))
                    assert_int_equal(parent, route_primary(&view, id));
                else
                    assert_int_equal(parent, NO_CACHE);
                assert_true(parent == NO_CACHE || is_in_set(&live, parent));
            }
        }
    }
    tree_free(tree);
}

static void primaries_are_spread_and_move_only_from_a_node_that_leaves(void **state)
{
    struct tree *tree = two_sites();
    unsigned all_but_a1 = ~(1U << A1);
    unsigned headed[SITE_CACHES] = {0};

    (void)state;
    for (uint64_t id = 0; id < 4000; id++) {
        uint32_t before = route_primary(&(struct route_view){.tree = tree}, id);
        uint32_t after = route_primary(&(struct route_view){tree, is_in_set, &all_but_a1}, id);

        headed[before]++;
        assert_int_equal(before != after, before == A1);
    }
    for (uint32_t node = 0; node < SITE_CACHES; node++)
        assert_in_range(headed[node], 900, 1100);
    tree_free(tree);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(distance_is_the_diameter_of_the_smallest_common_cluster),
        cmocka_unit_test(a_node_alone_has_a_tree),
        cmocka_unit_test(a_wrong_cache_is_reported_on_its_line),
        cmocka_unit_test(a_wrong_document_is_reported),
        cmocka_unit_test(one_run_shows_every_mistake),
        cmocka_unit_test(limits_hold_exactly),
        cmocka_unit_test(every_route_rises_to_the_primary_whoever_is_alive),
        cmocka_unit_test(primaries_are_spread_and_move_only_from_a_node_that_leaves),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
