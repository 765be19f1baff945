/* proxy/slices/sliced.h - a large response as one client sees it: its head, and the names of its
 * slices. Each slice is an entry of its own, whose key holds the version, so that slices of two
 * versions cannot be mixed. It lives inside its owner, on one thread. No I/O. */
#pragma once

#include "proxy/http/parts.h"
#include "proxy/http/stored.h"
#include "proxy/inquiry.h"
#include "proxy/worker.h"

struct sliced {
    struct inquiry *inquiry;
    struct entry *head;
    uint64_t length;

    struct buf key; /* Its own, like the next. */
    size_t key_stem;
};

/* Takes references to both. The head is of FORM_SLICED. */
void sliced_open(struct sliced *sliced, struct inquiry *inquiry, struct entry *head);
void sliced_close(struct sliced *sliced);

struct span sliced_span(const struct sliced *sliced, uint64_t number);

/* The key is valid until the next of these two calls. */
struct store_query sliced_query(struct sliced *sliced, uint64_t number);
uint64_t sliced_id(struct sliced *sliced, uint64_t number);
/* Whether the entry is that slice, and the client may have it. */
bool sliced_accepts(struct sliced *sliced, uint64_t number, const struct entry *entry);
/* Whether the store has that slice, as far as can be told without the disk. */
bool sliced_is_stored(struct sliced *sliced, uint64_t number, const struct worker *worker);

/* How many of the first `count` slices of a head either tier has. */
uint64_t sliced_count_stored(const struct entry *head, uint64_t count, struct store *store);
