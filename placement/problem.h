/* placement/problem.h - what a placement algorithm is asked, and what it answers. Objects are
 * numbered from 0 in the order added. Once built, any thread may read either. */
#pragma once

#include "placement/tree.h"

struct want {
    uint32_t cache;
    double requests; /* Above 0. Several wants of one cache add up. */
};

struct problem_object {
    uint64_t size; /* At least 1. */
    double weight; /* A request costs this times its distance. */
    /* Requests that may come from any cache. Any copy serves them at the root's diameter.
     * An object is placed only if it also has a want. */
    double unlocated;
    /* The part of the root's gap, from 0 to 1, that a copy outside the tree saves already. */
    double relief;
    size_t first_want;
    size_t want_count;
    size_t first_holder;
    size_t holder_count;
};

struct problem {
    const struct tree *tree; /* Borrowed. */
    uint64_t *capacities;    /* By cache, for the builder to fill in. */
    struct problem_object *objects;
    uint32_t object_count;
    struct want *wants;
    size_t want_count;
    uint32_t *holders; /* The caches that have a copy now. They win ties. */
    size_t holder_count;
    size_t object_room, want_room, holder_room;
};

void problem_init(struct problem *problem, const struct tree *tree);
void problem_free(struct problem *problem);
void problem_add_object(struct problem *problem, uint64_t size, double weight, double unlocated);
/* All three speak of the object added last. A want of no requests is left out. */
void problem_add_want(struct problem *problem, uint32_t cache, double requests);
void problem_add_holder(struct problem *problem, uint32_t cache);
/* What a request costs if no cache has a copy: from the root's diameter to the penalty, which is
 * the default. */
void problem_set_exit_cost(struct problem *problem, double cost);

/* Whether any cache in the cluster has a copy now. */
bool problem_is_held_in(const struct problem *problem, uint32_t object, uint32_t cluster);

struct placed_copy {
    uint32_t object;
    uint32_t cache;
};

/* Zeroed, it is empty. An algorithm returns it sorted. */
struct placement {
    struct placed_copy *copies;
    size_t count;
    size_t room;
};

void placement_free(struct placement *placement);
void placement_add(struct placement *placement, uint32_t object, uint32_t cache);
/* By object, then by cache. */
void placement_sort(struct placement *placement);

enum proof {
    PROOF_NONE,
    PROOF_BOUND, /* No placement does better than the lower bound. */
    PROOF_EXACT, /* And this one reaches it. */
};

/* A placement, and what is known of its distance from the best. */
struct solution {
    struct placement placement;
    enum proof proof;
    double lower_bound; /* Of whatever the algorithm minimises. */
};

typedef double placement_measure(const struct problem *problem, const struct placement *placement);

/* Takes over `rival`, and keeps whichever placement measures less. */
void solution_offer(struct solution *solution, const struct problem *problem,
                    placement_measure *measure, struct placement rival);
/* Calls the solution exact if what its placement has `reached` meets the bound. */
void solution_settle(struct solution *solution, double reached);
