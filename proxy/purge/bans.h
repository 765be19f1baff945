/* proxy/purge/bans.h - the purges that the store cannot carry out at once, since it finds nothing
 * by prefix or host. Copies are held against them when they are looked up. No I/O.
 * Any thread may call. Times are of the wall clock. */
#pragma once

#include "proxy/purge/order.h"

#define MOST_WIDE_BANS 1024 /* Of prefixes and hosts. To forget one, all before it is doubted. */
#define MOST_URL_BANS 16384 /* The oldest is forgotten: the store has dropped its URL. */

struct bans; /* Owned by its opener. Its lock is taken after the store's. */

enum standing {
    STANDING_GOOD,
    STANDING_DOUBTED, /* A purge that is no longer known may have meant it. */
    STANDING_PURGED,
};

struct bans *bans_open(size_t reader_count, uint64_t salt);
void bans_close(struct bans *bans);

/* Copies the order. PURGE_WRITTEN takes no lock, and matters only to bans_admit(). */
void bans_add(struct bans *bans, const struct purge_order *order);
/* Every peer has heard of the writes before then, and so has no copy from before them to give. */
void bans_settle_writes(struct bans *bans, int64_t before_ms);
/* Doubts all that was fetched until then. */
void bans_doubt(struct bans *bans, int64_t until_ms);
int64_t bans_doubted_until(const struct bans *bans);
/* No ban later than this has been lost or forgotten. Takes no lock. */
int64_t bans_complete_since(const struct bans *bans);

/* Of a copy that the store has. If its host is likely to have a later ban, takes the lock of
 * `reader`, which is below reader_count. Threads that name different readers do not contend. */
enum standing bans_judge(struct bans *bans, size_t reader, struct str key, int64_t fetched_ms);
/* Whether a ban of any scope covers the URL's key, from `from_ms` to before `until_ms`. */
bool bans_cover(struct bans *bans, struct str key, int64_t from_ms, int64_t until_ms);

/* The latest ban on the URL's key that a peer may not have heard of, or 0. */
int64_t bans_last_purge_ms(struct bans *bans, struct str key);
/* Whether a copy or a slice from a peer may be taken in. */
bool bans_admit(struct bans *bans, struct str key, int64_t fetched_ms);

/* `visit` must not call the bans. */
void bans_each(struct bans *bans, void (*visit)(void *context, const struct purge_order *order),
               void *context);
