/* proxy/log/log_line.h - a line of the access log, in each of its formats. Pure. */
#pragma once

#include "proxy/settings.h"
#include "proxy/status/disposition.h"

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
    unsigned minor_version;
    struct fields request_fields;
    struct str user;
    struct str content_type;
};

/* Appends it, with its line feed. A password in a URL is always left out. */
void log_line_write(const struct log_line *line, const struct log_style *style, struct buf *out);
