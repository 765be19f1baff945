/* placement/problem_file.h - a placement problem as a person writes it: a tree with capacities,
 * objects, and demand. A request costs its distance, whatever the object's size. */
#pragma once

#include "placement/problem.h"

#define PROBLEM_FILE_MAX_BYTES (16 * MIB)
#define PROBLEM_MAX_ID 4096

struct problem_file {
    struct problem problem;
    struct tree *tree;
    char **ids; /* By object. */
};

/* Borrows the document for the call. Returns NULL after reporting every mistake. */
struct problem_file *problem_file_read(const struct yaml_value *document,
                                       struct diagnostics *diagnostics);
/* Accepts NULL. */
void problem_file_free(struct problem_file *file);
