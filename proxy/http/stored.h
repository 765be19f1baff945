/* proxy/http/stored.h - a response as the head of a store's entry. Pure. */
#pragma once

#include "base/address.h"
#include "base/error.h"
#include "proxy/rules/treatment.h"
#include "storage/entry.h"

/* The numbers are written to disk and sent to peers. */
enum form {
    FORM_WHOLE = 0,
    FORM_SLICED = 1, /* The head of a large response. It has no body: its slices do. */
    FORM_SLICE = 2,  /* Of its head, only `origin` and `fetched_ms` mean anything. */
};

struct stored {
    struct freshness freshness;
    int64_t fetched_ms; /* When the group last asked the origin for it, by the wall clock. */
    struct ip origin;   /* Decides which clients may have it. */
    uint16_t status;
    uint8_t minor_version;
    bool origin_ignores_ranges; /* Matters only while it arrives, so it is not encoded. */
    bool comes_from_parent;     /* Likewise. */

    /* These are zero in most responses, and then take no room in a head. */
    uint64_t sliced_length;     /* With FORM_SLICED: of all its slices together. */
    struct treatment treatment; /* Which `freshness` has had. */
    enum form form;

    struct fields fields;
};

/* The fields are a view into the head. */
struct stored stored_of_head(struct str head);

static inline struct stored stored_of(const struct entry *entry)
{
    return stored_of_head(entry_label(entry).head);
}

/* Of the response's body, whatever its form. May be LENGTH_UNKNOWN while it arrives. */
uint64_t stored_length(const struct entry *entry);

/* Append a head in the form that lasts, for the disk and for peers, and in that of memory again.
 * Times are written as distances back from `base_ms`. Decoding takes nothing on trust: the response
 * must be one that this version would store, and no time lies after `now_ms`. */
void stored_encode(struct str head, int64_t base_ms, struct buf *out);
bool stored_decode(struct str encoded, int64_t base_ms, int64_t now_ms, struct buf *head,
                   struct error *err);

/* The makings of an entry's label. Zeroed, it is empty. */
struct draft {
    struct buf head;
    struct buf variant;
};

void draft_free(struct draft *draft);
/* Takes the fields as they are. The label is valid as long as the draft and the key. */
struct entry_label draft_label(struct draft *draft, struct str key, const struct stored *stored);
