/* proxy/purge/ledger.h - what a node must remember of purges for as long as its disk cache lasts.
 * Both calls block. */
#pragma once

#include "peering/group.h"
#include "proxy/purge/bans.h"

/* What is kept besides the bans. */
struct ledger {
    struct purge_cursor cursor;
    int64_t untold_since_ms; /* The group may not have heard of bans this new. 0: it has of all. */
};

/* Adds the file's bans. A missing file has none. On failure says why; some may have been added. */
bool ledger_load(const char *path, struct ledger *ledger, struct bans *bans, struct error *err);
bool ledger_save(const char *path, const struct ledger *ledger, struct bans *bans,
                 struct error *err);
