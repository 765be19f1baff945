/* placement/algorithms/stakes.h - a problem's cost, cluster by cluster. A placement costs what it
 * would if every request hit in its own cache, plus the value of each stake whose cluster has no
 * copy. Pure. */
#pragma once

#include "placement/problem.h"

/* What one cluster's requests for one object pay for leaving the cluster. */
struct stake {
    uint32_t object;
    uint32_t copies; /* In the cluster. It starts at 0, and is the caller's to keep. */
    double value;
};

/* By rising object. A cluster lists every object that any of its children does. */
struct stake_list {
    struct stake *stakes;
    size_t count;
    size_t room;
};

/* A list for each cluster, for stakes_free(). */
struct stake_list *stakes_of(const struct problem *problem);
void stakes_free(struct stake_list *lists, const struct tree *tree);
/* NULL if nobody in the cluster asks for the object. */
struct stake *stake_find(const struct stake_list *list, uint32_t object);

/* The cost that no placement avoids. */
double unavoidable_cost(const struct problem *problem);
