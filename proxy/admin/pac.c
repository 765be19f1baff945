#include "proxy/admin/pac.h"

/* A browser waits for each proxy that is gone before it tries the next. */
#define MOST_PEERS_NAMED 3

/* Nothing else may stand in the script's string, where ";" also begins another proxy. */
static bool is_plain_host(struct str host)
{
    struct ip ip;

    if (ip_parse(host, &ip))
        return true;
    for (size_t i = 0; i < host.len; i++) {
        char c = host.ptr[i];

        if (!ascii_is_letter(c) && !ascii_is_digit(c) && !str_contains(STR("-._"), c))
            return false;
    }
    return true;
}

static bool is_loopback(const struct ip *ip)
{
    return ip_scope(ip) == SCOPE_LOOPBACK;
}

static void write_host_port(struct str host, uint16_t port, struct buf *out)
{
    bool is_v6 = str_contains(host, ':');

    buf_printf(out, "%s%.*s%s:%u", is_v6 ? "[" : "", STR_ARG(host), is_v6 ? "]" : "", port);
}

/* 0 if the asker cannot use it, and higher the surer it is that it can. */
static int fitness(const struct ip *listener, const struct pac_asker *asker, struct str host)
{
    bool is_same_family = ip_is_v4(listener) == ip_is_v4(&asker->address);
    struct ip asked;

    if (ip_is_unspecified(listener))
        return is_same_family ? 4 : 1;
    if (is_loopback(listener) && !is_loopback(&asker->address))
        return 0;
    if (ip_parse(host, &asked) && ip_equal(listener, &asked))
        return 5;
    return is_same_family && ip_scope(listener) == ip_scope(&asker->address) ? 3 : 2;
}

/* For a listener on every address. An address of the other family would not lead to it. */
static struct str name_machine(const struct settings *settings, const struct ip *listener,
                               const struct pac_asker *asker, struct str host)
{
    struct ip asked;

    if (host.len > 0 && (!ip_parse(host, &asked) || ip_is_v4(&asked) == ip_is_v4(listener)))
        return host;
    if (is_loopback(&asker->address))
        return ip_is_v4(listener) ? STR("127.0.0.1") : STR("::1");
    return str_from(settings->name);
}

static bool write_own_address(const struct settings *settings, const struct pac_asker *asker,
                              struct buf *out)
{
    const struct endpoint *best = NULL;
    int best_fitness = 0;
    struct str host;
    uint16_t port;

    if (!host_port_split(asker->authority, 80, &host, &port) || !is_plain_host(host))
        host = STR("");
    for (size_t i = 0; i < settings->listen.count; i++) {
        int its_fitness = fitness(&settings->listen.items[i].ip, asker, host);

        if (its_fitness > best_fitness) {
            best = &settings->listen.items[i];
            best_fitness = its_fitness;
        }
    }
    if (best == NULL)
        return false;
    if (!ip_is_unspecified(&best->ip)) {
        buf_printf(out, "%s", endpoint_format(best).text);
        return true;
    }
    host = name_machine(settings, &best->ip, asker, host);
    if (!is_plain_host(host))
        return false;
    write_host_port(host, best->port, out);
    return true;
}

static bool write_peer(struct str address, const struct pac_asker *asker, struct buf *out)
{
    struct str host;
    uint16_t port;
    struct ip ip;

    if (!host_port_split(address, 0, &host, &port) || !is_plain_host(host) ||
        (ip_parse(host, &ip) && is_loopback(&ip) && !is_loopback(&asker->address)))
        return false;
    buf_add_str(out, STR("; PROXY "));
    write_host_port(host, port, out);
    return true;
}

/* In each cluster it begins behind this node, so that every node has another first stand-in. */
static void write_peers(const struct membership_settings *group, const struct pac_asker *asker,
                        struct buf *out)
{
    const struct cluster *inner = tree_cluster(group->tree, tree_leaf(group->tree, group->self));
    size_t named = 0;

    while (inner->parent != NO_CLUSTER) {
        const struct cluster *outer = tree_cluster(group->tree, inner->parent);
        uint32_t size = outer->end_cache - outer->first_cache;

        for (uint32_t step = 1; step < size && named < MOST_PEERS_NAMED; step++) {
            uint32_t peer = outer->first_cache + (group->self - outer->first_cache + step) % size;

            if (!cluster_has(inner, peer) &&
                write_peer(str_from(tree_cache_address(group->tree, peer)), asker, out))
                named++;
        }
        inner = outer;
    }
}

bool pac_write(const struct settings *settings, const struct pac_asker *asker, struct buf *out)
{
    struct buf proxies = {0};

    if (!write_own_address(settings, asker, &proxies))
        return false;
    write_peers(&settings->group, asker, &proxies);
    buf_printf(out,
               "function FindProxyForURL(url, host) {\n"
               "    return \"PROXY %s; DIRECT\";\n"
               "}\n",
               buf_text(&proxies));
    buf_free(&proxies);
    return true;
}
