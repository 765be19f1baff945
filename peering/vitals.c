#include "peering/vitals.h"

#include "base/wire.h"

void vitals_encode(const struct vitals *vitals, struct buf *out)
{
    wire_put_u8(out, (uint8_t)vitals->state);
    wire_put_u32(out, vitals->uptime_s);
    wire_put_u32(out, vitals->connections);
    wire_put_float(out, vitals->requests_per_s);
    wire_put_u64(out, vitals->requests);
    wire_put_u64(out, vitals->hits);
    wire_put_u64(out, vitals->memory.bytes);
    wire_put_u64(out, vitals->memory.limit);
    wire_put_u64(out, vitals->disk.bytes);
    wire_put_u64(out, vitals->disk.limit);
}

bool vitals_decode(struct str bytes, struct vitals *vitals)
{
    struct wire_reader in = {.rest = bytes};
    uint8_t state = wire_get_u8(&in);
    struct vitals read;

    read.uptime_s = wire_get_u32(&in);
    read.connections = wire_get_u32(&in);
    read.requests_per_s = wire_get_float(&in);
    read.requests = wire_get_u64(&in);
    read.hits = wire_get_u64(&in);
    read.memory.bytes = wire_get_u64(&in);
    read.memory.limit = wire_get_u64(&in);
    read.disk.bytes = wire_get_u64(&in);
    read.disk.limit = wire_get_u64(&in);
    if (in.failed || state > SERVICE_DRAINING || read.requests_per_s < 0 ||
        read.hits > read.requests)
        return false;
    read.state = (enum service_state)state;
    *vitals = read;
    return true;
}
