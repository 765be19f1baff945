/* replay/logs/log_reader.h - streams the cacheable requests of an access log, and accounts for
 * every other line. One thread at a time. */
#pragma once

#include "replay/logs/log_line.h"
#include "replay/samples.h"

struct log_reader; /* Owned by its opener. */

/* Zeroed, it is empty; it may add up several files. Headers, comments and blank lines count
 * nowhere. */
struct log_tally {
    uint64_t readable[LOG_VERDICT_COUNT];
    struct samples unreadable; /* Each is "file:line: cause: text". */
    struct samples guesses;    /* The same, for what was read but may have been misread. */
    bool cut_off; /* The gzip data ends early, so any number of lines may be missing. */
};

enum log_result {
    LOG_ENTRY,
    LOG_END,
    LOG_FAILED,
};

/* "-" is standard input. Borrows both until closed. On failure returns NULL and says why. */
struct log_reader *log_reader_open(const char *path, struct log_tally *tally, struct error *err);
void log_reader_close(struct log_reader *reader);

/* The views in *entry are valid until the next call. Only LOG_FAILED sets err. */
enum log_result log_reader_next(struct log_reader *reader, struct log_entry *entry,
                                struct error *err);
