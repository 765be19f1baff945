/* proxy/settings/consistency.c - how settings depend on each other, and on the machine. */
#include "proxy/settings/draft.h"

#include "base/machine.h"
#include "placement/keeping.h"
#include "proxy/life/identity.h"
#include "proxy/settings/table.h"

#define LEAST_FILL_MEMORY (64 * MIB)
#define LARGEST_IN_MEMORY_WITH_DISK (32 * MIB)
#define DISK_PER_FREE_BYTE 10
#define MOST_DEFAULT_MIN_FREE GIB

static char *name_from_host(void)
{
    char *name = machine_host_name();

    for (char *c = name; *c != '\0'; c++) {
        if (!is_name_character(*c))
            *c = '-';
    }
    return name;
}

static void derive_sizes(struct settings_draft *draft)
{
    struct cache_settings *cache = &draft->settings->cache;
    struct limit_settings *limits = &draft->settings->limits;

    if (!draft_is_given(draft, &cache->max_object))
        cache->max_object = UINT64_MAX;
    cache->largest_in_memory = MIN(cache->max_object, cache->memory / 2);
    if (cache->dir != NULL)
        cache->largest_in_memory = MIN(cache->largest_in_memory, LARGEST_IN_MEMORY_WITH_DISK);
    if (!draft_is_given(draft, &limits->fill_memory))
        limits->fill_memory = MAX(LEAST_FILL_MEMORY, cache->largest_in_memory + MIB);
    if (!draft_is_given(draft, &cache->min_free))
        cache->min_free = MIN(cache->disk / DISK_PER_FREE_BYTE, MOST_DEFAULT_MIN_FREE);
}

void draft_derive_defaults(struct settings_draft *draft)
{
    struct settings *settings = draft->settings;
    struct cache_settings *cache = &settings->cache;
    struct limit_settings *limits = &settings->limits;
    struct membership_settings *group = &settings->group;

    if (!draft_is_given(draft, &settings->name))
        settings->name = name_from_host();
    if (!draft_is_given(draft, &settings->workers)) {
        uint64_t cores = machine_usable_cores();
        uint64_t most = setting_find(STR("workers"))->most;

        settings->workers = MIN(cores, most);
    }
    derive_sizes(draft);
    if (!draft_is_given(draft, &limits->client_connections))
        limits->client_connections = MIN(limits->client_connections, limits->connections);
    if (!draft_is_given(draft, &settings->placement.tracked_objects))
        settings->placement.tracked_objects = default_tracked_objects(cache->memory);
    group->joined = draft_is_given(draft, &group->redis) ||
                    draft_is_given(draft, &group->secret_file) ||
                    draft_is_given(draft, &group->tree_file);
}

/* Two defaults never contradict each other, so one of the two was given. */
static struct place place_of_either(const struct settings_draft *draft, const void *first,
                                    const void *second)
{
    return draft_place(draft, draft_is_given(draft, first) ? first : second);
}

static void check_fits(const struct settings_draft *draft, const uint64_t *part,
                       const uint64_t *whole, const char *consequence)
{
    const struct setting *small = setting_find(str_from(draft_key(draft, part)));
    const char *large_key = draft_key(draft, whole);

    if (draft_is_valid(draft, part) && draft_is_valid(draft, whole) && *part > *whole)
        diagnose_error(draft->diagnostics, place_of_either(draft, part, whole),
                       "%s (%s) exceeds %s (%s), so %s; lower %s or raise %s", small->key,
                       small->type->format(*part).text, large_key, small->type->format(*whole).text,
                       consequence, small->key, large_key);
}

static void check_fill_memory(const struct settings_draft *draft)
{
    const struct cache_settings *cache = &draft->settings->cache;
    const uint64_t *fill_memory = &draft->settings->limits.fill_memory;

    if (draft_is_valid(draft, &cache->memory) && draft_is_valid(draft, &cache->max_object) &&
        draft_is_valid(draft, fill_memory) && cache->largest_in_memory > *fill_memory)
        diagnose_error(draft->diagnostics, draft_place(draft, fill_memory),
                       "limits.fill_memory (%s) is less than the largest body held in memory (%s), "
                       "which could never be fetched for the cache; raise limits.fill_memory or "
                       "lower cache.max_object",
                       format_size(*fill_memory).text, format_size(cache->largest_in_memory).text);
}

static void check_needs_dir(const struct settings_draft *draft, const uint64_t *size)
{
    if (draft_is_given(draft, size) && draft_is_valid(draft, size) &&
        !draft_is_given(draft, &draft->settings->cache.dir))
        diagnose_error(draft->diagnostics, draft_place(draft, size),
                       "%s: there is no disk tier without cache.dir; add a line such as "
                       "\"dir: /var/cache/copse\" under cache",
                       draft_key(draft, size));
}

static void check_sizes(const struct settings_draft *draft)
{
    const struct cache_settings *cache = &draft->settings->cache;
    const struct limit_settings *limits = &draft->settings->limits;

    check_fill_memory(draft);
    check_needs_dir(draft, &cache->disk);
    check_needs_dir(draft, &cache->min_free);
    check_fits(draft, &limits->client_connections, &limits->connections, "it can never be reached");
}

static bool endpoints_clash(const struct endpoint *a, const struct endpoint *b)
{
    if (a->port != b->port || ip_is_v4(&a->ip) != ip_is_v4(&b->ip))
        return false;
    return ip_equal(&a->ip, &b->ip) || ip_is_unspecified(&a->ip) || ip_is_unspecified(&b->ip);
}

static void check_ports(const struct settings_draft *draft)
{
    const struct endpoint_list *listen = &draft->settings->listen;
    const struct endpoint *admin = &draft->settings->admin;

    if (listen->count == 0 && draft_is_valid(draft, listen))
        diagnose_error(draft->diagnostics, draft_place(draft, listen),
                       "listen: the list is empty; give an address such as 127.0.0.1:3128");
    for (size_t i = 0; i < listen->count; i++) {
        if (draft_is_valid(draft, admin) && endpoints_clash(&listen->items[i], admin))
            diagnose_error(draft->diagnostics, place_of_either(draft, admin, listen),
                           "admin (%s) and listen (%s) use the same port; change one, or set "
                           "admin to off",
                           endpoint_format(admin).text, endpoint_format(&listen->items[i]).text);
    }
}

static bool listens_beyond_loopback(const struct settings *settings)
{
    for (size_t i = 0; i < settings->listen.count; i++) {
        if (ip_scope(&settings->listen.items[i].ip) != SCOPE_LOOPBACK)
            return true;
    }
    return false;
}

static bool allows_everyone(const struct network_list *allow)
{
    for (size_t i = 0; i < allow->count; i++) {
        const struct network *network = &allow->items[i];

        /* All of IPv4 is a /96 among the addresses of IPv6. */
        if (network->prefix_bits == (ip_is_v4(&network->base) ? 96 : 0))
            return true;
    }
    return false;
}

static void check_clients(const struct settings_draft *draft)
{
    const struct settings *settings = draft->settings;
    const struct network_list *allow = &settings->allow;

    if (!draft_is_valid(draft, allow))
        return;
    if (allow->count == 0)
        diagnose_warning(draft->diagnostics, draft_place(draft, allow),
                         "allow: the list is empty, so every client is refused; add a network");
    if (!listens_beyond_loopback(settings))
        return;
    if (!draft_is_given(draft, allow))
        diagnose_warning(draft->diagnostics, draft_place(draft, &settings->listen),
                         "listen: clients on other machines can connect but will be refused; add "
                         "their networks to allow, as in allow: [127.0.0.0/8, 192.168.0.0/16]");
    if (allows_everyone(allow) && !draft_is_given(draft, &settings->auth.users_file))
        diagnose_warning(draft->diagnostics, draft_place(draft, allow),
                         "allow: anyone who can reach this machine may use the proxy; list only "
                         "your networks, or set auth.users_file");
}

static void check_access(const struct settings_draft *draft)
{
    const struct destination_list *allowed = &draft->settings->destinations.allow;
    const struct auth_settings *auth = &draft->settings->auth;

    if (draft_is_given(draft, allowed) && draft_is_valid(draft, allowed) &&
        allowed->domain_count + allowed->networks.count == 0)
        diagnose_error(draft->diagnostics, draft_place(draft, allowed),
                       "destinations.allow: an empty list could mean all or none; name a "
                       "destination, or leave the setting out to allow all");
    if (draft_is_given(draft, &auth->realm) && !draft_is_given(draft, &auth->users_file))
        diagnose_warning(draft->diagnostics, draft_place(draft, &auth->realm),
                         "auth.realm: no client is asked for a password; set auth.users_file too");
}

static void check_upstream(const struct settings_draft *draft)
{
    const struct upstream_settings *upstream = &draft->settings->upstream;
    const void *parts[] = {&upstream->credentials_file, &upstream->direct};

    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        if (draft_is_given(draft, parts[i]) && !draft_is_given(draft, &upstream->proxy))
            diagnose_warning(draft->diagnostics, draft_place(draft, parts[i]),
                             "%s: every origin is reached directly; set upstream.proxy too",
                             draft_key(draft, parts[i]));
    }
}

static void check_group_is_whole(const struct settings_draft *draft)
{
    const struct membership_settings *group = &draft->settings->group;
    const void *parts[] = {&group->redis, &group->secret_file, &group->tree_file};
    const char *examples[] = {"redis: redis://127.0.0.1:6379", "secret_file: secret",
                              "tree: tree.yaml"};
    const void *given = draft_is_given(draft, parts[0]) ? parts[0] : parts[1];

    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        if (!draft_is_given(draft, parts[i]))
            diagnose_error(draft->diagnostics, place_of_either(draft, given, parts[2]),
                           "a group also needs %s; add a line such as \"%s\" under group",
                           draft_key(draft, parts[i]), examples[i]);
    }
}

static void check_alone(const struct settings_draft *draft)
{
    char *const *password_file = &draft->settings->group.redis_password_file;

    if (draft_is_given(draft, password_file))
        diagnose_warning(draft->diagnostics, draft_place(draft, password_file),
                         "group.redis_password_file: a node alone uses no Redis; set group.redis "
                         "too, or leave this out");
}

/* Only a warning: address translation may stand between the tree's address and this node. */
static void check_peers_can_connect(const struct settings_draft *draft)
{
    const struct settings *settings = draft->settings;
    const struct membership_settings *group = &settings->group;
    const char *address = tree_cache_address(group->tree, group->self);
    struct endpoint published;
    struct str host;

    if (!host_port_split(str_from(address), 0, &host, &published.port))
        return;

    bool is_literal = ip_parse(host, &published.ip);

    for (size_t i = 0; i < settings->listen.count; i++) {
        const struct endpoint *own = &settings->listen.items[i];

        if (own->port == published.port &&
            (!is_literal || ip_is_unspecified(&own->ip) || ip_equal(&own->ip, &published.ip)))
            return;
    }
    diagnose_warning(draft->diagnostics,
                     place_of_either(draft, &settings->listen, &group->tree_file),
                     "the tree tells peers to call this node at %s, where it does not listen; add "
                     "that address to listen, or correct the tree",
                     address);
}

/* A reload changes no user, and must not wait for a directory service. */
static void check_user(const struct settings_draft *draft)
{
    char *const *user = &draft->settings->user;
    struct error err;

    if (*user != NULL && draft->running == NULL && draft_is_valid(draft, user) &&
        !identity_exists(*user, &err))
        diagnose_error(draft->diagnostics, draft_place(draft, user), "%s", err.text);
}

void draft_check_together(const struct settings_draft *draft)
{
    const struct settings *settings = draft->settings;

    check_user(draft);
    check_sizes(draft);
    check_ports(draft);
    check_clients(draft);
    check_access(draft);
    check_upstream(draft);
    if (!settings->group.joined) {
        check_alone(draft);
        return;
    }
    check_group_is_whole(draft);
    if (settings->group.self != NO_CACHE && draft_is_valid(draft, &settings->listen))
        check_peers_can_connect(draft);
}
