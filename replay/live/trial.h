/* replay/live/trial.h - one request through a proxy, with its body checked as it arrives.
 * The caller adds `easy` to a multi handle and removes it. One thread at a time. */
#pragma once

#include <curl/curl.h>

#include "base/buf.h"
#include "replay/live/origin.h"
#include "replay/live/source.h"

enum verdict {
    VERDICT_RIGHT,
    VERDICT_WRONG_BODY, /* Answered 200, with other bytes or another length than the origin's. */
    VERDICT_ERROR,      /* Any other status, or a broken transfer. */
};

/* Serves one request after another, and must not move while it is open. */
struct trial {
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
bool trial_probe(const char *proxy, int64_t timeout_ms, struct error *err);

/* Either way, close it afterwards. */
bool trial_open(struct trial *trial, struct error *err);
/* Accepts a zeroed trial. */
void trial_close(struct trial *trial);

void trial_prepare(struct trial *trial, const char *proxy, const struct origin_object *object);
/* Once libcurl has ended it with `code`. Says why unless the outcome is right. */
enum verdict trial_judge(const struct trial *trial, CURLcode code, struct error *why);
