#include "peering/message.h"

#include <inttypes.h>
#include <stdio.h>

#include "base/wire.h"
#include "peering/proof.h"

#define HEAD_SIZE 55 /* Without vitals. */

static uint64_t fingerprint(const struct seal *seal, const char *purpose, struct str data)
{
    struct mac mac = mac_compute(mac_str(&seal->key), purpose, data);
    struct wire_reader in = {.rest = mac_str(&mac)};

    return wire_get_u64(&in);
}

static void put_nodes(struct buf *out, const struct tree *tree)
{
    for (uint32_t node = 0; node < tree_cache_count(tree); node++) {
        wire_put_str(out, str_from(tree_cache_name(tree, node)));
        wire_put_str(out, str_from(tree_cache_address(tree, node)));
    }
}

static void put_double(struct buf *out, double value)
{
    uint64_t bits;

    memcpy(&bits, &value, sizeof bits);
    wire_put_u64(out, bits);
}

static void put_costs(struct buf *out, const struct tree *tree)
{
    put_double(out, tree_penalty(tree));
    for (uint32_t cluster = 0; cluster < tree_cluster_count(tree); cluster++) {
        wire_put_u32(out, tree_cluster(tree, cluster)->parent);
        put_double(out, tree_cluster(tree, cluster)->diameter);
    }
}

struct seal seal_derive(struct str secret, const struct tree *tree)
{
    struct seal seal = {.key = mac_compute(secret, "bus", STR("")),
                        .node_count = tree_cache_count(tree)};
    struct buf data = {0};

    put_nodes(&data, tree);
    seal.group = fingerprint(&seal, "group", buf_str(&data));
    buf_truncate(&data, 0);
    put_costs(&data, tree);
    seal.costs = fingerprint(&seal, "costs", buf_str(&data));
    buf_free(&data);

    uint64_t realm = fingerprint(&seal, "realm", STR(""));

    (void)snprintf(seal.realm_id, sizeof seal.realm_id, "%016" PRIx64, realm);
    (void)snprintf(seal.group_id, sizeof seal.group_id, "%016" PRIx64, seal.group);
    return seal;
}

static struct mac sign(const struct seal *seal, struct str bytes)
{
    return mac_compute(mac_str(&seal->key), "message", bytes);
}

void message_encode(const struct seal *seal, const struct message *message, uint64_t serial,
                    int64_t sent_us, struct buf *out)
{
    wire_put_u8(out, PEER_PROTOCOL_VERSION);
    wire_put_u8(out, (uint8_t)message->kind);
    wire_put_u32(out, message->sender);
    wire_put_u64(out, message->incarnation);
    wire_put_u64(out, message->number);
    wire_put_u64(out, serial);
    wire_put_u64(out, (uint64_t)sent_us);
    wire_put_u64(out, seal->group);
    wire_put_u64(out, seal->costs);
    wire_put_u8(out, (uint8_t)message->vitals.len);
    buf_add_str(out, message->vitals);
    buf_add_str(out, message->body);

    struct mac mac = sign(seal, buf_str(out));

    buf_add_str(out, mac_str(&mac));
}

static bool is_well_formed(const struct message *message, enum message_route route)
{
    switch (message->kind) {
    case MESSAGE_PURGES:
        return route == ROUTE_APPENDED;
    case MESSAGE_NAME:
        return route == ROUTE_PUBLISHED && message->body.len <= TREE_MAX_NAME;
    case MESSAGE_BULLETIN:
        return route == ROUTE_PUBLISHED;
    case MESSAGE_REPORTED:
        return route == ROUTE_PUBLISHED && message->body.len <= 1;
    case MESSAGE_PURGED:
    case MESSAGE_HELLO:
    case MESSAGE_HEARTBEAT:
    case MESSAGE_STORED:
    case MESSAGE_GOODBYE:
    case MESSAGE_PLANNED:
        return route == ROUTE_PUBLISHED && message->body.len == 0;
    case MESSAGE_LOAD:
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
                    struct message *message, struct postmark *postmark, struct error *err)
{
    size_t max_body = route == ROUTE_STORED ? MESSAGE_MAX_STORED_BODY : MESSAGE_MAX_PUBLISHED_BODY;

    if (bytes.len < HEAD_SIZE + MAC_SIZE)
        return error_set(err, "it is too short");
    if (bytes.len > HEAD_SIZE + UINT8_MAX + max_body + MAC_SIZE)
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
    postmark->serial = wire_get_u64(&in);
    postmark->sent_us = (int64_t)wire_get_u64(&in);
    postmark->group = wire_get_u64(&in);
    postmark->costs = wire_get_u64(&in);
    message->vitals = wire_get_bytes(&in, wire_get_u8(&in));
    message->body = in.rest;
    if (message->body.len > max_body)
        return error_set(err, "it is too long");

    uint32_t node_count = postmark->group == seal->group ? seal->node_count : TREE_MAX_CACHES;

    if (in.failed || message->sender >= node_count || postmark->sent_us < 0 ||
        !is_well_formed(message, route))
        return error_set(err, "it is malformed");
    return true;
}
