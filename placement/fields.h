/* placement/fields.h - the kinds of value that tree files and problem files share.
 * Each function reports what is wrong, naming the value as `what`, and then fails. A NULL value
 * fails quietly, as field_require() has reported it. */
#pragma once

#include "base/yaml.h"

/* Sums of products of such numbers stay far from overflow, and sums of sizes fit 64 bits. */
#define FIELD_MAX_NUMBER 1e12

/* `remedy` is a line that would do, such as "penalty: 64". */
const struct yaml_value *field_require(const struct yaml_value *map, const char *key,
                                       const char *remedy, struct diagnostics *diagnostics);

/* From 1 to `max_bytes` bytes. */
const char *field_text(const struct yaml_value *value, const char *what, size_t max_bytes,
                       struct diagnostics *diagnostics);
/* From 0 to FIELD_MAX_NUMBER. */
bool field_number(const struct yaml_value *value, const char *what, double *number,
                  struct diagnostics *diagnostics);
/* From `least` to FIELD_MAX_NUMBER. */
bool field_whole_number(const struct yaml_value *value, const char *what, unsigned least,
                        uint64_t *number, struct diagnostics *diagnostics);
