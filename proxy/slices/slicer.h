/* proxy/slices/slicer.h - cuts one response of the origin into slices, and stores them.
 *
 * It holds the claims on the slices that it will make next, and stays a few ahead of whoever wants
 * them: its owner, or anyone who waits on a claim. It stops short of a slice that is stored or on
 * its way. Without an owner it lives on while others keep asking. On its worker's thread. */
#pragma once

#include "proxy/fetch/transfer.h"
#include "proxy/peer/forward.h"
#include "proxy/slices/sliced.h"
#include "proxy/worker.h"

/* No slice has this number. While a slicer works, its id is in the digest, so that peers join in.
 */
#define SLICING_MARK UINT64_MAX

struct slicer;

/* Asks the parent for the run, or with NO_CACHE the origin, in the client's name. It makes the
 * first slice whoever else does, and settles `claim`, which is on that one or NULL. The caller owns
 * it. */
struct slicer *slicer_start(struct worker *worker, const struct sliced *sliced,
                            struct slice_run run, struct claim *claim, uint32_t parent);
/* Takes over a transfer, from inside its `head` call. The caller owns it. */
struct slicer *slicer_take_over(struct worker *worker, struct inquiry *inquiry, struct entry *head,
                                struct transfer *transfer, const struct part *part,
                                const char *parent);
/* The name of the node that it asks in place of the origin, or NULL. */
const char *slicer_parent(const struct slicer *slicer);
/* NULL unless its slices come through the upstream proxy. */
const struct ip *slicer_proxy(const struct slicer *slicer);
enum parent_verdict slicer_parents_verdict(const struct slicer *slicer);
/* `wake` is posted when a slice begins and when the slicer fails, until it is disowned. */
void slicer_set_waker(struct slicer *slicer, struct task *wake);
/* Accepts NULL. */
void slicer_disown(struct slicer *slicer);

/* The owner has come to that slice. Returns a reference to it if it is arriving, or if the store
 * would not have it. */
struct entry *slicer_want(struct slicer *slicer, uint64_t number);
/* Whether that slice is still to come. */
bool slicer_will_make(const struct slicer *slicer, uint64_t number);
bool slicer_has_begun(const struct slicer *slicer, uint64_t number);

/* Why it ended early, or NULL. */
const struct failure *slicer_failure(const struct slicer *slicer);
/* Whether the failure is that the origin has another version. The key was then purged. */
bool slicer_found_change(const struct slicer *slicer);
