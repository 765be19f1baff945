/* placement/algorithms/distributed.h - the distributed algorithms of Leff, Wolf and Yu,
 * "Replication Algorithms in a Remote Caching Architecture", on any tree and ranking by the byte.
 * Pure.
 *
 * The caches take turns. In its turn a cache chooses all its contents anew, given the others'.
 * They start from the problem's holders, or from `mfu` if there are none. A holder without capacity
 * takes no turn: the others count on its copies, but those are no part of the result. */
#pragma once

#include "placement/problem.h"

/* Under TURN_LOCAL the turns might go round for ever. */
#define TURNS_MAX_ROUNDS 16

enum turn_goal {
    TURN_LOCAL,  /* A cache serves its own clients. */
    TURN_GLOBAL, /* It serves everyone's. */
};

/* Both go on until a round changes nothing. The caller frees the result with placement_free(). */
struct placement place_distributed_local(const struct problem *problem);
struct placement place_distributed_global(const struct problem *problem);

/* The same, a turn at a time. Owned by its opener; borrows the problem. One thread at a time. */
struct turns;

struct turns *turns_open(const struct problem *problem, enum turn_goal goal);
void turns_close(struct turns *turns);
/* Lets the next cache decide. False, with nothing done, once the turns are over. */
bool turns_take(struct turns *turns);
/* As things stand. For placement_free(). */
struct placement turns_placement(const struct turns *turns);
