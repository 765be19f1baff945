#include "peering/bulletin.h"

#include "placement/strategies/trigger.h"

static void put_age(struct buf *out, int64_t at_ms, int64_t now_ms)
{
    wire_put_u32(out, (uint32_t)MAX(0, MIN(now_ms - at_ms, (int64_t)UINT32_MAX)));
}

static int64_t get_time(struct wire_reader *in, int64_t now_ms)
{
    return now_ms - wire_get_u32(in);
}

static void put_traits(struct buf *out, const struct traits *traits)
{
    wire_put_u64(out, traits->size);
    wire_put_u32(out, traits->lifetime_s);
    wire_put_u8(out, traits->announced);
}

static void get_traits(struct wire_reader *in, struct traits *traits)
{
    traits->size = wire_get_u64(in);
    traits->lifetime_s = wire_get_u32(in);
    traits->announced = wire_get_u8(in) != 0;
    in->failed |= traits->lifetime_s == 0;
}

static void put_usage(struct buf *out, const struct usage *usage, int64_t now_ms)
{
    put_traits(out, &usage->traits);
    wire_put_u32(out, usage->following);
    wire_put_u64(out, usage->new_version);
    wire_put_u8(out, usage->alarm);
    wire_put_u8(out, (uint8_t)usage->visit_count);
    for (size_t i = 0; i < usage->visit_count; i++) {
        put_age(out, usage->visits[i].at_ms, now_ms);
        wire_put_u32(out, usage->visits[i].variant);
        wire_put_u32(out, usage->visits[i].requests);
        wire_put_u32(out, usage->visits[i].turnaround_us);
    }
}

static void get_usage(struct wire_reader *in, struct usage *usage, int64_t now_ms)
{
    get_traits(in, &usage->traits);
    usage->following = wire_get_u32(in);
    usage->new_version = wire_get_u64(in);
    usage->alarm = wire_get_u8(in) != 0;
    usage->visit_count = wire_get_u8(in);
    in->failed |= usage->visit_count > BULLETIN_VISITS;
    for (size_t i = 0; i < usage->visit_count && !in->failed; i++) {
        usage->visits[i].at_ms = get_time(in, now_ms);
        usage->visits[i].variant = wire_get_u32(in);
        usage->visits[i].requests = wire_get_u32(in);
        usage->visits[i].turnaround_us = wire_get_u32(in);
    }
}

static void put_choice(struct buf *out, const struct choice *choice, int64_t now_ms)
{
    wire_put_u8(out, choice->strategy);
    wire_put_u8(out, choice->trigger);
    wire_put_u16(out, choice->requests);
    put_age(out, choice->made_ms, now_ms);
    put_traits(out, &choice->traits);
    for (size_t i = 0; i < BULLETIN_TOP_NODES; i++)
        wire_put_u32(out, choice->top[i]);
    for (size_t i = 0; i < BULLETIN_CANDIDATES; i++) {
        wire_put_float(out, choice->forecasts[i].turnaround_s);
        wire_put_float(out, choice->forecasts[i].stale);
        wire_put_float(out, choice->forecasts[i].megabytes);
        wire_put_float(out, choice->forecasts[i].cost);
    }
}

static void get_choice(struct wire_reader *in, struct choice *choice, int64_t now_ms)
{
    choice->strategy = wire_get_u8(in);
    choice->trigger = wire_get_u8(in);
    choice->requests = wire_get_u16(in);
    choice->made_ms = get_time(in, now_ms);
    get_traits(in, &choice->traits);
    for (size_t i = 0; i < BULLETIN_TOP_NODES; i++)
        choice->top[i] = wire_get_u32(in);
    for (size_t i = 0; i < BULLETIN_CANDIDATES; i++) {
        choice->forecasts[i].turnaround_s = wire_get_float(in);
        choice->forecasts[i].stale = wire_get_float(in);
        choice->forecasts[i].megabytes = wire_get_float(in);
        choice->forecasts[i].cost = wire_get_float(in);
    }
    in->failed |= choice->strategy >= BULLETIN_CANDIDATES || choice->trigger > TRIGGER_CROWD;
}

void bulletin_add(struct buf *body, const struct bulletin_item *item, int64_t now_ms)
{
    wire_put_u8(body, (uint8_t)item->kind);
    wire_put_u64(body, item->id);
    switch (item->kind) {
    case BULLETIN_USAGE:
        put_usage(body, &item->usage, now_ms);
        break;
    case BULLETIN_CHOICE:
        put_choice(body, &item->choice, now_ms);
        break;
    case BULLETIN_FINDING:
        wire_put_u32(body, item->finding.variant);
        wire_put_u64(body, item->finding.version);
        put_age(body, item->finding.fetched_ms, now_ms);
        break;
    }
}

bool bulletin_next(struct wire_reader *in, int64_t now_ms, struct bulletin_item *item)
{
    if (in->failed || in->rest.len == 0)
        return false;
    item->kind = (enum bulletin_kind)wire_get_u8(in);
    item->id = wire_get_u64(in);
    switch (item->kind) {
    case BULLETIN_USAGE:
        get_usage(in, &item->usage, now_ms);
        return !in->failed;
    case BULLETIN_CHOICE:
        get_choice(in, &item->choice, now_ms);
        return !in->failed;
    case BULLETIN_FINDING:
        item->finding.variant = wire_get_u32(in);
        item->finding.version = wire_get_u64(in);
        item->finding.fetched_ms = get_time(in, now_ms);
        return !in->failed;
    }
    in->failed = true;
    return false;
}
