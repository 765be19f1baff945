/* proxy/slices/seeker.h - finds the slices of one response for one client, one at a time:
 * in memory, on disk, in another's fetch, at a peer, or at a parent or the origin.
 * It lives inside its owner, on one worker. */
#pragma once

#include "proxy/peer/climb.h"
#include "proxy/peer/get.h"
#include "proxy/peer/neighbours.h"
#include "proxy/pending.h"
#include "proxy/slices/slicer.h"

enum seek_state {
    SEEK_IN_MEMORY,
    SEEK_ON_DISK,
    SEEK_CLAIM,
    SEEK_AT_PEER,
    SEEK_AT_ORIGIN,
    SEEK_WAITING, /* A callback moves it on. */
    SEEK_FOUND,
    SEEK_FAILED,
};

struct seeker {
    struct sliced sliced;
    enum seek_state state;
    struct entry *found;            /* With SEEK_FOUND. */
    struct disposition disposition; /* Likewise: where it came from. */
    struct failure failure;         /* With SEEK_FAILED. */
    bool found_change;              /* Likewise: the origin has another version. */

    /* The rest is its own. */
    struct worker *worker;
    struct task *owner;
    struct task step;
    struct slice_run run;
    unsigned fetches;
    bool on_disk;
    struct pending pending;
    struct claim *claim;
    struct slicer *slicer;
    struct peer_choice peers;
    struct climb climb; /* Never vetted: the head shows that the client may reach its origin. */
    bool slicing_peer_declined;
    struct peer_get *get;
};

/* Takes `slicer`, which is at work for this client already, or NULL. */
void seeker_open(struct seeker *seeker, struct worker *worker, struct inquiry *inquiry,
                 struct entry *head, struct slicer *slicer, struct task *owner);
void seeker_close(struct seeker *seeker);

/* Seeks the first slice of the run; the others will be wanted next. If the state is then
 * SEEK_WAITING, the owner is posted when that has changed. */
void seeker_seek(struct seeker *seeker, struct slice_run run);

enum whereabouts {
    SLICE_HERE,
    SLICE_COMING, /* Someone has claimed it. */
    SLICE_AT_PEER,
    SLICE_AT_ORIGIN,
};

/* As far as can be told without asking. */
enum whereabouts seeker_locate(struct seeker *seeker, uint64_t number);
/* Whether a peer is fetching slices of the response, and so may soon have more of them. */
bool seeker_has_slicing_peer(struct seeker *seeker);
