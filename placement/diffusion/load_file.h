/* placement/diffusion/load_file.h - a routing tree as a person writes it:
 * {"parent": [-1, 0, 0], "rate": [0, 4, 20]}. */
#pragma once

#include "base/yaml.h"
#include "placement/diffusion/webfold.h"

#define LOAD_FILE_MAX_BYTES (16 * MIB)
#define LOAD_FILE_MAX_NODES 100000

/* Borrows the document for the call. Returns a tree of no nodes after reporting the mistakes. */
struct load_tree load_file_read(const struct yaml_value *document, struct diagnostics *diagnostics);
