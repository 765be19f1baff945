/* The input is tried as a proof, and as the target of a call. */
#include "peering/proof.h"
#include "tests/fuzz/fuzz.h"

static void fuzz(struct str input)
{
    struct tree *tree = tree_of_one("a");
    struct peer_call call = {tree, STR("a secret"), 0, STR("get"), input, NOW_MS};
    struct buf proof = {0};
    struct error err;

    assert(proof_check(&call, input, &err) == NO_CACHE);
    proof_write(&call, 0, &proof);
    assert(is_one_line(buf_str(&proof)));
    assert(proof_check(&call, buf_str(&proof), &err) == 0);
    call.target = str_skip(input, 1);
    assert(input.len == 0 || proof_check(&call, buf_str(&proof), &err) == NO_CACHE);
    buf_free(&proof);
    tree_free(tree);
}
