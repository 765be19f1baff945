/* cli/sim_options.h - what every kind of `copse sim` shares: some options, and the printing. */
#pragma once

#include <getopt.h>

#include "base/error.h"
#include "cli/command.h"
#include "placement/tree.h"
#include "replay/jobs.h"
#include "replay/output/document.h"

#define SIM_OPTIONS_HELP                                                              \
    "  --json, --csv        print that, and not a table\n"                            \
    "  --html FILE          also write a report with plots; \"-\" prints only that\n" \
    "  --seed N             of all that is drawn at random (default: 0)\n"            \
    "  --jobs N             simulations at once (default: one a core)\n"              \
    "  --quiet              show no progress\n"

enum sim_format {
    SIM_TABLE,
    SIM_CSV,
    SIM_JSON
};

/* Borrows the arguments. */
struct sim_flags {
    const char **logs; /* From --log, and the arguments that are no option. Ends in NULL. */
    size_t log_count;
    uint64_t seed;
    struct jobs_settings jobs;
    enum sim_format format;
    const char *html_path;
};

/* The options of one kind of simulation. */
struct sim_own_options {
    const struct option *known; /* Ends in {0}. Each `val` is a letter, or a number below 1000. */
    const char *letters;        /* Those with a short form, as getopt() has them; may be NULL. */
    /* `value` is "" for an option that has none. The caller puts the option's name before err. */
    bool (*take)(void *context, int option, const char *value, struct error *err);
    void *context;
};

/* Prints any mistake. Whatever the result, free the options afterwards. */
enum exit_code sim_options_parse(int argc, char **argv, const struct sim_own_options *own,
                                 struct sim_flags *options);
void sim_options_free(struct sim_flags *options);
/* A whole number from `least` to `most`. */
bool sim_parse_count(struct str text, uint64_t least, uint64_t most, uint64_t *count,
                     struct error *err);

/* Prints any failure. */
enum exit_code sim_write_page(const char *path, const struct document *document);
bool sim_parse_number(struct str text, double least, double most, double *number,
                      struct error *err);
/* For tree_free(). Returns NULL after printing every mistake. */
struct tree *sim_read_tree(const char *path);

/* Prints the document as the options ask, and writes its page. */
enum exit_code sim_print(const struct sim_flags *options, const struct document *document);
