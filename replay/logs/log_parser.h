/* replay/logs/log_parser.h - the lines of one log, in whatever formats it has. It remembers what
 * earlier lines said of later ones, and does no I/O. Zeroed, it is ready. One thread at a time. */
#pragma once

#include "replay/logs/log_json.h"
#include "replay/logs/log_table.h"

struct log_parser {
    struct log_table table;
    struct log_json json;
    enum date_order date_order;
    const struct log_record *record; /* What the last entry was made of, if it had named fields. */
};

enum parse_result {
    PARSED_ENTRY,
    PARSED_NOTHING,    /* A header, a comment or a blank line. */
    PARSED_UNREADABLE, /* Sets err, like the next. */
    PARSED_HOPELESS,   /* Reading on would take a guess. */
};

void log_parser_free(struct log_parser *parser);

/* The line is without its end. The entry's views last as long as it, and until the next call. */
enum parse_result log_parser_read(struct log_parser *parser, struct str line,
                                  struct log_entry *entry, struct error *err);
