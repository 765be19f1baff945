/* proxy/settings.h - a node's settings, checked and complete, with the files that they name.
 * Any thread may read a setting that needs a restart. One that reloads (LIVE in the table) changes
 * in place, while every loop stands between two callbacks. So read it only on a worker's loop or
 * the main one, and keep no pointer to a text or list of it beyond the callback. */
#pragma once

#include "base/address.h"
#include "base/diagnostics.h"
#include "peering/redis/address.h"
#include "placement/algorithm.h"
#include "placement/policy.h"
#include "placement/route.h"
#include "placement/worth.h"
#include "proxy/fetch/proxy_address.h"
#include "proxy/login/users.h"
#include "proxy/rules/presets.h"

struct endpoint_list {
    struct endpoint *items;
    size_t count;
};

struct network_list {
    struct network *items;
    size_t count;
};

struct port_list {
    uint16_t *items;
    size_t count;
};

struct path_list {
    char **items;
    size_t count;
};

/* A domain covers itself and its subdomains. It is in lower case, with no dot at either end. */
struct destination_list {
    char **domains;
    size_t domain_count;
    struct network_list networks;
};

struct destination_settings {
    struct destination_list allow; /* Empty: whatever `deny` does not name. */
    struct destination_list deny;
};

/* How origins are reached. */
struct upstream_settings {
    struct proxy_address proxy; /* Its host is NULL if there is none. */
    char *credentials_file;
    struct destination_list direct;
    bool resolve;       /* Whether names that are left to the proxy are looked up here too. */
    uint64_t bandwidth; /* Bytes a second; 0 for no limit. */
    bool offline;
};

struct https_settings {
    struct destination_list inspect; /* On every port that CONNECT may reach. */
    char *ca_dir;
    struct authority *authority; /* NULL without ca_dir, and then nothing is inspected. */
    struct path_list trust;      /* PEM files of roots for origins, besides the system's. */
    struct buf trusted_pem;      /* What they hold. */
};

static inline bool https_is_on(const struct https_settings *https)
{
    return https->inspect.domain_count + https->inspect.networks.count > 0;
}

struct auth_settings {
    char *users_file;
    struct users *users; /* NULL without a file: clients need no password. */
    char *realm;         /* Printable ASCII that needs no escaping between double quotes. */
};

struct purge_settings {
    struct network_list allow;
};

struct listed_origin {
    bool is_prefix;
    struct buf text; /* The start of keys, or a host as purge_host_of() gives it. */
};

struct origin_list {
    struct listed_origin *items;
    size_t count;
};

struct publish_settings {
    struct origin_list origins; /* Those that announce their changes. */
    int64_t lease_ms;
    int64_t max_age_ms;
};

struct cache_settings {
    uint64_t memory;
    uint64_t max_object;        /* The largest object that is stored in any form, or UINT64_MAX. */
    uint64_t largest_in_memory; /* The largest body held whole in memory. Follows from the rest. */
    uint64_t max_variants;
    enum cache_policy policy;
    enum objective objective;
    char *dir; /* NULL without a disk tier. */
    uint64_t disk;
    uint64_t min_free; /* To be left on the file system of `dir`. */
};

/* Which calls to peers go through TLS. */
enum encryption {
    ENCRYPT_HTTPS,
    ENCRYPT_ALL,
};

struct membership_settings {
    bool joined; /* False for a node alone, which has no Redis, no secret, and a tree of one. */
    struct redis_address redis;
    char *redis_password_file;
    char *secret_file;
    char *tree_file;
    struct buf redis_password; /* Empty without a file. */
    struct buf secret;
    struct tree *tree;
    uint32_t self;
    int64_t peer_timeout_ms; /* For a peer to start its answer. */
    int64_t balance_period_ms;
    uint64_t pass_up_above; /* Requests served a second. */
    enum route_mode route;
    enum encryption encrypt;
};

struct placement_settings {
    const struct placement_algorithm *algorithm; /* NULL for `none`. */
    int64_t epoch_ms;
    double damping;
    enum hybrid hybrid;
    double share;
    uint64_t tracked_objects;  /* The size of the demand table. */
    uint64_t reported_objects; /* The most whose demand is sent to the planner. */
    uint64_t plan_depth;       /* Of the clusters that plan for themselves; 0 is the root. */
    uint64_t bandwidth;        /* Bytes a second, for moves in the background. */
};

struct strategy_settings {
    bool enabled;
    /* The cost of a second of waiting, of a stale delivery, and of a megabyte from an origin. */
    double turnaround_weight;
    double stale_weight;
    double bandwidth_weight;
    uint64_t tracked_documents;
};

struct limit_settings {
    uint64_t head_size; /* A request's head and its response's, together. */
    uint64_t fields;    /* In one head. */
    uint64_t connections;
    uint64_t client_connections; /* From one address. */
    uint64_t tunnels;
    uint64_t fill_memory; /* Bodies in memory that the cache does not hold yet, or any more. */
};

struct timeout_settings {
    int64_t head_ms;    /* For a client to send a head. */
    int64_t idle_ms;    /* For a client that sends and takes nothing. */
    int64_t connect_ms; /* To resolve an origin and connect to it. */
    int64_t origin_ms;  /* For an origin that sends and takes nothing. */
    int64_t share_ms;   /* To wait for the head of another client's fetch. */
    int64_t tunnel_ms;  /* For a tunnel that carries nothing. */
    int64_t drain_ms;   /* For what is under way at SIGTERM. */
};

/* What the settings were loaded from. */
struct settings_recipe {
    char *path; /* May be NULL. */
    char **overrides;
    size_t override_count;
    uint64_t *spellings; /* For each row of the table, a hash of its value as it was written. */
};

enum access_log_format {
    ACCESS_LOG_SQUID,
    ACCESS_LOG_COMBINED,
    ACCESS_LOG_JSON,
};

struct log_style {
    enum access_log_format format;
    bool keeps_queries;
};

struct settings {
    struct settings_recipe recipe;
    char *name;
    struct endpoint_list listen;
    struct endpoint admin; /* Port 0: off. */
    char *admin_token_file;
    struct buf admin_token; /* Empty without a file. */
    char *user;             /* NULL to stay whoever started it. */
    uint64_t workers;
    struct network_list allow;
    struct port_list connect_ports;
    struct destination_settings destinations;
    struct upstream_settings upstream;
    struct https_settings https;
    struct auth_settings auth;
    struct purge_settings purge;
    struct publish_settings publish;
    struct rulebook rules; /* The operator's, and then those of the presets. */
    struct preset_list presets;
    struct mirror_list mirrors;
    char *access_log; /* A path, "-" for standard output, or NULL for none. */
    struct log_style log_style;
    struct endpoint_list dns_servers;
    struct cache_settings cache;
    struct membership_settings group;
    struct placement_settings placement;
    struct strategy_settings strategy;
    struct limit_settings limits;
    struct timeout_settings timeouts;
};

/* Reads the file at `path`, which may be NULL, then applies each "KEY=VALUE" of `overrides`.
 * Returns NULL if it reported an error; there may be warnings either way. */
struct settings *settings_load(const char *path, const char *const *overrides,
                               size_t override_count, struct diagnostics *diagnostics);
/* Loads the same file and overrides again, and warns of each change that needs a restart. */
struct settings *settings_load_again(const struct settings *running,
                                     struct diagnostics *diagnostics);
/* Exchanges all that reloads, except the tree, so that `fresh` is left with the old values.
 * Nobody else may be reading those. */
void settings_exchange(struct settings *running, struct settings *fresh);
/* Accepts NULL. */
void settings_free(struct settings *settings);

/* Appends two lines for each setting: its key, default and range, then what it is for. */
void settings_describe(struct buf *out);
/* For completion. The first two append one word a line; most settings have no list of values. */
void settings_list_keys(struct buf *out);
void settings_list_values(struct str key, struct buf *out);
bool settings_is_path(struct str key);
