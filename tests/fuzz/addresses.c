#include "base/address.h"
#include "peering/redis/address.h"
#include "tests/fuzz/fuzz.h"

static void fuzz(struct str input)
{
    struct ip ip;
    struct network network;
    struct endpoint endpoint;
    struct endpoint again;
    struct redis_address redis;
    struct error err;

    if (ip_parse(input, &ip)) {
        assert(is_one_line(input));
        assert(ip_parse(str_from(ip_format(&ip).text), &again.ip) && ip_equal(&ip, &again.ip));
        assert(!ip_is_unspecified(&ip) || ip_scope(&ip) == SCOPE_NONE);
    }
    if (network_parse(input, &network))
        assert(network.prefix_bits <= 128 && network_contains(&network, &network.base));
    if (endpoint_parse(input, &endpoint)) {
        assert(endpoint_parse(str_from(endpoint_format(&endpoint).text), &again));
        assert(ip_equal(&endpoint.ip, &again.ip) && endpoint.port == again.port);
    }
    if (redis_address_parse(input, &redis, &err)) {
        const struct redis_host *host = redis.sentinel_count > 0 ? redis.sentinels : &redis.server;

        assert(host->name[0] != '\0' && strlen(host->name) < input.len);
        assert((host->port == 0) == (host->name[0] == '/'));
        assert((redis.sentinel_count > 0) == (redis.master[0] != '\0'));
        assert(strlen(redis.user) + strlen(redis.password) < input.len);
    }
}
