#include "peering/proof.h"

#include "tests/unit/peering/trees.h"

/* A1's proof of sample_call(), as Python's hmac module computes it from docs/peer-calls.md. */
#define PROOF "1.0.1700000000000.0.bf20e58ce4853d88cfc0becb1669d6b574a6b64813be5ff299095c4acd8a2a39"

static struct peer_call sample_call(const struct tree *tree)
{
    return (struct peer_call){tree, STR("secret"), B1, STR("get"), STR("/x"), 1700000000000, false};
}

static uint32_t check_once(const struct peer_call *call, struct str proof, struct error *err)
{
    return proof_check(call, proof, (struct proof_ledger[4]){0}, 0, err);
}

static void assert_refused(const struct peer_call *call, const char *proof, const char *why)
{
    struct error err;

    assert_int_equal(check_once(call, str_from(proof), &err), NO_CACHE);
    assert_contains(err.text, why);
}

TEST(a_proof_names_its_caller)
{
    struct tree *tree = four_node_tree("localhost");
    struct peer_call call = sample_call(tree);
    struct buf proof = {0};
    struct error err;

    proof_write(&call, A1, (struct proof_ledger[4]){0}, &proof);
    assert_string_equal(buf_text(&proof), PROOF);
    buf_truncate(&proof, 0);
    proof_write(&call, B2, (struct proof_ledger[4]){0}, &proof);
    assert_int_equal(check_once(&call, buf_str(&proof), &err), B2);
    buf_free(&proof);
    tree_free(tree);
}

TEST(a_proof_fits_no_other_call)
{
    struct tree *tree = four_node_tree("localhost");
    struct peer_call others[6];

    for (size_t i = 0; i < COUNT_OF(others); i++)
        others[i] = sample_call(tree);
    others[5].in_channel = true;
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
        assert_int_equal(check_once(&call, STR(PROOF), &err), A1);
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
        assert_int_equal(check_once(&call, str_from(changed), &err), NO_CACHE);
        assert_int_equal(check_once(&call, str_first(STR(PROOF), i), &err), NO_CACHE);
    }
    assert_refused(&call, PROOF "0", "wrong");
    assert_refused(&call, "2.anything", "version 2");
    assert_refused(&call, "1.4294967296.1700000000000.0.00", "wrong");
    assert_refused(&call, "1.0.-1.00", "malformed");
    tree_free(tree);
}

TEST(a_proof_holds_once_in_whatever_order_it_arrives)
{
    struct tree *tree = four_node_tree("localhost");
    struct peer_call call = sample_call(tree);
    struct proof_ledger callers[4] = {0};
    struct proof_ledger callees[4] = {0};
    struct buf proofs[PROOF_WINDOW] = {0};
    struct error err;

    for (int lap = 0; lap < 3; lap++) {
        for (size_t i = 0; i < PROOF_WINDOW; i++) {
            buf_truncate(&proofs[i], 0);
            proof_write(&call, A1, callers, &proofs[i]);
        }
        for (size_t i = PROOF_WINDOW; i-- > 0;) {
            assert_int_equal(proof_check(&call, buf_str(&proofs[i]), callees, 0, &err), A1);
            assert_int_equal(proof_check(&call, buf_str(&proofs[i]), callees, 0, &err), NO_CACHE);
        }
    }
    assert_int_equal(proof_check(&call, STR(PROOF), callees, 0, &err), NO_CACHE);
    assert_contains(err.text, "used before");
    for (size_t i = 0; i < PROOF_WINDOW; i++)
        buf_free(&proofs[i]);
    tree_free(tree);
}

TEST(a_restart_of_either_node_neither_blocks_calls_nor_revives_old_ones)
{
    struct tree *tree = four_node_tree("localhost");
    struct peer_call call = sample_call(tree);
    struct proof_ledger callees[4] = {0};
    struct buf proof = {0};
    struct error err;

    assert_int_equal(proof_check(&call, STR(PROOF), callees, call.now_ms + 1, &err), NO_CACHE);
    assert_int_equal(proof_check(&call, STR(PROOF), callees, call.now_ms, &err), A1);
    call.now_ms++;
    proof_write(&call, A1, (struct proof_ledger[4]){0}, &proof);
    assert_int_equal(proof_check(&call, buf_str(&proof), callees, 0, &err), A1);
    buf_free(&proof);
    tree_free(tree);
}

TEST(a_receipt_fits_one_proof_and_one_secret)
{
    struct buf receipt = {0};

    proof_write_receipt(STR("secret"), STR(PROOF), &receipt);
    assert_true(proof_check_receipt(STR("secret"), STR(PROOF), buf_str(&receipt)));
    assert_false(proof_check_receipt(STR("Secret"), STR(PROOF), buf_str(&receipt)));
    assert_false(proof_check_receipt(STR("secret"), STR(PROOF "0"), buf_str(&receipt)));
    buf_free(&receipt);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_proof_names_its_caller),
        cmocka_unit_test(a_proof_fits_no_other_call),
        cmocka_unit_test(clocks_may_differ_by_the_tolerance),
        cmocka_unit_test(a_proof_holds_once_in_whatever_order_it_arrives),
        cmocka_unit_test(a_restart_of_either_node_neither_blocks_calls_nor_revives_old_ones),
        cmocka_unit_test(a_receipt_fits_one_proof_and_one_secret),
        cmocka_unit_test(a_damaged_proof_is_refused),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
