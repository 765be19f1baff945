#include "replay/papers/leff.h"

#include <inttypes.h>

#include "replay/papers/leff_sheets.h"

struct leff_study leff_study_begin(void)
{
    return (struct leff_study){
        .base = {.sites = 10,
                 .objects = 100,
                 .local_ms = 1,
                 .remote_ms = 6,
                 .disk_ms = 63,
                 .accesses = 10000},
    };
}

static void add_new_value(struct leff_values *values, double value)
{
    if (values->count == 0 || values->at[values->count - 1] != value)
        values->at[values->count++] = value;
}

void leff_study_complete(struct leff_study *study)
{
    if (study->tables == 0 && study->figures == 0)
        study->tables = leff_numbers(LEFF_FIRST_TABLE, LEFF_LAST_TABLE);
    if (study->base.slots == 0)
        study->base.slots = leff_in_proportion(study, 5);
    if (study->storemaxes.count == 0) {
        double flat = leff_hot_share(study->base.objects, 0, study->base.slots);

        for (int tenths = 3; tenths >= 0; tenths--)
            add_new_value(&study->storemaxes, MAX(tenths / 10.0, flat));
    }
    if (study->rhos.count == 0) {
        add_new_value(&study->rhos, 1);
        add_new_value(&study->rhos, leff_in_proportion(study, 10));
        add_new_value(&study->rhos, leff_in_proportion(study, 50));
        add_new_value(&study->rhos, study->base.objects);
    }
    if (study->etas.count == 0)
        study->etas = (struct leff_values){{1, 0.5, 0}, 3};
}

static struct document *write_up(const struct leff_study *study, struct leff_lab *lab)
{
    const struct leff_workload *base = &study->base;
    struct document *document =
        document_new("Leff, Wolf and Yu: Replication Algorithms in a Remote Caching Architecture");

    document_add_note(document,
                      "%" PRIu32 " sites with room for %" PRIu32 " of %" PRIu32 " objects each. An "
                      "access takes %g ms locally, %g ms remotely and %g ms from disk. Unless a "
                      "sheet varies it, eta is %g. Rankings with rho above 1, and the requests of "
                      "dynamic greedy, are drawn with seed %" PRIu64 ".",
                      base->sites, base->slots, base->objects, base->local_ms, base->remote_ms,
                      base->disk_ms, study->etas.at[0], base->seed);
    document_add_note(document,
                      "A strategy's name heads its mean response time in ms, unless the title "
                      "says otherwise. SDev is the deviation of the sites' times, CHIT the hit "
                      "ratio, REPL the copies of a cached object, and BNFT the benefit of a copy.");
    leff_add_tables(document, study, lab);
    leff_add_figures(document, study, lab);
    return document;
}

struct document *leff_study_run(const struct leff_study *study, const struct jobs_settings *jobs)
{
    struct leff_lab *lab = leff_lab_open();

    document_free(write_up(study, lab)); /* The draft tells the lab what is needed. */
    leff_lab_run(lab, jobs);

    struct document *document = write_up(study, lab);

    leff_lab_close(lab);
    return document;
}
