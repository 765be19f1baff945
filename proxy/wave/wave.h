/* proxy/wave/wave.h - spreads the load of hot documents along their routing trees. Workers count,
 * and once a round the main thread decides and tells the group. Owned by its opener. */
#pragma once

#include "placement/diffusion/shifting.h"
#include "proxy/worker.h"

struct wave;

/* On the main thread, like the next three, while no server runs. NULL unless the node routes by
 * tree. `review` is called when the store should appraise its entries anew. */
struct wave *wave_open(struct worker *main, void (*review)(void *context), void *context);
/* Before the group is closed. Accepts NULL. */
void wave_close(struct wave *wave);

/* A document's requests at this node, each as a rate a second. */
struct wave_shares {
    struct hot_document document;
    double load; /* Of this node, for all documents. */
    bool knows_parent_load;
    double parent_load;
};

/* False if the document is not hot here. Both accept NULL. */
bool wave_describe(const struct wave *wave, uint64_t id, struct wave_shares *shares);

struct wave_stats {
    uint64_t load;
    uint64_t hot_documents;
    uint64_t kept_documents;
};

struct wave_stats wave_read_stats(const struct wave *wave);

/* On the worker's thread, and only if its commons have a wave. */

/* Whether a request that a copy could serve is to go to the parent instead. */
bool wave_declines(struct worker *worker, uint64_t id);
/* Once for each request, be it a client's or a child's. */
void wave_count(struct worker *worker, uint64_t id, enum fate fate);
