/* proxy/log/log_sink.h - the file, pipe or device that a log goes to, through rotations.
 * Any call may block. One thread at a time. */
#pragma once

#include "base/error.h"
#include "base/str.h"

struct log_sink {
    int fd;
    char *path;               /* NULL for standard output. */
    size_t batch_bytes;       /* How much to write at once. */
    int64_t missing_since_ms; /* 0 while the path names something. */
    bool mid_line;            /* A write failed there. */
    bool cannot_write;        /* Both have been reported. */
    bool cannot_open;
};

/* "-" is standard output. */
bool log_sink_open(struct log_sink *sink, const char *path, struct error *err);
void log_sink_close(struct log_sink *sink);
/* Moves on if the file has been rotated. `told` that it was, it does not wait for a new one. */
void log_sink_follow(struct log_sink *sink, bool told);
/* Returns how many of the lines it could not write. */
uint64_t log_sink_write(struct log_sink *sink, struct str lines);
