/* peering/exchange.h - every node's part in an epoch: it hands in its report and collects its
 * share. The loop's thread only. */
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
/* The plan for that epoch is ready. */
void epoch_exchange_collect(struct epoch_exchange *exchange, uint64_t epoch);

/* For how long Redis keeps a report or a share. */
int64_t epoch_exchange_lifetime_ms(const struct group_settings *settings);
