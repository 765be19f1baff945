#include "replay/papers/korupolu.h"

#include <inttypes.h>
#include <math.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "base/units.h"
#include "replay/papers/korupolu_figures.h"
#include "replay/sim/scheme.h"

/* One curve at one value of one figure. */
struct point {
    struct korupolu_parameters parameters;
    struct sim_options options;
    const char *curve;
    bool on_log;
    bool failed;
    double percent; /* NAN if the parameters are beyond the limits. */
    struct error err;
};

struct sweep {
    const struct korupolu_experiment *experiment;
    struct point *points; /* By figure, value and curve. */
    size_t count;
    size_t room;
};

static bool is_on_log(const struct korupolu_figure *figure)
{
    return figure->number >= KORUPOLU_FIRST_FIGURE_ON_A_LOG;
}

static bool is_wanted(const struct korupolu_experiment *experiment,
                      const struct korupolu_figure *figure)
{
    return (experiment->figure == 0 || experiment->figure == figure->number) &&
           (experiment->log != NULL || !is_on_log(figure));
}

static void vary(struct point *point, enum korupolu_axis axis, double value)
{
    struct korupolu_parameters *parameters = &point->parameters;

    switch (axis) {
    case VARY_CACHE_UNIFORM:
    case VARY_CACHE_ZIPF:
        parameters->pattern = axis == VARY_CACHE_ZIPF ? KORUPOLU_ZIPF : KORUPOLU_UNIFORM;
        parameters->cache = value / 100;
        break;
    case VARY_CACHE:
        parameters->cache = value / 100;
        break;
    case VARY_SHARING:
        parameters->sharing = value;
        break;
    case VARY_IDLE:
        parameters->idle = value;
        break;
    case VARY_GROWTH:
        parameters->growth = value;
        break;
    case VARY_LEVELS:
        parameters->levels = (unsigned)value;
        break;
    case VARY_DEGREE:
        parameters->degree = (unsigned)value;
        break;
    case VARY_EPOCH:
        point->options.epoch_ms = (int64_t)(value * HOUR_MS);
        break;
    }
}

static void add_points(struct sweep *sweep, const struct korupolu_figure *figure)
{
    for (size_t i = 0; i < figure->value_count * figure->curve_count; i++) {
        struct point point = {
            .parameters = sweep->experiment->parameters,
            .options = sweep->experiment->options,
            .curve = figure->curves[i % figure->curve_count].name,
            .on_log = is_on_log(figure),
            .percent = NAN,
        };

        vary(&point, figure->axis, figure->values[i / figure->curve_count]);
        sweep->points = xgrow(sweep->points, &sweep->room, sweep->count + 1, sizeof point);
        sweep->points[sweep->count++] = point;
    }
}

static void measure(void *context, size_t index, struct job *job)
{
    const struct sweep *sweep = context;
    struct point *point = &sweep->points[index];
    const struct scheme *scheme = scheme_find(str_from(point->curve));

    (void)job;
    if (!korupolu_check(&point->parameters, &point->err))
        return;
    if (point->on_log) {
        point->failed = !korupolu_try_log(&point->parameters, sweep->experiment->log, scheme,
                                          &point->options, &point->percent, &point->err);
        return;
    }

    struct korupolu_workload workload = korupolu_workload_build(&point->parameters);

    if (scheme == NULL)
        point->percent =
            korupolu_try_placement(&workload, placement_algorithm_find(str_from(point->curve)));
    else
        point->failed =
            !korupolu_try_replacement(&workload, scheme, sweep->experiment->requests,
                                      point->options.seed, &point->percent, &point->err);
    korupolu_workload_free(&workload);
}

/* A row for each value, and a column for each curve. */
static void add_table(struct document *document, const struct korupolu_figure *figure,
                      const struct point *points)
{
    struct column *columns = xcalloc(figure->curve_count + 1, sizeof *columns);

    columns[0] = figure->x;
    for (size_t i = 0; i < figure->curve_count; i++)
        columns[i + 1] =
            (struct column){figure->curves[i].name, figure->curves[i].title, COLUMN_PERCENT, 2};

    struct sheet *sheet =
        document_add_sheet(document, figure->key, figure->title, columns, figure->curve_count + 1);

    for (size_t row = 0; row < figure->value_count; row++) {
        if (isnan(points->percent))
            sheet_add_note(sheet, "Left out: %s.", points->err.text);
        sheet_add_number(sheet, figure->values[row]);
        for (size_t i = 0; i < figure->curve_count; i++)
            sheet_add_number(sheet, (points++)->percent);
    }
    free(columns);
}

static void add_plot(struct document *document, const struct korupolu_figure *figure,
                     const struct point *points)
{
    const struct column columns[] = {
        figure->x,
        {"algorithm", "algorithm", COLUMN_TEXT, 0},
        {"cost_percent", "cost", COLUMN_PERCENT, 2},
    };
    struct sheet *sheet =
        document_add_sheet(document, figure->key, figure->title, columns, COUNT_OF(columns));

    sheet->page_only = true;
    for (size_t i = 0; i < figure->value_count * figure->curve_count; i++) {
        sheet_add_number(sheet, figure->values[i / figure->curve_count]);
        sheet_add_text(sheet, figure->curves[i % figure->curve_count].title);
        sheet_add_number(sheet, points[i].percent);
    }
    sheet_add_plot(sheet, &(struct plot){.title = "Cost, as a percentage of that without caches",
                                         .x = figure->x.key,
                                         .y = "cost_percent",
                                         .series = "algorithm",
                                         .log_x = figure->log_x});
}

static void add_notes(struct document *document, const struct korupolu_experiment *experiment)
{
    const struct korupolu_parameters *parameters = &experiment->parameters;

    document_add_note(document,
                      "The mean cost of a request, as a percentage of the cost without caches. "
                      "Unless varied: %u levels of degree %u, growth %g, cache size %g%%, idle "
                      "cache factor %g, seed %" PRIu64 ".",
                      parameters->levels, parameters->degree, parameters->growth,
                      100 * parameters->cache, parameters->idle, experiment->options.seed);
    if (experiment->figure < KORUPOLU_FIRST_FIGURE_ON_A_LOG)
        document_add_note(document,
                          "Synthetic workload: %u local objects, sharing %g, %s pattern. Placement "
                          "is exact; replacement is measured over %" PRIu64 " requests a cache.",
                          parameters->local_objects, parameters->sharing,
                          parameters->pattern == KORUPOLU_ZIPF ? "Zipf-like" : "uniform",
                          experiment->requests);
    if (experiment->log != NULL)
        document_add_note(document,
                          "Log: %zu requests for %zu objects, taken to be of one size; epochs of "
                          "%s, damping %g.",
                          experiment->log->request_count, experiment->log->objects.count,
                          format_duration(experiment->options.epoch_ms).text,
                          experiment->options.damping);
    else if (experiment->figure == 0)
        document_add_note(document, "Figures 6 and 7 need a log.");
}

static struct document *report(const struct sweep *sweep, struct error *err)
{
    for (size_t i = 0; i < sweep->count; i++) {
        if (sweep->points[i].failed) {
            *err = sweep->points[i].err;
            return NULL;
        }
    }

    struct document *document =
        document_new("Korupolu and Dahlin: coordinated placement and replacement");
    const struct korupolu_figure *figure = NULL;

    add_notes(document, sweep->experiment);
    for (size_t i = 0, first = 0; (figure = korupolu_figure_at(i)) != NULL; i++) {
        if (!is_wanted(sweep->experiment, figure))
            continue;
        add_plot(document, figure, &sweep->points[first]);
        add_table(document, figure, &sweep->points[first]);
        first += figure->value_count * figure->curve_count;
    }
    return document;
}

static void give_size_one(struct trace *log)
{
    for (size_t i = 0; i < log->objects.count; i++)
        log->objects.at[i]->size = 1;
    log->distinct_bytes = log->objects.count;
}

struct document *korupolu_run(const struct korupolu_experiment *experiment, struct error *err)
{
    struct sweep sweep = {.experiment = experiment};
    const struct korupolu_figure *figure = NULL;

    if (experiment->log != NULL)
        give_size_one(experiment->log);
    for (size_t i = 0; (figure = korupolu_figure_at(i)) != NULL; i++) {
        if (is_wanted(experiment, figure))
            add_points(&sweep, figure);
    }
    jobs_run(&experiment->jobs, sweep.count, measure, &sweep);

    struct document *document = report(&sweep, err);

    free(sweep.points);
    return document;
}
