#include "tests/unit/unit.h"

#include "replay/live/source.h"

static enum source source_in(const char *head)
{
    struct source_claims claims = {0};

    for (struct str rest = str_from(head); rest.len > 0;)
        source_read_field(&claims, str_cut(&rest, '\n'));
    return source_of(&claims);
}

TEST(reads_cache_status)
{
    assert_int_equal(source_in("Cache-Status: a1; hit"), SOURCE_LOCAL);
    assert_int_equal(source_in("cache-status: a1;ttl=5;hit=?1"), SOURCE_LOCAL);
    assert_int_equal(source_in("Cache-Status: a2; hit, a1; fwd=uri-miss; stored"), SOURCE_PEER);
    assert_int_equal(source_in("Cache-Status: a2; hit\nCache-Status: a1; fwd=miss"), SOURCE_PEER);
    assert_int_equal(source_in("Cache-Status: a2; hit, a1; hit"), SOURCE_LOCAL);
    assert_int_equal(source_in("Cache-Status: a1; fwd=uri-miss; stored"), SOURCE_ORIGIN);
    assert_int_equal(source_in("Cache-Status: a2; fwd=miss, a1; fwd=miss"), SOURCE_ORIGIN);
    assert_int_equal(source_in("Cache-Status: a1; fwd=uri-miss; collapsed"), SOURCE_COLLAPSED);
    assert_int_equal(source_in("Cache-Status: a1; fwd=uri-miss; collapsed=?0"), SOURCE_ORIGIN);
}

TEST(takes_no_name_or_quoted_text_for_a_hit)
{
    assert_int_equal(source_in("Cache-Status: hit; fwd=miss; detail=hit"), SOURCE_ORIGIN);
    assert_int_equal(source_in("Cache-Status: \"a\\\"; hit, b\"; fwd=miss"), SOURCE_ORIGIN);
    assert_int_equal(source_in("Cache-Status: a; fwd=miss; key=\"x;hit\""), SOURCE_ORIGIN);
    assert_int_equal(source_in("Cache-Status: \"a, b\"; hit"), SOURCE_LOCAL);
    assert_int_equal(source_in("Cache-Status: \"open; hit\\"), SOURCE_ORIGIN);
    assert_int_equal(source_in("X-Cache: MISS from white.example"), SOURCE_ORIGIN);
}

TEST(falls_back_to_x_cache)
{
    assert_int_equal(source_in("X-Cache: HIT from a"), SOURCE_LOCAL);
    assert_int_equal(source_in("X-Cache: TCP_MEM_HIT"), SOURCE_LOCAL);
    assert_int_equal(source_in("X-Cache: HIT from b\nX-Cache: MISS from a"), SOURCE_PEER);
    assert_int_equal(source_in("X-Cache: miss, hit"), SOURCE_LOCAL);
    assert_int_equal(source_in("Cache-Status: a; fwd=miss\nX-Cache: HIT"), SOURCE_ORIGIN);
    assert_int_equal(source_in("X-Cache-Lookup: HIT\nCache-Status: ,"), SOURCE_UNSTATED);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(reads_cache_status),
        cmocka_unit_test(takes_no_name_or_quoted_text_for_a_hit),
        cmocka_unit_test(falls_back_to_x_cache),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
