/* To add a setting: a field in settings.h, a row here, and its text in etc/copse.yaml and
 * man/copse.yaml.5. A test fails until both have it. */
#include "proxy/settings/table.h"

#include "base/alloc.h"
#include "base/clock.h"
#include "proxy/settings.h"

#define TIB (UINT64_C(1024) * GIB)
#define MILLION UINT64_C(1000000)
#define TYPE_OF_FIELD(field) __typeof__(((struct settings *)NULL)->field)
#define FIELD(field) offsetof(struct settings, field), sizeof(TYPE_OF_FIELD(field))
/* A field AT its place keeps its value until a restart. A LIVE one is replaced by a reload, so
 * its readers must keep to the rule in settings.h. */
#define AT(field) FIELD(field), false
#define LIVE(field) FIELD(field), true

/* clang-format off */
const struct setting setting_table[] = {
    {"name", &name_type, AT(name), .if_missing = "the host name",
     .help = "This node's name in the tree, in Via and in Cache-Status."},
    {"listen", &listen_type, AT(listen), .preset = "127.0.0.1:3128",
     .help = "The addresses on which clients and peers connect."},
    {"admin", &admin_type, AT(admin), .preset = "127.0.0.1:3129",
     .help = "The address of the status page, /metrics and /healthz, or off."},
    {"admin_token_file", &path_type, LIVE(admin_token_file), .if_missing = "no token",
     .help = "A file with the token that the admin port asks for, except for its figures."},
    {"user", &name_type, AT(user), .if_missing = "whoever starts it",
     .help = "The user that a node started by root becomes, once it has its ports and secrets."},
    {"workers", &count_type, AT(workers), 1, 256, .if_missing = "the usable cores",
     .help = "The threads that serve requests."},
    {"allow", &networks_type, LIVE(allow), .preset = "[127.0.0.0/8, \"::1\"]",
     .help = "The networks whose clients may use the proxy."},
    {"connect_ports", &ports_type, LIVE(connect_ports), .preset = "[443]",
     .help = "The ports to which CONNECT may open a tunnel, and that https URLs may name."},
    {"access_log", &log_type, AT(access_log), .preset = "-",
     .help = "Where each request is logged: a path, - for standard output, or off."},
    {"access_log_format", &log_format_type, LIVE(log_style.format), .preset = "squid",
     .help = "The form of its lines."},
    {"access_log_queries", &switch_type, LIVE(log_style.keeps_queries), .preset = "off",
     .help = "Whether it keeps the query strings of URLs, which may hold secrets."},
    {"dns_servers", &name_servers_type, AT(dns_servers), .if_missing = "those of /etc/resolv.conf",
     .help = "The name servers to ask."},
    {"rules", &rules_type, LIVE(rules), .if_missing = "none",
     .help = "Rules by host and path, which change keys, lifetimes and what is stored."},
    {"presets", &presets_type, LIVE(presets), .if_missing = "none",
     .help = "Built-in rules for package managers and container registries, by name."},
    {"mirrors", &mirrors_type, LIVE(mirrors), .if_missing = "none",
     .help = "For each preset, the URLs of further mirrors to which it applies."},

    {"destinations.allow", &destinations_type, LIVE(destinations.allow), .if_missing = "all",
     .help = "The only domains and networks that clients may reach."},
    {"destinations.deny", &destinations_type, LIVE(destinations.deny), .if_missing = "none",
     .help = "Domains and networks that clients may not reach, even if allowed."},

    {"upstream.proxy", &proxy_type, LIVE(upstream.proxy), .if_missing = "none",
     .help = "The parent proxy through which origins are reached."},
    {"upstream.credentials_file", &path_type, LIVE(upstream.credentials_file),
     .if_missing = "the login in upstream.proxy, if any",
     .help = "A file with USER:PASSWORD for that proxy."},
    {"upstream.direct", &destinations_type, LIVE(upstream.direct), .if_missing = "none",
     .help = "The domains and networks that are reached without that proxy."},
    {"upstream.resolve", &switch_type, LIVE(upstream.resolve), .preset = "on",
     .help = "Whether names are looked up and checked here before that proxy is given them."},
    {"upstream.bandwidth", &size_type, LIVE(upstream.bandwidth), KIB, TIB, .if_missing = "no limit",
     .help = "The bytes a second that this node takes from origins, tunnels included."},
    {"upstream.offline", &switch_type, LIVE(upstream.offline), .preset = "off",
     .help = "Whether to contact no origin, and serve what is stored however old it is."},

    {"https.inspect", &destinations_type, LIVE(https.inspect), .if_missing = "none",
     .help = "The domains and addresses whose HTTPS is decrypted and cached, on any port."},
    {"https.ca_dir", &path_type, LIVE(https.ca_dir), .if_missing = "no authority",
     .help = "The directory with ca.pem and ca.key, which sign for those hosts."},
    {"https.trust", &paths_type, AT(https.trust), .if_missing = "the system's roots alone",
     .help = "PEM files of further roots that may vouch for origins."},

    {"auth.users_file", &path_type, LIVE(auth.users_file), .if_missing = "no passwords",
     .help = "An htpasswd file of the users who may use the proxy."},
    {"auth.realm", &realm_type, LIVE(auth.realm), .preset = "Copse",
     .help = "The name that a client shows when it asks for the password."},

    {"purge.allow", &networks_type, LIVE(purge.allow), .preset = "[127.0.0.0/8, \"::1\"]",
     .help = "The networks whose clients may purge."},

    {"publish.origins", &origins_type, AT(publish.origins), .if_missing = "none",
     .help = "The hosts and URL prefixes whose changes are announced with copse publish."},
    {"publish.lease", &duration_type, AT(publish.lease_ms), 2 * SECOND_MS, HOUR_MS, .preset = "5s",
     .help = "How long their copies stay valid after the node last heard from Redis."},
    {"publish.max_age", &duration_type, AT(publish.max_age_ms), SECOND_MS, 365 * DAY_MS,
     .preset = "1d",
     .help = "How long a lease may keep a copy from being validated."},

    {"cache.memory", &size_type, AT(cache.memory), 64 * KIB, 64 * TIB, .preset = "256M",
     .help = "The memory for stored responses, their bookkeeping included."},
    {"cache.max_object", &size_type, AT(cache.max_object), 1, 64 * TIB,
     .if_missing = "no limit of its own",
     .help = "The largest object that is stored, whole or in slices, in memory or on disk."},
    {"cache.max_variants", &count_type, AT(cache.max_variants), 1, 1024, .preset = "16",
     .help = "The responses kept for one URL that differ by Vary."},
    {"cache.policy", &policy_type, AT(cache.policy), .preset = "greedy-dual",
     .help = "How to choose what is evicted."},
    {"cache.objective", &objective_type, AT(cache.objective), .preset = "bytes",
     .help = "What the cache tries to save."},
    {"cache.dir", &path_type, AT(cache.dir), .if_missing = "no disk tier",
     .help = "The directory of the disk tier."},
    {"cache.disk", &size_type, AT(cache.disk), MIB, 1024 * TIB, .preset = "10G",
     .help = "The space that the disk tier takes, its bookkeeping included."},
    {"cache.min_free", &size_type, AT(cache.min_free), 0, 1024 * TIB,
     .if_missing = "a tenth of cache.disk, and at most 1G",
     .help = "The free space that the disk tier leaves on its file system."},

    {"group.redis", &redis_type, AT(group.redis), .if_missing = "a node alone",
     .help = "The Redis server through which the nodes coordinate."},
    {"group.redis_password_file", &path_type, AT(group.redis_password_file),
     .if_missing = "the password in group.redis, if any",
     .help = "A file with the password for Redis."},
    {"group.secret_file", &path_type, AT(group.secret_file), .if_missing = "a node alone",
     .help = "A file with the secret that all nodes share."},
    {"group.tree", &path_type, LIVE(group.tree_file), .if_missing = "a node alone",
     .help = "The file that lists the nodes and the costs between them."},
    {"group.peer_timeout", &duration_type, LIVE(group.peer_timeout_ms), 1, HOUR_MS,
     .preset = "500ms",
     .help = "How long a peer may take to start its answer."},
    {"group.encrypt", &encryption_type, LIVE(group.encrypt), .preset = "https",
     .help = "Which of this node's calls to peers go through TLS."},
    {"group.route", &route_type, AT(group.route), .preset = "direct",
     .help = "Whether a miss goes straight to a copy or the origin, or climbs a tree of nodes."},
    {"group.balance_period", &duration_type, AT(group.balance_period_ms), 100, MINUTE_MS,
     .preset = "1s", .help = "How often nodes that route by tree compare their loads."},
    {"group.pass_up_above", &count_type, AT(group.pass_up_above), 0, 100 * MILLION,
     .preset = "100000", .help = "The requests a second above which a node passes hits up."},

    {"placement.algorithm", &algorithm_type, AT(placement.algorithm), .preset = "refined",
     .help = "How the group plans which node keeps what, or none."},
    {"placement.epoch", &duration_type, AT(placement.epoch_ms), SECOND_MS, 365 * DAY_MS,
     .preset = "6h",
     .help = "The time between plans."},
    {"placement.damping", &fraction_type, AT(placement.damping), .preset = "0.9",
     .help = "The weight of an epoch's demand against that of the epoch after it."},
    {"placement.hybrid", &hybrid_type, AT(placement.hybrid), .preset = "overlay",
     .help = "How placed objects share the cache with the others."},
    {"placement.share", &fraction_type, AT(placement.share), .preset = "50%",
     .help = "The part of a partitioned cache that is for placed objects."},
    {"placement.tracked_objects", &count_type, AT(placement.tracked_objects), 16, 100 * MILLION,
     .if_missing = "one for each 2K of cache.memory, within 16384 to 1048576",
     .help = "The objects whose demand is counted."},
    {"placement.reported_objects", &count_type, AT(placement.reported_objects), 1, MILLION,
     .preset = "100000",
     .help = "The objects whose demand is sent to the planner each epoch."},
    {"placement.plan_depth", &count_type, AT(placement.plan_depth), 0, 12, .preset = "0",
     .help = "How far below the root the clusters are that plan for themselves."},
    {"placement.bandwidth", &size_type, LIVE(placement.bandwidth), KIB, TIB, .preset = "12M",
     .help = "The bytes a second that this node moves in the background."},

    {"strategy.enabled", &switch_type, AT(strategy.enabled), .preset = "on",
     .help = "Whether each popular document gets its own way of being kept fresh in the group."},
    {"strategy.turnaround_weight", &weight_type, LIVE(strategy.turnaround_weight), .preset = "1",
     .help = "The cost of a second that a client waits."},
    {"strategy.stale_weight", &weight_type, LIVE(strategy.stale_weight), .preset = "0",
     .help = "The cost of delivering a version that its origin has replaced."},
    {"strategy.bandwidth_weight", &weight_type, LIVE(strategy.bandwidth_weight), .preset = "1",
     .help = "The cost of a megabyte from an origin."},
    {"strategy.tracked_documents", &count_type, AT(strategy.tracked_documents), 1, 65536,
     .preset = "1024",
     .help = "The documents that may have a strategy of their own at this node."},

    {"limits.head_size", &size_type, AT(limits.head_size), 4 * KIB, MIB, .preset = "64K",
     .help = "The size of a request's head and its response's, together."},
    {"limits.fields", &count_type, LIVE(limits.fields), 8, 4096, .preset = "256",
     .help = "The header fields in one head."},
    {"limits.connections", &count_type, LIVE(limits.connections), 1, 10 * MILLION,
     .preset = "65536",
     .help = "The connections from all clients."},
    {"limits.client_connections", &count_type, LIVE(limits.client_connections), 1, 10 * MILLION,
     .preset = "16384",
     .help = "The connections from one address."},
    {"limits.tunnels", &count_type, LIVE(limits.tunnels), 0, 10 * MILLION, .preset = "16384",
     .help = "The open tunnels."},
    {"limits.fill_memory", &size_type, LIVE(limits.fill_memory), 64 * KIB, 128 * TIB,
     .if_missing = "1M more than the largest body held in memory, and at least 64M",
     .help = "The memory for bodies that the cache does not hold yet, or any more."},

    {"timeouts.head", &duration_type, LIVE(timeouts.head_ms), 1, 30 * DAY_MS, .preset = "30s",
     .help = "How long a client may take to send a head."},
    {"timeouts.idle", &duration_type, LIVE(timeouts.idle_ms), 1, 30 * DAY_MS, .preset = "2m",
     .help = "How long a client may send and take nothing."},
    {"timeouts.connect", &duration_type, LIVE(timeouts.connect_ms), 1, 30 * DAY_MS, .preset = "10s",
     .help = "How long it may take to resolve an origin and connect to it."},
    {"timeouts.origin", &duration_type, LIVE(timeouts.origin_ms), 1, 30 * DAY_MS, .preset = "5m",
     .help = "How long an origin may send and take nothing."},
    {"timeouts.share", &duration_type, LIVE(timeouts.share_ms), 1, 30 * DAY_MS, .preset = "10s",
     .help = "How long a request waits for the head of another client's fetch."},
    {"timeouts.tunnel", &duration_type, LIVE(timeouts.tunnel_ms), 1, 30 * DAY_MS, .preset = "1h",
     .help = "How long a tunnel may carry nothing."},
    {"timeouts.drain", &duration_type, LIVE(timeouts.drain_ms), 1, DAY_MS, .preset = "30s",
     .help = "How long requests and tunnels may go on after SIGTERM."},
};
/* clang-format on */

const size_t setting_count = COUNT_OF(setting_table);

const struct setting *setting_find(struct str key)
{
    for (size_t i = 0; i < setting_count; i++) {
        if (str_equal(key, str_from(setting_table[i].key)))
            return &setting_table[i];
    }
    return NULL;
}

/* Empty for a key outside any section. */
static struct str section_of(const char *key)
{
    const char *dot = strchr(key, '.');

    return (struct str){key, dot != NULL ? (size_t)(dot - key) : 0};
}

static const char *without_section(const char *key)
{
    const char *dot = strchr(key, '.');

    return dot != NULL ? dot + 1 : key;
}

bool setting_is_section(struct str name)
{
    for (size_t i = 0; i < setting_count; i++) {
        if (name.len > 0 && str_equal(name, section_of(setting_table[i].key)))
            return true;
    }
    return false;
}

/* The usual cause is a line indented too little or too much. */
static bool suggest_other_section(struct buf *out, const char *key)
{
    for (size_t i = 0; i < setting_count; i++) {
        const char *known = setting_table[i].key;

        if (strcmp(without_section(known), without_section(key)) != 0)
            continue;
        if (section_of(known).len == 0)
            buf_printf(out, "\"%s\" belongs at the top level", known);
        else
            buf_printf(out, "\"%s\" belongs under \"%.*s\"", without_section(known),
                       STR_ARG(section_of(known)));
        return true;
    }
    return false;
}

/* Among the words that may stand in a section; at the top level, the sections' names too. */
static void suggest_within(struct buf *out, struct str section, const char *word)
{
    char *words[COUNT_OF(setting_table)];
    size_t count = 0;

    for (size_t i = 0; i < setting_count; i++) {
        const char *known = setting_table[i].key;

        if (str_equal(section_of(known), section))
            words[count++] = xstrdup(without_section(known));
        else if (section.len == 0 &&
                 (count == 0 || !str_equal(section_of(known), str_from(words[count - 1]))))
            words[count++] = str_dup(section_of(known));
    }
    suggest_word(out, word, (const char *const *)words, count);
    while (count > 0)
        free(words[--count]);
}

/* For a section that is misspelt, or joined to its key by something other than a dot. */
static bool suggest_whole_key(struct buf *out, const char *key)
{
    const char *keys[COUNT_OF(setting_table)];

    for (size_t i = 0; i < setting_count; i++)
        keys[i] = setting_table[i].key;

    const char *nearest = nearest_word(key, keys, setting_count);

    if (nearest == NULL || strlen(key) <= section_of(nearest).len + 1)
        return false;
    buf_printf(out, "did you mean \"%s\"?", nearest);
    return true;
}

void setting_suggest(struct buf *out, const char *key)
{
    struct str section = section_of(key);
    bool in_section = setting_is_section(section);

    if ((in_section || section.len == 0) && suggest_other_section(out, key))
        return;
    if (in_section)
        suggest_within(out, section, without_section(key));
    else if (!suggest_whole_key(out, key))
        suggest_within(out, STR(""), key);
}

static void describe(struct buf *out, const struct setting *setting)
{
    const struct setting_type *type = setting->type;

    if (setting->preset != NULL)
        buf_printf(out, "%s: %s", setting->key, setting->preset);
    else
        buf_printf(out, "%s: <%s>", setting->key, setting->if_missing);
    if (type->format != NULL)
        buf_printf(out, "  (%s to %s)", type->format(setting->least).text,
                   type->format(setting->most).text);
    for (size_t i = 0; i < type->word_count; i++)
        buf_printf(out, "%s%s%s", i == 0 ? "  (" : ", ", type->words[i],
                   i + 1 == type->word_count ? ")" : "");
    buf_printf(out, "\n    %s%s\n", setting->help, setting->reloads ? "" : " Needs a restart.");
}

void settings_describe(struct buf *out)
{
    for (size_t i = 0; i < setting_count; i++)
        describe(out, &setting_table[i]);
}
