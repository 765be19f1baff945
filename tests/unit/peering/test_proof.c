#include "peering/proof.h"

#include "tests/unit/peering/trees.h"

/* A1's proof of sample_call(), as Python's hmac module computes it from docs/protocol.md. */
#define PROOF "1.0.1700000000000.c13e1a4d42834f396da1f8949ea2dce36444ff61f4e5cac0533eeba8a2b9f5df"

static struct peer_call sample_call(const struct tree *tree)
{
    return (struct peer_call){tree, STR("secret"), B1, STR("get"), STR("/x"), 1700000000000};
}

static void assert_refused(const struct peer_call *call, const char *proof, const char *why)
{
    struct error err;

    assert_int_equal(proof_check(call, str_from(proof), &err), NO_CACHE);
    assert_contains(err.text, why);
}

TEST(a_proof_names_its_caller)
{
    struct tree *tree = four_node_tree("localhost");
    struct peer_call call = sample_call(tree);
    struct buf proof = {0};
    struct error err;

    proof_write(&call, A1, &proof);
    assert_string_equal(buf_text(&proof), PROOF);
    buf_truncate(&proof, 0);
    proof_write(&call, B2, &proof);
    assert_int_equal(proof_check(&call, buf_str(&proof), &err), B2);
    buf_free(&proof);
    tree_free(tree);
}

TEST(a_proof_fits_no_other_call)
{
    struct tree *tree = four_node_tree("localhost");
    struct peer_call others[5];

    for (size_t i = 0; i < COUNT_OF(others); i++)
        others[i] = sample_call(tree);
    others[0].secret = STR("Secret");
    others[1].callee = B2;
    others[2].verb = STR("offer");
    others[3].target = STR("/y");
    others[4].verb = STR("get/");
    others[4].target = STR("x");
    for (size_t i = 0; i < COUNT_OF(others); i++)
        assert_refused(&others[i], PROOF, "wrong");
    tree_free(tree);
}

TEST(clocks_may_differ_by_the_tolerance)
{
    struct tree *tree = four_node_tree("localhost");
    struct error err;

    for (int64_t sign = -1; sign <= 1; sign += 2) {
        struct peer_call call = sample_call(tree);

        call.now_ms += sign * PROOF_TOLERANCE_MS;
        assert_int_equal(proof_check(&call, STR(PROOF), &err), A1);
        call.now_ms += sign;
        assert_refused(&call, PROOF, "clocks");
    }
    tree_free(tree);
}

TEST(a_damaged_proof_is_refused)
{
    struct tree *tree = four_node_tree("localhost");
    struct peer_call call = sample_call(tree);
    struct error err;

    for (size_t i = 0; i < strlen(PROOF); i++) {
        char changed[] = PROOF;

        changed[i] ^= 1;
        assert_int_equal(proof_check(&call, str_from(changed), &err), NO_CACHE);
        assert_int_equal(proof_check(&call, str_first(STR(PROOF), i), &err), NO_CACHE);
    }
    assert_refused(&call, PROOF "0", "wrong");
    assert_refused(&call, "2.anything", "version 2");
    assert_refused(&call, "1.4294967296.1700000000000.00", "wrong");
    assert_refused(&call, "1.0.-1.00", "malformed");
    tree_free(tree);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_proof_names_its_caller),
        cmocka_unit_test(a_proof_fits_no_other_call),
        cmocka_unit_test(clocks_may_differ_by_the_tolerance),
        cmocka_unit_test(a_damaged_proof_is_refused),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
