#include "replay/papers/pierre_trial.h"

#include <math.h>

#include "placement/strategies/trigger.h"

#define CURVE_STALE_WEIGHT 1e6
#define CURVE_POINTS_IN_A_DECADE 5.0

const size_t pierre_chunk_lengths[PIERRE_CHUNK_LENGTHS] = {10, 20, 50, 100, 200, 500, 1000, 2000};

struct trial {
    const struct pierre_plan *plan;
    const struct document_history *whole;
    const struct document_history *history; /* The part that is measured. */
    uint32_t cache_count;
    struct playback *scratch;
    struct playback *live; /* For the document that changes its strategy as it goes. */
};

struct outcome_weights pierre_curve_weights(size_t point)
{
    double decades = ((double)point - (PIERRE_CURVE_POINTS - 1) / 2.0) / CURVE_POINTS_IN_A_DECADE;

    return (struct outcome_weights){1, CURVE_STALE_WEIGHT, pow(10, decades)};
}

static size_t changes_up_to(const struct document_history *history, double time)
{
    size_t count = 0;

    for (size_t beyond = history->change_count; count < beyond;) {
        size_t middle = count + (beyond - count) / 2;

        if (history->changes[middle].time <= time)
            count = middle + 1;
        else
            beyond = middle;
    }
    return count;
}

struct document_history history_part(const struct document_history *whole, size_t first, size_t end,
                                     double from, double until)
{
    struct document_history part = *whole;
    size_t past = changes_up_to(whole, from);

    part.requests += first;
    part.request_count = end - first;
    part.change_count = changes_up_to(whole, until) - past;
    if (past > 0) {
        part.changes += past;
        part.facts.size = whole->changes[past - 1].size;
        part.facts.modified = whole->changes[past - 1].time;
    }
    return part;
}

static struct document_history window_of(const struct document_history *whole, size_t first,
                                         size_t end)
{
    return history_part(whole, first, end, whole->requests[first].time,
                        whole->requests[end - 1].time);
}

static void play_each(const struct trial *trial, const struct document_history *history,
                      struct strategy_outcome *outcomes)
{
    for (size_t i = 0; i < trial->plan->strategy_count; i++)
        outcomes[i] = playback_run(trial->scratch, history, &trial->plan->strategies[i]);
}

/* Notes the request of that number, counting the warm-up's, and the changes since the last. */
static void note_request(const struct trial *trial, struct trigger *trigger, size_t number,
                         double turnaround)
{
    const struct document_history *whole = trial->whole;
    const struct document_request *request = &whole->requests[number];
    size_t noted = changes_up_to(whole, whole->requests[number > 0 ? number - 1 : 0].time);

    for (size_t due = changes_up_to(whole, request->time); noted < due; noted++)
        trigger_note_change(trigger);
    trigger_note_request(trigger, request->cache, turnaround, request->time);
}

/* By the latest of the first `seen` requests. */
static const struct strategy *choose_after(const struct trial *trial, size_t seen,
                                           const struct outcome_weights *weights)
{
    const struct pierre_plan *plan = trial->plan;
    struct document_history window =
        window_of(trial->whole, seen > STRATEGY_WINDOW ? seen - STRATEGY_WINDOW : 0, seen);
    struct strategy_outcome outcomes[PIERRE_MAX_STRATEGIES];

    return &plan->strategies[playback_choose(trial->scratch, &window, plan->strategies,
                                             plan->strategy_count, weights, outcomes)];
}

static void play_from_the_past(const struct trial *trial, const struct outcome_weights *weights,
                               struct weights_tally *tally)
{
    const struct document_history *whole = trial->whole;
    const struct document_history *measured = trial->history;
    const struct strategy *first = &trial->plan->strategies[trial->plan->first_strategy];
    struct trigger *trigger =
        trigger_new(&TRIGGER_SETTINGS_DEFAULT, trial->cache_count, whole->requests[0].time);
    size_t seen = 0;
    size_t changed = 0;

    while (seen < whole->request_count - measured->request_count)
        note_request(trial, trigger, seen++, UNKNOWN_TURNAROUND);
    if (seen >= STRATEGY_LEAST_REQUESTS) {
        first = choose_after(trial, seen, weights);
        trigger_rearm(trigger);
        tally->choices++;
    }
    playback_start(trial->live, &measured->facts);
    playback_adopt(trial->live, first, history_start(measured));
    while (seen < whole->request_count) {
        const struct document_request *request = &whole->requests[seen];

        for (size_t due = changes_up_to(measured, request->time); changed < due; changed++)
            playback_change(trial->live, &measured->changes[changed]);
        note_request(trial, trigger, seen++, playback_request(trial->live, request));
        if (trigger_due(trigger, request->time) != TRIGGER_NONE) {
            playback_adopt(trial->live, choose_after(trial, seen, weights), request->time);
            trigger_rearm(trigger);
            tally->choices++;
        }
    }
    for (; changed < measured->change_count; changed++)
        playback_change(trial->live, &measured->changes[changed]);

    struct strategy_outcome outcome = playback_outcome(trial->live);

    outcome_add(&tally->from_past, &outcome);
    trigger_free(trigger);
}

/* Each chunk's best strategy is the prediction for the next. */
static void predict_chunks(const struct trial *trial, size_t length, struct chunk_tally *tally)
{
    const struct outcome_weights *weights = &trial->plan->weights[0];
    struct strategy_outcome outcomes[PIERRE_MAX_STRATEGIES];
    size_t predicted = 0;

    for (size_t first = 0; first + length <= trial->history->request_count; first += length) {
        struct document_history chunk = window_of(trial->history, first, first + length);

        play_each(trial, &chunk, outcomes);

        size_t best = outcome_cheapest(outcomes, trial->plan->strategy_count, weights);

        if (first > 0) {
            tally->predictions++;
            tally->wrong += predicted != best;
            tally->predicted_cost += outcome_cost(&outcomes[predicted], weights);
            tally->best_cost += outcome_cost(&outcomes[best], weights);
        }
        predicted = best;
    }
}

static void play_with_hindsight(const struct trial *trial, struct pierre_tally *tally)
{
    const struct pierre_plan *plan = trial->plan;
    struct strategy_outcome outcomes[PIERRE_MAX_STRATEGIES];
    struct strategy_outcome ideal = {INFINITY, INFINITY, INFINITY};

    play_each(trial, trial->history, outcomes);
    for (size_t i = 0; i < plan->strategy_count; i++) {
        outcome_add(&tally->single[i], &outcomes[i]);
        ideal.turnaround = fmin(ideal.turnaround, outcomes[i].turnaround);
        ideal.stale = fmin(ideal.stale, outcomes[i].stale);
        ideal.megabytes = fmin(ideal.megabytes, outcomes[i].megabytes);
    }
    outcome_add(&tally->ideal, &ideal);
    for (size_t point = 0; point < PIERRE_CURVE_POINTS; point++) {
        struct outcome_weights weights = pierre_curve_weights(point);
        size_t best = outcome_cheapest(outcomes, plan->strategy_count, &weights);

        outcome_add(&tally->curve[point], &outcomes[best]);
    }
    for (size_t i = 0; i < plan->weight_count; i++) {
        size_t best = outcome_cheapest(outcomes, plan->strategy_count, &plan->weights[i]);

        outcome_add(&tally->by_weights[i].hindsight, &outcomes[best]);
        tally->by_weights[i].documents[best]++;
    }
}

void pierre_try_document(const struct pierre_plan *plan, const struct tree *tree,
                         const struct network_model *network, const struct document_history *whole,
                         const struct document_history *history, struct pierre_tally *tally)
{
    struct trial trial = {
        .plan = plan,
        .whole = whole,
        .history = history,
        .cache_count = tree_cache_count(tree),
        .scratch = playback_new(tree, network),
        .live = playback_new(tree, network),
    };

    tally->documents++;
    tally->requests += history->request_count;
    tally->changes += history->change_count;
    play_with_hindsight(&trial, tally);
    for (size_t i = 0; i < plan->weight_count; i++)
        play_from_the_past(&trial, &plan->weights[i], &tally->by_weights[i]);
    if (history->request_count >= plan->busy_requests) {
        tally->busy_documents++;
        for (size_t i = 0; i < PIERRE_CHUNK_LENGTHS; i++)
            predict_chunks(&trial, pierre_chunk_lengths[i], &tally->chunks[i]);
    }
    playback_free(trial.scratch);
    playback_free(trial.live);
}

static void add_weights_tally(struct weights_tally *sum, const struct weights_tally *part)
{
    outcome_add(&sum->hindsight, &part->hindsight);
    outcome_add(&sum->from_past, &part->from_past);
    sum->choices += part->choices;
    for (size_t i = 0; i < PIERRE_MAX_STRATEGIES; i++)
        sum->documents[i] += part->documents[i];
}

void pierre_tally_add(struct pierre_tally *sum, const struct pierre_tally *part)
{
    sum->documents += part->documents;
    sum->busy_documents += part->busy_documents;
    sum->requests += part->requests;
    sum->changes += part->changes;
    outcome_add(&sum->ideal, &part->ideal);
    for (size_t i = 0; i < PIERRE_MAX_STRATEGIES; i++)
        outcome_add(&sum->single[i], &part->single[i]);
    for (size_t i = 0; i < PIERRE_CURVE_POINTS; i++)
        outcome_add(&sum->curve[i], &part->curve[i]);
    for (size_t i = 0; i < PIERRE_MAX_WEIGHTS; i++)
        add_weights_tally(&sum->by_weights[i], &part->by_weights[i]);
    for (size_t i = 0; i < PIERRE_CHUNK_LENGTHS; i++) {
        sum->chunks[i].predictions += part->chunks[i].predictions;
        sum->chunks[i].wrong += part->chunks[i].wrong;
        sum->chunks[i].predicted_cost += part->chunks[i].predicted_cost;
        sum->chunks[i].best_cost += part->chunks[i].best_cost;
    }
}
