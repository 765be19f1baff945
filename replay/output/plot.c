/* replay/output/plot.c - a plot as SVG. Positions are percentages and sizes are pixels, so that it
 * takes any width while its letters and marks keep their size. */
#include <math.h>

#include "base/alloc.h"
#include "replay/output/axis.h"
#include "replay/output/markup.h"

struct point {
    double x;
    double y;
    size_t series;
    size_t row;
};

struct drawing {
    const struct sheet *sheet;
    const struct plot *plot;
    size_t x_column;
    size_t y_column;
    struct point *points; /* By series, and then by x. */
    size_t point_count;
    const struct cell **names; /* By series. NULL if the plot has no column for them. */
    size_t series_count;
    struct axis x_axis;
    struct axis y_axis;
};

/* Shapes tell series apart where colours do not: in print, and for the colour-blind. */
static const char *const marks[] = {
    "M-3.5 0a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0-7 0",
    "M-3-3h6v6h-6z",
    "M0-4.5L4 3H-4z",
    "M0-4.5L4.5 0 0 4.5-4.5 0z",
    "M0 4.5L4-3H-4z",
};

static const struct column *series_column(const struct drawing *drawing)
{
    return &drawing->sheet->columns[sheet_find_column(drawing->sheet, drawing->plot->series)];
}

static bool cells_agree(const struct cell *a, const struct cell *b)
{
    return a->text != NULL ? strcmp(a->text, b->text) == 0 : COMPARE(a->number, b->number) == 0;
}

static size_t series_of(struct drawing *drawing, size_t row)
{
    if (drawing->plot->series == NULL)
        return 0;

    const struct cell *name =
        sheet_cell(drawing->sheet, row, sheet_find_column(drawing->sheet, drawing->plot->series));

    for (size_t series = 0; series < drawing->series_count; series++) {
        if (cells_agree(drawing->names[series], name))
            return series;
    }
    drawing->names[drawing->series_count] = name;
    return drawing->series_count++;
}

static int compare_points(const void *first, const void *second)
{
    const struct point *a = first;
    const struct point *b = second;

    if (a->series != b->series)
        return COMPARE(a->series, b->series);
    return COMPARE(a->x, b->x) != 0 ? COMPARE(a->x, b->x) : COMPARE(a->row, b->row);
}

static bool can_be_drawn(double value, bool logarithmic)
{
    return !isnan(value) && (value > 0 || !logarithmic);
}

static void gather_points(struct drawing *drawing)
{
    for (size_t row = 0; row < sheet_row_count(drawing->sheet); row++) {
        double x = sheet_cell(drawing->sheet, row, drawing->x_column)->number;
        double y = sheet_cell(drawing->sheet, row, drawing->y_column)->number;

        if (can_be_drawn(x, drawing->plot->log_x) && can_be_drawn(y, drawing->plot->log_y))
            drawing->points[drawing->point_count++] =
                (struct point){x, y, series_of(drawing, row), row};
    }
    qsort(drawing->points, drawing->point_count, sizeof *drawing->points, compare_points);
}

static void choose_axes(struct drawing *drawing)
{
    const struct column *columns = drawing->sheet->columns;
    struct point least = drawing->points[0];
    struct point most = least;

    for (size_t i = 1; i < drawing->point_count; i++) {
        least.x = fmin(least.x, drawing->points[i].x);
        least.y = fmin(least.y, drawing->points[i].y);
        most.x = fmax(most.x, drawing->points[i].x);
        most.y = fmax(most.y, drawing->points[i].y);
    }
    drawing->x_axis =
        axis_covering(least.x, most.x, drawing->plot->log_x, columns[drawing->x_column].type);
    drawing->y_axis =
        axis_covering(least.y, most.y, drawing->plot->log_y, columns[drawing->y_column].type);
}

static double across(const struct drawing *drawing, double x)
{
    return 100 * axis_position(&drawing->x_axis, x);
}

static double down(const struct drawing *drawing, double y)
{
    return 100 - 100 * axis_position(&drawing->y_axis, y);
}

static void add_tick_label(struct buf *out, double value, const struct column *column)
{
    markup_add_cell(out, &(struct cell){.number = value}, &(struct column){.type = column->type});
    buf_printf(out, "</text>\n");
}

static void add_column_name(struct buf *out, const struct column *column)
{
    markup_add_text(out, column->title != NULL ? column->title : column->key);
}

static void add_axes(struct buf *out, const struct drawing *drawing)
{
    const struct column *x_column = &drawing->sheet->columns[drawing->x_column];
    const struct column *y_column = &drawing->sheet->columns[drawing->y_column];

    for (size_t i = 0; i < drawing->x_axis.tick_count; i++) {
        double x = across(drawing, drawing->x_axis.ticks[i]);

        buf_printf(out, "<line class='grid' x1='%.2f%%' x2='%.2f%%' y2='100%%'/>", x, x);
        buf_printf(out, "<text x='%.2f%%' y='100%%' dy='18' text-anchor='middle'>", x);
        add_tick_label(out, drawing->x_axis.ticks[i], x_column);
    }
    for (size_t i = 0; i < drawing->y_axis.tick_count; i++) {
        double y = down(drawing, drawing->y_axis.ticks[i]);

        buf_printf(out, "<line class='grid' y1='%.2f%%' y2='%.2f%%' x2='100%%'/>", y, y);
        buf_printf(out, "<text y='%.2f%%' dx='-8' dy='4' text-anchor='end'>", y);
        add_tick_label(out, drawing->y_axis.ticks[i], y_column);
    }
    buf_printf(out, "<text x='50%%' y='100%%' dy='38' text-anchor='middle'>");
    add_column_name(out, x_column);
    buf_printf(out, "%s</text>\n<text x='-44' y='-14'>",
               drawing->plot->log_x ? " (logarithmic)" : "");
    add_column_name(out, y_column);
    buf_printf(out, "%s</text>\n", drawing->plot->log_y ? " (logarithmic)" : "");
}

static void add_series_name(struct buf *out, const struct drawing *drawing, size_t series)
{
    const struct column *column = series_column(drawing);

    if (column->type != COLUMN_TEXT) {
        add_column_name(out, column);
        buf_add_char(out, ' ');
    }
    markup_add_cell(out, drawing->names[series], column);
}

static void add_point(struct buf *out, const struct drawing *drawing, const struct point *point)
{
    const struct column *columns = drawing->sheet->columns;

    buf_printf(out, "<svg x='%.2f%%' y='%.2f%%'><path d='%s'><title>", across(drawing, point->x),
               down(drawing, point->y), marks[point->series % COUNT_OF(marks)]);
    if (drawing->series_count > 0) {
        add_series_name(out, drawing, point->series);
        buf_printf(out, ": ");
    }
    markup_add_cell(out, &(struct cell){.number = point->y}, &columns[drawing->y_column]);
    buf_printf(out, " at ");
    markup_add_cell(out, &(struct cell){.number = point->x}, &columns[drawing->x_column]);
    buf_printf(out, "</title></path></svg>\n");
}

static void add_series(struct buf *out, const struct drawing *drawing, const struct point *first,
                       const struct point *end)
{
    buf_printf(out, "<g class='s%zu n%zu'>\n", first->series % MARKUP_COLOURS, first->series);
    if (drawing->plot->style == PLOT_LINES) {
        buf_printf(out, "<svg viewBox='0 0 100 100' preserveAspectRatio='none'><polyline points='");
        for (const struct point *point = first; point < end; point++)
            buf_printf(out, "%.2f,%.2f ", across(drawing, point->x), down(drawing, point->y));
        buf_printf(out, "'/></svg>\n");
    }
    for (const struct point *point = first; point < end; point++)
        add_point(out, drawing, point);
    buf_printf(out, "</g>\n");
}

/* The first series is drawn last, so that it lies on top. */
static void add_all_series(struct buf *out, const struct drawing *drawing)
{
    for (size_t end = drawing->point_count, first = end; end > 0; end = first) {
        while (first > 0 && drawing->points[first - 1].series == drawing->points[end - 1].series)
            first--;
        add_series(out, drawing, &drawing->points[first], &drawing->points[end]);
    }
}

static void add_legend(struct buf *out, const struct drawing *drawing)
{
    buf_printf(out, "<ul>\n");
    for (size_t series = 0; series < drawing->series_count; series++) {
        buf_printf(out,
                   "<li class='s%zu n%zu' tabindex='0'>"
                   "<svg viewBox='-11 -6 22 12' aria-hidden='true'>%s<path d='%s'/></svg>",
                   series % MARKUP_COLOURS, series,
                   drawing->plot->style == PLOT_LINES ? "<polyline points='-11,0 11,0'/>" : "",
                   marks[series % COUNT_OF(marks)]);
        add_series_name(out, drawing, series);
        buf_printf(out, "</li>\n");
    }
    buf_printf(out, "</ul>\n");
}

static void add_figure(struct buf *out, const struct drawing *drawing)
{
    const char *title = drawing->plot->title;

    buf_printf(out, "<figure%s>\n", drawing->plot->stress_first ? " class='stress'" : "");
    if (strcmp(title, drawing->sheet->title) != 0) {
        buf_printf(out, "<figcaption>");
        markup_add_text(out, title);
        buf_printf(out, "</figcaption>\n");
    }
    buf_printf(out, "<div class='plot'><svg role='img' aria-label='");
    markup_add_text(out, title);
    buf_printf(out, "'>\n");
    add_axes(out, drawing);
    add_all_series(out, drawing);
    buf_printf(out, "</svg></div>\n");
    if (drawing->series_count > 0)
        add_legend(out, drawing);
    buf_printf(out, "</figure>\n");
}

void markup_add_plot(struct buf *out, const struct sheet *sheet, const struct plot *plot)
{
    struct drawing drawing = {
        .sheet = sheet,
        .plot = plot,
        .x_column = sheet_find_column(sheet, plot->x),
        .y_column = sheet_find_column(sheet, plot->y),
        .points = xcalloc(sheet_row_count(sheet), sizeof(struct point)),
        .names = xcalloc(sheet_row_count(sheet), sizeof(struct cell *)),
    };

    gather_points(&drawing);
    if (drawing.point_count > 0) {
        choose_axes(&drawing);
        add_figure(out, &drawing);
    }
    free(drawing.points);
    free(drawing.names);
}
