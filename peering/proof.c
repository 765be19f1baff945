/* A proof reads "version.caller.time.serial.code". */
#include "peering/proof.h"

#include <inttypes.h>

#include "base/wire.h"
#include "peering/mac.h"

#define LAP_BITS 16

struct stamp {
    uint64_t caller;
    uint64_t time_ms;
    uint64_t serial;
};

static void add_hex(struct mac mac, struct buf *out)
{
    static const char hex[] = "0123456789abcdef";
    char *digits = buf_extend(out, 2 * (size_t)MAC_SIZE);

    for (size_t i = 0; i < MAC_SIZE; i++) {
        unsigned char byte = (unsigned char)mac.bytes[i];

        digits[2 * i] = hex[byte >> 4];
        digits[2 * i + 1] = hex[byte & 15];
    }
}

static bool matches_hex(struct mac mac, struct str given)
{
    struct buf expected = {0};

    add_hex(mac, &expected);

    bool matches = mac_matches(buf_str(&expected), given);

    buf_free(&expected);
    return matches;
}

/* Signs names rather than numbers, so that nodes whose trees differ cannot mistake each other. */
static struct mac code_of(const struct peer_call *call, struct stamp stamp)
{
    struct buf signed_part = {0};

    wire_put_u8(&signed_part, PEER_PROTOCOL_VERSION);
    wire_put_str(&signed_part, str_from(tree_cache_name(call->tree, (uint32_t)stamp.caller)));
    wire_put_str(&signed_part, str_from(tree_cache_name(call->tree, call->callee)));
    wire_put_str(&signed_part, call->verb);
    wire_put_str(&signed_part, call->target);
    wire_put_u64(&signed_part, stamp.time_ms);
    wire_put_u64(&signed_part, stamp.serial);

    struct mac mac = mac_compute(call->secret, call->in_channel ? "channel call" : "call",
                                 buf_str(&signed_part));

    buf_free(&signed_part);
    return mac;
}

void proof_write(const struct peer_call *call, uint32_t caller, struct proof_ledger *ledgers,
                 struct buf *out)
{
    struct stamp stamp = {caller, (uint64_t)call->now_ms,
                          atomic_fetch_add(&ledgers[call->callee].written, 1)};
    const uint64_t numbers[] = {PEER_PROTOCOL_VERSION, stamp.caller, stamp.time_ms, stamp.serial};

    for (size_t i = 0; i < COUNT_OF(numbers); i++) {
        buf_add_decimal(out, numbers[i]);
        buf_add_char(out, '.');
    }
    add_hex(code_of(call, stamp), out);
}

static bool verify(const struct peer_call *call, struct str proof, struct stamp *stamp,
                   struct error *err)
{
    uint64_t now_ms = (uint64_t)call->now_ms;
    uint64_t version;

    if (!str_to_u64(str_cut(&proof, '.'), &version))
        return error_set(err, "the proof is malformed");
    if (version != PEER_PROTOCOL_VERSION)
        return error_set(err, "the caller speaks version %" PRIu64 " and this node version %d",
                         version, PEER_PROTOCOL_VERSION);
    if (!str_to_u64(str_cut(&proof, '.'), &stamp->caller) ||
        !str_to_u64(str_cut(&proof, '.'), &stamp->time_ms) ||
        !str_to_u64(str_cut(&proof, '.'), &stamp->serial))
        return error_set(err, "the proof is malformed");
    if (stamp->caller >= tree_cache_count(call->tree) || !matches_hex(code_of(call, *stamp), proof))
        return error_set(err, "the proof is wrong; nodes need the same secret and tree file");

    uint64_t skew_ms = MAX(now_ms, stamp->time_ms) - MIN(now_ms, stamp->time_ms);

    if (skew_ms > PROOF_TOLERANCE_MS)
        return error_set(err, "the proof of %s is dated %" PRIu64 " s from now; set both clocks",
                         tree_cache_name(call->tree, (uint32_t)stamp->caller), skew_ms / 1000);
    return true;
}

/* A serial has one slot, whose mark only rises. So calls may overtake each other by a window, and a
 * caller that starts again from serial 0 is told apart by its time. */
static bool is_first_use(struct proof_ledger *ledger, struct stamp stamp)
{
    _Atomic uint64_t *slot = &ledger->seen[stamp.serial % PROOF_WINDOW];
    uint64_t lap = stamp.serial / PROOF_WINDOW % (UINT64_C(1) << LAP_BITS);
    uint64_t mark = stamp.time_ms << LAP_BITS | lap;
    uint64_t seen = atomic_load(slot);

    while (seen < mark) {
        if (atomic_compare_exchange_weak(slot, &seen, mark))
            return true;
    }
    return false;
}

uint32_t proof_check(const struct peer_call *call, struct str proof, struct proof_ledger *ledgers,
                     int64_t since_ms, struct error *err)
{
    struct stamp stamp;

    if (!verify(call, proof, &stamp, err))
        return NO_CACHE;
    if (stamp.time_ms >= (uint64_t)since_ms && is_first_use(&ledgers[stamp.caller], stamp))
        return (uint32_t)stamp.caller;
    error_format(err, "the proof has been used before, or is older than this process");
    return NO_CACHE;
}

void proof_write_receipt(struct str secret, struct str proof, struct buf *out)
{
    add_hex(mac_compute(secret, "receipt", proof), out);
}

bool proof_check_receipt(struct str secret, struct str proof, struct str receipt)
{
    return matches_hex(mac_compute(secret, "receipt", proof), receipt);
}
