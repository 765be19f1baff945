/* base/alloc.h - allocation that succeeds or ends the process.
 * Every input has a limit, so running out means that the machine is too small for its settings.
 * Release with free(). Any thread may call. */
#pragma once

#include <stddef.h>
#include <stdlib.h>

/* The memory that a block of that size takes, for those who count: jemalloc's size class. */
size_t allocation_footprint(size_t size);

#define NEVER_NULL __attribute__((returns_nonnull, warn_unused_result))

NEVER_NULL void *xmalloc(size_t size);
NEVER_NULL void *xcalloc(size_t count, size_t size);
NEVER_NULL void *xreallocarray(void *memory, size_t count, size_t size);
NEVER_NULL char *xstrdup(const char *text);
/* The same check for what a library allocated. */
NEVER_NULL void *allocated(void *memory);

/* Returns `array` with room for at least `needed` items, at least doubling *capacity to grow. */
NEVER_NULL void *xgrow(void *array, size_t *capacity, size_t needed, size_t item_size);
