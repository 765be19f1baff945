/* replay/live/origin.h - a web server that stands in for every host of a trace. It serves from a
 * thread of its own. Its URLs and bodies are new each time it is opened, so that what a cache kept
 * from an earlier run is never asked for. Any thread may call. */
#pragma once

#include "base/address.h"
#include "replay/trace.h"

struct origin; /* Owned by its opener. */

struct origin_object {
    char url[112];
    uint64_t size;
    uint64_t seed; /* For content.h. */
};

struct origin_counts {
    uint64_t requests; /* For its objects, revalidations included. */
    uint64_t bytes;    /* Of bodies. */
};

/* Borrows the trace until closed. Port 0 is any free one. On failure returns NULL and says why. */
struct origin *origin_open(const struct trace *trace, const struct endpoint *address,
                           struct error *err);
void origin_close(struct origin *origin);

struct address_text origin_address(const struct origin *origin);
struct origin_object origin_describe(const struct origin *origin, uint32_t object);
struct origin_counts origin_counts(const struct origin *origin);
