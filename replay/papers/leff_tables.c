/* replay/papers/leff_tables.c - Tables III to XII. */
#include <stdio.h>

#include "replay/papers/leff_sheets.h"

#define MOST_FIELDS 12
#define LARGE_SCALE 100

enum treatment {
    AS_IS,
    AT_SCALE,          /* With LARGE_SCALE times the objects and slots. */
    BY_ETA,            /* A column for each. */
    BY_ETA_TO_OPTIMAL, /* Likewise, and divided by the optimal average. */
};

struct field {
    const char *key;
    const char *title;
    enum leff_strategy strategy;
    enum leff_measure measure;
    enum treatment treatment;
};

struct paper_table {
    unsigned number;
    const char *title;
    const char *note;
    struct field fields[MOST_FIELDS + 1];
};

// clang-format off
#define TIME(name, strategy) {name "_ms", name, strategy, LEFF_TIME, AS_IS}
#define PERFORMANCE(name, strategy)                             \
    TIME(name, strategy),                                       \
    {name "_deviation", "SDev", strategy, LEFF_DEVIATION, AS_IS}, \
    {name "_hit_ratio", "CHIT", strategy, LEFF_HIT_RATIO, AS_IS}
#define REPLICATION(name, strategy)                                 \
    {name "_replicas", name " REPL", strategy, LEFF_REPLICAS, AS_IS}, \
    {name "_benefit", "BNFT", strategy, LEFF_BENEFIT, AS_IS}
// clang-format on

static const struct paper_table tables[] = {
    {4,
     "Table IV: optimal average, optimal fair and static greedy",
     "Fair minimises the time of the worst site. Where that is not proven exact, the optimum lies "
     "between the bound and the worst site's time. --thorough searches longer, to narrow that.",
     {PERFORMANCE("optimal", LEFF_OPTIMAL),
      PERFORMANCE("fair", LEFF_FAIR),
      {"fair_worst_ms", "worst", LEFF_FAIR, LEFF_WORST_TIME, AS_IS},
      {"fair_bound_ms", "bound", LEFF_FAIR, LEFF_WORST_BOUND, AS_IS},
      {"fair_exact", "exact", LEFF_FAIR, LEFF_IS_EXACT, AS_IS},
      PERFORMANCE("static", LEFF_STATIC)}},
    {5,
     "Table V: replication by optimal average, optimal fair and static greedy",
     "Table IV tells where fair is exact.",
     {REPLICATION("optimal", LEFF_OPTIMAL), REPLICATION("fair", LEFF_FAIR),
      REPLICATION("static", LEFF_STATIC)}},
    {6,
     "Table VI: the benefit of remote caching",
     NULL,
     {TIME("optimal", LEFF_OPTIMAL),
      {"dynamic_ms", "LRU", LEFF_DYNAMIC, LEFF_TIME, AS_IS},
      {"dynamic_alone_ms", "LRU, no remote", LEFF_DYNAMIC, LEFF_TIME_ALONE, AS_IS}}},
    {7,
     "Table VII: distributed local, distributed global and dynamic greedy",
     NULL,
     {PERFORMANCE("local", LEFF_LOCAL), PERFORMANCE("global", LEFF_GLOBAL),
      PERFORMANCE("dynamic", LEFF_DYNAMIC)}},
    {8,
     "Table VIII: replication by distributed local, distributed global and dynamic greedy",
     NULL,
     {REPLICATION("local", LEFF_LOCAL), REPLICATION("global", LEFF_GLOBAL),
      REPLICATION("dynamic", LEFF_DYNAMIC)}},
    {9,
     "Table IX: the turns that distributed global takes to come near the optimum",
     "A turn is one site's decision: with 10 sites, the paper's (1,9) is 9 turns and (2,0) is 10. "
     "EQUIV tells whether the end is within 0.1% of the optimum.",
     {{"turns_to_95", "to 95%", LEFF_CONVERGENCE, LEFF_TURNS_TO_95, AS_IS},
      {"turns_to_98", "to 98%", LEFF_CONVERGENCE, LEFF_TURNS_TO_98, AS_IS},
      {"turns_to_rest", "to the end", LEFF_CONVERGENCE, LEFF_TURNS_TO_REST, AS_IS},
      {"equivalent", "EQUIV", LEFF_CONVERGENCE, LEFF_IS_EQUIVALENT, AS_IS}}},
    {10,
     "Table X: distributed global with more objects",
     "Slots and rho grow with the objects, but a rho of 1 stays.",
     {TIME("global", LEFF_GLOBAL),
      {"global_large_ms", "global", LEFF_GLOBAL, LEFF_TIME, AT_SCALE}}},
    {11,
     "Table XI: optimal average with unequally active sites",
     NULL,
     {{"optimal_ms", "optimal", LEFF_OPTIMAL, LEFF_TIME, BY_ETA}}},
    {12,
     "Table XII: static greedy and distributed local, as multiples of the optimal average",
     NULL,
     {{"static_ratio", "static", LEFF_STATIC, LEFF_TIME, BY_ETA_TO_OPTIMAL},
      {"local_ratio", "local", LEFF_LOCAL, LEFF_TIME, BY_ETA_TO_OPTIMAL}}},
};

/* One column of a field. */
struct reading {
    const struct field *field;
    double eta;
    char key[48];
    char title[48];
};

static uint32_t large_scale(const struct leff_workload *workload)
{
    return MIN(LARGE_SCALE, LEFF_MAX_PAIRS / (workload->sites * workload->objects));
}

static bool is_by_eta(const struct field *field)
{
    return field->treatment == BY_ETA || field->treatment == BY_ETA_TO_OPTIMAL;
}

static struct reading name_reading(const struct leff_study *study, const struct field *field,
                                   double eta)
{
    struct reading reading = {.field = field, .eta = eta};

    (void)snprintf(reading.key, sizeof reading.key, "%s", field->key);
    (void)snprintf(reading.title, sizeof reading.title, "%s", field->title);
    if (is_by_eta(field)) {
        (void)snprintf(reading.key, sizeof reading.key, "%s_eta_%g", field->key, eta);
        (void)snprintf(reading.title, sizeof reading.title, "%s eta=%g", field->title, eta);
    } else if (field->treatment == AT_SCALE) {
        (void)snprintf(reading.title, sizeof reading.title, "with %u objects",
                       study->base.objects * large_scale(&study->base));
    }
    return reading;
}

static size_t list_readings(const struct leff_study *study, const struct paper_table *table,
                            struct reading *readings)
{
    size_t count = 0;

    for (const struct field *field = table->fields; field->key != NULL; field++) {
        for (size_t i = 0; i < (is_by_eta(field) ? study->etas.count : 1); i++)
            readings[count++] = name_reading(study, field, study->etas.at[i]);
    }
    return count;
}

static struct column column_for(const struct reading *reading)
{
    static const struct column forms[LEFF_MEASURES] = {
        [LEFF_TIME] = {.type = COLUMN_NUMBER, .decimals = 2},
        [LEFF_DEVIATION] = {.type = COLUMN_NUMBER, .decimals = 1},
        [LEFF_HIT_RATIO] = {.type = COLUMN_NUMBER, .decimals = 3},
        [LEFF_REPLICAS] = {.type = COLUMN_NUMBER, .decimals = 1},
        [LEFF_BENEFIT] = {.type = COLUMN_NUMBER, .decimals = 1},
        [LEFF_TIME_ALONE] = {.type = COLUMN_NUMBER, .decimals = 2},
        [LEFF_WORST_TIME] = {.type = COLUMN_NUMBER, .decimals = 2},
        [LEFF_WORST_BOUND] = {.type = COLUMN_NUMBER, .decimals = 2},
        [LEFF_IS_EXACT] = {.type = COLUMN_TEXT},
        [LEFF_TURNS_TO_95] = {.type = COLUMN_COUNT},
        [LEFF_TURNS_TO_98] = {.type = COLUMN_COUNT},
        [LEFF_TURNS_TO_REST] = {.type = COLUMN_COUNT},
        [LEFF_IS_EQUIVALENT] = {.type = COLUMN_TEXT},
    };
    struct column column = forms[reading->field->measure];

    column.key = reading->key;
    column.title = reading->title;
    return column;
}

static void add_cell(struct sheet *sheet, struct leff_lab *lab, const struct reading *reading,
                     struct leff_workload workload, double storemax)
{
    const struct field *field = reading->field;
    uint32_t scale = field->treatment == AT_SCALE ? large_scale(&workload) : 1;

    workload.objects *= scale;
    workload.slots *= scale;
    workload.rho *= workload.rho > 1 ? scale : 1;
    workload.theta = leff_theta(workload.objects, workload.slots, storemax);
    workload.eta = reading->eta;

    double value = leff_lab_ask(lab, &workload, field->strategy, field->measure);

    if (field->treatment == BY_ETA_TO_OPTIMAL)
        value /= leff_lab_ask(lab, &workload, LEFF_OPTIMAL, field->measure);
    if (column_for(reading).type == COLUMN_TEXT)
        sheet_add_text(sheet, value != 0 ? "yes" : "no");
    else
        sheet_add_number(sheet, value);
}

static struct sheet *add_sheet(struct document *document, const struct paper_table *table,
                               const struct reading *readings, size_t reading_count)
{
    struct column columns[3 + MOST_FIELDS * LEFF_MAX_VALUES] = {
        {"storemax_percent", "STOREMAX", COLUMN_PERCENT, 0},
        {"theta", NULL, COLUMN_NUMBER, 0},
        {"rho", "rho", COLUMN_COUNT, 0},
    };
    size_t count = 3;
    char key[16];

    for (size_t i = 0; i < reading_count; i++)
        columns[count++] = column_for(&readings[i]);
    (void)snprintf(key, sizeof key, "table-%u", table->number);
    return document_add_sheet(document, key, table->title, columns, count);
}

static void add_table(struct document *document, const struct leff_study *study,
                      const struct paper_table *table, struct leff_lab *lab)
{
    struct reading readings[MOST_FIELDS * LEFF_MAX_VALUES];
    size_t count = list_readings(study, table, readings);
    struct sheet *sheet = add_sheet(document, table, readings, count);
    struct leff_workload workload = study->base;

    for (size_t row = 0; row < study->storemaxes.count * study->rhos.count; row++) {
        double storemax = study->storemaxes.at[row / study->rhos.count];

        workload.rho = (uint32_t)study->rhos.at[row % study->rhos.count];
        sheet_add_number(sheet, 100 * storemax);
        sheet_add_number(sheet, leff_theta(workload.objects, workload.slots, storemax));
        sheet_add_number(sheet, workload.rho);
        for (size_t i = 0; i < count; i++)
            add_cell(sheet, lab, &readings[i], workload, storemax);
    }
    if (table->note != NULL)
        sheet_add_note(sheet, "%s", table->note);
}

static uint32_t hot_set_size(uint32_t objects, double theta, double share)
{
    uint32_t count = 1;

    while (leff_hot_share(objects, theta, count) < share)
        count++;
    return count;
}

static void add_hot_sets(struct document *document, const struct leff_study *study)
{
    static const double thetas[] = {0.1, 0.05, 0.001};
    static const struct column columns[] = {
        {"theta", "theta", COLUMN_NUMBER, 3},
        {"objects_for_25", "25%", COLUMN_COUNT, 0},
        {"objects_for_50", "50%", COLUMN_COUNT, 0},
    };
    struct sheet *sheet = document_add_sheet(
        document, "table-3", "Table III: the objects that draw a part of a site's requests",
        columns, COUNT_OF(columns));

    for (size_t i = 0; i < COUNT_OF(thetas); i++) {
        sheet_add_number(sheet, thetas[i]);
        sheet_add_number(sheet, hot_set_size(study->base.objects, thetas[i], 0.25));
        sheet_add_number(sheet, hot_set_size(study->base.objects, thetas[i], 0.5));
    }
}

void leff_add_tables(struct document *document, const struct leff_study *study,
                     struct leff_lab *lab)
{
    if ((study->tables >> LEFF_FIRST_TABLE & 1) != 0)
        add_hot_sets(document, study);
    for (size_t i = 0; i < COUNT_OF(tables); i++) {
        if ((study->tables >> tables[i].number & 1) != 0)
            add_table(document, study, &tables[i], lab);
    }
}
