/* replay/papers/pierre_updates.h - when the documents of a log changed: as a file says, as their
 * logged sizes suggest, or at random. Times are seconds from the log's first request. */
#pragma once

#include "placement/strategies/playback.h"
#include "replay/trace.h"

#define UPDATES_MAX_LISTED 10000000
/* A log may last this many times the median interval of generated changes. */
#define UPDATES_MAX_INTERVALS 10000

enum update_source {
    UPDATES_INFERRED,
    UPDATES_LISTED,
    UPDATES_GENERATED,
};

/* Zeroed, it infers. Once set up, any thread may read it. */
struct updates {
    enum update_source source;
    struct listed_update *listed; /* By object, and then by time. */
    size_t listed_count;
    double median_interval; /* Of generated changes. */
    uint64_t seed;
};

/* One document's. Zeroed, it is empty; free `at`. */
struct change_list {
    uint64_t first_size;
    struct document_change *at;
    size_t count;
    size_t capacity;
};

/* All that a log says of one document. */
struct logged_document {
    const struct trace_item *object;
    struct document_request *requests;
    uint64_t *sizes; /* By request; 0 where unknown. */
    size_t count;
};

/* Reads lines of "TIME URL [SIZE]". Warns of URLs that the trace lacks, and fails if it has none of
 * them. Whatever the result, free the updates afterwards. */
bool updates_read(struct updates *updates, const char *path, const struct trace *trace,
                  struct error *err);
void updates_free(struct updates *updates);

/* Replaces the list with the document's changes up to the time `end`. */
void updates_of(const struct updates *updates, const struct logged_document *document, double end,
                struct change_list *changes);
