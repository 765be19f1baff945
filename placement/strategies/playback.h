/* placement/strategies/playback.h - plays one document's requests and changes on a tree, under a
 * strategy. No I/O and no clock: times are seconds from any fixed moment.
 *
 * In the paper the origin is the primary. In a group the primary is a cache. It revalidates once a
 * lifetime, unless the origin announces its changes, and sends a message to each holder: the copy
 * is good for another lifetime, or it is not. So no copy is served beyond its lifetime. */
#pragma once

#include "placement/strategies/strategy.h"
#include "placement/tree.h"

/* An exchange with the origin takes round_trip + bytes / bytes_per_second. Any other takes
 * distance / penalty of that, and a client is its cache's own diameter away. */
struct network_model {
    double round_trip;
    double bytes_per_second;
    double message_bytes; /* An exchange without a body. */
    double
        longest_stay; /* Seconds for which a cache, but not a replica, keeps an unchecked copy. */
};

#define NETWORK_MODEL_DEFAULT ((struct network_model){0.1, 1e6, 500, 7 * 24 * 3600})
/* Copies then expire after a fifth of the age that the document had when they were checked. */
#define NO_LIFETIME (-1.0)

struct document_request {
    double time;
    uint32_t cache;
};

struct document_change {
    double time;
    uint64_t size; /* From then on. */
};

/* The document at the start of what is played. */
struct document_facts {
    uint64_t size;
    double modified;  /* When it last changed. Matters only with NO_LIFETIME. */
    double lifetime;  /* HTTP's, in seconds. */
    uint32_t primary; /* NO_CACHE for the origin itself. */
    bool announced;   /* The origin tells the primary of each change at once. */
    /* Borrowed. The caches that may be replicas, the busiest first; see playback_rank(). */
    const uint32_t *ranking;
    uint32_t ranked_count;
};

/* Both lists are in order of time. A change comes before a request of the same time. */
struct document_history {
    struct document_facts facts;
    const struct document_request *requests;
    size_t request_count;
    const struct document_change *changes;
    size_t change_count;
};

/* The time of its first event. */
double history_start(const struct document_history *history);

struct playback; /* Scratch space for any number of documents in turn. One thread at a time. */

/* Borrows the tree, and copies the model. */
struct playback *playback_new(const struct tree *tree, const struct network_model *network);
/* Accepts NULL. */
void playback_free(struct playback *playback);

/* Writes the caches that made any of the requests to `ranking`, the busiest first, and returns how
 * many they are. It needs room for every cache of the tree. */
uint32_t playback_rank(struct playback *playback, const struct document_request *requests,
                       size_t count, uint32_t *ranking);
/* The same from each cache's count of requests. Overwrites the counts. */
uint32_t rank_by_count(uint64_t *counts, uint32_t cache_count, uint32_t *ranking);

/* Plays a history from empty caches, from its first event to its last. */
struct strategy_outcome playback_run(struct playback *playback,
                                     const struct document_history *history,
                                     const struct strategy *strategy);
/* Chooses for the future: plays it under each candidate, fills `outcomes`, and returns the index of
 * the cheapest. With NO_LIFETIME, `stale` also counts the chance that each unchecked delivery took,
 * or a history without changes would make any expiry look safe. */
size_t playback_choose(struct playback *playback, const struct document_history *history,
                       const struct strategy *candidates, size_t count,
                       const struct outcome_weights *weights, struct strategy_outcome *outcomes);

/* The same step by step, for a document whose strategy changes on the way. playback_adopt() must
 * follow playback_start(), and borrows the strategy. Time must not run backward. */
void playback_start(struct playback *playback, const struct document_facts *facts);
/* Copies stay where they are. Bringing new replicas up to date is charged. */
void playback_adopt(struct playback *playback, const struct strategy *strategy, double now);
/* Returns the request's turnaround time. */
double playback_request(struct playback *playback, const struct document_request *request);
void playback_change(struct playback *playback, const struct document_change *change);
struct strategy_outcome playback_outcome(const struct playback *playback);
