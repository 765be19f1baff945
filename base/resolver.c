#include "base/resolver.h"

#include <ares.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "base/hash.h"
#include "base/host_name.h"
#include "base/loop.h"
#include "base/table.h"

/* c-ares waits for both A and AAAA, so a server that drops one costs every try. */
#define DEFAULT_TIMEOUT_MS 1000
#define TRIES 2

#define MIN_TTL_MS SECOND_MS /* The hosts file has none, and is read anew for each query. */
#define MAX_TTL_MS HOUR_MS
#define NO_SUCH_HOST_TTL_MS (5 * SECOND_MS)

enum entry_state {
    ENTRY_ASKING,   /* c-ares holds it, even if nobody waits any more. In no list. */
    ENTRY_ANSWERED, /* In `answered`, until its waiters are told. */
    ENTRY_CACHED,   /* In `cached`. */
};

struct entry {
    struct resolver *resolver;
    enum entry_state state;
    struct list link;
    struct list waiters;
    struct resolution result;
    int64_t expires_ms;
    uint64_t key;
    char name[];
};

struct resolver {
    uv_loop_t *loop;
    ares_channel channel;
    struct timer *timer;
    struct table watches; /* By descriptor. */
    struct table entries; /* By the hash of the name. */
    struct list answered;
    struct list cached; /* The least recently used first. */
    size_t cached_count;
    size_t asking_count;
};

struct dns_socket {
    struct resolver *resolver;
    struct watch *watch;
    int fd;
};

static struct resolution failure(const char *why)
{
    return (struct resolution){.failure = why};
}

static struct resolution loopback_addresses(void)
{
    return (struct resolution){
        .addresses = {{{[10] = 0xff, 0xff, 127, 0, 0, 1}}, {{[15] = 1}}},
        .count = 2,
    };
}

/* In a full list, the last place goes to the first address of a family that it lacks. */
static void add_address(struct resolution *result, const struct ip *ip)
{
    bool has_family = false;

    for (size_t i = 0; i < result->count; i++) {
        if (ip_equal(&result->addresses[i], ip))
            return;
        has_family = has_family || ip_is_v4(&result->addresses[i]) == ip_is_v4(ip);
    }
    if (result->count < RESOLVER_MAX_ADDRESSES)
        result->addresses[result->count++] = *ip;
    else if (!has_family)
        result->addresses[result->count - 1] = *ip;
}

/* Both return for how long the result holds. */
static int64_t read_addresses(const struct ares_addrinfo *info, struct resolution *result)
{
    int64_t ttl_ms = MAX_TTL_MS;

    *result = (struct resolution){0};
    for (const struct ares_addrinfo_cname *alias = info->cnames; alias; alias = alias->next)
        ttl_ms = MIN(ttl_ms, alias->ttl * SECOND_MS);
    for (const struct ares_addrinfo_node *node = info->nodes; node; node = node->ai_next) {
        struct endpoint endpoint = endpoint_from_sockaddr(node->ai_addr);

        add_address(result, &endpoint.ip);
        ttl_ms = MIN(ttl_ms, node->ai_ttl * SECOND_MS);
    }
    return MAX(ttl_ms, MIN_TTL_MS);
}

static int64_t read_failure(int status, struct resolution *result)
{
    switch (status) {
    case ARES_SUCCESS: /* An alias that leads to no address. */
    case ARES_ENODATA:
    case ARES_ENOTFOUND:
        *result = failure("no such host");
        return NO_SUCH_HOST_TTL_MS;
    case ARES_ETIMEOUT:
        *result = failure("the DNS server did not answer");
        result->timed_out = true;
        return MIN_TTL_MS;
    case ARES_ECONNREFUSED:
    case ARES_EREFUSED:
    case ARES_ESERVFAIL:
        *result = failure("the DNS server failed or refused");
        return MIN_TTL_MS;
    default:
        *result = failure(ares_strerror(status));
        return MIN_TTL_MS;
    }
}

/* May run inside any call to c-ares, so it leaves the waiters for later. */
static void on_answer(void *context, int status, int timeouts, struct ares_addrinfo *info)
{
    struct entry *entry = context;
    struct resolver *resolver = entry->resolver;
    bool found = status == ARES_SUCCESS && info->nodes != NULL;

    (void)timeouts;
    entry->expires_ms = clock_steady_ms() + (found ? read_addresses(info, &entry->result)
                                                   : read_failure(status, &entry->result));
    if (info != NULL)
        ares_freeaddrinfo(info);
    entry->state = ENTRY_ANSWERED;
    resolver->asking_count--;
    list_append(&resolver->answered, &entry->link);
}

static void evict(struct resolver *resolver, struct entry *entry)
{
    /* Another name of the same hash may have taken its place. */
    if (table_get(&resolver->entries, entry->key) == entry)
        table_remove(&resolver->entries, entry->key);
    list_remove(&entry->link);
    resolver->cached_count--;
    free(entry);
}

static void cache(struct resolver *resolver, struct entry *entry)
{
    if (resolver->cached_count == RESOLVER_MAX_CACHED)
        evict(resolver, CONTAINER_OF(list_pop(&resolver->cached), struct entry, link));
    entry->state = ENTRY_CACHED;
    list_remove(&entry->link);
    list_append(&resolver->cached, &entry->link);
    resolver->cached_count++;
}

static void tell_waiters(struct resolver *resolver)
{
    struct list *link;

    while ((link = list_pop(&resolver->answered)) != NULL) {
        struct entry *entry = CONTAINER_OF(link, struct entry, link);

        while ((link = list_pop(&entry->waiters)) != NULL) {
            struct name_lookup *lookup = CONTAINER_OF(link, struct name_lookup, link);

            lookup->done(lookup, &entry->result);
        }
        cache(resolver, entry);
    }
}

static void schedule(struct resolver *resolver)
{
    struct timeval wait;

    if (!list_is_empty(&resolver->answered))
        timer_start(resolver->timer, 0);
    else if (ares_timeout(resolver->channel, NULL, &wait) != NULL)
        timer_start(resolver->timer, wait.tv_sec * SECOND_MS + wait.tv_usec / 1000 + 1);
    else
        timer_stop(resolver->timer);
}

static void process(struct resolver *resolver, int readable_fd, int writable_fd)
{
    ares_process_fd(resolver->channel, readable_fd, writable_fd);
    tell_waiters(resolver);
    schedule(resolver);
}

static void on_timer(void *context)
{
    process(context, ARES_SOCKET_BAD, ARES_SOCKET_BAD);
}

static void on_socket_ready(void *context, int events)
{
    const struct dns_socket *sock = context;

    process(sock->resolver, events & UV_READABLE ? sock->fd : ARES_SOCKET_BAD,
            events & UV_WRITABLE ? sock->fd : ARES_SOCKET_BAD);
}

static void on_socket_state(void *context, ares_socket_t fd, int readable, int writable)
{
    struct resolver *resolver = context;
    struct dns_socket *sock = table_get(&resolver->watches, (uint64_t)fd);
    int events = (readable ? UV_READABLE : 0) | (writable ? UV_WRITABLE : 0);

    if (sock == NULL) {
        sock = xcalloc(1, sizeof *sock);
        sock->resolver = resolver;
        sock->fd = fd;
        sock->watch = watch_open(resolver->loop, fd, on_socket_ready, sock);
        table_put(&resolver->watches, (uint64_t)fd, sock);
    }
    if (events == 0) {
        table_remove(&resolver->watches, (uint64_t)fd);
        watch_close(sock->watch);
        free(sock);
    } else if (sock->watch != NULL) { /* Unwatched, its queries time out. */
        watch_set(sock->watch, events);
    }
}

static int use_servers(ares_channel channel, const struct resolver_settings *settings)
{
    struct ares_addr_port_node *nodes = xcalloc(settings->server_count, sizeof *nodes);

    for (size_t i = 0; i < settings->server_count; i++) {
        const struct endpoint *server = &settings->servers[i];
        size_t length = ip_is_v4(&server->ip) ? sizeof(struct in_addr) : sizeof(struct in6_addr);

        nodes[i].next = i + 1 < settings->server_count ? &nodes[i + 1] : NULL;
        nodes[i].family = ip_is_v4(&server->ip) ? AF_INET : AF_INET6;
        nodes[i].udp_port = server->port;
        nodes[i].tcp_port = server->port;
        memcpy(&nodes[i].addr, server->ip.bytes + sizeof server->ip.bytes - length, length);
    }

    int status = ares_set_servers_ports(channel, nodes);

    free(nodes);
    return status;
}

static int open_channel(struct resolver *resolver, const struct resolver_settings *settings)
{
    char file_then_dns[] = "fb";
    struct ares_options options = {
        .flags = ARES_FLAG_NOSEARCH | ARES_FLAG_NOALIASES,
        .timeout = settings->timeout_ms > 0 ? (int)settings->timeout_ms : DEFAULT_TIMEOUT_MS,
        .tries = TRIES,
        .ndomains = 0, /* The flag alone does not stop the search. */
        .lookups = file_then_dns,
        .sock_state_cb = on_socket_state,
        .sock_state_cb_data = resolver,
    };
    int given = ARES_OPT_FLAGS | ARES_OPT_TIMEOUTMS | ARES_OPT_TRIES | ARES_OPT_DOMAINS |
                ARES_OPT_LOOKUPS | ARES_OPT_SOCK_STATE_CB;

#ifdef ARES_OPT_QUERY_CACHE
    given |= ARES_OPT_QUERY_CACHE; /* With a longest TTL of 0, which turns it off. */
#endif
    int status = ares_init_options(&resolver->channel, &options, given);

    if (status != ARES_SUCCESS || settings->server_count == 0)
        return status;
    status = use_servers(resolver->channel, settings);
    if (status != ARES_SUCCESS)
        ares_destroy(resolver->channel);
    return status;
}

struct resolver *resolver_open(uv_loop_t *loop, const struct resolver_settings *settings,
                               struct error *err)
{
    struct resolver *resolver = xcalloc(1, sizeof *resolver);
    int status = open_channel(resolver, settings);

    if (status != ARES_SUCCESS) {
        error_format(err, "cannot set up DNS: %s", ares_strerror(status));
        free(resolver);
        return NULL;
    }
    resolver->loop = loop;
    resolver->timer = timer_open(loop, on_timer, resolver);
    resolver->entries.salt = hash_pair(uv_hrtime(), (uintptr_t)resolver);
    list_init(&resolver->answered);
    list_init(&resolver->cached);
    return resolver;
}

static void free_entries(struct list *entries)
{
    struct list *link;

    while ((link = list_pop(entries)) != NULL)
        free(CONTAINER_OF(link, struct entry, link));
}

void resolver_close(struct resolver *resolver)
{
    ares_destroy(resolver->channel); /* Answers every query, and closes every socket. */
    free_entries(&resolver->answered);
    free_entries(&resolver->cached);
    table_free(&resolver->entries);
    table_free(&resolver->watches);
    timer_close(resolver->timer);
    free(resolver);
}

static struct entry *find_entry(struct resolver *resolver, struct str name)
{
    struct entry *entry = table_get(&resolver->entries, hash_str(name));

    if (entry == NULL || !str_equal(str_from(entry->name), name))
        return NULL;
    if (entry->state != ENTRY_CACHED)
        return entry;
    if (entry->expires_ms <= clock_steady_ms()) {
        evict(resolver, entry);
        return NULL;
    }
    list_remove(&entry->link);
    list_append(&resolver->cached, &entry->link);
    return entry;
}

static struct entry *ask(struct resolver *resolver, struct str name)
{
    /* Sorting would connect a socket to each address. */
    static const struct ares_addrinfo_hints hints = {.ai_flags = ARES_AI_NOSORT,
                                                     .ai_family = AF_UNSPEC};
    struct entry *entry = xcalloc(1, sizeof *entry + name.len + 1);

    entry->resolver = resolver;
    entry->state = ENTRY_ASKING;
    entry->key = hash_str(name);
    list_init(&entry->link);
    list_init(&entry->waiters);
    memcpy(entry->name, name.ptr, name.len);
    table_put(&resolver->entries, entry->key, entry);
    resolver->asking_count++;
    ares_getaddrinfo(resolver->channel, entry->name, NULL, &hints, on_answer, entry);
    if (entry->state == ENTRY_ANSWERED)
        cache(resolver, entry);
    schedule(resolver);
    return entry;
}

static bool at_hand(struct resolution *result, struct resolution answer)
{
    *result = answer;
    return true;
}

bool resolver_find(struct resolver *resolver, struct str host, struct resolution *result,
                   struct name_lookup *lookup)
{
    char name[HOST_NAME_MAX_LENGTH + 1];
    struct ip literal;

    list_init(&lookup->link);
    if (ip_parse(host, &literal))
        return at_hand(result, (struct resolution){.addresses = {literal}, .count = 1});
    if (!host_name_normalise(host, name))
        return at_hand(result, failure("not a valid host name"));
    if (host_name_is_localhost(str_from(name)))
        return at_hand(result, loopback_addresses());

    struct entry *entry = find_entry(resolver, str_from(name));

    if (entry == NULL && resolver->asking_count == RESOLVER_MAX_QUERIES)
        return at_hand(result, failure("too many names are being looked up"));
    if (entry == NULL)
        entry = ask(resolver, str_from(name));
    if (entry->state != ENTRY_ASKING)
        return at_hand(result, entry->result);
    list_append(&entry->waiters, &lookup->link);
    return false;
}

void resolver_cancel(struct name_lookup *lookup)
{
    list_remove(&lookup->link);
}
