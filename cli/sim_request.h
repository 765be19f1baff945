/* cli/sim_request.h - what the command line asks `copse sim` to do with a log. */
#pragma once

#include "cli/settings_options.h"
#include "cli/sim_options.h"
#include "replay/study/study.h"

struct cache_size {
    double percent; /* Of the log's distinct bytes; 0 if `bytes` is meant. */
    uint64_t bytes;
};

/* Borrows the arguments. */
struct sim_request {
    struct sim_flags flags;
    struct settings_options settings;
    bool list_schemes;
    uint64_t limit;

    const char *tree_path;
    bool shape_given;
    uint64_t levels;
    uint64_t degree;
    double growth;
    struct buf idle;    /* The values of every --idle, with commas between. */
    struct buf weights; /* Likewise. */

    const struct scheme *schemes[STUDY_MAX_SCHEMES]; /* At least one. */
    size_t scheme_count;
    struct cache_size sizes[STUDY_MAX_SIZES]; /* There may be none. */
    size_t size_count;

    bool objective_given;
    struct sim_options options; /* Without what the daemon's settings say. */
};

/* Prints any mistake. Whatever the result, free the request afterwards. */
enum exit_code sim_request_parse(int argc, char **argv, struct sim_request *request);
void sim_request_free(struct sim_request *request);

/* All of `copse sim` without --paper. */
enum exit_code sim_study_logs(int argc, char **argv);
