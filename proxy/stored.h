/* proxy/stored.h - a response as the head of a store's entry. Pure. */
#pragma once

#include "base/address.h"
#include "proxy/http/storing.h"
#include "storage/entry.h"

struct stored {
    struct freshness freshness;
    int64_t fetched_ms; /* When the group last asked the origin for it, by the wall clock. */
    struct ip origin;   /* Decides which clients may have it. */
    uint16_t status;
    uint16_t minor_version;
    struct fields fields;
};

/* The fields are a view into the entry. */
struct stored stored_of(const struct entry *entry);

/* The makings of an entry's label. Zeroed, it is empty. */
struct draft {
    struct buf head;
    struct buf variant;
};

void draft_free(struct draft *draft);
/* Takes the fields as they are. The label is valid as long as the draft and the key. */
struct entry_label draft_label(struct draft *draft, struct str key, const struct stored *stored);
