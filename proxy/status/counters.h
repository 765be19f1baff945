/* proxy/status/counters.h - what one thread has done. That thread counts; any may read. */
#pragma once

#include <stdatomic.h>

#include "proxy/status/disposition.h"
#include "proxy/status/latency.h"

/* Name, the metric between "copse_" and "_total", and its help. */
#define COUNTERS(X)                                                                               \
    X(ORIGIN_REQUESTS, "origin_requests", "Requests made of origins.")                            \
    X(ORIGIN_BYTES, "origin_bytes", "Bytes of bodies received from origins.")                     \
    X(ORIGIN_TLS_FAILURES, "origin_tls_failures",                                                 \
      "Fetches ended by a bad certificate or handshake.")                                         \
    X(PROXY_REQUESTS, "upstream_proxy_requests",                                                  \
      "Fetches and tunnels left to the upstream proxy.")                                          \
    X(PROXY_FAILURES, "upstream_proxy_failures", "Those of them that failed before a head came.") \
    X(OFFLINE_HITS, "offline_hits", "Hits on copies that were used only for being offline.")      \
    X(OFFLINE_REFUSALS, "offline_refusals", "Requests and tunnels refused for being offline.")    \
    X(INSPECTED_REQUESTS, "https_requests", "Requests inside inspected connections.")             \
    X(HANDSHAKES, "https_handshakes", "Inspected connections that carried a request.")            \
    X(HANDSHAKES_RESUMED, "https_handshakes_resumed", "Those of them that resumed a session.")    \
    X(HANDSHAKES_REJECTED, "https_handshakes_rejected", "Clients that left on our certificate.")  \
    X(HANDSHAKES_FAILED, "https_handshakes_failed", "Clients with no, unfit or too slow TLS.")    \
    X(DIGEST_MISMATCHES, "checksum_mismatches", "Bodies that differed from their URL's digest.")  \
    X(SHARED_WAITS, "shared_waits", "Times that a request waited for another's fetch.")           \
    X(LEASED_HITS, "publish_leased_hits", "Hits on copies that only a lease kept valid.")         \
    X(ANNOUNCEMENTS, "publish_announcements", "Changes announced here or at a peer.")             \
    X(PEER_REQUESTS, "peer_requests", "Copies asked of peers.")                                   \
    X(PEER_MISSES, "peer_misses", "Copies that a peer's digest had, and the peer had not.")       \
    X(PEER_FAILURES, "peer_failures", "Calls that a peer did not answer properly.")               \
    X(SLOW_PEER_SKIPS, "peer_slow_skips", "Times that a peer was passed over for the origin.")    \
    X(RESUMPTIONS, "peer_resumptions", "Copies that a peer broke off and that were taken up.")    \
    X(PEER_BYTES, "peer_bytes", "Bytes received from peers that were asked for a copy.")          \
    X(COPIES_SERVED, "peer_copies_served", "Copies sent to peers that asked for them.")           \
    X(CALLS_REFUSED, "peer_calls_refused", "Calls that claimed to be a peer's without proof.")    \
    X(CHANNEL_CALLS, "peer_channel_calls", "Calls made to peers through TLS.")                    \
    X(CHANNELS_ACCEPTED, "peer_channels_accepted", "TLS connections that peers opened.")          \
    X(CHANNELS_FAILED, "peer_channels_failed", "Those that did not get through the handshake.")   \
    X(WAVE_SERVED, "balance_served", "Requests of clients and children that copies served.")      \
    X(WAVE_MISSED, "balance_missed", "Requests that went on for want of a copy.")                 \
    X(WAVE_DECLINED, "balance_passed_up", "Requests passed up in spite of a copy.")               \
    X(WAVE_SHIFTED, "balance_shifted", "Requests served by copies kept to spare a parent.")       \
    X(FORWARDS, "forwards", "Requests passed to a parent in place of the origin.")                \
    X(FORWARD_BYTES, "forward_bytes", "Bytes of bodies received from parents.")                   \
    X(FORWARD_DETOURS, "forward_detours", "Times that a parent was of no help, and bypassed.")    \
    X(FORWARDS_SERVED, "forwards_served", "Requests that peers passed to this node.")             \
    X(CHOICES, "strategy_choices", "Times that this node chose a document's strategy.")           \
    X(ALARMS, "strategy_alarms", "Flash crowds that this node reported.")                         \
    X(RENEWALS, "strategy_renewals", "Fetches ahead of clients, from origins, as a primary.")     \
    X(UPDATES, "strategy_updates", "Fetches ahead of clients, from primaries.")                   \
    X(INVALIDATIONS, "strategy_invalidations", "Copies removed as a primary found a change.")     \
    X(OFFERS_SENT, "placement_offers_sent", "Copies handed to the node that the plan chose.")     \
    X(OFFERS_TAKEN, "placement_offers_taken", "Copies that peers handed over and were stored.")   \
    X(PULLS, "placement_pulls", "Copies fetched from peers because the plan puts them here.")     \
    X(MOVED_BYTES, "placement_moved_bytes", "Bytes of the copies offered and pulled.")

enum counter {
#define X(name, metric, help) COUNT_##name,
    COUNTERS(X)
#undef X
    COUNTER_KINDS
};

struct counters {
    _Atomic uint64_t plain[COUNTER_KINDS];
    _Atomic uint64_t requests[OUTCOME_COUNT];
    _Atomic uint64_t bytes[OUTCOME_COUNT];
    /* In a group: the requests that a plan could help, their weight under the objective, and the
     * part of it that was saved (placement/saving.h). */
    _Atomic uint64_t storable_requests;
    _Atomic double storable_weight;
    _Atomic double saved_weight;
    struct latency latency[OUTCOME_COUNT]; /* Until the head of the response. */
};

/* With one writer, no locked instruction is needed. */
static inline void counter_add(_Atomic uint64_t *counter, uint64_t amount)
{
    atomic_store_explicit(counter, atomic_load_explicit(counter, memory_order_relaxed) + amount,
                          memory_order_relaxed);
}

static inline void counter_add_real(_Atomic double *counter, double amount)
{
    atomic_store_explicit(counter, atomic_load_explicit(counter, memory_order_relaxed) + amount,
                          memory_order_relaxed);
}
