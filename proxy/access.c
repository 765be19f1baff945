#include "proxy/access.h"

#include "proxy/rules/keys.h"

const struct ip unseen_address = {{0x01, 0x00, [15] = 1}}; /* Of the discard prefix, 100::/64. */

bool network_list_contains(const struct network_list *networks, const struct ip *ip)
{
    for (size_t i = 0; i < networks->count; i++) {
        if (network_contains(&networks->items[i], ip))
            return true;
    }
    return false;
}

bool destination_list_names(const struct destination_list *list, struct str host)
{
    if (list->domain_count > 0)
        host = host_without_final_dot(host);
    for (size_t i = 0; i < list->domain_count; i++) {
        struct str domain = str_from(list->domains[i]);

        if (domain.len > host.len)
            continue;
        size_t start = host.len - domain.len;

        if (str_equal_nocase(str_skip(host, start), domain) &&
            (start == 0 || host.ptr[start - 1] == '.'))
            return true;
    }
    return false;
}

bool https_inspects(const struct https_settings *https, struct str host)
{
    struct ip ip;

    return ip_parse(host, &ip) ? network_list_contains(&https->inspect.networks, &ip)
                               : destination_list_names(&https->inspect, host);
}

bool access_admits_client(const struct access_rules *rules, const struct ip *client,
                          struct failure *failure)
{
    return network_list_contains(rules->clients, client) ||
           fail_with(failure, FAULT_DENIED, "your address, %s, may not use it (allow)",
                     ip_format(client).text);
}

bool access_allows_connect_port(const struct access_rules *rules, uint16_t port,
                                struct failure *failure)
{
    for (size_t i = 0; i < rules->connect_ports->count; i++) {
        if (rules->connect_ports->items[i] == port)
            return true;
    }
    return fail_with(failure, FAULT_DENIED,
                     "CONNECT and https may not go to port %u (connect_ports)", port);
}

static bool refuse_as_listed(struct failure *failure, struct str host, const char *setting)
{
    return fail_with(failure, FAULT_DENIED, "%.*s is not allowed (destinations.%s)", STR_ARG(host),
                     setting);
}

bool access_allows_host(const struct access_rules *rules, struct str host, struct failure *failure)
{
    const struct destination_list *allowed = &rules->destinations->allow;

    if (destination_list_names(&rules->destinations->deny, host))
        return refuse_as_listed(failure, host, "deny");
    if (allowed->domain_count > 0 && allowed->networks.count == 0 &&
        !destination_list_names(allowed, host))
        return refuse_as_listed(failure, host, "allow");
    return true;
}

static bool is_admin_port(const struct access_rules *rules, const struct ip *server, uint16_t port)
{
    if (port != rules->admin.port)
        return false;
    if (!ip_is_unspecified(&rules->admin.ip))
        return ip_equal(server, &rules->admin.ip);
    for (size_t i = 0; i < rules->own_address_count; i++) {
        if (ip_equal(server, &rules->own_addresses[i]))
            return true;
    }
    return ip_scope(server) == SCOPE_LOOPBACK;
}

/* A link-local client is on one of our networks, but not on this machine. */
static enum scope reach_of(const struct ip *client)
{
    enum scope scope = ip_scope(client);

    return scope == SCOPE_NONE ? SCOPE_PRIVATE : scope;
}

const struct ip *access_narrower_client(const struct ip *one, const struct ip *other)
{
    return reach_of(one) > reach_of(other) ? one : other;
}

/* The messages leave the address out: what a name resolves to here is not the client's to know. */
static bool allows_address(const struct access_rules *rules, const struct ip *client,
                           const struct url *url, const struct ip *server, struct failure *failure)
{
    const struct destination_list *allowed = &rules->destinations->allow;
    enum scope scope = ip_scope(server);

    if (scope == SCOPE_NONE)
        return fail_with(failure, FAULT_DESTINATION_DENIED,
                         "%.*s is a link-local or reserved address", STR_ARG(url->host));
    if (scope < reach_of(client))
        return fail_with(failure, FAULT_DESTINATION_DENIED, "%.*s is a %s address, and yours is %s",
                         STR_ARG(url->host), scope_name(scope), scope_name(reach_of(client)));
    if (is_admin_port(rules, server, url->port))
        return fail_with(failure, FAULT_DESTINATION_DENIED,
                         "its admin port cannot be reached through it; connect to that directly");
    if (network_list_contains(&rules->destinations->deny.networks, server))
        return refuse_as_listed(failure, url->host, "deny");
    if (allowed->networks.count > 0 && !network_list_contains(&allowed->networks, server) &&
        !destination_list_names(allowed, url->host))
        return refuse_as_listed(failure, url->host, "allow");
    return true;
}

/* A rule that cannot be checked refuses, unless the operator has vouched for the name. */
static bool allows_unseen(const struct access_rules *rules, const struct ip *client,
                          const struct url *url, struct failure *failure)
{
    const struct destination_settings *listed = rules->destinations;
    const char *obstacle = NULL;

    if (url->port == rules->admin.port)
        obstacle = "may be that of the admin port";
    else if (destination_list_names(&listed->allow, url->host))
        return true;
    else if (listed->allow.networks.count > 0 || listed->deny.networks.count > 0)
        obstacle = "cannot be held to the networks in destinations";
    else if (reach_of(client) == SCOPE_PUBLIC)
        obstacle = "may be private, while yours is public";
    return obstacle == NULL ||
           fail_with(failure, FAULT_DESTINATION_DENIED,
                     "the address of %.*s is unknown here, and %s", STR_ARG(url->host), obstacle);
}

bool access_allows_server(const struct access_rules *rules, const struct ip *client,
                          const struct url *url, const struct ip *server, struct failure *failure)
{
    return ip_equal(server, &unseen_address) ? allows_unseen(rules, client, url, failure)
                                             : allows_address(rules, client, url, server, failure);
}

bool access_allows_copy(const struct access_rules *rules, const struct ip *peer, struct str key,
                        const struct ip *server)
{
    struct failure ignored;
    struct url url;

    /* It names no host or port. Each hit is checked with those that its client names. */
    if (key_is_merged(key))
        return ip_equal(server, &unseen_address) ||
               (ip_scope(server) != SCOPE_NONE && ip_scope(server) >= reach_of(peer));
    return url_parse(key, &url, &ignored) &&
           access_allows_server(rules, peer, &url, server, &ignored);
}

bool access_filter_servers(const struct access_rules *rules, const struct ip *client,
                           const struct url *url, struct resolution *servers,
                           struct failure *failure)
{
    size_t kept = 0;

    for (size_t i = 0; i < servers->count; i++) {
        if (allows_address(rules, client, url, &servers->addresses[i], failure))
            servers->addresses[kept++] = servers->addresses[i];
    }
    servers->count = kept;
    return kept > 0;
}
