#include "replay/logs/log_table.h"

#include "base/alloc.h"

#define FIELDS_OF_A_HEADER 3 /* A title or a row may hold one or two such words by chance. */

void log_table_free(struct log_table *table)
{
    free(table->cells);
    buf_free(&table->unquoted);
    *table = (struct log_table){0};
}

static void skip_spaces(struct str *text)
{
    while (text->len > 0 && text->ptr[0] == ' ')
        *text = str_skip(*text, 1);
}

/* Takes what follows an opening quote, up to the closing one. Two quotes stand for one. The cell is
 * put together in `room`, which is as long as the line, at the place that it has in the line. */
static struct str take_quoted(struct str *rest, char *room)
{
    size_t len = 0;

    for (;;) {
        struct str piece = str_cut(rest, '"');

        if (piece.len > 0)
            memcpy(room + len, piece.ptr, piece.len);
        len += piece.len;
        if (!str_consume(rest, STR("\"")))
            return (struct str){room, len};
        room[len++] = '"';
    }
}

static void split(struct log_table *table, struct str line, char separator)
{
    struct str rest = line;

    buf_truncate(&table->unquoted, 0);
    buf_add_str(&table->unquoted, line);
    table->cell_count = 0;
    for (bool more = true; more;) {
        struct str quoted = {0};

        skip_spaces(&rest);
        if (str_consume(&rest, STR("\"")))
            quoted = take_quoted(&rest, table->unquoted.data + (line.len - rest.len));

        size_t left = rest.len;
        struct str bare = str_cut(&rest, separator);

        more = bare.len < left;
        table->cells =
            xgrow(table->cells, &table->cell_capacity, table->cell_count + 1, sizeof(struct str));
        table->cells[table->cell_count++] = str_trim(quoted.ptr != NULL ? quoted : bare);
    }
}

/* Returns how many of the names mean something. */
static size_t name_columns(struct log_table *table, struct str line, char separator)
{
    size_t known = 0;

    split(table, line, separator);
    table->separator = separator;
    table->column_count = table->cell_count;
    for (size_t i = 0; i < table->cell_count; i++) {
        struct str name = table->cells[i];
        enum log_field field;

        /* The whole name first, for "cs(Host)"; then without a unit, for "Size (bytes)". */
        if (log_record_offer(&table->record, name, &field) ||
            log_record_offer(&table->record, str_cut(&name, '('), &field)) {
            table->column[field] = i;
            known++;
        }
    }
    return known;
}

static bool try_header(struct log_table *table, struct str line, char separator, size_t least)
{
    struct log_table candidate = {0};
    bool is_header = name_columns(&candidate, line, separator) >= least;

    if (is_header) {
        log_table_free(table);
        *table = candidate;
    } else {
        log_table_free(&candidate);
    }
    return is_header;
}

bool log_table_read_header(struct log_table *table, struct str line)
{
    static const char separators[] = {'\t', ',', ';', '|'};

    if (str_consume(&line, STR("#Fields:"))) {
        line = str_trim(line);
        return try_header(table, line, str_contains(line, '\t') ? '\t' : ' ', 0);
    }
    for (size_t i = 0; i < COUNT_OF(separators); i++) {
        if (str_contains(line, separators[i]) &&
            try_header(table, line, separators[i], FIELDS_OF_A_HEADER))
            return true;
    }
    return false;
}

/* The URL takes `surplus` cells after its own, none of which was quoted. */
static bool read_cells(struct log_table *table, size_t surplus, enum date_order *order,
                       struct log_entry *entry, struct error *err)
{
    struct log_record *record = &table->record;
    size_t url_column = table->column[FIELD_URL];

    for (size_t field = 0; field < LOG_FIELD_COUNT; field++) {
        size_t column = table->column[field] + (table->column[field] > url_column ? surplus : 0);

        if (record->rank[field] == 0)
            continue;
        if (column >= table->cell_count)
            return error_set(err, "the header has %zu fields and the line has %zu",
                             table->column_count, table->cell_count);
        record->value[field] = table->cells[column];
    }

    struct str *url = &record->value[FIELD_URL];
    struct str last = table->cells[url_column + surplus];

    url->len = (size_t)(last.ptr - url->ptr) + last.len;
    return log_record_to_entry(record, order, entry, err);
}

bool log_table_read_row(struct log_table *table, struct str line, enum date_order *order,
                        struct log_entry *entry, struct error *err)
{
    /* CloudFront puts spaces between the names and tabs between the values. */
    bool by_spaces = table->separator == ' ' && !str_contains(line, '\t');
    char separator = table->separator;

    if (!log_record_is_complete(&table->record, err))
        return false;
    if (separator == ' ' && !by_spaces)
        separator = '\t';
    split(table, line, separator);
    while (table->cell_count > table->column_count && table->cells[table->cell_count - 1].len == 0)
        table->cell_count--;
    if (table->cell_count <= table->column_count)
        return read_cells(table, 0, order, entry, err);
    if (!by_spaces)
        return error_set(err, "the line has more fields than the header; put quotes around a value "
                              "that holds the separator");

    /* Some value holds spaces: the URL, or else one after all that matter. */
    size_t surplus = table->cell_count - table->column_count;

    return (!str_contains(line, '"') && read_cells(table, surplus, order, entry, err)) ||
           read_cells(table, 0, order, entry, err);
}
