#include "replay/sim/sim.h"

#include "base/alloc.h"
#include "base/clock.h"
#include "replay/sim/scheme.h"

/* As many as a node asks before it goes to the origin. */
#define MOST_PEERS_ASKED 3

struct sim_options sim_default_options(void)
{
    return (struct sim_options){
        .objective = OBJECTIVE_BYTES,
        .policy = POLICY_GREEDY_DUAL,
        .algorithm = placement_algorithm_default(),
        .epoch_ms = 6 * HOUR_MS,
        .damping = 0.9,
        .hybrid = HYBRID_OVERLAY,
        .share = 0.5,
        .warm_up = 0.2,
        .digest_delay_ms = PERFECT_DIRECTORY,
    };
}

static struct sim_object *describe_objects(const struct sim_job *job)
{
    const struct trace_items *items = &job->trace->objects;
    struct sim_object *objects = xcalloc(items->count, sizeof *objects);

    for (size_t i = 0; i < items->count; i++) {
        const struct trace_item *item = items->at[i];

        objects[i] = (struct sim_object){
            .id = item->hash,
            .size = item->size,
            .room = MAX(item->size + job->options.overhead, 1),
        };
    }
    return objects;
}

/* NULL if every cache is idle. */
static uint32_t *assign_clients(const struct sim_job *job)
{
    const struct trace_items *clients = &job->trace->clients;
    uint32_t active[TREE_MAX_CACHES];
    uint32_t active_count = 0;
    uint64_t seed = job->options.seed;

    for (uint32_t cache = 0; cache < tree_cache_count(job->tree); cache++) {
        if (job->idle == NULL || !job->idle[cache])
            active[active_count++] = cache;
    }
    if (active_count == 0)
        return NULL;

    uint32_t *caches = xcalloc(clients->count, sizeof *caches);

    for (size_t i = 0; i < clients->count; i++) {
        uint64_t hash = seed == 0 ? clients->at[i]->hash : hash_pair(clients->at[i]->hash, seed);
        bool is_pinned = job->pinned != NULL && job->pinned[i] != NO_CACHE;

        caches[i] = is_pinned ? job->pinned[i] : active[hash % active_count];
    }
    return caches;
}

static void add_traffic(struct sim_traffic *traffic, const struct sim_object *object)
{
    traffic->requests++;
    traffic->bytes += object->size;
}

static double weight_of(const struct sim *sim, uint32_t object)
{
    return objective_weight(sim->options->objective, sim->objects[object].size);
}

uint32_t sim_ask_peers(struct sim *sim, uint32_t cache, uint32_t object)
{
    uint32_t peers[MOST_PEERS_ASKED];
    size_t count = directory_holders(sim->directory, cache, object, peers, COUNT_OF(peers));

    for (size_t i = 0; i < count; i++) {
        if (directory_holds(sim->directory, peers[i], object))
            return peers[i];
        sim->result.false_hits += sim->measuring;
    }

    uint32_t own_copies = directory_holds(sim->directory, cache, object);

    if (sim->measuring && directory_copy_count(sim->directory, object) > own_copies)
        sim->result.false_misses++;
    return NO_CACHE;
}

void sim_count_move(struct sim *sim, uint32_t from, uint32_t object)
{
    if (sim->measuring)
        add_traffic(from == NO_CACHE ? &sim->result.prefetched : &sim->result.moved,
                    &sim->objects[object]);
}

static void charge(struct sim *sim, uint32_t cache, uint32_t source, uint32_t object)
{
    struct sim_result *result = &sim->result;
    double weight = weight_of(sim, object);

    add_traffic(&result->measured, &sim->objects[object]);
    if (source == NO_CACHE)
        add_traffic(&result->origin, &sim->objects[object]);
    else
        add_traffic(source == cache ? &result->local : &result->peer, &sim->objects[object]);
    result->cost += directory_distance(sim->directory, cache, source) * weight;
    result->cost_without_caches += directory_distance(sim->directory, cache, NO_CACHE) * weight;
}

static void set_clock(struct sim *sim, int64_t now_ms)
{
    sim->now_ms = now_ms;
    directory_advance(sim->directory, now_ms);
}

static void end_epochs_up_to(struct sim *sim, void *state, int64_t time_ms)
{
    int64_t epoch_ms = sim->options->epoch_ms;
    int64_t empty = (time_ms - sim->epoch_end_ms) / epoch_ms;

    sim->epoch_end_ms += MAX(empty - SIM_MOST_EMPTY_EPOCHS, 0) * epoch_ms;
    while (sim->epoch_end_ms <= time_ms) {
        set_clock(sim, sim->epoch_end_ms);
        sim->epoch_end_ms += epoch_ms;
        if (sim->job->scheme->end_epoch != NULL)
            sim->job->scheme->end_epoch(state);
    }
}

static void play_request(struct sim *sim, void *state, const struct trace_request *request)
{
    uint32_t cache = sim->cache_of_client[request->client];

    if (request->time_ms >= sim->epoch_end_ms)
        end_epochs_up_to(sim, state, request->time_ms);
    set_clock(sim, request->time_ms);
    sim->tick++;

    uint32_t source = sim->job->scheme->request(state, cache, request->object);

    if (sim->measuring)
        charge(sim, cache, source, request->object);
}

static void play(struct sim *sim)
{
    const struct sim_job *job = sim->job;
    uint64_t unmeasured = (uint64_t)((double)job->trace->request_count * job->options.warm_up);
    struct trace_cursor cursor = {.trace = job->trace};

    sim->epoch_end_ms = job->trace->first_time_ms + job->options.epoch_ms;
    set_clock(sim, job->trace->first_time_ms);

    void *state = job->scheme->open(sim);

    for (size_t count; (count = trace_next_batch(&cursor)) > 0;) {
        for (size_t i = 0; i < count; i++) {
            sim->measuring = sim->tick >= unmeasured;
            play_request(sim, state, &cursor.batch[i]);
        }
        if (job->progress != NULL)
            job->progress(job->context, count);
    }
    job->scheme->close(state);
}

static double percent(double part, double whole)
{
    return whole > 0 ? 100 * part / whole : 0;
}

static void add_percentages(struct sim_result *result)
{
    double delivered = (double)result->measured.bytes;

    result->cost_percent = percent(result->cost, result->cost_without_caches);
    result->origin_bytes_percent =
        percent((double)(result->origin.bytes + result->prefetched.bytes), delivered);
    result->moved_bytes_percent = percent((double)result->moved.bytes, delivered);
}

bool sim_run(const struct sim_job *job, struct sim_result *result, struct error *err)
{
    uint32_t *cache_of_client = assign_clients(job);

    if (cache_of_client == NULL)
        return error_set(err, "every cache is idle; leave at least one for the clients");

    struct sim_object *objects = describe_objects(job);
    uint32_t object_count = (uint32_t)job->trace->objects.count;
    struct sim sim = {
        .job = job,
        .options = &job->options,
        .tree = job->tree,
        .cache_count = tree_cache_count(job->tree),
        .objects = objects,
        .object_count = object_count,
        .cache_of_client = cache_of_client,
        .directory = directory_open(job->tree, objects, object_count, job->options.digest_delay_ms),
        .rng = {job->options.seed},
        .result.requests = job->trace->request_count,
    };

    play(&sim);
    *result = sim.result;
    add_percentages(result);
    directory_close(sim.directory);
    free(cache_of_client);
    free(objects);
    return true;
}
