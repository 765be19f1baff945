/* proxy/fetch/chunks.h - finds the data in a chunked body (RFC 9112, 7.1). Pure. */
#pragma once

#include "base/buf.h"

enum chunks_state {
    CHUNKS_AT_SIZE,
    CHUNKS_IN_DATA,
    CHUNKS_AFTER_DATA,
    CHUNKS_IN_TRAILER,
    CHUNKS_MALFORMED,
};

/* Zeroed, it is at the start of a body. */
struct chunks {
    enum chunks_state state;
    uint64_t data_left;
    struct buf line;
    bool line_is_whole;
};

void chunks_free(struct chunks *chunks);
/* Outside data: consumes *input up to the end of a line. Returns a line of the trailer, with its
 * ending and valid until the next call, once it is whole; otherwise nothing. */
struct str chunks_read_line(struct chunks *chunks, struct str *input);
/* In data: the caller has consumed that many bytes, at most `data_left`. */
void chunks_skip_data(struct chunks *chunks, size_t count);
