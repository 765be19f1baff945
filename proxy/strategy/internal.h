/* proxy/strategy/internal.h - what the files of the strategist share. Nobody else includes it. */
#pragma once

#include <pthread.h>

#include "proxy/strategy/strategist.h"
#include "proxy/strategy/tally.h"
#include "proxy/strategy/watchlist.h"

struct strategist {
    struct worker *worker;
    const struct settings *settings;
    struct group *group;
    struct timer *timer;
    struct tally *tallies; /* One for each worker that serves. */
    struct watchlist watchlist;
    int64_t cool_at_ms;
    bool *is_live; /* Of each node. */

    /* All that workers read, and only when they have to fetch. */
    pthread_mutex_t lock;
    struct table followed; /* The documents that are fetched from another node, their primary. */
};

/* strategist.c */
/* Starts tracking a document that has had so many requests. NULL if it would push out a hotter. */
struct dossier *strategist_track(struct strategist *strategist, uint64_t id,
                                 const struct traits *traits, double heat, int64_t now_ms);
uint32_t strategist_primary(const struct strategist *strategist, uint64_t id);
/* Takes note of who is present, and lets the choices of former primaries lapse. */
void strategist_review_members(struct strategist *strategist, int64_t now_ms);
/* Replaces the document's choice. With NULL, it lapses. */
void strategist_adopt(struct strategist *strategist, struct dossier *document,
                      const struct choice *choice);
/* For the primary. */
void strategist_gather(struct strategist *strategist, struct dossier *document, uint32_t node,
                       const struct usage *usage, int64_t now_ms);

/* news.c */
/* Sends what cannot wait any longer, and with it all else that is ready. */
void news_send(struct strategist *strategist, int64_t now_ms);
/* For the group, with the strategist as the context. */
bool news_hear(void *context, uint32_t sender, struct str body);
void news_greet(void *context, uint32_t newcomer);
