#include "proxy/commons.h"

#include <inttypes.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "base/hash.h"
#include "base/log.h"
#include "base/machine.h"
#include "proxy/fill/unkept.h"
#include "proxy/group/keeper.h"
#include "proxy/http/stored.h"
#include "proxy/inspection.h"
#include "proxy/peer/channel_key.h"
#include "proxy/tls/mint.h"

static enum replacement replacement_for(enum cache_policy policy)
{
    if (policy == POLICY_GREEDY_DUAL)
        return REPLACE_BY_WORTH;
    if (policy == POLICY_LRU)
        return REPLACE_LRU;
    return policy == POLICY_LFU ? REPLACE_LFU : REPLACE_GREEDY_DUAL;
}

static struct store *open_store(const struct settings *settings, struct keeper *keeper)
{
    struct store_host host = keeper_store_host(keeper);
    struct store_settings store = {
        .capacity = settings->cache.memory,
        .placed_capacity = settings->cache.dir == NULL ? placed_capacity(settings) : 0,
        .largest_body = settings->cache.largest_in_memory,
        .loose_memory = settings->limits.fill_memory,
        .max_variants = settings->cache.max_variants,
        .policy = replacement_for(settings->cache.policy),
        .reader_count = settings->workers + 1,
        .salt = random_salt(),
    };

    return store_open(&store, &host);
}

static void encode_head(struct str head, struct buf *out)
{
    stored_encode(head, 0, out);
}

static bool decode_head(struct str encoded, struct buf *out)
{
    struct error err;

    return stored_decode(encoded, 0, clock_wall_ms(), out, &err);
}

bool commons_open_disk(const struct commons *commons, struct error *err)
{
    const struct settings *settings = commons->settings;
    const struct cache_settings *cache = &settings->cache;
    struct disk_settings disk = {
        .path = cache->dir,
        .capacity = cache->disk,
        .placed_capacity = placed_capacity(settings),
        .largest_body = MIN(cache->max_object, cache->disk / 2),
        .min_free = cache->min_free,
        .encode_head = encode_head,
        .decode_head = decode_head,
    };

    return cache->dir == NULL || store_open_disk(commons->store, &disk, err);
}

/* Clients may take most descriptors; the rest are for reaching origins and peers. */
struct gate_limits affordable_limits(const struct limit_settings *limits)
{
    uint64_t descriptors = machine_claim_descriptors();
    struct gate_limits gate = {
        .connections = MIN(limits->connections, descriptors / 4 * 3),
        .client_connections = limits->client_connections,
        .tunnels = MIN(limits->tunnels, descriptors / 5),
    };

    if (gate.connections < limits->connections)
        log_info("the limit of %" PRIu64 " open files allows %" PRIu64 " connections, %" PRIu64
                 " of them tunnels",
                 descriptors, gate.connections, gate.tunnels);
    return gate;
}

void commons_open(struct commons *commons, const struct settings *settings)
{
    commons->settings = settings;
    commons->name = str_from(settings->name);
    commons->started_ms = clock_wall_ms();
    commons->rules = (struct access_rules){
        .clients = &settings->allow,
        .connect_ports = &settings->connect_ports,
        .destinations = &settings->destinations,
        .upstream = &settings->upstream,
        .book = &settings->rules,
        .admin = settings->admin,
        .bans = bans_open(settings->workers + 1, random_salt()),
    };
    commons->own_addresses = machine_addresses(&commons->rules.own_address_count);
    commons->rules.own_addresses = commons->own_addresses;
    commons->gate = gate_open(affordable_limits(&settings->limits), random_salt());
    commons->pacer = xcalloc(1, sizeof *commons->pacer);
    pacer_set_rate(commons->pacer, settings->upstream.bandwidth);
    commons->mint = mint_open(settings);
    commons->inspector = inspector_open();
    if (settings->group.joined)
        commons->channel_key = channel_key_derive(buf_str(&settings->group.secret));
    commons->keeper = keeper_open(settings);
    commons->store = open_store(settings, commons->keeper);
    commons->unkept = unkept_open();
    commons->claims = claims_open(random_salt());
}

void commons_close(struct commons *commons)
{
    log_file_close(commons->access_log);
    unkept_close(commons->unkept);
    claims_close(commons->claims);
    keeper_close(commons->keeper);
    channel_key_free(commons->channel_key);
    store_close(commons->store);
    inspector_close(commons->inspector);
    mint_close(commons->mint);
    gate_close(commons->gate);
    bans_close(commons->rules.bans);
    free(commons->pacer);
    free(commons->own_addresses);
}
