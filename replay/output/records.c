/* replay/output/records.c - a document's rows for programs, as CSV or JSON. */
#include <jansson.h>
#include <math.h>

#include "base/alloc.h"
#include "replay/output/formats.h"

#define DIGITS 10

static bool is_for_programs(const struct sheet *sheet)
{
    return !sheet->people_only && !sheet->page_only;
}

static bool has_several_sheets(const struct document *document)
{
    size_t count = 0;

    for (size_t i = 0; i < document->sheet_count; i++)
        count += is_for_programs(document->sheets[i]);
    return count > 1;
}

static json_t *text_as_json(const char *text)
{
    json_t *value = json_string(text);

    if (value != NULL)
        return value;

    struct buf escaped = {0}; /* It is not UTF-8. */

    buf_add_escaped(&escaped, str_from(text), "");
    value = allocated(json_string(buf_text(&escaped)));
    buf_free(&escaped);
    return value;
}

static json_t *cell_as_json(const struct cell *cell, enum column_type type)
{
    if (type == COLUMN_TEXT)
        return text_as_json(cell->text);
    if (isnan(cell->number))
        return json_null();
    if ((type == COLUMN_COUNT || type == COLUMN_BYTES) && fabs(cell->number) < 0x1p63)
        return json_integer(llround(cell->number));
    return json_real(cell->number);
}

static json_t *row_as_json(const struct sheet *sheet, size_t row, bool name_sheet)
{
    json_t *record = allocated(json_object());

    if (name_sheet)
        (void)json_object_set_new(record, "sheet", text_as_json(sheet->key));
    for (size_t i = 0; i < sheet->column_count; i++) {
        const struct column *column = &sheet->columns[i];

        (void)json_object_set_new(record, column->key,
                                  cell_as_json(sheet_cell(sheet, row, i), column->type));
    }
    return record;
}

static json_t *list_records(const struct document *document)
{
    json_t *records = allocated(json_array());
    bool name_sheets = has_several_sheets(document);

    for (size_t i = 0; i < document->sheet_count; i++) {
        const struct sheet *sheet = document->sheets[i];

        for (size_t row = 0; is_for_programs(sheet) && row < sheet_row_count(sheet); row++)
            (void)json_array_append_new(records, row_as_json(sheet, row, name_sheets));
    }
    return records;
}

static void add_json(struct buf *out, const json_t *value, size_t flags)
{
    char *text = allocated(json_dumps(value, flags | JSON_REAL_PRECISION(DIGITS)));

    buf_add_str(out, str_from(text));
    free(text);
}

void document_as_json(const struct document *document, struct buf *out)
{
    json_t *records = list_records(document);

    add_json(out, records, JSON_INDENT(2));
    buf_add_char(out, '\n');
    json_decref(records);
}

/* RFC 4180, 2 */
static void add_csv_text(struct buf *out, const char *text)
{
    if (strpbrk(text, ",\"\r\n") == NULL) {
        buf_add_str(out, str_from(text));
        return;
    }
    buf_add_char(out, '"');
    for (; *text != '\0'; text++) {
        if (*text == '"')
            buf_add_char(out, '"');
        buf_add_char(out, *text);
    }
    buf_add_char(out, '"');
}

/* A field for each key of `fields`: the record's value, or without a record the key itself. */
static void add_csv_line(struct buf *out, json_t *fields, const json_t *record)
{
    const char *separator = "";

    for (void *at = json_object_iter(fields); at != NULL; at = json_object_iter_next(fields, at)) {
        const char *key = json_object_iter_key(at);
        const json_t *value = json_object_get(record, key);

        buf_add_str(out, str_from(separator));
        separator = ",";
        if (record == NULL)
            add_csv_text(out, key);
        else if (json_is_string(value))
            add_csv_text(out, json_string_value(value));
        else if (json_is_number(value))
            add_json(out, value, JSON_ENCODE_ANY);
    }
    buf_add_char(out, '\n');
}

void document_as_csv(const struct document *document, struct buf *out)
{
    json_t *records = list_records(document);
    json_t *fields = allocated(json_object()); /* It keeps the order in which keys first came. */

    for (size_t i = 0; i < json_array_size(records); i++)
        (void)json_object_update_missing(fields, json_array_get(records, i));
    add_csv_line(out, fields, NULL);
    for (size_t i = 0; i < json_array_size(records); i++)
        add_csv_line(out, fields, json_array_get(records, i));
    json_decref(fields);
    json_decref(records);
}
