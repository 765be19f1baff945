/* replay/transfer.h - one request through a proxy, with its body checked as it arrives.
 * The caller adds `easy` to a multi handle and removes it. One thread at a time. */
#pragma once

#include <curl/curl.h>

#include "replay/origin.h"
#include "replay/source.h"

enum outcome {
    OUTCOME_RIGHT,
    OUTCOME_WRONG_BODY, /* Answered 200, with other bytes or another length than the origin's. */
    OUTCOME_ERROR,      /* Any other status, or a broken transfer. */
};

/* Serves one request after another, and must not move while it is open. */
struct transfer {
    CURL *easy;
    struct origin_object object;
    struct source_claims claims;
    long status;
    uint64_t received; /* Body bytes of a 200, up to the first wrong one. */
    bool mismatch;
    struct buf refusal; /* The start of the body of any other status. */
    int64_t started_us;
    int64_t heard_us; /* When the proxy last sent anything, or the start. */
    char curl_message[CURL_ERROR_SIZE];
};

/* Whether `proxy`, as HOST:PORT, accepts a connection. Sends nothing. */
bool transfer_probe(const char *proxy, int64_t timeout_ms, struct error *err);

/* Either way, close it afterwards. */
bool transfer_open(struct transfer *transfer, struct error *err);
/* Accepts a zeroed transfer. */
void transfer_close(struct transfer *transfer);

void transfer_prepare(struct transfer *transfer, const char *proxy,
                      const struct origin_object *object);
/* Once libcurl has ended it with `code`. Says why unless the outcome is right. */
enum outcome transfer_judge(const struct transfer *transfer, CURLcode code, struct error *why);
