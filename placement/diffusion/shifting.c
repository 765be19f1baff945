#include "placement/diffusion/shifting.h"

#include <math.h>

#include "base/alloc.h"
#include "base/table.h"
#include "base/wire.h"
#include "placement/diffusion/webwave.h"

#define HEAT_DAMPING 0.5

struct neighbour {
    struct edge_end end;
    unsigned rounds_left; /* Until what it told lapses. */
    bool is_child;        /* Both for any hot document. */
    bool is_parent;
};

struct shifting {
    struct shifting_settings settings;
    struct edge_end own;
    double least_missed;          /* The rate of misses that is worth a copy. */
    struct neighbour *neighbours; /* By node. */
    struct hot_document *documents;
    size_t count;
};

/* The documents that have the same parent, or the same relief. */
struct edge {
    struct hot_document *documents;
    size_t count;
};

struct shifting *shifting_open(const struct shifting_settings *settings)
{
    struct shifting *shifting = xcalloc(1, sizeof *shifting);

    shifting->settings = *settings;
    shifting->neighbours = xcalloc(settings->node_count, sizeof *shifting->neighbours);
    shifting->documents = xcalloc(1, sizeof *shifting->documents);
    return shifting;
}

void shifting_close(struct shifting *shifting)
{
    free(shifting->neighbours);
    free(shifting->documents);
    free(shifting);
}

/* Appends the documents that are new, with a heat of 0. */
static void add_tallies(struct shifting *shifting, const struct shifting_round *round)
{
    struct table by_id = {0};

    shifting->documents = xreallocarray(
        shifting->documents, shifting->count + round->tally_count + 1, sizeof(struct hot_document));
    for (size_t i = 0; i < shifting->count; i++) {
        memset(shifting->documents[i].rates, 0, sizeof shifting->documents[i].rates);
        (void)table_put(&by_id, shifting->documents[i].id, &shifting->documents[i]);
    }
    for (size_t i = 0; i < round->tally_count; i++) {
        const struct fate_count *tally = &round->tallies[i];
        struct hot_document *document = table_get(&by_id, tally->id);

        if (document == NULL) {
            document = &shifting->documents[shifting->count++];
            *document = (struct hot_document){.id = tally->id, .parent = NO_CACHE};
            (void)table_put(&by_id, tally->id, document);
        }
        for (enum fate fate = 0; fate < FATE_KINDS; fate++)
            document->rates[fate] += tally->requests[fate] / round->seconds;
    }
    table_free(&by_id);
}

/* The rate of the requests that found a copy. */
static double servable(const struct hot_document *document)
{
    return document->rates[FATE_SERVED] + document->rates[FATE_DECLINED];
}

static int by_heat(const void *first, const void *second)
{
    return COMPARE(((const struct hot_document *)second)->heat,
                   ((const struct hot_document *)first)->heat);
}

static int by_parent(const void *first, const void *second)
{
    uint32_t a = ((const struct hot_document *)first)->parent;
    uint32_t b = ((const struct hot_document *)second)->parent;

    return a != b ? COMPARE(a, b) : by_heat(first, second);
}

static int by_relief(const void *first, const void *second)
{
    return COMPARE(((const struct hot_document *)first)->relief,
                   ((const struct hot_document *)second)->relief);
}

static void forget_cold(struct shifting *shifting)
{
    size_t hot = 0;

    for (size_t i = 0; i < shifting->count; i++) {
        struct hot_document document = shifting->documents[i];
        double rate = servable(&document) + document.rates[FATE_MISSED];
        bool is_new = document.heat == 0;

        document.heat = is_new ? rate : HEAT_DAMPING * document.heat + (1 - HEAT_DAMPING) * rate;
        if (document.heat >= (is_new ? SHIFTING_HOT_RATE : SHIFTING_COLD_RATE))
            shifting->documents[hot++] = document;
    }
    qsort(shifting->documents, hot, sizeof *shifting->documents, by_heat);
    shifting->count = MIN(hot, SHIFTING_MAX_DOCUMENTS);
}

/* A parent that is as busy with other documents would be a barrier to an idle node above it. So a
 * node looks past it, and the parent passes on what that brings. */
static uint32_t find_relief(const struct shifting *shifting, const struct shifting_round *round,
                            const struct hot_document *document)
{
    const struct neighbour *neighbours = shifting->neighbours;
    uint32_t relief = NO_CACHE;

    for (uint32_t node = document->parent; node != NO_CACHE && neighbours[node].rounds_left > 0;
         node = round->parent_of(round->context, document->id, node)) {
        if (relief == NO_CACHE || neighbours[node].end.load < neighbours[relief].end.load)
            relief = node;
    }
    return relief;
}

/* A quota is between a node and one parent, and lapses with that parent. */
static void find_parents(struct shifting *shifting, const struct shifting_round *round)
{
    for (uint32_t node = 0; node < shifting->settings.node_count; node++)
        shifting->neighbours[node].is_parent = false;
    for (size_t i = 0; i < shifting->count; i++) {
        struct hot_document *document = &shifting->documents[i];
        uint32_t parent = round->parent_of(round->context, document->id, shifting->settings.self);

        if (parent != document->parent ||
            (parent != NO_CACHE && shifting->neighbours[parent].rounds_left == 0))
            document->quota = (struct quota){0};
        if (parent != NO_CACHE)
            shifting->neighbours[parent].is_parent = true;
        document->parent = parent;
        document->relief = find_relief(shifting, round, document);
        if (document->relief != NO_CACHE)
            shifting->neighbours[document->relief].is_parent = true;
    }
}

/* The step allows for one parent. Any others share this node's load just as children do. */
static uint32_t count_children(const struct shifting *shifting)
{
    uint32_t children = 0;
    uint32_t parents = 0;

    for (uint32_t node = 0; node < shifting->settings.node_count; node++) {
        const struct neighbour *neighbour = &shifting->neighbours[node];

        children += neighbour->is_child && neighbour->rounds_left > 0;
        parents += neighbour->is_parent;
    }
    return children + (parents > 0 ? parents - 1 : 0);
}

/* The copy is fetched from wherever it is. Were it the parent's to give, a parent without one
 * would be the paper's barrier between a busy ancestor and an idle child. */
static void keep_missed(const struct shifting *shifting, struct edge edge, double load)
{
    for (size_t i = 0; i < edge.count && load > 0; i++) {
        struct hot_document *document = &edge.documents[i];

        if (!document->quota.is_kept && document->rates[FATE_MISSED] >= shifting->least_missed) {
            document->quota.is_kept = true;
            load -= document->rates[FATE_MISSED];
        }
    }
}

/* `room` is the load that this node must take back before it may decline anything.
 * Returns how much more its copies are to serve. */
static double step_edge(const struct shifting *shifting, struct edge edge, struct edge_end parent,
                        double room)
{
    double served = 0;
    double declined = 0;

    for (size_t i = 0; i < edge.count; i++) {
        const struct hot_document *document = &edge.documents[i];

        served += (1 - document->quota.declined_share) * servable(document);
        declined += document->quota.declined_share * servable(document);
    }

    double step = webwave_step(parent, shifting->own, declined);
    double move = MAX(-served, MIN(declined, MAX(step, room)));

    for (size_t i = 0; i < edge.count; i++) {
        double *share = &edge.documents[i].quota.declined_share;

        if (move > 0)
            *share -= *share * (move / declined);
        else if (move < 0)
            *share += (1 - *share) * (-move / served);
    }
    return move;
}

static void shift_down(struct shifting *shifting)
{
    struct edge edge = {0};

    qsort(shifting->documents, shifting->count, sizeof *shifting->documents, by_parent);
    for (size_t first = 0; first < shifting->count; first += edge.count) {
        uint32_t parent = shifting->documents[first].parent;

        edge = (struct edge){&shifting->documents[first], 1};
        while (first + edge.count < shifting->count && edge.documents[edge.count].parent == parent)
            edge.count++;
        if (parent == NO_CACHE) /* No load is to be shifted to an origin. */
            keep_missed(shifting, edge, INFINITY);
        else if (shifting->neighbours[parent].rounds_left > 0)
            keep_missed(shifting, edge,
                        webwave_step(shifting->neighbours[parent].end, shifting->own, INFINITY));
    }
}

static void adjust_shares(struct shifting *shifting)
{
    double room = shifting->settings.decline_above - shifting->own.load;
    struct edge edge = {0};

    qsort(shifting->documents, shifting->count, sizeof *shifting->documents, by_relief);
    for (size_t first = 0; first < shifting->count; first += edge.count) {
        uint32_t relief = shifting->documents[first].relief;

        edge = (struct edge){&shifting->documents[first], 1};
        while (first + edge.count < shifting->count && edge.documents[edge.count].relief == relief)
            edge.count++;
        if (relief != NO_CACHE)
            room -= step_edge(shifting, edge, shifting->neighbours[relief].end, room);
    }
}

static uint64_t fingerprint_of_kept(const struct shifting *shifting)
{
    uint64_t sum = 0;

    for (size_t i = 0; i < shifting->count; i++)
        sum += shifting->documents[i].quota.is_kept ? shifting->documents[i].id : 0;
    return sum;
}

static void count_kept(struct shifting *shifting)
{
    uint32_t count = 0;

    for (size_t i = 0; i < shifting->count; i++)
        count += shifting->documents[i].quota.is_kept;
    for (size_t i = 0; i < shifting->count; i++)
        shifting->documents[i].quota.kept_count = count;
}

bool shifting_end_round(struct shifting *shifting, const struct shifting_round *round)
{
    uint64_t kept = fingerprint_of_kept(shifting);

    /* However short the round, one miss is how every copy begins. */
    shifting->least_missed = MAX(SHIFTING_HOT_RATE, 1.5 / round->seconds);
    add_tallies(shifting, round);
    forget_cold(shifting);
    find_parents(shifting, round);
    shifting->own =
        (struct edge_end){(double)round->served / round->seconds, count_children(shifting)};
    adjust_shares(shifting);
    shift_down(shifting);
    count_kept(shifting);
    for (uint32_t node = 0; node < shifting->settings.node_count; node++) {
        if (shifting->neighbours[node].rounds_left > 0)
            shifting->neighbours[node].rounds_left--;
    }
    return fingerprint_of_kept(shifting) != kept;
}

void shifting_write_report(const struct shifting *shifting, struct buf *out)
{
    wire_put_float(out, (float)shifting->own.load);
    wire_put_u32(out, shifting->own.children);
    for (uint32_t node = 0; node < shifting->settings.node_count; node++) {
        if (shifting->neighbours[node].is_parent)
            wire_put_u32(out, node);
    }
}

bool shifting_hear_report(struct shifting *shifting, uint32_t sender, struct str report)
{
    struct wire_reader in = {.rest = report};
    struct neighbour heard = {.rounds_left = SHIFTING_LAPSE_ROUNDS,
                              .is_parent = shifting->neighbours[sender].is_parent};

    heard.end.load = wire_get_float(&in);
    heard.end.children = wire_get_u32(&in);
    while (in.rest.len > 0 && !in.failed)
        heard.is_child |= wire_get_u32(&in) == shifting->settings.self;
    if (in.failed || heard.end.load < 0)
        return false;
    shifting->neighbours[sender] = heard;
    return true;
}

const struct hot_document *shifting_documents(const struct shifting *shifting, size_t *count)
{
    *count = shifting->count;
    return shifting->documents;
}

bool shifting_load_of(const struct shifting *shifting, uint32_t node, double *load)
{
    bool is_self = node == shifting->settings.self;

    *load = is_self ? shifting->own.load : shifting->neighbours[node].end.load;
    return is_self || shifting->neighbours[node].rounds_left > 0;
}
