#include "proxy/purge/order.h"

#include "base/hash.h"
#include "proxy/http/url.h"

/* Some thousand years, which leaves room to compute with, also in microseconds. */
#define FARTHEST_MS (INT64_C(1) << 47)

struct str purge_host_of(struct str key)
{
    struct str rest = key_without_scheme(key);
    struct str authority = str_cut(&rest, '/');
    char end = str_consume(&authority, STR("[")) ? ']' : ':';

    return host_without_final_dot(str_cut(&authority, end));
}

struct purge_order purge_order_for(enum purge_scope scope, struct str key, int64_t at_ms)
{
    struct purge_order order = {.scope = scope, .at_ms = at_ms};

    if (purge_is_of_one_url(&order))
        order.id = hash_str(key);
    else
        order.text = scope == PURGE_HOST ? purge_host_of(key) : key;
    return order;
}

void purge_order_write(const struct purge_order *order, int64_t base_ms, struct buf *out)
{
    wire_put_u8(out, (uint8_t)order->scope);
    wire_put_u64(out, (uint64_t)(base_ms - order->at_ms));
    if (purge_is_of_one_url(order))
        wire_put_u64(out, order->id);
    else
        wire_put_str(out, order->text);
}

bool purge_order_read(struct wire_reader *in, int64_t base_ms, struct purge_order *order)
{
    uint8_t scope = wire_get_u8(in);
    int64_t distance_ms = (int64_t)wire_get_u64(in);

    if (scope > PURGE_PUBLISHED || distance_ms > FARTHEST_MS || distance_ms < -FARTHEST_MS)
        return false;
    *order = (struct purge_order){.scope = (enum purge_scope)scope, .at_ms = base_ms - distance_ms};
    if (purge_is_of_one_url(order)) {
        order->id = wire_get_u64(in);
        return !in->failed;
    }
    order->text = wire_get_str(in);
    return order->text.len > 0 && order->text.len <= PURGE_MAX_PREFIX;
}

void purge_describe_delay(bool told, bool saved, struct buf *out)
{
    if (!told)
        buf_add_str(out, STR("Its group has not been told yet, and will be when Redis answers.\n"));
    if (!saved)
        buf_add_str(out, STR("That is not on its disk yet, so a restart could undo it.\n"));
}
