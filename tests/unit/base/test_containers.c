#include "tests/unit/unit.h"

#include "base/heap.h"
#include "base/list.h"
#include "base/rng.h"
#include "base/table.h"

#define ITEMS 300
#define STEPS 20000

struct item {
    struct heap_node node;
    struct list link;
    bool is_member;
};

static const struct heap_node *least_by_search(const struct item *items)
{
    const struct heap_node *least = NULL;

    /* Tiebreaks rise with the index, so the first of equal keys is the least. */
    for (size_t i = 0; i < ITEMS; i++) {
        if (items[i].is_member && (least == NULL || items[i].node.key < least->key))
            least = &items[i].node;
    }
    return least;
}

TEST(heap_agrees_with_a_search)
{
    struct item items[ITEMS] = {0};
    struct heap heap = {0};
    struct rng rng = {1};

    for (int step = 0; step < STEPS; step++) {
        size_t index = rng_below(&rng, ITEMS);
        struct item *item = &items[index];

        if (item->is_member && rng_below(&rng, 2) == 0) {
            heap_remove(&heap, &item->node);
            item->is_member = false;
        } else {
            item->node.key = (double)rng_below(&rng, 50);
            item->node.tiebreak = index;
            (item->is_member ? heap_update : heap_push)(&heap, &item->node);
            item->is_member = true;
        }
        assert_ptr_equal(heap_peek(&heap), least_by_search(items));
    }
    for (const struct heap_node *least; (least = least_by_search(items)) != NULL;) {
        assert_ptr_equal(heap_pop(&heap), least);
        items[least->tiebreak].is_member = false;
    }
    assert_null(heap_pop(&heap));
    heap_free(&heap);
}

static size_t count_by_walking(const struct table *table)
{
    size_t count = 0;

    for (size_t cursor = 0; table_next(table, &cursor) != NULL;)
        count++;
    return count;
}

TEST(table_agrees_with_an_array_as_it_grows_and_shrinks)
{
    void *expected[ITEMS] = {0};
    char values[8];
    struct table table = {.salt = 99};
    struct rng rng = {2};

    assert_null(table_remove(&table, 0));
    for (int step = 0; step < STEPS; step++) {
        uint64_t key = rng_below(&rng, ITEMS);
        bool is_filling = step / 2000 % 2 == 0 && rng_below(&rng, 4) > 0;
        void *value = is_filling ? &values[step % 8] : NULL;

        assert_ptr_equal(table_get(&table, key), expected[key]);
        assert_ptr_equal(is_filling ? table_put(&table, key, value) : table_remove(&table, key),
                         expected[key]);
        expected[key] = value;
        assert_int_equal(count_by_walking(&table), table.count);
    }
    assert_in_range(table.capacity, 4, 64);
    table_free(&table);
    assert_int_equal(table.salt, 99);
}

TEST(list_keeps_order_while_links_leave)
{
    struct item items[4];
    struct list list;

    list_init(&list);
    for (size_t i = 0; i < COUNT_OF(items); i++) {
        items[i].is_member = i % 2 == 1;
        list_append(&list, &items[i].link);
    }
    LIST_EACH (link, &list) {
        if (!CONTAINER_OF(link, struct item, link)->is_member)
            list_remove(link);
    }
    list_remove(&items[0].link);
    assert_ptr_equal(list_pop(&list), &items[1].link);
    assert_true(list_is_empty(&items[1].link));
    assert_ptr_equal(list_pop(&list), &items[3].link);
    assert_null(list_pop(&list));
}

/* Nodes of different releases must agree. These are the published values of XXH3 and SplitMix64. */
TEST(hashes_never_change)
{
    struct rng rng = {0};

    assert_int_equal(hash_str(STR("")), UINT64_C(0x2d06800538d394c2));
    assert_int_equal(rng_next(&rng), UINT64_C(0xe220a8397b1dcdaf));
    assert_int_not_equal(hash_pair(1, 2), hash_pair(2, 1));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(heap_agrees_with_a_search),
        cmocka_unit_test(table_agrees_with_an_array_as_it_grows_and_shrinks),
        cmocka_unit_test(list_keeps_order_while_links_leave),
        cmocka_unit_test(hashes_never_change),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
