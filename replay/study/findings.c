#include "replay/study/findings.h"

#include <math.h>
#include <stdio.h>

#include "base/units.h"
#include "replay/sim/scheme.h"

static const struct column result_columns[] = {
    {"scheme", "Scheme", COLUMN_TEXT, 0},
    {"cache_bytes", "Group's space", COLUMN_BYTES, 0},
    {"cache_percent", NULL, COLUMN_PERCENT, 0},
    {"caches", NULL, COLUMN_COUNT, 0},
    {"objective", NULL, COLUMN_TEXT, 0},
    {"requests", NULL, COLUMN_COUNT, 0},
    {"skipped_lines", NULL, COLUMN_COUNT, 0},
    {"objects", NULL, COLUMN_COUNT, 0},
    {"distinct_bytes", NULL, COLUMN_BYTES, 0},
    {"measured_requests", NULL, COLUMN_COUNT, 0},
    {"delivered_bytes", NULL, COLUMN_BYTES, 0},
    {"cost_percent", "Cost", COLUMN_PERCENT, 1},
    {"origin_bytes_percent", "Origin bytes", COLUMN_PERCENT, 1},
    {"moved_bytes_percent", "Moved bytes", COLUMN_PERCENT, 1},
    {"local_hits_percent", "Local hits", COLUMN_PERCENT, 1},
    {"peer_hits_percent", "Peer hits", COLUMN_PERCENT, 1},
    {"origin_requests", NULL, COLUMN_COUNT, 0},
    {"origin_bytes", NULL, COLUMN_BYTES, 0},
    {"peer_bytes", NULL, COLUMN_BYTES, 0},
    {"moved_bytes", NULL, COLUMN_BYTES, 0},
    {"false_hits", NULL, COLUMN_COUNT, 0},
    {"false_misses", NULL, COLUMN_COUNT, 0},
};

static double percent_of(uint64_t part, uint64_t whole)
{
    return whole > 0 ? 100 * (double)part / (double)whole : 0;
}

static void add_count(struct sheet *sheet, uint64_t count)
{
    sheet_add_number(sheet, (double)count);
}

static void add_result(struct sheet *sheet, const struct study *study, size_t size, size_t scheme)
{
    const struct sim_result *result = study_result(study, size, scheme);
    const struct trace *trace = study->trace;
    uint64_t bytes = study->sizes[size].bytes;

    sheet_add_text(sheet, study->schemes[scheme]->name);
    add_count(sheet, bytes);
    sheet_add_number(sheet, round(percent_of(bytes, trace->distinct_bytes) * 1e4) / 1e4);
    add_count(sheet, study->layout->cache_count);
    sheet_add_text(sheet, study->options.objective == OBJECTIVE_BYTES ? "bytes" : "requests");
    add_count(sheet, result->requests);
    add_count(sheet, study_skipped_lines(study));
    add_count(sheet, trace->objects.count);
    add_count(sheet, trace->distinct_bytes);
    add_count(sheet, result->measured.requests);
    add_count(sheet, result->measured.bytes);
    sheet_add_number(sheet, result->cost_percent);
    sheet_add_number(sheet, result->origin_bytes_percent);
    sheet_add_number(sheet, result->moved_bytes_percent);
    sheet_add_number(sheet, percent_of(result->local.requests, result->measured.requests));
    sheet_add_number(sheet, percent_of(result->peer.requests, result->measured.requests));
    add_count(sheet, result->origin.requests + result->prefetched.requests);
    add_count(sheet, result->origin.bytes + result->prefetched.bytes);
    add_count(sheet, result->peer.bytes);
    add_count(sheet, result->moved.bytes);
    add_count(sheet, result->false_hits);
    add_count(sheet, result->false_misses);
}

static void add_asked_sizes(struct document *document, const struct study *study)
{
    struct sheet *sheet = document_add_sheet(document, "schemes", "Scheme by scheme",
                                             result_columns, COUNT_OF(result_columns));

    for (size_t size = 0; size < study->size_count; size++) {
        if (!study->sizes[size].asked)
            continue;
        for (size_t scheme = 0; scheme < study->scheme_count; scheme++)
            add_result(sheet, study, size, scheme);
        study_give_verdict(study, size, sheet);
    }
    sheet_add_note(sheet, "Cost is a percentage of having no cache. Origin bytes, and the bytes "
                          "moved between caches for no client, are percentages of those "
                          "delivered. Hits are percentages of the requests.");
}

static void add_plots(struct document *document, const struct study *study)
{
    struct sheet *sheet = document_add_sheet(document, "sweep", "Against size", result_columns,
                                             COUNT_OF(result_columns));
    struct plot plot = {
        .x = "cache_bytes", .series = "scheme", .log_x = true, .stress_first = true};

    sheet->page_only = true;
    for (size_t size = 0; size < study->size_count; size++) {
        for (size_t scheme = 0; scheme < study->scheme_count; scheme++)
            add_result(sheet, study, size, scheme);
    }
    plot.title = "Cost, as a percentage of having no cache";
    plot.y = "cost_percent";
    sheet_add_plot(sheet, &plot);
    plot.title = "Bytes from origins, as a percentage of those delivered";
    plot.y = "origin_bytes_percent";
    sheet_add_plot(sheet, &plot);
}

/* A row for each scheme, and a column for each size. */
static void add_size_grid(struct document *document, const struct study *study)
{
    struct column columns[1 + COUNT_OF(study->sizes)] = {result_columns[0]};
    struct unit_text titles[COUNT_OF(study->sizes)];

    for (size_t size = 0; size < study->size_count; size++) {
        titles[size] = format_size(study->sizes[size].bytes);
        columns[1 + size] =
            (struct column){titles[size].text, titles[size].text, COLUMN_PERCENT, 1};
    }

    struct sheet *sheet = document_add_sheet(document, "sizes", "Origin bytes by the group's space",
                                             columns, 1 + study->size_count);

    sheet->people_only = true;
    for (size_t scheme = 0; scheme < study->scheme_count; scheme++) {
        sheet_add_text(sheet, study->schemes[scheme]->name);
        for (size_t size = 0; size < study->size_count; size++)
            sheet_add_number(sheet, study_result(study, size, scheme)->origin_bytes_percent);
    }
    study_advise_on_size(study, sheet);
}

struct document *study_findings(const struct study *study, const char *source)
{
    char title[400];

    (void)snprintf(title, sizeof title, "What a group would save on %s", source);

    struct document *document = document_new(title);

    study_describe_setup(study, document);
    add_asked_sizes(document, study);
    if (study->size_count > 1) {
        add_plots(document, study);
        add_size_grid(document, study);
    }
    return document;
}
