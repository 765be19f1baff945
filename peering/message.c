#include "peering/message.h"

#include <inttypes.h>
#include <stdio.h>

#include "base/wire.h"
#include "peering/proof.h"

#define HEAD_SIZE 22

struct seal seal_derive(struct str secret, const struct tree *tree)
{
    struct seal seal = {.node_count = tree_cache_count(tree)};
    struct buf nodes = {0};

    for (uint32_t node = 0; node < seal.node_count; node++) {
        wire_put_str(&nodes, str_from(tree_cache_name(tree, node)));
        wire_put_str(&nodes, str_from(tree_cache_address(tree, node)));
    }
    seal.key = mac_compute(secret, "group", buf_str(&nodes));
    buf_free(&nodes);

    struct mac id = mac_compute(mac_str(&seal.key), "id", STR(""));
    struct wire_reader in = {.rest = mac_str(&id)};

    (void)snprintf(seal.group_id, sizeof seal.group_id, "%016" PRIx64, wire_get_u64(&in));
    return seal;
}

static struct mac sign(const struct seal *seal, struct str bytes)
{
    return mac_compute(mac_str(&seal->key), "message", bytes);
}

void message_encode(const struct seal *seal, const struct message *message, struct buf *out)
{
    wire_put_u8(out, PEER_PROTOCOL_VERSION);
    wire_put_u8(out, (uint8_t)message->kind);
    wire_put_u32(out, message->sender);
    wire_put_u64(out, message->incarnation);
    wire_put_u64(out, message->number);
    buf_add_str(out, message->body);

    struct mac mac = sign(seal, buf_str(out));

    buf_add_str(out, mac_str(&mac));
}

static bool is_well_formed(const struct message *message, enum message_route route)
{
    switch (message->kind) {
    case MESSAGE_PURGES:
        return route == ROUTE_STORED;
    case MESSAGE_NAME:
        return route == ROUTE_PUBLISHED && message->body.len <= TREE_MAX_NAME;
    case MESSAGE_PURGED:
    case MESSAGE_HELLO:
    case MESSAGE_HEARTBEAT:
    case MESSAGE_STORED:
    case MESSAGE_GOODBYE:
    case MESSAGE_REPORTED:
    case MESSAGE_PLANNED:
        return route == ROUTE_PUBLISHED && message->body.len == 0;
    case MESSAGE_DELTA:
    case MESSAGE_WANT:
        return route == ROUTE_PUBLISHED && message->body.len % sizeof(uint32_t) == 0;
    case MESSAGE_SNAPSHOT:
    case MESSAGE_REPORT:
    case MESSAGE_SHARE:
    case MESSAGE_LEASE:
    case MESSAGE_PLAN:
        return route == ROUTE_STORED;
    }
    return false;
}

bool message_decode(const struct seal *seal, enum message_route route, struct str bytes,
                    struct message *message, struct error *err)
{
    size_t max_body = route == ROUTE_STORED ? MESSAGE_MAX_STORED_BODY : MESSAGE_MAX_PUBLISHED_BODY;

    if (bytes.len < HEAD_SIZE + MAC_SIZE)
        return error_set(err, "it is too short");
    if (bytes.len > HEAD_SIZE + max_body + MAC_SIZE)
        return error_set(err, "it is too long");

    struct str signed_part = str_first(bytes, bytes.len - MAC_SIZE);
    struct wire_reader in = {.rest = signed_part};
    uint8_t version = wire_get_u8(&in);

    if (version != PEER_PROTOCOL_VERSION)
        return error_set(err, "it is of version %u, not %d", version, PEER_PROTOCOL_VERSION);

    struct mac expected = sign(seal, signed_part);

    if (!mac_matches(mac_str(&expected), str_skip(bytes, signed_part.len)))
        return error_set(err, "its signature is wrong");
    message->kind = (enum message_kind)wire_get_u8(&in);
    message->sender = wire_get_u32(&in);
    message->incarnation = wire_get_u64(&in);
    message->number = wire_get_u64(&in);
    message->body = in.rest;
    if (message->sender >= seal->node_count || !is_well_formed(message, route))
        return error_set(err, "it is malformed");
    return true;
}
