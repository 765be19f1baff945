/* replay/output/document.h - results, before anyone has chosen how to print them: sheets of typed
 * columns, with notes and plots. Every text is copied. One thread at a time.
 *
 *     struct document *document = document_new("Cost against cache size");
 *     struct sheet *sheet = document_add_sheet(document, "sizes", "By size", columns, 3);
 *     sheet_add_text(sheet, "lru"); sheet_add_number(sheet, 10); sheet_add_number(sheet, 41.5);
 *     sheet_add_plot(sheet, &(struct plot){.x = "cache", .y = "cost", .series = "scheme"});
 */
#pragma once

#include "base/buf.h"

enum column_type {
    COLUMN_TEXT,
    COLUMN_COUNT,   /* A whole number. */
    COLUMN_BYTES,   /* A whole number, which people see as "1.5G". */
    COLUMN_PERCENT, /* From 0 to 100, which people see with its sign. */
    COLUMN_NUMBER,
};

struct column {
    const char *key;   /* For CSV, JSON and plots, such as "cost_percent". */
    const char *title; /* For people. NULL keeps the column out of their tables. */
    enum column_type type;
    int decimals; /* For people, of a percentage or number; 0 for as few as four digits need. */
};

struct cell {
    char *text;    /* In a column of text. */
    double number; /* In any other. NAN where there is none. */
};

enum plot_style {
    PLOT_LINES, /* Each series' points are joined in the order of x. */
    PLOT_POINTS,
};

/* x, y and series are keys of columns. Rows that lack x or y are left out. */
struct plot {
    const char *title;
    const char *x;
    const char *y;
    const char *series; /* Rows that agree in it make one line. NULL for a single line. */
    bool log_x;
    bool log_y;
    enum plot_style style;
    bool stress_first; /* Draws the first series in a heavier line. */
};

struct notes {
    char **lines;
    size_t count;
};

struct sheet {
    char *key;
    char *title;
    struct column *columns;
    size_t column_count;
    struct cell *cells; /* Row by row. */
    size_t cell_count;
    size_t cell_capacity;
    struct plot *plots;
    size_t plot_count;
    struct notes notes;
    struct notes kept_texts; /* What the columns and plots point to. */
    bool people_only;        /* Set it to keep the sheet out of CSV and JSON. */
    bool page_only;          /* Set it to keep the sheet out of everything but the HTML page. */
};

struct document {
    char *title;
    struct notes notes;
    struct sheet **sheets;
    size_t sheet_count;
};

struct document *document_new(const char *title);
void document_free(struct document *document);
/* A sentence or two for people, before the sheets. CSV and JSON leave notes out. */
PRINTF_LIKE(2, 3) void document_add_note(struct document *document, const char *format, ...);
/* The document owns the sheet. `key` names it in CSV and JSON. */
struct sheet *document_add_sheet(struct document *document, const char *key, const char *title,
                                 const struct column *columns, size_t column_count);

/* Each fills the next cell, which must be of that kind; a full row begins the next. */
void sheet_add_text(struct sheet *sheet, const char *text);
void sheet_add_number(struct sheet *sheet, double number);
/* For people, below the sheet. */
PRINTF_LIKE(2, 3) void sheet_add_note(struct sheet *sheet, const char *format, ...);
void sheet_add_plot(struct sheet *sheet, const struct plot *plot);

size_t sheet_row_count(const struct sheet *sheet);
const struct cell *sheet_cell(const struct sheet *sheet, size_t row, size_t column);
/* The sheet must have the column. */
size_t sheet_find_column(const struct sheet *sheet, const char *key);
/* Appends the cell as people see it, such as "1.5G" or "41.5%". */
void cell_describe(const struct cell *cell, const struct column *column, struct buf *out);
