/* replay/logs/line_reader.h - the lines of a text file, however it was saved: gzipped or not, with
 * a byte-order mark, in UTF-16, with LF, CRLF or CR. Its memory is bounded. One thread at a time.
 */
#pragma once

#include "base/error.h"
#include "base/macros.h"
#include "base/str.h"

#define LINE_MAX_BYTES (128 * KIB)

struct line_reader; /* Owned by its opener. */

enum line_result {
    LINE_WHOLE,
    LINE_UNENDED,  /* The file ends without ending this line. */
    LINE_TOO_LONG, /* The line is only the start; its rest is passed over. */
    LINE_CUT_OFF,  /* The gzip data ends early, in or before this last line. */
    LINE_END,
    LINE_FAILED,
};

/* "-" is standard input. On failure returns NULL and says why. No error names the file. */
struct line_reader *line_reader_open(const char *path, struct error *err);
void line_reader_close(struct line_reader *reader);

/* *line is without its line end, and valid until the next call. Only LINE_FAILED sets err. */
enum line_result line_reader_next(struct line_reader *reader, struct str *line, struct error *err);
