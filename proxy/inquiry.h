/* proxy/inquiry.h - what a client asked for, parsed once. Reference-counted, since a fetch or a
 * tunnel may outlive the request. One thread. */
#pragma once

#include "proxy/access.h"
#include "proxy/http/directives.h"
#include "proxy/http/request_head.h"
#include "proxy/passage.h"
#include "proxy/purge/bans.h"
#include "storage/store.h"

struct inquiry {
    struct request_head head;
    struct ip client;
    struct buf user; /* Empty without authentication. */
    const struct access_rules *rules;

    /* Set by inquiry_parse_target(). A CONNECT has only the first. */
    struct url url;
    struct buf key;
    uint64_t id;
    struct directives directives;
    struct rule *rule;          /* NULL if none matches. */
    struct treatment treatment; /* The rule's. */
    struct buf own_key;         /* What the key would be without the rule; empty if it is that. */
    struct str digest;          /* What the body must match, or empty. */
    bool bypasses_cache;

    bool validates; /* Its asker does so with a doubted copy, and may therefore be handed one. */

    size_t reader;     /* Of the bans: its worker's number. */
    uint32_t caller;   /* The peer that forwarded it, or NO_CACHE. */
    bool renews;       /* That peer holds a stale copy, and any conditions are its own. */
    int64_t purged_ms; /* When that peer knows the URL to have been purged, or 0. */

    unsigned references;
    struct buf scratch;
};

/* Moves the head in. Borrows the rules. */
struct inquiry *inquiry_create(struct request_head *head, const struct ip *client,
                               const struct access_rules *rules);
struct inquiry *inquiry_ref(struct inquiry *inquiry);
void inquiry_release(struct inquiry *inquiry);

/* `target` is all or a part of the head's. Also refuses the hosts that the rules forbid. */
bool inquiry_parse_target(struct inquiry *inquiry, struct str target, struct failure *failure);

static inline struct fields inquiry_fields(const struct inquiry *inquiry)
{
    return fields_of(&inquiry->head.fields);
}

/* The URL as the client gave it, in the form of a key. Peers are asked for this. */
static inline struct str inquiry_url(const struct inquiry *inquiry)
{
    return buf_str(inquiry->own_key.len > 0 ? &inquiry->own_key : &inquiry->key);
}

static inline bool inquiry_is_forwarded(const struct inquiry *inquiry)
{
    return inquiry->caller != NO_CACHE;
}

static inline bool inquiry_is_offline(const struct inquiry *inquiry)
{
    return inquiry->rules->upstream->offline;
}

/* The latest purge of the URL that this node or the caller knows of, or 0. */
int64_t inquiry_last_purge_ms(const struct inquiry *inquiry);

/* A peer that forwards a request can try the origin itself. */
static inline bool inquiry_takes_any_age(const struct inquiry *inquiry)
{
    return inquiry_is_offline(inquiry) && !inquiry_is_forwarded(inquiry);
}

/* A copy whose lifetime came from other rules is doubted too. */
enum standing inquiry_judge(const struct inquiry *inquiry, const struct entry *entry);
/* Whether the entry is of this key and variant, was not purged, and the client may have it. Not
 * whether it is fresh. */
bool inquiry_accepts(struct inquiry *inquiry, const struct entry *entry);
/* Finds the entries that it accepts. Valid as long as the inquiry. */
struct store_query inquiry_query(struct inquiry *inquiry);
/* A reference to the newest entry that it accepts, as for store_find(). */
struct entry *inquiry_find(struct inquiry *inquiry, struct store *store, size_t reader,
                           bool *key_known);
/* A reference to the newest entry of this key, whatever its variant, or NULL. */
struct entry *inquiry_find_sibling(const struct inquiry *inquiry, struct store *store,
                                   size_t reader);
bool inquiry_is_of_variant(struct inquiry *inquiry, const struct entry *entry);
/* A hash of the key and of this request's variant, going by the Vary of `sibling`. */
uint64_t inquiry_variant_id(struct inquiry *inquiry, const struct entry *sibling);
/* Valid as long as the inquiry. */
struct journey inquiry_journey(const struct inquiry *inquiry);
