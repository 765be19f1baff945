/* peering/exchange.h - every node's part in an epoch: it hands in its report, learns which plan
 * has won, and collects its share of that. The loop's thread only. */
#pragma once

#include "peering/bus.h"

struct epoch_exchange; /* Owned by its opener, who closes the bus first. */

/* Borrows all three. */
struct epoch_exchange *epoch_exchange_open(struct bus *bus, const struct group_settings *settings,
                                           const struct group_host *host);
void epoch_exchange_close(struct epoch_exchange *exchange);

/* False if the bus is down. */
bool epoch_exchange_report(struct epoch_exchange *exchange, uint64_t epoch,
                           const struct demand_report *report);
/* Looks for that epoch's plan, and fetches this node's share if there is one. False if it is too
 * early or too late for that, or has been done, or the node decides for itself. */
bool epoch_exchange_collect(struct epoch_exchange *exchange, uint64_t epoch);
/* Takes the items of a share that this node made for itself, for an epoch that needs a plan. */
void epoch_exchange_adopt(struct epoch_exchange *exchange, uint64_t epoch, struct share *share);
/* Takes in any published message of a peer. */
void epoch_exchange_hear(struct epoch_exchange *exchange, const struct message *message);
/* As group_planner(). */
uint32_t epoch_exchange_planner(const struct epoch_exchange *exchange);
/* False once a plan for that epoch is known to have won, or none would be taken any more. */
bool epoch_exchange_needs_plan(const struct epoch_exchange *exchange, uint64_t epoch);

/* The cluster that this node shares a lease and a plan with. */
uint32_t epoch_exchange_scope(const struct group_settings *settings);
/* For how long Redis keeps a report or a share. */
int64_t epoch_exchange_lifetime_ms(const struct group_settings *settings);
