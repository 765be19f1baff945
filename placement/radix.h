/* placement/radix.h - a stable sort in linear time, for the planner's millions of items.
 * Pure; any thread may call. */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* By rising key. While it runs it takes 32 bytes for each item, or 16 and a copy of the item. */
void radix_sort(void *items, size_t count, size_t size, uint64_t (*key_of)(const void *item));
