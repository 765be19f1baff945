/* proxy/tls/mint.h - makes the certificates of inspected hosts on a thread of its own, and
 * remembers them. Owned by its opener. Any worker may ask. */
#pragma once

#include "base/mailbox.h"
#include "proxy/settings.h"
#include "proxy/tls/leaf.h"

#define MINT_MOST_LEAVES 4096 /* Beyond it the least recently used is forgotten. */
#define MINT_MOST_PENDING 256 /* Different hosts that wait for a certificate. */

struct mint;
struct mint_order; /* Valid until it is done or cancelled. Its mailbox's thread only. */

/* Borrows the settings, and follows their reloads. */
struct mint *mint_open(const struct settings *settings);
/* Once every order is done or cancelled. */
void mint_close(struct mint *mint);

enum mint_result {
    MINT_READY,   /* *leaf is a reference to release. */
    MINT_PENDING, /* *order is set, and `done` will be called on the mailbox's loop. */
    MINT_BUSY,    /* Too many hosts are waiting, as err says. */
    MINT_REFUSED, /* The authority cannot vouch for the host, and err says why. */
};

/* Is given a reference to release, or else NULL and the reason. */
typedef void mint_done(void *context, struct leaf *leaf, const char *problem);

/* `host` is a name in any case, or an address without brackets. Never blocks. */
enum mint_result mint_ask(struct mint *mint, struct str host, struct mailbox *mailbox,
                          mint_done *done, void *context, struct leaf **leaf,
                          struct mint_order **order, struct error *err);
/* `done` will not be called. Accepts NULL. */
void mint_cancel(struct mint_order *order);

struct mint_stats {
    uint64_t made;
    uint64_t failed; /* Busy, refused, or not signed. */
    uint64_t held;
};

struct mint_stats mint_read_stats(struct mint *mint);
