/* peering/payload.h - the bodies of messages. Pure; any thread may call.
 * An encoder appends. A decoder that succeeds hands the caller something to free; one that fails
 * leaves its result alone. */
#pragma once

#include "base/buf.h"
#include "peering/bloom.h"
#include "placement/planner.h"

/* Of a report or a share. An encoder leaves out the rest. */
#define PAYLOAD_MAX_ITEMS 3000000

void payload_encode_snapshot(const struct bloom *bloom, struct buf *out);
bool payload_decode_snapshot(struct str body, struct bloom *bloom);

void payload_encode_report(const struct demand_report *report, struct buf *out);
bool payload_decode_report(struct str body, struct demand_report *report);

/* The body of `reported`, which is empty unless the sender decides for itself. */
void payload_encode_decider(enum decider decider, struct buf *out);
bool payload_decode_decider(struct str body, enum decider *decider);

/* A plan names the draft whose shares take effect. */
void payload_encode_plan(uint64_t draft, struct buf *out);
bool payload_decode_plan(struct str body, uint64_t *draft);

void payload_encode_share(const struct share *share, uint32_t node, struct buf *out);
/* Fails on a share that was made for another node. */
bool payload_decode_share(struct str body, uint32_t node, uint32_t node_count, struct share *share);
