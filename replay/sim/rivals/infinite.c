/* Caches that never evict, for which the directory is record enough. */
#include "replay/sim/rivals/stock.h"

static void *open_stock(struct sim *sim)
{
    return sim->directory;
}

static void close_stock(void *stock)
{
    (void)stock;
}

static void touch(void *stock, uint32_t cache, uint32_t object)
{
    (void)stock;
    (void)cache;
    (void)object;
}

static void admit(void *stock, uint32_t cache, uint32_t object, uint32_t source)
{
    (void)source;
    directory_add(stock, cache, object);
}

const struct stock_methods infinite_stock = {open_stock, close_stock, touch, touch, admit};
