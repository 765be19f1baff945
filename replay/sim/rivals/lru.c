/* Caches that evict what was used longest ago, as the daemon's do under `policy: lru`. */
#include "replay/sim/rivals/stock.h"
#include "replay/sim/shelves.h"

static void *open_stock(struct sim *sim)
{
    return shelves_open(sim, &(struct shelves_settings){.policy = REPLACE_LRU});
}

static void close_stock(void *stock)
{
    shelves_close(stock);
}

static void touch(void *stock, uint32_t cache, uint32_t object)
{
    (void)shelves_touch(stock, cache, object);
}

static void admit(void *stock, uint32_t cache, uint32_t object, uint32_t source)
{
    (void)source;
    (void)shelves_admit(stock, cache, object, 0);
}

const struct stock_methods lru_stock = {open_stock, close_stock, touch, touch, admit};
