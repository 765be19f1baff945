/* proxy/log_line.h - a line of the access log, in Squid's native format. Pure. */
#pragma once

#include "proxy/disposition.h"

/* Text may be empty, and may hold any byte. */
struct log_line {
    int64_t ended_ms;
    int64_t elapsed_ms;
    struct ip client;
    const struct disposition *disposition;
    bool aborted;
    unsigned status; /* 0 if there was no reply. */
    uint64_t bytes;
    struct str method;
    struct str target;
    struct str user;
    struct str content_type;
};

/* Appends it, with its line feed. A query and a password in the target are left out. */
void log_line_write(const struct log_line *line, struct buf *out);
