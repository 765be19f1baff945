/* peering/redis/session.h - stays connected to the group's Redis, wherever that moves: one link
 * for commands and one subscription. It tells the operator of each trouble once.
 * The loop's thread only, unless a call says otherwise. */
#pragma once

#include "peering/redis/link.h"

struct redis_session; /* Owned by its opener. */

/* All that it points to outlasts the session. */
struct redis_session_settings {
    uv_loop_t *loop;
    struct resolver *resolver;
    const struct redis_address *address;
    struct str password; /* If not empty, it replaces that of the address. */
    const char *channel;
    const char *test_key; /* Written on connecting, to tell a replica from a master. */
};

/* None is called inside a call to the session, and none may close it. */
struct redis_session_events {
    void (*connected)(void *context);
    void (*probe_answered)(void *context); /* On the subscription. */
    void (*published)(void *context, struct str payload);
};

struct redis_session *redis_session_open(const struct redis_session_settings *settings,
                                         const struct redis_session_events *events, void *context);
void redis_session_close(struct redis_session *session);

/* Any thread. */
bool redis_session_is_up(const struct redis_session *session);
/* The link for commands, while the session is up. Not to be kept. */
struct redis_link *redis_session_link(const struct redis_session *session);
