#include "proxy/passage.h"

#include "proxy/fetch/unreachable.h"

static bool is_localhost_name(struct str host)
{
    static char name[] = "localhost";
    char *domain = name;

    return destination_list_names(&(struct destination_list){.domains = &domain, .domain_count = 1},
                                  host);
}

/* Many resolvers read 127.1, 2130706433 and 0x7f.1 as addresses, and no real name ends so. */
static bool ends_in_number(struct str host)
{
    struct str label = {0};
    uint64_t number;

    while (host.len > 0)
        label = str_cut(&host, '.');
    while (label.len > 1 && label.ptr[0] == '0' && ascii_is_digit(label.ptr[1]))
        label = str_skip(label, 1);
    return str_to_u64(label, &number) || str_equal_nocase(str_first(label, 2), STR("0x"));
}

static bool is_direct_by_name(const struct journey *journey)
{
    const struct upstream_settings *upstream = journey->rules->upstream;

    return upstream->proxy.host == NULL ||
           destination_list_names(&upstream->direct, journey->url->host);
}

static bool proxy_is_on_this_machine(const struct proxy_address *proxy)
{
    struct str host = str_from(proxy->host);
    struct ip ip;

    return ip_parse(host, &ip) ? ip_scope(&ip) == SCOPE_LOOPBACK : is_localhost_name(host);
}

/* To a proxy elsewhere, a loopback address means its own machine. */
static bool is_direct_address(const struct upstream_settings *upstream, const struct ip *ip)
{
    return network_list_contains(&upstream->direct.networks, ip) ||
           (ip_scope(ip) == SCOPE_LOOPBACK && !proxy_is_on_this_machine(&upstream->proxy));
}

/* If there are any such addresses, removes the others. */
static bool keep_direct_addresses(const struct upstream_settings *upstream,
                                  struct resolution *addresses)
{
    size_t kept = 0;

    for (size_t i = 0; i < addresses->count; i++) {
        if (is_direct_address(upstream, &addresses->addresses[i]))
            addresses->addresses[kept++] = addresses->addresses[i];
    }
    if (kept > 0)
        addresses->count = kept;
    return kept > 0;
}

/* The proxy may take any of the addresses, so all must pass, and the least public one counts. */
static bool vet_for_proxy(const struct journey *journey, const struct resolution *addresses,
                          struct ip *origin, struct failure *failure)
{
    struct resolution allowed = *addresses;

    (void)access_filter_servers(journey->rules, journey->client, journey->url, &allowed, failure);
    *origin = addresses->addresses[0];
    for (size_t i = 1; i < addresses->count; i++) {
        if (ip_scope(&addresses->addresses[i]) < ip_scope(origin))
            *origin = addresses->addresses[i];
    }
    return allowed.count == addresses->count;
}

static bool vet_unseen(const struct journey *journey, struct ip *origin, struct failure *failure)
{
    *origin = unseen_address;
    if (ends_in_number(journey->url->host))
        return fail_with(failure, FAULT_DESTINATION_DENIED,
                         "%.*s is neither a name nor an address in the usual form",
                         STR_ARG(journey->url->host));
    return access_allows_server(journey->rules, journey->client, journey->url, origin, failure);
}

bool passage_needs_addresses(const struct journey *journey)
{
    struct ip literal;

    return journey->rules->upstream->resolve || is_direct_by_name(journey) ||
           ip_parse(journey->url->host, &literal) || is_localhost_name(journey->url->host);
}

bool passage_choose(const struct journey *journey, struct resolution *addresses,
                    struct passage *passage, struct failure *failure)
{
    passage->by_proxy =
        !is_direct_by_name(journey) && !keep_direct_addresses(journey->rules->upstream, addresses);
    if (passage->by_proxy)
        return addresses->count > 0 ? vet_for_proxy(journey, addresses, &passage->origin, failure)
                                    : vet_unseen(journey, &passage->origin, failure);
    if (addresses->count == 0) {
        explain_unresolved(failure, journey->url->authority, addresses);
        return false;
    }
    return access_filter_servers(journey->rules, journey->client, journey->url, addresses, failure);
}
