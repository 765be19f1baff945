#include "peering/payload.h"

#include <math.h>

#include "base/alloc.h"
#include "base/rng.h"
#include "tests/unit/unit.h"

#define NODE 2
#define NODE_COUNT 4

/* Each returns whether the body decodes; if so, encoding the result must give it back. */
typedef bool recode_fn(struct str body, struct buf *out);

static bool recode_snapshot(struct str body, struct buf *out)
{
    struct bloom bloom;

    if (!payload_decode_snapshot(body, &bloom))
        return false;
    payload_encode_snapshot(&bloom, out);
    bloom_free(&bloom);
    return true;
}

static bool recode_report(struct str body, struct buf *out)
{
    struct demand_report report;

    if (!payload_decode_report(body, &report))
        return false;
    payload_encode_report(&report, out);
    free(report.items);
    return true;
}

static bool recode_share(struct str body, struct buf *out)
{
    struct share share;

    if (!payload_decode_share(body, NODE, NODE_COUNT, &share))
        return false;
    payload_encode_share(&share, NODE, out);
    share_free(&share);
    return true;
}

static bool accepts(recode_fn *recode, struct str body)
{
    struct buf again = {0};
    bool accepted = recode(body, &again);

    assert_true(!accepted || str_equal(buf_str(&again), body));
    buf_free(&again);
    return accepted;
}

/* Frees the sample. */
static void try_mutations(recode_fn *recode, struct buf *sample)
{
    struct rng rng = {1};
    unsigned refused = 0;

    assert_true(accepts(recode, buf_str(sample)));
    for (int round = 0; round < 20000; round++) {
        size_t size = round % 2 ? sample->len : rng_below(&rng, sample->len) + 1;
        char *bytes = memcpy(xmalloc(size), sample->data, size);

        bytes[rng_below(&rng, size)] = (char)rng_next(&rng);
        refused += !accepts(recode, (struct str){bytes, size});
        free(bytes);
    }
    assert_true(refused > 0);
    buf_free(sample);
}

static bool accepts_demand(struct demand_item item)
{
    struct buf body = {0};

    payload_encode_report(&(struct demand_report){1, &item, 1}, &body);

    bool accepted = accepts(recode_report, buf_str(&body));

    buf_free(&body);
    return accepted;
}

static bool accepts_share(struct share_item second, uint32_t node)
{
    struct share_item items[] = {{.id = 5}, second};
    struct buf body = {0};

    payload_encode_share(&(struct share){items, 2}, node, &body);

    bool accepted = accepts(recode_share, buf_str(&body));

    buf_free(&body);
    return accepted;
}

TEST(snapshots)
{
    struct buf body = {0};

    assert_false(accepts(recode_snapshot, STR("")));
    assert_false(accepts(recode_snapshot, STR("\x08")));
    assert_false(accepts(recode_snapshot, STR("\x00xyz")));
    assert_false(accepts(recode_snapshot, STR("\x11xyz")));
    buf_add_str(&body, STR("\x08xyz"));
    try_mutations(recode_snapshot, &body);
}

TEST(reports)
{
    struct demand_item items[] = {{9, 1000, 2.5F}, {UINT64_MAX, 1, 0}};
    struct buf body = {0};

    assert_true(accepts_demand((struct demand_item){1, 1, 1}));
    assert_false(accepts_demand((struct demand_item){1, 0, 1}));
    assert_false(accepts_demand((struct demand_item){1, 1, -1}));
    assert_false(accepts_demand((struct demand_item){1, 1, NAN}));
    payload_encode_report(&(struct demand_report){GIB, items, 2}, &body);
    try_mutations(recode_report, &body);
}

TEST(shares)
{
    struct share_item items[] = {{1, 0.5F, NO_CACHE, true, false}, {2, 0, 3, false, true}};
    struct buf body = {0};

    assert_true(accepts_share((struct share_item){.id = 6}, NODE));
    assert_false(accepts_share((struct share_item){.id = 6}, NODE + 1));
    assert_false(accepts_share((struct share_item){.id = 5}, NODE));
    assert_false(accepts_share((struct share_item){.id = 6, .home = NODE_COUNT}, NODE));
    assert_false(accepts_share((struct share_item){.id = 6, .worth = INFINITY}, NODE));
    payload_encode_share(&(struct share){items, 2}, NODE, &body);
    try_mutations(recode_share, &body);
}

TEST(a_decider_is_one_known_byte_or_none)
{
    enum decider decider = DECIDER_SELF_LOCAL;

    assert_true(payload_decode_decider(STR(""), &decider));
    assert_int_equal(decider, DECIDER_PLANNER);
    assert_true(payload_decode_decider(STR("\2"), &decider));
    assert_false(payload_decode_decider(STR("\3"), &decider));
    assert_false(payload_decode_decider(STR("\1\1"), &decider));
    assert_int_equal(decider, DECIDER_SELF_GLOBAL);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(snapshots),
        cmocka_unit_test(reports),
        cmocka_unit_test(shares),
        cmocka_unit_test(a_decider_is_one_known_byte_or_none),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
