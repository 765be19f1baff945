/* replay/logs/log_line.h - one line of an access log, without I/O. Any thread may call. */
#pragma once

#include "base/error.h"
#include "base/str.h"

/* A larger size is taken for damage. */
#define LOG_MAX_SIZE (UINT64_C(1) << 40)
#define LOG_BAD_SIZE "the size is neither \"-\" nor a number of bytes up to 1T"

/* The views point into the line, and may hold any bytes. */
struct log_entry {
    int64_t time_ms; /* Since 1970, in UTC. */
    struct str client;
    struct str method;
    struct str site; /* The virtual host, if the line has one. */
    struct str url;  /* As logged: whole, or only a path. */
    bool has_query;  /* In a field of its own. */
    unsigned status;
    uint64_t size; /* 0 if logged as "-". */
};

enum log_verdict {
    LOG_CACHEABLE,
    LOG_OTHER_METHOD, /* Not a GET of a URL. */
    LOG_OTHER_STATUS, /* Neither 200 nor 304. */
    LOG_DYNAMIC,      /* The URL holds "?" or "cgi-bin". */
};
#define LOG_VERDICT_COUNT (LOG_DYNAMIC + 1)

/* Reads a line in Squid's native format, or the Common or Combined one, without its line end.
 * Each line is judged alone, so a file may mix formats. */
bool log_line_parse(struct str line, struct log_entry *entry, struct error *err);

/* Sets the method and the URL from text such as "GET /x HTTP/1.1". */
void log_line_parse_request(struct str request, struct log_entry *entry);

enum log_verdict log_entry_judge(const struct log_entry *entry);
