/* proxy/fill/unkept.h - why recent responses from origins were not stored, and how often.
 * It has a fixed number of slots, and a URL takes its slot from whichever had it before.
 * Owned by its opener. Any thread may call. */
#pragma once

#include "proxy/fill/origin_fetch.h"

#define UNKEPT_SLOTS 8192

struct unkept;

enum unkept_reason {
    UNKEPT_UNREACHABLE,
    UNKEPT_REQUEST_NO_STORE,
    UNKEPT_RULE,
    UNKEPT_AUTHORIZATION,
    UNKEPT_STATUS,
    UNKEPT_PRIVATE,
    UNKEPT_VARY,
    UNKEPT_MUST_UNDERSTAND,
    UNKEPT_NO_STORE,
    UNKEPT_COOKIES,
    UNKEPT_NO_LIFETIME,
    UNKEPT_UNFRAMED,
    UNKEPT_TOO_LARGE,
    UNKEPT_UNSLICEABLE,
    UNKEPT_CUT_OFF,
    UNKEPT_WRONG_DIGEST,
    UNKEPT_UNVERIFIABLE,
    UNKEPT_JUST_CHANGED,
    UNKEPT_ABANDONED,
    UNKEPT_OVERTAKEN,
    UNKEPT_NO_ROOM,
};

#define UNKEPT_REASON_COUNT (UNKEPT_NO_ROOM + 1)

struct unkept_count {
    const char *label; /* Static, like the next. */
    const char *text;
    uint64_t responses;
};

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
/* The reasons that have occurred, the commonest first. Returns how many. */
size_t unkept_read_counts(struct unkept *unkept, struct unkept_count counts[UNKEPT_REASON_COUNT]);
