/* peering/redis/reply.h - reads what Redis has answered. Any thread may call. */
#pragma once

#include "base/str.h"

struct redisReply; /* Borrowed during the call that hands it over. */

/* These accept NULL and replies of the wrong type, and then give nothing. */
struct str redis_reply_text(const struct redisReply *reply);
size_t redis_reply_count(const struct redisReply *reply);
const struct redisReply *redis_reply_item(const struct redisReply *reply, size_t index);
/* Whether it is what a subscription sends, of a kind such as "message". */
bool redis_reply_is_push(const struct redisReply *reply, struct str kind);
bool redis_reply_is_error(const struct redisReply *reply, const char *start);
