/* replay/papers/pierre.c - sorts a log into documents, a batch at a time, and tries each. */
#include "replay/papers/pierre.h"

#include <math.h>

#include "base/alloc.h"
#include "base/rng.h"
#include "placement/strategies/trigger.h"

#define UNKNOWN_AGE                                                               \
    (30 * 24 * 3600.0) /* Of a document that is not known to have changed before. \
                        */
#define JOBS_IN_A_BATCH 64

struct request_counts {
    uint32_t all;
    uint32_t warm_up;
};

struct sorting {
    const struct pierre_experiment *experiment;
    uint32_t *cache_of_client;
    struct request_counts *counts; /* By object. */
    uint32_t ranking[TREE_MAX_CACHES];
    uint32_t ranked_count;
    double start; /* Of what is measured. */

    /* The batch: the objects from `first` up to, but not, `end`. */
    size_t first;
    size_t end;
    struct logged_document *documents;
    struct pierre_tally *tallies; /* By job. */
};

static double seconds_into(const struct trace *log, int64_t time_ms)
{
    return (double)(time_ms - log->first_time_ms) / 1000;
}

static uint32_t *assign_clients(const struct pierre_experiment *experiment)
{
    const struct trace_items *clients = &experiment->log->clients;
    uint32_t *caches = xcalloc(clients->count, sizeof *caches);
    uint32_t cache_count = tree_cache_count(experiment->tree);
    double up_to[TREE_MAX_CACHES] = {0};
    double total = 0;

    for (uint32_t cache = 0; cache < cache_count; cache++) {
        total += pow(cache + 1, -experiment->skew);
        up_to[cache] = total;
    }
    for (size_t i = 0; i < clients->count; i++) {
        struct rng rng = {hash_pair(clients->at[i]->hash, experiment->seed)};
        double drawn = total * rng_fraction(&rng);

        while (caches[i] + 1 < cache_count && up_to[caches[i]] <= drawn)
            caches[i]++;
    }
    return caches;
}

/* Counts each object's requests, and ranks the caches by those of the warm-up alone. */
static void survey(struct sorting *sorting)
{
    const struct pierre_experiment *experiment = sorting->experiment;
    const struct trace *log = experiment->log;
    size_t warm_up = (size_t)(experiment->warm_up * (double)log->request_count);
    uint64_t by_cache[TREE_MAX_CACHES] = {0};
    struct trace_cursor cursor = {.trace = log};
    size_t number = 0;

    for (size_t count; (count = trace_next_batch(&cursor)) > 0;) {
        for (size_t i = 0; i < count; i++, number++) {
            const struct trace_request *request = &cursor.batch[i];

            sorting->counts[request->object].all++;
            if (number < warm_up) {
                sorting->counts[request->object].warm_up++;
                by_cache[sorting->cache_of_client[request->client]]++;
            } else if (number == warm_up) {
                sorting->start = seconds_into(log, request->time_ms);
            }
        }
    }
    sorting->ranked_count =
        rank_by_count(by_cache, tree_cache_count(experiment->tree), sorting->ranking);
}

static bool is_tried(const struct request_counts *counts)
{
    return counts->all - counts->warm_up >= STRATEGY_LEAST_REQUESTS;
}

static void begin_batch(struct sorting *sorting)
{
    const struct trace_items *objects = &sorting->experiment->log->objects;
    size_t held = 0;

    sorting->first = sorting->end;
    while (sorting->end < objects->count && held < sorting->experiment->batch_requests) {
        const struct request_counts *counts = &sorting->counts[sorting->end++];

        held += is_tried(counts) ? counts->all : 1;
    }
    sorting->documents = xcalloc(sorting->end - sorting->first, sizeof *sorting->documents);
    for (size_t object = sorting->first; object < sorting->end; object++) {
        const struct request_counts *counts = &sorting->counts[object];

        if (is_tried(counts))
            sorting->documents[object - sorting->first] = (struct logged_document){
                .object = objects->at[object],
                .requests = xcalloc(counts->all, sizeof(struct document_request)),
                .sizes = xcalloc(counts->all, sizeof(uint64_t)),
            };
    }
}

static void fill_batch(struct sorting *sorting)
{
    const struct trace *log = sorting->experiment->log;
    struct trace_cursor cursor = {.trace = log};

    for (size_t count; (count = trace_next_batch(&cursor)) > 0;) {
        for (size_t i = 0; i < count; i++) {
            const struct trace_request *request = &cursor.batch[i];

            if (request->object < sorting->first || request->object >= sorting->end)
                continue;

            struct logged_document *document =
                &sorting->documents[request->object - sorting->first];

            if (document->object == NULL)
                continue;
            document->sizes[document->count] = request->logged_size;
            document->requests[document->count++] = (struct document_request){
                seconds_into(log, request->time_ms), sorting->cache_of_client[request->client]};
        }
    }
}

static void try_document(const struct sorting *sorting, const struct logged_document *document,
                         struct pierre_tally *tally)
{
    const struct pierre_experiment *experiment = sorting->experiment;
    double end = seconds_into(experiment->log, experiment->log->last_time_ms);
    uint32_t primary = (uint32_t)(document->object->hash % tree_cache_count(experiment->tree));
    struct change_list changes = {0};

    updates_of(experiment->updates, document, end, &changes);

    struct document_history whole = {
        .facts.size = changes.first_size,
        .facts.modified = -UNKNOWN_AGE,
        .facts.lifetime = experiment->lifetime,
        .facts.primary = experiment->lifetime >= 0 ? primary : NO_CACHE,
        .facts.ranking = sorting->ranking,
        .facts.ranked_count = sorting->ranked_count,
        .requests = document->requests,
        .request_count = document->count,
        .changes = changes.at,
        .change_count = changes.count,
    };
    struct document_history measured =
        history_part(&whole, sorting->counts[document->object->number].warm_up, document->count,
                     sorting->start, end);

    pierre_try_document(&experiment->plan, experiment->tree, &experiment->network, &whole,
                        &measured, tally);
    free(changes.at);
}

static void try_documents(void *context, size_t index, struct job *job)
{
    const struct sorting *sorting = context;
    size_t count = sorting->end - sorting->first;

    for (size_t i = index; i < count; i += JOBS_IN_A_BATCH) {
        struct logged_document *document = &sorting->documents[i];

        if (document->object != NULL)
            try_document(sorting, document, &sorting->tallies[index]);
        free(document->requests);
        free(document->sizes);
        job_report(job, (double)i / (double)count);
    }
}

void pierre_measure(const struct pierre_experiment *experiment, struct pierre_tally *tally)
{
    size_t object_count = experiment->log->objects.count;
    struct sorting sorting = {
        .experiment = experiment,
        .cache_of_client = assign_clients(experiment),
        .counts = xcalloc(object_count, sizeof *sorting.counts),
        .tallies = xcalloc(JOBS_IN_A_BATCH, sizeof *sorting.tallies),
    };

    survey(&sorting);
    while (sorting.end < object_count) {
        begin_batch(&sorting);
        fill_batch(&sorting);
        jobs_run(&experiment->jobs, JOBS_IN_A_BATCH, try_documents, &sorting);
        free(sorting.documents);
    }
    for (size_t i = 0; i < JOBS_IN_A_BATCH; i++)
        pierre_tally_add(tally, &sorting.tallies[i]);
    free(sorting.cache_of_client);
    free(sorting.counts);
    free(sorting.tallies);
}
