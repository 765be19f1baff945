/* replay/papers/pierre.h - the experiments of Pierre, van Steen and Tanenbaum, on a log. */
#pragma once

#include "replay/jobs.h"
#include "replay/output/document.h"
#include "replay/papers/pierre_trial.h"
#include "replay/papers/pierre_updates.h"

/* Borrows all that it points to. */
struct pierre_experiment {
    const struct trace *log;
    const struct tree *tree;
    const struct updates *updates;
    struct network_model network;
    struct pierre_plan plan;
    double lifetime; /* With one, a cache is each document's primary; else NO_LIFETIME. */
    double skew;     /* Cache k gets clients in proportion to 1 / k^skew. */
    double warm_up;  /* The share of the requests that only ranks the caches. */
    uint64_t seed;
    size_t batch_requests; /* So many are held at once, or all of one document's. */
    struct jobs_settings jobs;
};

/* Adds to the tally each document that has STRATEGY_LEAST_REQUESTS after the warm-up. */
void pierre_measure(const struct pierre_experiment *experiment, struct pierre_tally *tally);
/* For document_free(). The tally has a document. */
struct document *pierre_report(const struct pierre_experiment *experiment,
                               const struct pierre_tally *tally);
