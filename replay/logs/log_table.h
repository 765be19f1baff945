/* replay/logs/log_table.h - logs whose columns a header names: CSV, TSV and W3C extended. No I/O.
 * Zeroed, it has no header. One thread at a time. */
#pragma once

#include "base/buf.h"
#include "replay/logs/log_record.h"

struct log_table {
    char separator; /* A space for W3C; 0 until there is a header. */
    size_t column_count;
    size_t column[LOG_FIELD_COUNT]; /* Of each field that the record has. */
    struct log_record record;
    struct str *cells; /* Of the last line. */
    size_t cell_count;
    size_t cell_capacity;
    struct buf unquoted;
};

void log_table_free(struct log_table *table);

/* If the line is a header, it replaces the one before. It may lack columns that rows need. */
bool log_table_read_header(struct log_table *table, struct str line);

/* There is a header. The entry's views last as long as the line, and until the next call. */
bool log_table_read_row(struct log_table *table, struct str line, enum date_order *order,
                        struct log_entry *entry, struct error *err);
