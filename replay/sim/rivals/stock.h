/* replay/sim/rivals/stock.h - the ways in which other proxies choose what they keep. A stock is
 * the contents of all the caches of a run, and keeps the directory current. */
#pragma once

#include "replay/sim/scheme.h"

struct stock_methods {
    /* Returns the stock that the other methods get. `sim` outlives it. */
    void *(*open)(struct sim *sim);
    void (*close)(void *stock);
    /* Notes a use of a copy that the cache holds. */
    void (*touch)(void *stock, uint32_t cache, uint32_t object);
    /* The same when a sibling takes the copy. */
    void (*lend)(void *stock, uint32_t cache, uint32_t object);
    /* Offers a cache a copy that it lacks, fetched from `source`, which may be NO_CACHE. */
    void (*admit)(void *stock, uint32_t cache, uint32_t object, uint32_t source);
};

extern const struct stock_methods lru_stock;
extern const struct stock_methods gdsf_stock;
extern const struct stock_methods gdsf_shared_stock; /* Counts what it lends as uses. */
extern const struct stock_methods s3fifo_stock;
extern const struct stock_methods infinite_stock;
