/* proxy/fetch/node_call.h - one request of a command to a running node. It blocks. */
#pragma once

#include "base/address.h"
#include "base/buf.h"
#include "base/error.h"

struct node_call {
    const char *node; /* HOST:PORT */
    const char *method;
    const char *target;
    const char *const *fields; /* Each is "Name: value". */
    size_t field_count;
    const char *body; /* May be NULL. */
};

/* Where this machine reaches a node that listens on `listening`. */
struct endpoint node_call_address(struct endpoint listening);

/* Appends the response's body, of up to 4M, to `answer`. On failure says why. */
bool node_call_run(const struct node_call *call, unsigned *status, struct buf *answer,
                   struct error *err);
