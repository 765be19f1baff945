/* proxy/fetch/errand.h - one request of a command to a running node. It blocks. */
#pragma once

#include "base/address.h"
#include "base/buf.h"
#include "base/error.h"

struct errand {
    struct endpoint node;
    const char *method;
    const char *target;
    const char *const *fields; /* Each is "Name: value". */
    size_t field_count;
};

/* Appends the response's body, of up to 4M, to `answer`. On failure says why. */
bool errand_run(const struct errand *errand, unsigned *status, struct buf *answer,
                struct error *err);
