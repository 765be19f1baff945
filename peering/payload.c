#include "peering/payload.h"

#include "base/alloc.h"
#include "base/background.h"
#include "base/wire.h"

#define REPORT_ITEM_SIZE 20
#define SHARE_ITEM_SIZE 17
#define SHARE_KEEP 1
#define SHARE_PULL 2

void payload_encode_snapshot(const struct bloom *bloom, struct buf *out)
{
    wire_put_u8(out, (uint8_t)bloom->hash_count);
    buf_add(out, bloom->bytes, bloom->bit_count / 8);
}

bool payload_decode_snapshot(struct str body, struct bloom *bloom)
{
    struct wire_reader in = {.rest = body};
    uint8_t hash_count = wire_get_u8(&in);

    if (hash_count == 0 || hash_count > BLOOM_MAX_HASHES || in.rest.len == 0 ||
        in.rest.len > BLOOM_MAX_BITS / 8)
        return false;
    *bloom = bloom_make((uint32_t)in.rest.len * 8, hash_count);
    memcpy(bloom->bytes, in.rest.ptr, in.rest.len);
    return true;
}

/* Items run to the end of the body, so no claimed count can make a decoder allocate. */
static bool count_items(const struct wire_reader *in, size_t item_size, size_t *count)
{
    *count = in->rest.len / item_size;
    return !in->failed && in->rest.len % item_size == 0 && *count <= PAYLOAD_MAX_ITEMS;
}

void payload_encode_report(const struct demand_report *report, struct buf *out)
{
    struct background_pace pace = {0};

    wire_put_u64(out, report->capacity);
    for (size_t i = 0; i < MIN(report->count, PAYLOAD_MAX_ITEMS); i++) {
        background_give_way_at(&pace, i);
        wire_put_u64(out, report->items[i].id);
        wire_put_u64(out, report->items[i].size);
        wire_put_float(out, report->items[i].requests);
    }
}

static bool get_demand_item(struct wire_reader *in, struct demand_item *item)
{
    item->id = wire_get_u64(in);
    item->size = wire_get_u64(in);
    item->requests = wire_get_float(in);
    return !in->failed && item->size > 0 && item->requests >= 0;
}

bool payload_decode_report(struct str body, struct demand_report *report)
{
    struct wire_reader in = {.rest = body};
    struct demand_report read = {.capacity = wire_get_u64(&in)};
    struct background_pace pace = {0};

    if (!count_items(&in, REPORT_ITEM_SIZE, &read.count))
        return false;
    read.items = xcalloc(read.count, sizeof *read.items);
    for (size_t i = 0; i < read.count; i++) {
        background_give_way_at(&pace, i);
        if (!get_demand_item(&in, &read.items[i])) {
            free(read.items);
            return false;
        }
    }
    *report = read;
    return true;
}

void payload_encode_decider(enum decider decider, struct buf *out)
{
    if (decider != DECIDER_PLANNER)
        wire_put_u8(out, (uint8_t)decider);
}

bool payload_decode_decider(struct str body, enum decider *decider)
{
    struct wire_reader in = {.rest = body};
    uint8_t value = body.len > 0 ? wire_get_u8(&in) : DECIDER_PLANNER;

    if (in.rest.len > 0 || value > DECIDER_SELF_GLOBAL)
        return false;
    *decider = (enum decider)value;
    return true;
}

void payload_encode_plan(uint64_t draft, struct buf *out)
{
    wire_put_u64(out, draft);
}

bool payload_decode_plan(struct str body, uint64_t *draft)
{
    struct wire_reader in = {.rest = body};

    if (body.len != sizeof *draft)
        return false;
    *draft = wire_get_u64(&in);
    return true;
}

void payload_encode_share(const struct share *share, uint32_t node, struct buf *out)
{
    struct background_pace pace = {0};

    wire_put_u32(out, node);
    for (size_t i = 0; i < MIN(share->count, PAYLOAD_MAX_ITEMS); i++) {
        const struct share_item *item = &share->items[i];

        background_give_way_at(&pace, i);
        wire_put_u64(out, item->id);
        wire_put_float(out, item->worth);
        wire_put_u32(out, item->home);
        wire_put_u8(out, (item->keep ? SHARE_KEEP : 0) | (item->pull ? SHARE_PULL : 0));
    }
}

static bool get_share_item(struct wire_reader *in, uint32_t node_count, struct share_item *item)
{
    item->id = wire_get_u64(in);
    item->worth = wire_get_float(in);
    item->home = wire_get_u32(in);

    uint8_t flags = wire_get_u8(in);

    item->keep = (flags & SHARE_KEEP) != 0;
    item->pull = (flags & SHARE_PULL) != 0;
    return !in->failed && flags <= (SHARE_KEEP | SHARE_PULL) &&
           (item->home < node_count || item->home == NO_CACHE);
}

bool payload_decode_share(struct str body, uint32_t node, uint32_t node_count, struct share *share)
{
    struct wire_reader in = {.rest = body};
    struct share read;
    struct background_pace pace = {0};

    if (wire_get_u32(&in) != node || !count_items(&in, SHARE_ITEM_SIZE, &read.count))
        return false;
    read.items = xcalloc(read.count, sizeof *read.items);
    for (size_t i = 0; i < read.count; i++) {
        background_give_way_at(&pace, i);
        if (!get_share_item(&in, node_count, &read.items[i]) ||
            (i > 0 && read.items[i].id <= read.items[i - 1].id)) {
            free(read.items);
            return false;
        }
    }
    *share = read;
    return true;
}
