/* proxy/status/account.h - what is recorded of a request when it ends. On its worker's thread. */
#pragma once

#include "proxy/inquiry.h"
#include "proxy/worker.h"

struct account {
    struct inquiry *inquiry; /* A reference. */
    int64_t started_us;
    struct disposition disposition;
};

struct account_result {
    unsigned status;
    bool completed;
    uint64_t bytes; /* Of the body, or through a tunnel, to the client. */
    struct str content_type;
};

/* Counts the request and logs it. */
void account_record(const struct account *account, struct worker *worker,
                    struct account_result result);
