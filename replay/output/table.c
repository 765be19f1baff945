/* replay/output/table.c - a document for a terminal. */
#include "base/alloc.h"
#include "replay/output/formats.h"

#define NOTE_WIDTH 100
#define COLUMN_GAP 2

/* A name from a file must not be able to steer the terminal. */
static void add_printable(struct buf *out, struct str text)
{
    for (size_t i = 0; i < text.len; i++) {
        unsigned char byte = (unsigned char)text.ptr[i];

        buf_add_char(out, (char)(byte < ' ' || byte == 0x7f ? '?' : byte));
    }
}

static void add_notes(struct buf *out, const struct notes *notes)
{
    for (size_t i = 0; i < notes->count; i++) {
        size_t used = 0;

        for (struct str rest = str_from(notes->lines[i]); rest.len > 0;) {
            struct str word = str_cut(&rest, ' ');
            bool fits = used + 1 + word.len <= NOTE_WIDTH;

            if (used > 0)
                buf_add_char(out, fits ? ' ' : '\n');
            used = used > 0 && fits ? used + 1 + word.len : word.len;
            add_printable(out, word);
        }
        buf_add_char(out, '\n');
    }
}

/* Line 0 is the heading, and line 1 the first row. */
static struct str text_at(const struct sheet *sheet, size_t line, size_t column,
                          struct buf *scratch)
{
    if (line == 0)
        return str_from(sheet->columns[column].title);
    buf_truncate(scratch, 0);
    cell_describe(sheet_cell(sheet, line - 1, column), &sheet->columns[column], scratch);
    return buf_str(scratch);
}

static size_t column_width(const struct sheet *sheet, size_t column, struct buf *scratch)
{
    size_t widest = 0;

    for (size_t line = 0; line <= sheet_row_count(sheet); line++) {
        size_t width = text_at(sheet, line, column, scratch).len;

        widest = MAX(widest, width);
    }
    return widest;
}

static void add_line(struct buf *out, const struct sheet *sheet, size_t line, const size_t *widths,
                     struct buf *scratch)
{
    size_t spaces = 0; /* Owed to the next text, so that no line ends in them. */

    for (size_t i = 0; i < sheet->column_count; i++) {
        if (sheet->columns[i].title == NULL)
            continue;

        struct str text = text_at(sheet, line, i, scratch);
        size_t spare = widths[i] - text.len;
        size_t before = sheet->columns[i].type == COLUMN_TEXT ? 0 : spare;

        buf_printf(out, "%*s", (int)(spaces + before), "");
        add_printable(out, text);
        spaces = spare - before + COLUMN_GAP;
    }
    buf_add_char(out, '\n');
}

static void add_sheet(struct buf *out, const struct sheet *sheet)
{
    size_t *widths = xcalloc(sheet->column_count, sizeof *widths);
    struct buf scratch = {0};

    for (size_t i = 0; i < sheet->column_count; i++) {
        if (sheet->columns[i].title != NULL)
            widths[i] = column_width(sheet, i, &scratch);
    }
    buf_add_char(out, '\n');
    add_printable(out, str_from(sheet->title));
    buf_add_char(out, '\n');
    for (size_t line = 0; line <= sheet_row_count(sheet); line++)
        add_line(out, sheet, line, widths, &scratch);
    if (sheet->notes.count > 0)
        buf_add_char(out, '\n');
    add_notes(out, &sheet->notes);
    buf_free(&scratch);
    free(widths);
}

void document_as_table(const struct document *document, struct buf *out)
{
    add_printable(out, str_from(document->title));
    buf_add_char(out, '\n');
    add_notes(out, &document->notes);
    for (size_t i = 0; i < document->sheet_count; i++) {
        if (!document->sheets[i]->page_only)
            add_sheet(out, document->sheets[i]);
    }
}
