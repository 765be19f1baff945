#include "replay/output/document.h"

#include <assert.h>
#include <math.h>

#include "base/alloc.h"
#include "base/units.h"

static char *copy_if_any(const char *text)
{
    return text != NULL ? xstrdup(text) : NULL;
}

PRINTF_LIKE(2, 0) static void notes_add(struct notes *notes, const char *format, va_list arguments)
{
    struct buf line = {0};

    buf_vprintf(&line, format, arguments);
    notes->lines = xreallocarray(notes->lines, notes->count + 1, sizeof *notes->lines);
    notes->lines[notes->count++] = xstrdup(buf_text(&line));
    buf_free(&line);
}

static void notes_free(struct notes *notes)
{
    for (size_t i = 0; i < notes->count; i++)
        free(notes->lines[i]);
    free(notes->lines);
}

/* Columns and plots point to texts that their sheet keeps. */
static const char *keep_text(struct sheet *sheet, const char *text)
{
    struct notes *kept = &sheet->kept_texts;

    kept->lines = xreallocarray(kept->lines, kept->count + 1, sizeof *kept->lines);
    kept->lines[kept->count] = copy_if_any(text);
    return kept->lines[kept->count++];
}

static void sheet_free(struct sheet *sheet)
{
    for (size_t i = 0; i < sheet->cell_count; i++)
        free(sheet->cells[i].text);
    free(sheet->cells);
    free(sheet->columns);
    free(sheet->plots);
    notes_free(&sheet->notes);
    notes_free(&sheet->kept_texts);
    free(sheet->key);
    free(sheet->title);
    free(sheet);
}

struct document *document_new(const char *title)
{
    struct document *document = xcalloc(1, sizeof *document);

    document->title = xstrdup(title);
    return document;
}

void document_free(struct document *document)
{
    if (document == NULL)
        return;
    for (size_t i = 0; i < document->sheet_count; i++)
        sheet_free(document->sheets[i]);
    free(document->sheets);
    notes_free(&document->notes);
    free(document->title);
    free(document);
}

void document_add_note(struct document *document, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    notes_add(&document->notes, format, arguments);
    va_end(arguments);
}

struct sheet *document_add_sheet(struct document *document, const char *key, const char *title,
                                 const struct column *columns, size_t column_count)
{
    struct sheet *sheet = xmalloc(sizeof *sheet);

    *sheet = (struct sheet){
        .key = xstrdup(key),
        .title = xstrdup(title),
        .columns = xcalloc(column_count, sizeof *columns),
        .column_count = column_count,
    };
    for (size_t i = 0; i < column_count; i++) {
        sheet->columns[i] = columns[i];
        sheet->columns[i].key = keep_text(sheet, columns[i].key);
        sheet->columns[i].title = keep_text(sheet, columns[i].title);
    }
    document->sheets =
        xreallocarray(document->sheets, document->sheet_count + 1, sizeof(struct sheet *));
    document->sheets[document->sheet_count++] = sheet;
    return sheet;
}

static void add_cell(struct sheet *sheet, struct cell cell)
{
    assert((sheet->columns[sheet->cell_count % sheet->column_count].type == COLUMN_TEXT) ==
           (cell.text != NULL));
    sheet->cells = xgrow(sheet->cells, &sheet->cell_capacity, sheet->cell_count + 1, sizeof cell);
    sheet->cells[sheet->cell_count++] = cell;
}

void sheet_add_text(struct sheet *sheet, const char *text)
{
    add_cell(sheet, (struct cell){xstrdup(text), NAN});
}

void sheet_add_number(struct sheet *sheet, double number)
{
    add_cell(sheet, (struct cell){NULL, isfinite(number) ? number : NAN});
}

void sheet_add_note(struct sheet *sheet, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    notes_add(&sheet->notes, format, arguments);
    va_end(arguments);
}

void sheet_add_plot(struct sheet *sheet, const struct plot *plot)
{
    struct plot copy = *plot;

    copy.title = keep_text(sheet, plot->title != NULL ? plot->title : sheet->title);
    copy.x = keep_text(sheet, plot->x);
    copy.y = keep_text(sheet, plot->y);
    copy.series = keep_text(sheet, plot->series);
    sheet->plots = xreallocarray(sheet->plots, sheet->plot_count + 1, sizeof copy);
    sheet->plots[sheet->plot_count++] = copy;
}

size_t sheet_row_count(const struct sheet *sheet)
{
    return sheet->cell_count / sheet->column_count;
}

const struct cell *sheet_cell(const struct sheet *sheet, size_t row, size_t column)
{
    return &sheet->cells[row * sheet->column_count + column];
}

size_t sheet_find_column(const struct sheet *sheet, const char *key)
{
    for (size_t i = 0; i < sheet->column_count; i++) {
        if (strcmp(sheet->columns[i].key, key) == 0)
            return i;
    }
    abort();
}

void cell_describe(const struct cell *cell, const struct column *column, struct buf *out)
{
    double number = cell->number;

    if (column->type == COLUMN_TEXT) {
        buf_add_str(out, str_from(cell->text));
        return;
    }
    if (isnan(number)) {
        buf_add_char(out, '-');
        return;
    }
    if (column->type == COLUMN_BYTES && number >= 0 && number < 0x1p64)
        buf_printf(out, "%s", format_size((uint64_t)number).text);
    else if (column->type == COLUMN_COUNT || column->decimals > 0 || fabs(number) >= 1000)
        buf_printf(out, "%.*f", column->decimals, number);
    else
        buf_printf(out, "%.4g", number);
    if (column->type == COLUMN_PERCENT)
        buf_add_char(out, '%');
}
