/* proxy/slices/slicer_private.h - what the files of a slicer share. Nobody else includes it. */
#pragma once

#include "proxy/slices/slicer.h"

/* Enough to keep the origin busy, and little to waste on a client that seeks elsewhere. */
#define MOST_AHEAD 8
#define HELD_FOR_OWNER 2

struct slicer {
    struct job job;
    struct worker *worker;
    struct sliced sliced;
    struct task step;
    bool owned;
    struct task *owner_wake;
    struct timer *linger;

    struct transfer *transfer; /* NULL once it is over. */
    const char *parent;
    struct forward forward;
    int64_t asked_ms;
    struct ip server;
    bool by_proxy;
    struct ip proxy;
    uint64_t offset;    /* In the response, of the first byte not yet cut. */
    struct buf waiting; /* The start of a slice that may not begin yet. */
    bool failed;
    bool found_change;
    struct failure failure;

    struct slice_run run;
    uint64_t next; /* The slice that is arriving, or will be. */
    uint64_t wanted;
    uint64_t claimed_end;
    struct claim *claims[MOST_AHEAD]; /* A ring, by number. */
    struct entry *mark;
    struct entry *arriving;
    bool last_was_kept;
    struct entry *held[HELD_FOR_OWNER]; /* Likewise: those that the store refused. */
};

static inline struct store *slicer_store(const struct slicer *slicer)
{
    return slicer->worker->commons->store;
}

/* slicer_cutting.c */

/* Takes the claim, or NULL, on the first slice that it has not claimed yet. */
void slicer_hold_claim(struct slicer *slicer, struct claim *claim);
/* Claims the next slices, and ends the run at one that is stored or another's. */
void slicer_claim_ahead(struct slicer *slicer);
/* Lists SLICING_MARK in the store. */
void slicer_list_mark(struct slicer *slicer);
/* Returns the bytes that have to wait. */
struct str slicer_cut(struct slicer *slicer, struct str bytes);
/* Breaks off the slice that is arriving, gives up the claims and wakes the owner. */
void slicer_stop_cutting(struct slicer *slicer);

/* slicer_transfer.c */

/* Asks the parent for the run, or with NO_CACHE the origin. */
void slicer_ask(struct slicer *slicer, uint32_t parent);
/* From inside the transfer's `head` call. */
void slicer_adopt_transfer(struct slicer *slicer, struct transfer *transfer);
