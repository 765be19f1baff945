/* replay/study/study.h - one log, played under several schemes at several sizes. One thread at a
 * time; a run starts more of its own. */
#pragma once

#include "replay/jobs.h"
#include "replay/sim/sim.h"
#include "replay/study/layout.h"

#define STUDY_MAX_SCHEMES 64
#define STUDY_MAX_SIZES 64 /* That are asked for. */
#define STUDY_SWEEP_SIZES 7
#define STUDY_MAX_BYTES (UINT64_C(1) << 62)

struct study_size {
    uint64_t bytes; /* Of the whole group. */
    bool asked;     /* False if it only fills out a sweep. */
};

/* The caller fills in the first part, which is borrowed, and zeroes the rest. */
struct study {
    const struct trace *trace;
    const struct layout *layout;
    struct sim_options options;
    const struct scheme *const *schemes;
    size_t scheme_count;

    struct study_size sizes[STUDY_MAX_SIZES + STUDY_SWEEP_SIZES]; /* Smallest first. */
    size_t size_count;
    struct sim_result *results;
};

void study_free(struct study *study);

/* That percentage of the log's distinct bytes. */
uint64_t study_bytes_at(const struct study *study, double percent);
void study_add_size(struct study *study, uint64_t bytes);
/* Adds sizes from 1% to all of the distinct bytes. */
void study_add_sweep(struct study *study);

bool study_run(struct study *study, const struct jobs_settings *jobs, struct error *err);
/* After a run. */
const struct sim_result *study_result(const struct study *study, size_t size, size_t scheme);
