/* proxy/status/traffic.h - clients' requests, by where the body came from. Pure. */
#pragma once

#include "proxy/status/disposition.h"

enum body_source {
    FROM_LOCAL,
    FROM_PEER,
    FROM_ORIGIN,
    FROM_NONE, /* A tunnel, a refusal, a failure, or an answer of the node's own. */
};

#define BODY_SOURCES FROM_NONE

struct traffic {
    uint64_t requests[BODY_SOURCES];
    uint64_t bytes[BODY_SOURCES];
};

enum body_source body_source_of(enum outcome outcome);

/* Both take either array of a struct traffic. */
static inline uint64_t traffic_hits(const uint64_t *by_source)
{
    return by_source[FROM_LOCAL] + by_source[FROM_PEER];
}

static inline uint64_t traffic_all(const uint64_t *by_source)
{
    return traffic_hits(by_source) + by_source[FROM_ORIGIN];
}
