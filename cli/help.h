/* cli/help.h - reads the options out of a command's --help, so that completion and "did you mean"
 * know just those that a user is told of. Pure. */
#pragma once

#include "base/buf.h"

struct help_option {
    struct str flag;  /* "-c" or "--config". */
    struct str value; /* What stands for its value, such as "FILE". Empty if it takes none. */
};

/* Set `text` and zero the rest. Options start an indented line, and commas join several:
 * "-c, --config FILE" or "--local MS, --disk MS". */
struct help_options {
    struct str text;
    struct str line;
};

bool help_next_option(struct help_options *options, struct help_option *option);
