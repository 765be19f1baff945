/* proxy/http/response_head.h - reads a response's head, or its trailer, a line at a time. Pure.
 * It mends what can mean only one thing: folded lines, blanks before a colon, bare line feeds. */
#pragma once

#include "proxy/http/failure.h"
#include "proxy/http/framing.h"

struct head_limits {
    size_t bytes;
    size_t fields;
};

/* Owns its text. Zeroed, it waits for a status line. */
struct response_head {
    unsigned status;
    unsigned minor_version;
    struct field_list fields;
    struct framing framing;

    /* The reader's own. */
    struct buf unfinished_field;
    size_t bytes_read;
};

enum head_progress {
    HEAD_INCOMPLETE,
    HEAD_COMPLETE,
    HEAD_REFUSED,
};

void response_head_free(struct response_head *head);
/* Makes it wait for a status line again, and keeps the memory. */
void response_head_clear(struct response_head *head);
/* Makes it wait for the fields of a trailer, which has no status line. */
void response_head_begin_trailer(struct response_head *head);
/* `line` includes its line feed. */
enum head_progress response_head_read_line(struct response_head *head, struct str line,
                                           struct head_limits limits, struct failure *failure);
