#include "tests/unit/unit.h"

#include "base/alloc.h"
#include "base/hash.h"
#include "placement/radix.h"

struct record {
    uint64_t key;
    size_t position;
};

static uint64_t key_of(const void *record)
{
    return ((const struct record *)record)->key;
}

static void check_sort(size_t count, uint64_t mask)
{
    struct record *records = xcalloc(count, sizeof *records);

    for (size_t i = 0; i < count; i++)
        records[i] = (struct record){hash_mix(i) & mask, i};
    radix_sort(records, count, sizeof *records, key_of);
    for (size_t i = 0; i < count; i++) {
        assert_int_equal(records[i].key, hash_mix(records[i].position) & mask);
        assert_true(i == 0 || records[i - 1].key < records[i].key ||
                    (records[i - 1].key == records[i].key &&
                     records[i - 1].position < records[i].position));
    }
    free(records);
}

TEST(keys_rise_and_equals_keep_their_order_whichever_bits_differ)
{
    for (size_t count = 0; count < 10000; count = count * 3 + 1) {
        check_sort(count, 0);
        check_sort(count, UINT64_MAX);
        for (unsigned shift = 0; shift < 64; shift++)
            check_sort(count, UINT64_C(0x803) << shift);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(keys_rise_and_equals_keep_their_order_whichever_bits_differ),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
