/* The input is tried as a proof, and as the target of a call. */
#include "peering/proof.h"
#include "tests/fuzz/fuzz.h"

static void fuzz(struct str input)
{
    struct tree *tree = tree_of_one("a");
    struct peer_call call = {tree, STR("a secret"), 0, STR("get"), input, NOW_MS, false};
    struct proof_ledger ledger = {0};
    struct buf proof = {0};
    struct error err;

    assert(proof_check(&call, input, &ledger, 0, &err) == NO_CACHE);
    proof_write(&call, 0, &ledger, &proof);
    assert(is_one_line(buf_str(&proof)));
    assert(proof_check(&call, buf_str(&proof), &ledger, 0, &err) == 0);
    assert(proof_check(&call, buf_str(&proof), &ledger, 0, &err) == NO_CACHE);
    ledger = (struct proof_ledger){0};
    call.target = str_skip(input, 1);
    assert(input.len == 0 || proof_check(&call, buf_str(&proof), &ledger, 0, &err) == NO_CACHE);
    buf_free(&proof);
    tree_free(tree);
}
