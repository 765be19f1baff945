/* replay/papers/leff_lab.h - runs the strategies of Leff, Wolf and Yu on workloads. */
#pragma once

#include "replay/jobs.h"
#include "replay/papers/leff_tally.h"

enum leff_strategy {
    LEFF_OPTIMAL,
    LEFF_FAIR,
    LEFF_LOCAL,
    LEFF_GLOBAL,
    LEFF_STATIC,
    LEFF_DYNAMIC,
    LEFF_CONVERGENCE, /* LEFF_GLOBAL, set against the optimum after each turn. */
};

/* Many tables share their trials, so a lab runs each once, and all of them side by side. Ask for
 * everything, run the lab, and ask again. Owned by its opener. One thread at a time. */
struct leff_lab;

struct leff_lab *leff_lab_open(void);
void leff_lab_close(struct leff_lab *lab);
/* 0 for a trial that has not run yet. */
double leff_lab_ask(struct leff_lab *lab, const struct leff_workload *workload,
                    enum leff_strategy strategy, enum leff_measure measure);
void leff_lab_run(struct leff_lab *lab, const struct jobs_settings *jobs);
