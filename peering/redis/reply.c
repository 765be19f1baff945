#include "peering/redis/reply.h"

#include <hiredis/hiredis.h>

struct str redis_reply_text(const redisReply *reply)
{
    bool has_text =
        reply != NULL && (reply->type == REDIS_REPLY_STRING || reply->type == REDIS_REPLY_STATUS);

    return has_text ? (struct str){reply->str, reply->len} : STR("");
}

size_t redis_reply_count(const redisReply *reply)
{
    return reply != NULL && reply->type == REDIS_REPLY_ARRAY ? reply->elements : 0;
}

const redisReply *redis_reply_item(const redisReply *reply, size_t index)
{
    return index < redis_reply_count(reply) ? reply->element[index] : NULL;
}

bool redis_reply_is_push(const redisReply *reply, struct str kind)
{
    return redis_reply_count(reply) == 3 && str_equal(redis_reply_text(reply->element[0]), kind);
}

bool redis_reply_is_error(const redisReply *reply, const char *start)
{
    return reply != NULL && reply->type == REDIS_REPLY_ERROR &&
           str_starts_with(str_from(reply->str), str_from(start));
}
