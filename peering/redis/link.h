/* peering/redis/link.h - one connection to Redis, probed until it fails. The writes of
 * hiredis need SIGPIPE ignored. The loop's thread only. */
#pragma once

#include "base/resolver.h"
#include "peering/redis/address.h"
#include "peering/redis/reply.h"

#define REDIS_PROBE_PERIOD_MS 500
/* With more than this unsent, the link counts as lost. */
#define REDIS_MAX_UNSENT (80 * MIB)

struct redis_link; /* Owned by its opener. */

enum redis_use {
    REDIS_FOR_COMMANDS,
    REDIS_FOR_SUBSCRIPTION, /* Takes no commands. */
    REDIS_FOR_SENTINEL,     /* A refused login is no failure: sentinels often have none. */
};

/* What a link is made from. All that it points to outlasts the link. */
struct redis_target {
    uv_loop_t *loop;
    struct resolver *resolver;
    struct redis_host host;
    size_t attempt; /* Chooses among the host's addresses. */
    enum redis_use use;
    struct str user;
    struct str password;
    uint32_t database;
    const char *channel; /* For a subscription. */
};

/* None is called inside a call to the link, and only `lost` may close it. No text that they are
 * handed holds the password. */
struct redis_link_events {
    void (*probe_answered)(void *context); /* The first time means that the link is ready. */
    void (*published)(void *context, struct str payload); /* On a subscription. */
    void (*refused)(void *context, const char *why);      /* A command; the link goes on. */
    void (*lost)(void *context, const char *why);         /* The last call. */
};

enum redis_outcome {
    REDIS_GAVE_VALUE, /* Or said that it has done as asked. */
    REDIS_GAVE_NOTHING,
    REDIS_FAILED, /* It refused, or the link is lost. */
};

/* The reply is NULL if the link is lost. */
typedef void redis_answer_fn(void *context, enum redis_outcome outcome,
                             const struct redisReply *reply);

/* Borrows the events. */
struct redis_link *redis_link_open(const struct redis_target *target,
                                   const struct redis_link_events *events, void *context);
/* Sends what it can without waiting, and fails the commands left unanswered. Accepts NULL. */
void redis_link_close(struct redis_link *link);

/* Copies the words. If it returns true, `answer`, unless NULL, is called once, later. */
bool redis_link_send(struct redis_link *link, const struct str *words, size_t count,
                     redis_answer_fn *answer, void *context);

/* Of a link that is ready: the address that it chose, and, if it is for commands, the time since
 * 1970 by the server's clock. */
const struct redis_host *redis_link_host(const struct redis_link *link);
int64_t redis_link_time_us(const struct redis_link *link);
