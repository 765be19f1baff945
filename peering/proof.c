/* A proof reads "version.caller.time.code". */
#include "peering/proof.h"

#include <inttypes.h>

#include "base/wire.h"
#include "peering/mac.h"

/* Signs names rather than numbers, so that nodes whose trees differ cannot mistake each other. */
static void add_code(const struct peer_call *call, uint32_t caller, uint64_t time_ms,
                     struct buf *out)
{
    static const char hex[] = "0123456789abcdef";
    struct buf signed_part = {0};

    wire_put_u8(&signed_part, PEER_PROTOCOL_VERSION);
    wire_put_str(&signed_part, str_from(tree_cache_name(call->tree, caller)));
    wire_put_str(&signed_part, str_from(tree_cache_name(call->tree, call->callee)));
    wire_put_str(&signed_part, call->verb);
    wire_put_str(&signed_part, call->target);
    wire_put_u64(&signed_part, time_ms);

    struct mac mac = mac_compute(call->secret, "call", buf_str(&signed_part));

    for (size_t i = 0; i < MAC_SIZE; i++) {
        unsigned char byte = (unsigned char)mac.bytes[i];

        buf_add(out, (char[]){hex[byte >> 4], hex[byte & 15]}, 2);
    }
    buf_free(&signed_part);
}

void proof_write(const struct peer_call *call, uint32_t caller, struct buf *out)
{
    buf_printf(out, "%d.%" PRIu32 ".%" PRId64 ".", PEER_PROTOCOL_VERSION, caller, call->now_ms);
    add_code(call, caller, (uint64_t)call->now_ms, out);
}

static bool code_matches(const struct peer_call *call, uint32_t caller, uint64_t time_ms,
                         struct str code)
{
    struct buf expected = {0};

    add_code(call, caller, time_ms, &expected);

    bool matches = mac_matches(buf_str(&expected), code);

    buf_free(&expected);
    return matches;
}

static bool verify(const struct peer_call *call, struct str proof, uint64_t *caller,
                   struct error *err)
{
    uint64_t now_ms = (uint64_t)call->now_ms;
    uint64_t version;
    uint64_t time_ms;

    if (!str_to_u64(str_cut(&proof, '.'), &version))
        return error_set(err, "the proof is malformed");
    if (version != PEER_PROTOCOL_VERSION)
        return error_set(err, "the caller speaks version %" PRIu64 " and this node version %d",
                         version, PEER_PROTOCOL_VERSION);
    if (!str_to_u64(str_cut(&proof, '.'), caller) || !str_to_u64(str_cut(&proof, '.'), &time_ms))
        return error_set(err, "the proof is malformed");
    if (*caller >= tree_cache_count(call->tree) ||
        !code_matches(call, (uint32_t)*caller, time_ms, proof))
        return error_set(err, "the proof is wrong; nodes need the same secret and tree file");

    uint64_t skew_ms = MAX(now_ms, time_ms) - MIN(now_ms, time_ms);

    if (skew_ms > PROOF_TOLERANCE_MS)
        return error_set(err, "the proof of %s is dated %" PRIu64 " s from now; set both clocks",
                         tree_cache_name(call->tree, (uint32_t)*caller), skew_ms / 1000);
    return true;
}

uint32_t proof_check(const struct peer_call *call, struct str proof, struct error *err)
{
    uint64_t caller;

    return verify(call, proof, &caller, err) ? (uint32_t)caller : NO_CACHE;
}
