/* replay/papers/leff_figures.c - Figures 1 to 15. The paper draws surfaces; here a line stands for
 * each cut through one. */
#include <stdio.h>

#include "replay/papers/leff_sheets.h"

/* Evenly spaced values. Those of rho and slots are for 100 objects. */
struct range {
    double first;
    double step;
    unsigned count;
};

struct figure {
    unsigned number;
    enum leff_strategy strategy;
    const char *subject;
    struct range theta, rho, slots;
};

// clang-format off
#define ONLY(value) {value, 0, 1}
#define THETAS {0.001, 0.009, 10}
#define RHOS {1, 5, 20}
#define SLOTS {1, 1, 10}
// clang-format on

static const struct figure figures[] = {
    {2, LEFF_OPTIMAL, "optimal average", THETAS, ONLY(26), SLOTS},
    {3, LEFF_OPTIMAL, "optimal average", THETAS, RHOS, ONLY(2)},
    {4, LEFF_FAIR, "optimal fair", ONLY(0.082), RHOS, SLOTS},
    {5, LEFF_FAIR, "optimal fair", ONLY(0.046), RHOS, SLOTS},
    {6, LEFF_STATIC, "static greedy", ONLY(0.082), RHOS, SLOTS},
    {7, LEFF_STATIC, "static greedy", ONLY(0.046), RHOS, SLOTS},
    {8, LEFF_STATIC, "static greedy", ONLY(0.001), RHOS, SLOTS},
    {9, LEFF_DYNAMIC, "dynamic greedy", ONLY(0.082), RHOS, SLOTS},
    {10, LEFF_DYNAMIC, "dynamic greedy", ONLY(0.046), RHOS, SLOTS},
    {11, LEFF_DYNAMIC, "dynamic greedy", ONLY(0.001), RHOS, SLOTS},
    {12, LEFF_LOCAL, "distributed local", ONLY(0.082), RHOS, SLOTS},
    {13, LEFF_LOCAL, "distributed local", ONLY(0.046), RHOS, SLOTS},
    {14, LEFF_GLOBAL, "distributed global", ONLY(0.082), RHOS, SLOTS},
    {15, LEFF_GLOBAL, "distributed global", ONLY(0.046), RHOS, SLOTS},
};

static const struct column surface_columns[] = {
    {"theta", "theta", COLUMN_NUMBER, 0},
    {"slots", "slots", COLUMN_COUNT, 0},
    {"rho", "rho", COLUMN_COUNT, 0},
    {"time_ms", "ms", COLUMN_NUMBER, 2},
    {"ratio", "times optimal", COLUMN_NUMBER, 3},
    /* Only for fair. */
    {"fair_worst_ms", "worst site", COLUMN_NUMBER, 2},
    {"fair_bound_ms", "bound", COLUMN_NUMBER, 2},
    {"fair_exact", "exact", COLUMN_TEXT, 0},
};

#define FAIR_COLUMNS 3

static double value_at(struct range range, unsigned index)
{
    return range.first + range.step * index;
}

static uint32_t rho_in_proportion(const struct leff_study *study, uint32_t rho)
{
    return rho > 1 ? leff_in_proportion(study, rho) : 1;
}

static void add_point(struct sheet *sheet, struct leff_lab *lab,
                      const struct leff_workload *workload, enum leff_strategy strategy)
{
    double time = leff_lab_ask(lab, workload, strategy, LEFF_TIME);

    sheet_add_number(sheet, workload->theta);
    sheet_add_number(sheet, workload->slots);
    sheet_add_number(sheet, workload->rho);
    sheet_add_number(sheet, time);
    sheet_add_number(sheet, time / leff_lab_ask(lab, workload, LEFF_OPTIMAL, LEFF_TIME));
    if (strategy != LEFF_FAIR)
        return;
    sheet_add_number(sheet, leff_lab_ask(lab, workload, strategy, LEFF_WORST_TIME));
    sheet_add_number(sheet, leff_lab_ask(lab, workload, strategy, LEFF_WORST_BOUND));
    sheet_add_text(sheet, leff_lab_ask(lab, workload, strategy, LEFF_IS_EXACT) != 0 ? "yes" : "no");
}

static struct sheet *add_surface_sheet(struct document *document, const struct figure *figure)
{
    char key[24];
    char title[64];

    (void)snprintf(key, sizeof key, "figure-%u", figure->number);
    (void)snprintf(title, sizeof title, "Figure %u: %s", figure->number, figure->subject);

    struct sheet *sheet = document_add_sheet(
        document, key, title, surface_columns,
        COUNT_OF(surface_columns) - (figure->strategy == LEFF_FAIR ? 0 : FAIR_COLUMNS));

    sheet_add_plot(sheet, &(struct plot){
                              .title = title,
                              .x = figure->rho.count > 1 ? "rho" : "slots",
                              .y = figure->strategy == LEFF_OPTIMAL ? "time_ms" : "ratio",
                              .series = figure->theta.count > 1 ? "theta" : "slots",
                          });
    return sheet;
}

static void add_surface(struct document *document, const struct leff_study *study,
                        const struct figure *figure, struct leff_lab *lab)
{
    struct sheet *sheet = add_surface_sheet(document, figure);
    struct leff_workload workload = study->base;

    workload.eta = study->etas.at[0];
    for (unsigned i = 0; i < figure->theta.count; i++) {
        workload.theta = value_at(figure->theta, i) * (100.0 / workload.objects);
        for (unsigned j = 0; j < figure->slots.count; j++) {
            workload.slots = leff_in_proportion(study, (uint32_t)value_at(figure->slots, j));
            for (unsigned k = 0; k < figure->rho.count; k++) {
                workload.rho = rho_in_proportion(study, (uint32_t)value_at(figure->rho, k));
                add_point(sheet, lab, &workload, figure->strategy);
            }
        }
    }
}

static void add_correlations(struct document *document, const struct leff_study *study)
{
    static const struct column columns[] = {
        {"rho", "rho", COLUMN_COUNT, 0},
        {"correlation", "correlation", COLUMN_NUMBER, 3},
    };
    static const char title[] = "Figure 1: Spearman's correlation of the sites' rankings";
    struct sheet *sheet =
        document_add_sheet(document, "figure-1", title, columns, COUNT_OF(columns));
    struct leff_workload workload = study->base;

    for (uint32_t rho = 1; rho <= 100; rho++) {
        workload.rho = rho_in_proportion(study, rho);

        struct leff_system *system = leff_system_open(&workload);

        sheet_add_number(sheet, workload.rho);
        sheet_add_number(sheet, leff_correlation(system));
        leff_system_close(system);
    }
    sheet_add_plot(sheet, &(struct plot){.title = title, .x = "rho", .y = "correlation"});
}

void leff_add_figures(struct document *document, const struct leff_study *study,
                      struct leff_lab *lab)
{
    if ((study->figures >> 1 & 1) != 0)
        add_correlations(document, study);
    for (size_t i = 0; i < COUNT_OF(figures); i++) {
        if ((study->figures >> figures[i].number & 1) != 0)
            add_surface(document, study, &figures[i], lab);
    }
}
