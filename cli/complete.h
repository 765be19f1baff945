/* cli/complete.h - `copse --complete WORD...`, which a shell's completion calls. */
#pragma once

#include "cli/command.h"

/* `words` are those after "copse", up to the one being typed, which may be empty. Prints what that
 * one may become, one a line; the line "<file>" stands for the names of files. */
void print_completions(int count, char **words);
