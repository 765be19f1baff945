/* The spanning tree hangs from the hub, and every vertex can always send more flow up it. That
 * rules out cycling (Cunningham's strongly feasible trees). */
#include "placement/algorithms/circulation.h"

#include <stdbool.h>

#include "base/alloc.h"
#include "base/macros.h"

enum {
    BLOCK = 64 /* The best of this many arcs enters the tree. */
};

struct vertex {
    struct arc *arc; /* To or from its parent. */
    uint32_t parent;
    /* These two are worked out on demand, and hold only for one version of the tree. */
    uint32_t depth;
    int64_t distance; /* The cost of the tree's path from the hub. */
    uint64_t version;
};

struct simplex {
    struct network *network;
    struct vertex *vertices;
    uint32_t *path; /* Scratch. */
    uint64_t version;
    size_t next_arc;
};

/* The cycle that an arc closes: down the tree from `apex` to `tail`, along the arc to `head`, and
 * up again. */
struct cycle {
    struct arc *arc;
    uint32_t tail, head, apex;
    int64_t amount;
    uint32_t blocked; /* The vertex whose arc fills first; HUB if it is the new arc. */
    bool is_blocked_above_head;
};

void network_free(struct network *network)
{
    free(network->arcs);
    *network = (struct network){0};
}

size_t network_add(struct network *network, uint32_t from, uint32_t to, int64_t capacity,
                   int64_t cost)
{
    network->arcs = xgrow(network->arcs, &network->room, network->count + 1, sizeof *network->arcs);
    network->arcs[network->count] = (struct arc){from, to, capacity, cost, 0};
    return network->count++;
}

static int64_t distance_of(struct simplex *simplex, uint32_t number)
{
    struct vertex *vertices = simplex->vertices;
    size_t stale = 0;

    for (uint32_t at = number; vertices[at].version != simplex->version; at = vertices[at].parent)
        simplex->path[stale++] = at;
    while (stale > 0) {
        struct vertex *vertex = &vertices[simplex->path[--stale]];
        const struct vertex *parent = &vertices[vertex->parent];
        int64_t cost = vertex->arc->cost;

        vertex->distance = parent->distance + (vertex->arc->from == vertex->parent ? cost : -cost);
        vertex->depth = parent->depth + 1;
        vertex->version = simplex->version;
    }
    return vertices[number].distance;
}

/* An arc whose cycle lowers the cost, or NULL at the optimum. */
static struct arc *find_entering(struct simplex *simplex)
{
    struct arc *best = NULL;
    int64_t best_saving = 0;

    for (size_t seen = 0; seen < simplex->network->count && (best == NULL || seen < BLOCK);
         seen++) {
        struct arc *arc = &simplex->network->arcs[simplex->next_arc];
        int64_t cost = arc->cost + distance_of(simplex, arc->from) - distance_of(simplex, arc->to);
        int64_t saving = arc->flow == 0 ? -cost : cost;

        if (saving > best_saving && arc->capacity > 0) {
            best = arc;
            best_saving = saving;
        }
        if (++simplex->next_arc == simplex->network->count)
            simplex->next_arc = 0;
    }
    return best;
}

static int64_t room_from(const struct arc *arc, uint32_t vertex)
{
    return arc->from == vertex ? arc->capacity - arc->flow : arc->flow;
}

static void send_from(struct arc *arc, uint32_t vertex, int64_t amount)
{
    arc->flow += arc->from == vertex ? amount : -amount;
}

/* Of arcs that fill together, the last on the way round from the apex leaves the tree. */
static struct cycle trace_cycle(const struct vertex *vertices, struct arc *arc)
{
    struct cycle cycle = {
        .arc = arc,
        .tail = arc->flow == 0 ? arc->from : arc->to,
        .head = arc->flow == 0 ? arc->to : arc->from,
        .amount = arc->capacity,
    };
    uint32_t down = cycle.tail;
    uint32_t up = cycle.head;

    while (down != up) {
        bool climbs = vertices[up].depth > vertices[down].depth;
        uint32_t *at = climbs ? &up : &down;
        int64_t room = room_from(vertices[*at].arc, climbs ? *at : vertices[*at].parent);

        if (room < cycle.amount || (climbs && room == cycle.amount)) {
            cycle.amount = room;
            cycle.blocked = *at;
            cycle.is_blocked_above_head = climbs;
        }
        *at = vertices[*at].parent;
    }
    cycle.apex = up;
    return cycle;
}

static void send_round(const struct vertex *vertices, const struct cycle *cycle)
{
    send_from(cycle->arc, cycle->tail, cycle->amount);
    for (uint32_t at = cycle->tail; at != cycle->apex; at = vertices[at].parent)
        send_from(vertices[at].arc, vertices[at].parent, cycle->amount);
    for (uint32_t at = cycle->head; at != cycle->apex; at = vertices[at].parent)
        send_from(vertices[at].arc, at, cycle->amount);
}

/* What hung from the full arc now hangs from the new one. */
static void rehang(struct vertex *vertices, const struct cycle *cycle)
{
    uint32_t at = cycle->is_blocked_above_head ? cycle->head : cycle->tail;
    uint32_t parent = cycle->is_blocked_above_head ? cycle->tail : cycle->head;
    struct arc *arc = cycle->arc;

    while (parent != cycle->blocked) {
        struct vertex before = vertices[at];

        vertices[at].parent = parent;
        vertices[at].arc = arc;
        parent = at;
        at = before.parent;
        arc = before.arc;
    }
}

void network_circulate(struct network *network, uint32_t vertex_count)
{
    size_t first_return = network->count;
    struct simplex simplex = {
        .network = network,
        .vertices = xcalloc(vertex_count, sizeof *simplex.vertices),
        .path = xcalloc(vertex_count, sizeof *simplex.path),
    };
    struct arc *entering = NULL;

    for (uint32_t vertex = 1; vertex < vertex_count; vertex++)
        (void)network_add(network, vertex, HUB, ARC_UNBOUNDED, 0);
    for (uint32_t vertex = 1; vertex < vertex_count; vertex++)
        simplex.vertices[vertex].arc = &network->arcs[first_return + vertex - 1];
    simplex.vertices[HUB].version = ++simplex.version;
    while ((entering = find_entering(&simplex)) != NULL) {
        struct cycle cycle = trace_cycle(simplex.vertices, entering);

        send_round(simplex.vertices, &cycle);
        if (cycle.blocked != HUB) {
            rehang(simplex.vertices, &cycle);
            simplex.vertices[HUB].version = ++simplex.version;
        }
    }
    free(simplex.path);
    free(simplex.vertices);
}
