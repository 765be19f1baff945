/* proxy/peer/parcel.h - a stored response as it travels between nodes: a header, then the body.
 * Pure: it is handed the time, by the wall clock. */
#pragma once

#include "proxy/http/stored.h"
#include "proxy/http/url.h"

#define PARCEL_LENGTH_SIZE 4
#define LARGEST_PARCEL_HEADER MIB

/* Zeroed, it is empty. */
struct parcel {
    struct str key;  /* These two are views into the header. */
    uint64_t length; /* Of the body; may be LENGTH_UNKNOWN. */
    struct entry_label label;
    int64_t held_ms; /* Since the group fetched it. */

    struct draft draft;
};

/* Appends the header, its own length first. */
void parcel_write_header(const struct entry *entry, int64_t now_ms, struct buf *out);

/* The size of the whole header, from its first PARCEL_LENGTH_SIZE bytes. */
size_t parcel_header_size(struct str start);
/* Takes nothing on trust: the response must be one that this node would have stored itself. Its age
 * counts from `sent_ms`, a time before the peer wrote it. */
bool parcel_read_header(struct str header, int64_t sent_ms, struct parcel *parcel,
                        struct error *err);
void parcel_free(struct parcel *parcel);
