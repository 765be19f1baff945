/* replay/papers/pierre_trial.h - all that is measured of one document, added to a tally. */
#pragma once

#include "placement/strategies/playback.h"

enum {
    PIERRE_MAX_STRATEGIES = PAPER_STRATEGY_COUNT,
    PIERRE_MAX_WEIGHTS = 16,
    PIERRE_CURVE_POINTS = 33,
    PIERRE_CHUNK_LENGTHS = 8,
};

extern const size_t pierre_chunk_lengths[PIERRE_CHUNK_LENGTHS];

struct pierre_plan {
    const struct strategy *strategies;
    size_t strategy_count;
    size_t first_strategy; /* Which a document has until it has a past. */
    struct outcome_weights weights[PIERRE_MAX_WEIGHTS]; /* Figure 6 uses the first. */
    size_t weight_count;
    uint64_t busy_requests; /* Figure 6 is of the documents that have so many. */
};

struct weights_tally {
    struct strategy_outcome
        hindsight; /* Each document under the strategy that proves best for it. */
    struct strategy_outcome from_past;         /* Each choosing as the daemon does. */
    uint64_t choices;                          /* How often they chose. */
    uint64_t documents[PIERRE_MAX_STRATEGIES]; /* That hindsight gives each strategy. */
};

struct chunk_tally {
    uint64_t predictions;
    uint64_t wrong;
    double predicted_cost;
    double best_cost;
};

/* Zeroed, it is empty. */
struct pierre_tally {
    uint64_t documents;
    uint64_t busy_documents;
    uint64_t requests;
    uint64_t changes;
    struct strategy_outcome single[PIERRE_MAX_STRATEGIES];
    struct strategy_outcome ideal; /* The least of each metric, which no one strategy need give. */
    struct strategy_outcome curve[PIERRE_CURVE_POINTS];
    struct weights_tally by_weights[PIERRE_MAX_WEIGHTS];
    struct chunk_tally chunks[PIERRE_CHUNK_LENGTHS];
};

/* Those of a point of Figure 4: staleness is all but forbidden, and bytes grow dearer. */
struct outcome_weights pierre_curve_weights(size_t point);

/* Leaves out the requests of a history before `first` and from `end` on, and the changes that are
 * not after `from` or are after `until`. The facts become those at `from`. */
struct document_history history_part(const struct document_history *whole, size_t first, size_t end,
                                     double from, double until);

/* Measures `history`, which has a request and is the last part of `whole`. Any thread may call,
 * with a tally of its own. */
void pierre_try_document(const struct pierre_plan *plan, const struct tree *tree,
                         const struct network_model *network, const struct document_history *whole,
                         const struct document_history *history, struct pierre_tally *tally);
void pierre_tally_add(struct pierre_tally *sum, const struct pierre_tally *part);
