/* proxy/strategy/dossier.h - what a node knows of one popular document.
 * No I/O, and it is handed the time, by the steady clock. The main thread only. */
#pragma once

#include "base/address.h"
#include "base/clock.h"
#include "peering/bulletin.h"

#define NEVER_MS INT64_MAX
#define NO_VARIANT 0

enum {
    DOSSIER_EDITIONS = 4
};

/* One variant of a document that clients want. */
struct edition {
    uint32_t variant;  /* A hash; NO_VARIANT in a free place. */
    int64_t wanted_ms; /* By a client here, or for the primary, anywhere. */

    /* Of the last copy that was seen here. */
    bool is_known;
    struct buf variant_text;
    uint64_t version;
    int64_t fetched_wall_ms;

    int64_t renewed_expiry_wall_ms; /* Of the last copy that the primary tried to renew. */
    int64_t fetch_at_ms;            /* After an announcement, or 0. */
    int64_t finding_by_ms;          /* When the group must know of the last copy, or 0. */
};

struct dossier {
    uint64_t id;
    double heat; /* Requests, of which the old ones count for less. */
    int64_t active_ms;
    struct traits traits;

    /* For requests of the node's own making; the key is empty until a copy has been seen. */
    struct buf key;
    struct ip origin;
    struct edition editions[DOSSIER_EDITIONS];
    int64_t surveyed_ms;
    unsigned failed_surveys; /* In a row. */

    uint32_t primary;
    struct chooser *chooser; /* NULL except at the primary. */
    bool has_choice;
    struct choice choice;
    int64_t tell_by_ms; /* When the group must have the choice; NEVER_MS once it has. */

    struct usage usage; /* What the primary has yet to get. */
    int64_t report_from_ms;
    int64_t second_ends_ms; /* These three are for the alarm. */
    uint32_t requests_this_second;
    double usual_requests;
};

struct dossier *dossier_new(uint64_t id, const struct traits *traits, int64_t now_ms);
void dossier_free(struct dossier *document);

/* Never NO_VARIANT. */
uint32_t variant_hash(struct str variant);
/* NULL if nobody has wanted it. */
struct edition *dossier_edition(struct dossier *document, uint32_t variant);
/* Notes requests at any node. A new variant takes the place of the one least recently wanted. */
void dossier_note_demand(struct dossier *document, const struct visit *visit);
/* Notes requests at this node, for the primary. Raises the alarm at a flash crowd. */
void dossier_note_visit(struct dossier *document, const struct visit *visit);
/* Moves the usage out. */
struct usage dossier_take_usage(struct dossier *document, int64_t now_ms);

/* Whether a client is likely to gain by a renewal. */
bool dossier_wants(const struct dossier *document, const struct edition *edition, int64_t now_ms);
bool dossier_is_idle(const struct dossier *document, int64_t now_ms);
static inline bool traits_are_short_lived(const struct traits *traits)
{
    return traits->lifetime_s * SECOND_MS <= MINUTE_MS;
}

/* How long before a copy expires the primary renews it. */
int64_t dossier_lead_ms(const struct dossier *document);
/* How long its news may wait for a message that is sent anyway. */
int64_t dossier_patience_ms(const struct dossier *document);
/* Names what the choice has nodes do. 0 without a choice. */
uint32_t dossier_choice_mark(const struct dossier *document);
bool dossier_uses_primary(const struct dossier *document);
/* Has the group told of the choice, if there is one. */
void dossier_tell_within(struct dossier *document, int64_t delay_ms, int64_t now_ms);
