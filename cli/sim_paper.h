/* cli/sim_paper.h - the experiments that `copse sim --paper NAME` reruns, one file each. */
#pragma once

#include "cli/sim_options.h"

struct paper {
    const char *name;
    const char *help; /* All of `copse sim --paper NAME --help`. */
    /* Gets the whole command line, for sim_options_parse(), and ends with sim_print(). */
    enum exit_code (*run)(int argc, char **argv);
};

/* Ends in NULL. */
extern const struct paper *const sim_papers[];

/* Each is declared here, and listed in cli/sim.c. */
extern const struct paper korupolu_paper;
extern const struct paper leff_paper;
extern const struct paper pierre_paper;
extern const struct paper webwave_paper;
