#include "peering/replay_guard.h"

#include "base/alloc.h"

/* A sender's latest message. */
struct latest {
    uint64_t incarnation;
    uint64_t serial;
    int64_t sent_us;
};

struct replay_guard {
    struct latest *senders;
    int64_t subscribed_us;
};

struct replay_guard *replay_guard_open(uint32_t node_count)
{
    struct replay_guard *guard = xcalloc(1, sizeof *guard);

    guard->senders = xcalloc(node_count, sizeof *guard->senders);
    return guard;
}

void replay_guard_close(struct replay_guard *guard)
{
    free(guard->senders);
    free(guard);
}

void replay_guard_subscribed(struct replay_guard *guard, int64_t now_us)
{
    guard->subscribed_us = now_us;
}

bool replay_guard_is_superseded(const struct replay_guard *guard, const struct message *message,
                                const struct postmark *postmark, int64_t now_us)
{
    const struct latest *latest = &guard->senders[message->sender];
    /* It was set back, or this is another Redis. That must not shut out a node that restarts. */
    bool clock_went_back = latest->sent_us > now_us + REPLAY_CLOCK_SLACK_US;

    return message->incarnation != latest->incarnation && postmark->sent_us <= latest->sent_us &&
           !clock_went_back;
}

bool replay_guard_admit(struct replay_guard *guard, const struct message *message,
                        const struct postmark *postmark, int64_t now_us)
{
    struct latest *latest = &guard->senders[message->sender];

    guard->subscribed_us = MIN(guard->subscribed_us, now_us);
    if (postmark->sent_us < guard->subscribed_us - REPLAY_CLOCK_SLACK_US ||
        (message->incarnation == latest->incarnation && postmark->serial <= latest->serial) ||
        replay_guard_is_superseded(guard, message, postmark, now_us))
        return false;
    *latest = (struct latest){message->incarnation, postmark->serial, postmark->sent_us};
    return true;
}
