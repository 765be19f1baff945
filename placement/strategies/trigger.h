/* placement/strategies/trigger.h - when a document's strategy should be chosen again (Pierre, van
 * Steen and Tanenbaum, 5.2). No I/O and no clock: times are seconds from any fixed moment.
 *
 * Each cache has two smoothed variables, its requests in a period and their mean turnaround time.
 * The document has one, its changes for each request. A choice sets watermarks at half and twice
 * each value. Values too small to tell from chance count as equal, so 0 has watermarks too. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum {
    STRATEGY_WINDOW = 500,        /* A choice plays this many requests, the latest. */
    STRATEGY_LEAST_REQUESTS = 10, /* Fewer than these predict nothing. */
};

struct trigger_settings {
    double period;    /* Seconds from one sample to the next. */
    double smoothing; /* The weight of a new sample, above 0 and at most 1. */
    double quorum;    /* The share of the caches' live variables that must be past a watermark. */
    uint32_t crowd_requests; /* A flash crowd is at least so many at one cache in one period, */
    double crowd_factor;     /* and at least so many times what is usual there. */
};

#define TRIGGER_SETTINGS_DEFAULT ((struct trigger_settings){60, 0.25, 0.25, 50, 8})
#define UNKNOWN_TURNAROUND (-1.0)

enum trigger_reason {
    TRIGGER_NONE,
    TRIGGER_FIRST,      /* There are enough requests for a first choice. */
    TRIGGER_EVIDENCE,   /* The last choice had less than a window, and they have doubled since. */
    TRIGGER_WATERMARKS, /* A quorum of the caches' variables has crossed. */
    TRIGGER_CHANGES,    /* The rate of change has, which every cache would report. */
    TRIGGER_CROWD,      /* A flash-crowd alarm. */
};

struct trigger; /* One document's. One thread at a time. Takes about 48 bytes for each cache. */

/* Copies the settings. */
struct trigger *trigger_new(const struct trigger_settings *settings, uint32_t cache_count,
                            double now);
/* Accepts NULL. */
void trigger_free(struct trigger *trigger);

/* A request that is reported late counts in the period that is open. */
void trigger_note_request(struct trigger *trigger, uint32_t cache, double turnaround, double now);
void trigger_note_change(struct trigger *trigger);
/* For an alarm that a cache raised itself. Noted requests raise it without this. */
void trigger_note_alarm(struct trigger *trigger);
/* The test for such a cache: `usual` is its smoothed count of requests in a period. */
bool trigger_is_crowd(const struct trigger_settings *settings, double usual, uint32_t requests);

/* Why to choose now, if at all. Cheap enough for every request. */
enum trigger_reason trigger_due(struct trigger *trigger, double now);
/* Says that a choice was made: sets the watermarks, and clears the alarm. */
void trigger_rearm(struct trigger *trigger);
/* A few words, for people. */
const char *trigger_reason_text(enum trigger_reason reason);
