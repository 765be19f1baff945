/* proxy/strategy/upkeep.h - does to this node's copies what their document's strategy says.
 * It only ever removes a copy or starts an ordinary fill, so HTTP's rules hold whatever it is told.
 * On the main thread, whose worker it is handed. Times are of the steady clock. */
#pragma once

#include "proxy/strategy/dossier.h"
#include "proxy/worker.h"

/* False unless memory has a copy that one node could keep fresh for the others. */
bool upkeep_read_traits(struct worker *worker, uint64_t id, struct traits *traits);
/* Brings what the document says of its copies up to date, and notes changes in its usage. */
void upkeep_survey(struct worker *worker, struct dossier *document, int64_t now_ms);

/* For the primary: surveys, and renews the copies that are about to expire. */
void upkeep_renew(struct worker *worker, struct dossier *document, int64_t now_ms);
/* Moves out a finding of the primary's survey. False if the edition has none. */
bool upkeep_take_finding(struct edition *edition, int64_t now_ms, struct finding *finding);
/* For the others: renews, replaces or removes the copy. */
void upkeep_follow(struct worker *worker, struct dossier *document, const struct finding *finding,
                   int64_t now_ms);

/* After an announced change, the first plans the fetches that the second starts when they are due.
 */
void upkeep_plan_fetches(const struct worker *worker, struct dossier *document, int64_t now_ms);
void upkeep_start_fetches(struct worker *worker, struct dossier *document, int64_t now_ms);
