/* storage/survey.h - what both tiers hold of one key, for people. Unlike a look-up it counts no
 * use, and moves nothing between the tiers. A survey is owned by its starter, on one thread. */
#pragma once

#include "storage/store.h"

/* Where a copy stands in one tier's ranking. */
struct foothold {
    bool is_ranked; /* Otherwise the rest is 0. */
    bool is_placed;
    uint64_t size;
    uint64_t uses;
    uint32_t unreported_uses; /* Those of which the host has not heard yet. */
    double threshold_at_use;
    double threshold;
};

struct sighting {
    /* For its label alone. NULL if the copy is on disk only, and could not be read there yet. */
    struct entry *entry;
    uint64_t length; /* May be LENGTH_UNKNOWN. */
    bool is_arriving;
    bool is_in_memory;
    struct foothold memory;
    struct foothold disk;

    /* The survey's own. */
    uint64_t serial;
    uint32_t slot;
};

struct survey;

/* Copies the key. `wake` is posted once, when the heads on the disk have been read. */
struct survey *survey_start(struct store *store, uint64_t id, struct str key, struct task *wake);
/* After the wake. Valid until the survey is closed. */
const struct sighting *survey_sightings(const struct survey *survey, size_t *count);
/* At any time; `wake` is not posted afterwards. */
void survey_close(struct survey *survey);
