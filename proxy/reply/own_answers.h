/* proxy/reply/own_answers.h - what the proxy answers by itself, failures aside. No I/O. */
#pragma once

#include "proxy/http/request_head.h"
#include "proxy/reply/reply.h"

/* "OPTIONS *", and an OPTIONS or TRACE whose Max-Forwards has run out. */
bool is_addressed_to_proxy(const struct request_head *request);
void reply_as_final_recipient(struct reply *reply, const struct request_head *request,
                              int64_t now_ms);
/* For a 407. */
void add_challenge(struct reply *reply, const char *realm);
