/* proxy/fill/origin_response.h - does to the store what the head of an origin's response calls for:
 * renews, replaces, invalidates, or opens an intake or a slicer. Only for origin_fetch.c. */
#pragma once

#include "proxy/fill/origin_fetch.h"

/* The fetch holds the head's status and fields already. Sets its verdict. */
void origin_response_take(struct origin_fetch *fetch, const struct transfer_head *head,
                          int64_t now_ms);
