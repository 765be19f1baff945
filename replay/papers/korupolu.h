/* replay/papers/korupolu.h - Figures 2 to 7 of Korupolu and Dahlin, "Coordinated Placement and
 * Replacement for Large-Scale Distributed Caches" (IEEE TKDE, 2002). */
#pragma once

#include "replay/jobs.h"
#include "replay/output/document.h"
#include "replay/papers/korupolu_trial.h"

enum {
    KORUPOLU_FIRST_FIGURE = 2,
    KORUPOLU_FIRST_FIGURE_ON_A_LOG = 6,
    KORUPOLU_LAST_FIGURE = 7,
};

struct korupolu_experiment {
    unsigned figure;                       /* 0 for all: those on a log only if there is one. */
    struct korupolu_parameters parameters; /* Each figure varies one of them. */
    uint64_t requests;                     /* As for korupolu_try_replacement(). */
    struct trace *log;                     /* May be NULL. All its objects are given size 1. */
    struct sim_options options;            /* The seed; for a log, also the epoch and the like. */
    struct jobs_settings jobs;
};

/* Returns a document for the caller to free, or NULL after saying why in err. */
struct document *korupolu_run(const struct korupolu_experiment *experiment, struct error *err);
