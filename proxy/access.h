/* proxy/access.h - who may use the proxy, and where they may go. Pure. */
#pragma once

#include "base/resolver.h"
#include "proxy/http/failure.h"
#include "proxy/http/url.h"
#include "proxy/settings.h"

/* Borrows all that it points at. */
struct access_rules {
    const struct network_list *clients;
    const struct port_list *connect_ports;
    const struct destination_settings *destinations;
    const struct upstream_settings *upstream;
    const struct rulebook *book;
    struct endpoint admin;
    const struct ip *own_addresses; /* On which the admin port listens if it listens on all. */
    size_t own_address_count;
    struct bans *bans; /* The copies that nobody may have any more. */
};

/* Stands for the address of a name that only the upstream proxy has resolved. It is a reserved one,
 * and is stored with copies. */
extern const struct ip unseen_address;

bool destination_list_names(const struct destination_list *list, struct str host);
bool network_list_contains(const struct network_list *networks, const struct ip *ip);
/* Whether a CONNECT to the host, which has no brackets, is decrypted. A listed network covers only
 * hosts that are written as addresses. */
bool https_inspects(const struct https_settings *https, struct str host);

bool access_admits_client(const struct access_rules *rules, const struct ip *client,
                          struct failure *failure);
/* Of two clients, the one that may reach less. */
const struct ip *access_narrower_client(const struct ip *one, const struct ip *other);
bool access_allows_connect_port(const struct access_rules *rules, uint16_t port,
                                struct failure *failure);
/* What can be told before the name is resolved. */
bool access_allows_host(const struct access_rules *rules, struct str host, struct failure *failure);
/* Whether the client may have what the URL's host serves at that address. */
bool access_allows_server(const struct access_rules *rules, const struct ip *client,
                          const struct url *url, const struct ip *server, struct failure *failure);
/* Whether a peer may give or be given the copy with that key, which came from that address. */
bool access_allows_copy(const struct access_rules *rules, const struct ip *peer, struct str key,
                        const struct ip *server);
/* Removes the addresses that the last forbids. False if none is left. */
bool access_filter_servers(const struct access_rules *rules, const struct ip *client,
                           const struct url *url, struct resolution *servers,
                           struct failure *failure);
