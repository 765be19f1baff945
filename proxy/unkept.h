/* proxy/unkept.h - why recent responses from origins were not stored, for `copse explain`.
 * It has a fixed number of slots, and a URL takes its slot from whichever had it before.
 * Owned by its opener. Any thread may call. */
#pragma once

#include "proxy/origin_fetch.h"

#define UNKEPT_SLOTS 8192

struct unkept;

struct unkept_note {
    uint64_t id;
    int64_t at_ms;      /* By the steady clock. */
    const char *reason; /* Static. NULL if nothing is known. */
    unsigned status;    /* 0 if the origin gave none. */
};

struct unkept *unkept_open(void);
void unkept_close(struct unkept *unkept);

/* For a fetch that is about to be closed. One that was stored clears its URL's note. */
void unkept_note_fetch(struct unkept *unkept, const struct origin_fetch *fetch);
struct unkept_note unkept_find(struct unkept *unkept, uint64_t id);
