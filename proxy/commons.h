/* proxy/commons.h - the parts of a node that its workers share.
 * It lives inside the node. Only the main thread opens and closes it. */
#pragma once

#include "proxy/access.h"
#include "proxy/fetch/pacer.h"
#include "proxy/gate.h"
#include "proxy/log/log_file.h"
#include "storage/claims.h"
#include "storage/store.h"

/* The main thread only. */
struct life_stats {
    uint64_t reloads;
    uint64_t failed_reloads;
    bool last_reload_failed;
    bool is_draining;
};

/* What the workers share. It changes only while a reload has them parked, so keep `group`, `wave`
 * and `strategist` no longer than a callback. */
struct commons {
    const struct settings *settings;
    struct str name;
    int64_t started_ms; /* By the wall clock. */
    struct access_rules rules;
    struct life_stats life;
    struct ports *ports;       /* The main thread only. */
    const struct roots *roots; /* For the certificates of origins. */
    struct gate *gate;
    struct pacer *pacer; /* Of what comes from origins. */
    struct mint *mint;
    struct inspector *inspector;
    struct store *store;
    struct claims *claims;
    struct keeper *keeper;
    struct purger *purger;
    struct unkept *unkept;
    struct monitor *monitor;         /* For the main thread. NULL while the node starts or stops. */
    struct group *group;             /* NULL for a node alone. */
    struct wave *wave;               /* NULL unless it routes by tree. */
    struct strategist *strategist;   /* NULL for a node alone, or if strategies are off. */
    struct channel_key *channel_key; /* NULL for a node alone. */
    struct log_file *access_log;     /* NULL if it is off. */
    struct ip *own_addresses;        /* Which `rules` borrows. */
};

/* Borrows the settings, and opens the parts that need no loop. The node adds the others. */
void commons_open(struct commons *commons, const struct settings *settings);
/* Gives the store its disk tier, if cache.dir is set. */
bool commons_open_disk(const struct commons *commons, struct error *err);
/* Closes what commons_open() opened, and the access log. After the last worker has ended. */
void commons_close(struct commons *commons);

/* The limits of the settings, as far as the process has descriptors for them. */
struct gate_limits affordable_limits(const struct limit_settings *limits);
