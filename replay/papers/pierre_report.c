/* replay/papers/pierre_report.c - a tally as the paper's tables and figures. */
#include <inttypes.h>
#include <math.h>
#include <stdio.h>

#include "placement/strategies/trigger.h"
#include "replay/papers/pierre.h"

#define OUTCOME_COLUMNS                                         \
    {"turnaround_seconds", "Turnaround (s)", COLUMN_NUMBER, 1}, \
        {"stale", "Stale", COLUMN_COUNT, 0},                    \
    {                                                           \
        "megabytes", "Bandwidth (MB)", COLUMN_NUMBER, 1         \
    }

static const char *const source_texts[] = {
    [UPDATES_INFERRED] = "inferred from logged sizes",
    [UPDATES_LISTED] = "read from a file",
    [UPDATES_GENERATED] = "generated",
};

static double percent(double part, double whole)
{
    return whole > 0 ? 100 * part / whole : NAN;
}

static void add_outcome(struct sheet *sheet, const struct strategy_outcome *outcome)
{
    sheet_add_number(sheet, outcome->turnaround);
    sheet_add_number(sheet, outcome->stale);
    sheet_add_number(sheet, outcome->megabytes);
}

static void add_weights(struct sheet *sheet, const struct outcome_weights *weights)
{
    char text[64];

    (void)snprintf(text, sizeof text, "%g,%g,%g", weights->turnaround, weights->stale,
                   weights->megabytes);
    sheet_add_text(sheet, text);
}

static void add_strategies(struct document *document, const struct pierre_plan *plan,
                           const struct pierre_tally *tally)
{
    static const struct column columns[] = {{"strategy", "Strategy", COLUMN_TEXT, 0},
                                            OUTCOME_COLUMNS};
    struct sheet *sheet =
        document_add_sheet(document, "strategies", "Table 4: one strategy for all documents",
                           columns, COUNT_OF(columns));

    for (size_t i = 0; i < plan->strategy_count; i++) {
        sheet_add_text(sheet, plan->strategies[i].name);
        add_outcome(sheet, &tally->single[i]);
    }
}

static void add_costs(struct document *document, const struct pierre_plan *plan,
                      const struct pierre_tally *tally)
{
    static const struct column columns[] = {
        {"weights", "Weights", COLUMN_TEXT, 0},
        {"best_single", "Best single", COLUMN_TEXT, 0},
        {"single_cost", "Its cost", COLUMN_NUMBER, 1},
        {"per_document_cost", "Per document", COLUMN_NUMBER, 1},
        {"per_document_saving", "Saves", COLUMN_PERCENT, 1},
        {"from_past_cost", "From the past", COLUMN_NUMBER, 1},
        {"from_past_saving", "Saves", COLUMN_PERCENT, 1},
        {"choices", "Choices", COLUMN_COUNT, 0},
    };
    struct sheet *sheet = document_add_sheet(document, "costs", "A strategy for each document",
                                             columns, COUNT_OF(columns));

    for (size_t i = 0; i < plan->weight_count; i++) {
        const struct outcome_weights *weights = &plan->weights[i];
        const struct weights_tally *row = &tally->by_weights[i];
        size_t best = outcome_cheapest(tally->single, plan->strategy_count, weights);
        double single = outcome_cost(&tally->single[best], weights);
        double hindsight = outcome_cost(&row->hindsight, weights);
        double from_past = outcome_cost(&row->from_past, weights);

        add_weights(sheet, weights);
        sheet_add_text(sheet, plan->strategies[best].name);
        sheet_add_number(sheet, single);
        sheet_add_number(sheet, hindsight);
        sheet_add_number(sheet, percent(single - hindsight, single));
        sheet_add_number(sheet, from_past);
        sheet_add_number(sheet, percent(single - from_past, single));
        sheet_add_number(sheet, (double)row->choices);
    }
    sheet_add_note(sheet, "Weights are the cost of a second, a stale delivery and a megabyte. The "
                          "best single strategy and the choice per document know the whole log.");
    sheet_add_note(sheet,
                   "From the past, a document begins with %s. It chooses by its last %d requests, "
                   "those of the warm-up included, whenever the daemon's trigger says so.",
                   plan->strategies[plan->first_strategy].name, STRATEGY_WINDOW);
}

static void add_assignments(struct document *document, const struct pierre_plan *plan,
                            const struct pierre_tally *tally)
{
    struct column columns[1 + PIERRE_MAX_STRATEGIES] = {{"weights", "Weights", COLUMN_TEXT, 0}};

    for (size_t i = 0; i < plan->strategy_count; i++) {
        const char *name = plan->strategies[i].name;

        columns[1 + i] = (struct column){name, name, COLUMN_COUNT, 0};
    }

    struct sheet *sheet =
        document_add_sheet(document, "assignments", "Table 5: the documents that get each strategy",
                           columns, 1 + plan->strategy_count);

    for (size_t row = 0; row < plan->weight_count; row++) {
        add_weights(sheet, &plan->weights[row]);
        for (size_t i = 0; i < plan->strategy_count; i++)
            sheet_add_number(sheet, (double)tally->by_weights[row].documents[i]);
    }
}

/* A sheet of Figure 4, with the curve and the ideal point. */
static struct sheet *add_trade_off(struct document *document, const char *key, const char *title,
                                   const struct pierre_tally *tally)
{
    static const struct column columns[] = {
        {"arrangement", "Arrangement", COLUMN_TEXT, 0},
        {"megabyte_weight", "Seconds for a megabyte", COLUMN_NUMBER, 0},
        OUTCOME_COLUMNS,
    };
    struct sheet *sheet = document_add_sheet(document, key, title, columns, COUNT_OF(columns));
    const struct strategy_outcome *curve = tally->curve;

    for (size_t i = 0; i < PIERRE_CURVE_POINTS; i++) {
        if (i > 0 && curve[i].turnaround == curve[i - 1].turnaround &&
            curve[i].megabytes == curve[i - 1].megabytes)
            continue;
        sheet_add_text(sheet, "per document");
        sheet_add_number(sheet, pierre_curve_weights(i).megabytes);
        add_outcome(sheet, &curve[i]);
    }
    sheet_add_text(sheet, "ideal");
    sheet_add_number(sheet, NAN);
    add_outcome(sheet, &tally->ideal);
    sheet_add_plot(sheet, &(struct plot){.title = title,
                                         .x = "turnaround_seconds",
                                         .y = "megabytes",
                                         .series = "arrangement",
                                         .stress_first = true});
    return sheet;
}

static void add_figure_4(struct document *document, const struct pierre_plan *plan,
                         const struct pierre_tally *tally)
{
    struct sheet *complete = add_trade_off(
        document, "4-complete", "Figure 4: the trade-off, and the single strategies", tally);
    struct sheet *detail =
        add_trade_off(document, "4", "Figure 4: the trade-off between time and bandwidth", tally);

    complete->page_only = true;
    for (size_t i = 0; i < plan->strategy_count; i++) {
        sheet_add_text(complete, plan->strategies[i].name);
        sheet_add_number(complete, NAN);
        add_outcome(complete, &tally->single[i]);
    }
    sheet_add_note(detail,
                   "Stale deliveries are all but forbidden here. The ideal point takes each "
                   "document's least in each metric, and can seldom be reached.");
}

static void add_figure_6(struct document *document, const struct pierre_plan *plan,
                         const struct pierre_tally *tally)
{
    static const char title[] = "Figure 6: predicting the best strategy from the chunk before";
    static const struct column columns[] = {
        {"chunk", "Requests in a chunk", COLUMN_COUNT, 0},
        {"predictions", "Predictions", COLUMN_COUNT, 0},
        {"wrong_percent", "Wrong", COLUMN_PERCENT, 1},
        {"excess_percent", "Cost above the best", COLUMN_PERCENT, 1},
    };

    if (tally->chunks[0].predictions == 0) {
        document_add_note(document,
                          "Figure 6 is left out: it needs a document of %" PRIu64
                          " requests. --busy lowers that.",
                          plan->busy_requests);
        return;
    }

    struct sheet *sheet = document_add_sheet(document, "6", title, columns, COUNT_OF(columns));

    for (size_t i = 0; i < PIERRE_CHUNK_LENGTHS && tally->chunks[i].predictions > 0; i++) {
        const struct chunk_tally *row = &tally->chunks[i];

        sheet_add_number(sheet, (double)pierre_chunk_lengths[i]);
        sheet_add_number(sheet, (double)row->predictions);
        sheet_add_number(sheet, percent((double)row->wrong, (double)row->predictions));
        sheet_add_number(sheet, percent(row->predicted_cost - row->best_cost, row->best_cost));
    }
    sheet_add_note(sheet,
                   "With the first weights, of the documents that have %" PRIu64
                   " requests: %" PRIu64 ".",
                   plan->busy_requests, tally->busy_documents);
    sheet_add_plot(
        sheet, &(struct plot){.title = title, .x = "chunk", .y = "wrong_percent", .log_x = true});
}

struct document *pierre_report(const struct pierre_experiment *experiment,
                               const struct pierre_tally *tally)
{
    struct document *document =
        document_new("Pierre, van Steen and Tanenbaum: a strategy for each document");

    document_add_note(document,
                      "Documents: %" PRIu64 ". Requests: %" PRIu64
                      " of the log's %zu. Updates, %s: "
                      "%" PRIu64 ". Caches: %" PRIu32 ".",
                      tally->documents, tally->requests, experiment->log->request_count,
                      source_texts[experiment->updates->source], tally->changes,
                      tree_cache_count(experiment->tree));
    add_strategies(document, &experiment->plan, tally);
    add_costs(document, &experiment->plan, tally);
    add_assignments(document, &experiment->plan, tally);
    add_figure_4(document, &experiment->plan, tally);
    add_figure_6(document, &experiment->plan, tally);
    return document;
}
