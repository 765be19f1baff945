/* With equal sizes this is step 4 of the paper's Table 3, after unused room has been filled.
 * Otherwise a newcomer may need several victims from one cache, or leave room for others. */
#include "placement/algorithms/swap.h"

#include <math.h>

#include "base/alloc.h"
#include "base/heap.h"

enum {
    /* A large object may weigh many small victims in vain. A step puts back at most this many for
     * each item; after that, an object gets this many victims at most. */
    PATIENCE = 16,
    /* To compare caches, a step puts back one victim for each item, or this many if that is more.
     * After that, an object tries only one cache. */
    FEWEST_TRIALS = 100000,
};

struct resident {
    struct heap_node node; /* The cheapest by the byte first. */
    struct item item;
};

struct shelf {
    uint32_t cache;
    uint64_t free_bytes;
    struct heap primaries;
    struct heap secondaries;
};

/* The first so many of the missing objects, together. */
struct running_sum {
    double bytes;
    double value;
};

struct swap {
    const struct problem *problem;
    const struct item_list *missing;
    struct running_sum *sums; /* One more than there are missing objects. */
    struct shelf *shelves;
    uint32_t shelf_count;
    struct resident *residents; /* With room for all that may come, as the heaps point into it. */
    size_t resident_count;
    struct resident **victims; /* Taken off one shelf for the object in hand. */
    size_t victim_count;
    size_t patience;
    size_t trials;
    double potential;
    double lacking; /* The paper's Delta. */
};

/* What a shelf would give up first. */
struct bid {
    struct resident *victim; /* NULL if it has nothing. */
    double price;            /* By the byte. */
};

void item_list_add(struct item_list *list, struct item item)
{
    list->items = xgrow(list->items, &list->room, list->count + 1, sizeof *list->items);
    list->items[list->count++] = item;
}

static struct heap *heap_for(struct shelf *shelf, const struct resident *resident)
{
    return resident->item.is_primary ? &shelf->primaries : &shelf->secondaries;
}

static void put_on(struct shelf *shelf, struct resident *resident)
{
    heap_push(heap_for(shelf, resident), &resident->node);
    shelf->free_bytes -= resident->item.size;
}

static void take_off(struct shelf *shelf, struct resident *resident)
{
    heap_remove(heap_for(shelf, resident), &resident->node);
    shelf->free_bytes += resident->item.size;
}

static void settle(struct swap *swap, struct shelf *shelf, struct item item)
{
    struct resident *resident = &swap->residents[swap->resident_count++];

    resident->item = item;
    resident->node.key = item_value_per_byte(&item);
    /* Of equals, a copy that exists stays longest, and then the object listed first. */
    resident->node.tiebreak = (uint64_t)item.is_held << 32 | (UINT32_MAX - item.object);
    put_on(shelf, resident);
}

static struct bid cheapest_of(const struct heap *heap)
{
    struct heap_node *node = heap_peek(heap);

    if (node == NULL)
        return (struct bid){NULL, INFINITY};
    return (struct bid){CONTAINER_OF(node, struct resident, node), node->key};
}

static struct bid bid_of(const struct shelf *shelf, double potential)
{
    struct bid primary = cheapest_of(&shelf->primaries);
    struct bid secondary = cheapest_of(&shelf->secondaries);

    if (secondary.victim != NULL && potential > 0)
        secondary.price -= potential / (double)secondary.victim->item.size;
    return primary.price < secondary.price ? primary : secondary;
}

/* What evicting it counts for, after spending on it what the potential can. */
static double charge(const struct resident *victim, double *potential)
{
    double value = item_value(&victim->item);
    double spent = victim->item.is_primary ? 0 : fmin(value, *potential);

    *potential -= spent;
    return value - spent;
}

static bool has_now(const struct swap *swap, const struct shelf *shelf, const struct item *item)
{
    return item->is_held && problem_is_held_in(swap->problem, item->object,
                                               tree_leaf(swap->problem->tree, shelf->cache));
}

/* The shelf that has the object now, or else the emptiest. NULL if it fits on none. */
static struct shelf *shelf_with_room(const struct swap *swap, const struct item *item)
{
    uint64_t size = item->size;
    struct shelf *best = NULL;

    for (uint32_t i = 0; i < swap->shelf_count; i++) {
        struct shelf *shelf = &swap->shelves[i];

        if (shelf->free_bytes < size)
            continue;
        if (has_now(swap, shelf, item))
            return shelf;
        if (best == NULL || shelf->free_bytes > best->free_bytes)
            best = shelf;
    }
    return best;
}

static bool goes_sooner(const struct resident *a, const struct resident *b)
{
    if (a->item.is_primary != b->item.is_primary)
        return b->item.is_primary;
    return a->node.tiebreak <= b->node.tiebreak;
}

/* The shelf with the cheapest victim. NULL if none is cheaper by the byte than the object. */
static struct shelf *shelf_with_victim(const struct swap *swap, const struct item *item)
{
    struct bid lowest = {NULL, item_value_per_byte(item)};
    uint64_t size = item->size;
    struct shelf *best = NULL;

    for (uint32_t i = 0; i < swap->shelf_count; i++) {
        struct shelf *shelf = &swap->shelves[i];
        struct bid bid = bid_of(shelf, swap->potential);
        bool wins = bid.price < lowest.price;

        if (bid.victim == NULL || swap->problem->capacities[shelf->cache] < size)
            continue;
        if (best != NULL && bid.price == lowest.price && !has_now(swap, best, item))
            wins = has_now(swap, shelf, item) || goes_sooner(bid.victim, lowest.victim);
        if (wins) {
            best = shelf;
            lowest = bid;
        }
    }
    return best;
}

/* Takes victims off the shelf until the object fits, or they cost too much. */
static bool gather_victims(struct swap *swap, struct shelf *shelf, const struct item *item)
{
    uint64_t size = item->size;
    double potential = swap->potential;
    double loss = 0;

    swap->victim_count = 0;
    while (shelf->free_bytes < size) {
        struct resident *victim = bid_of(shelf, potential).victim;

        if (victim == NULL || loss >= item_value(item) ||
            swap->victim_count >= MAX(swap->patience, PATIENCE))
            return false;
        take_off(shelf, victim);
        swap->victims[swap->victim_count++] = victim;
        loss += charge(victim, &potential);
    }
    return true;
}

/* A large last victim may have made earlier ones needless. */
static void spare_victims(struct swap *swap, struct shelf *shelf, uint64_t needed)
{
    for (size_t i = swap->victim_count; i-- > 0;) {
        if (swap->victims[i]->item.size <= shelf->free_bytes - needed) {
            put_on(shelf, swap->victims[i]);
            swap->victims[i] = swap->victims[--swap->victim_count];
        }
    }
}

static void put_back_victims(struct swap *swap, struct shelf *shelf, size_t *budget)
{
    for (size_t i = 0; i < swap->victim_count; i++)
        put_on(shelf, swap->victims[i]);
    *budget -= MIN(*budget, swap->victim_count);
}

/* The value of the missing objects from `first` on that would together fit in `bytes`. */
static double value_of_room(const struct swap *swap, size_t first, uint64_t bytes)
{
    size_t fits = first;
    size_t too_many = swap->missing->count + 1;

    while (too_many - fits > 1) {
        size_t middle = fits + (too_many - fits) / 2;

        if (swap->sums[middle].bytes - swap->sums[first].bytes <= (double)bytes)
            fits = middle;
        else
            too_many = middle;
    }
    return swap->sums[fits].value - swap->sums[first].value;
}

/* Takes off the shelf what is in the way of the missing object. Returns what that object, and those
 * that can follow it in, are worth beyond the victims. */
static double clear_way(struct swap *swap, struct shelf *shelf, size_t position)
{
    const struct item *item = &swap->missing->items[position];
    double potential = swap->potential;
    double loss = 0;

    if (!gather_victims(swap, shelf, item))
        return 0;
    spare_victims(swap, shelf, item->size);
    for (size_t i = 0; i < swap->victim_count; i++)
        loss += charge(swap->victims[i], &potential);
    return item_value(item) + value_of_room(swap, position + 1, shelf->free_bytes - item->size) -
           loss;
}

static void evict_victims(struct swap *swap)
{
    for (size_t i = 0; i < swap->victim_count; i++) {
        (void)charge(swap->victims[i], &swap->potential);
        if (swap->victims[i]->item.is_primary)
            swap->lacking += item_value(&swap->victims[i]->item);
    }
}

/* The shelf where the missing object gains most, or else `best`. The cheapest victim says little
 * about that, as the next ones on its shelf may be dear. */
static struct shelf *shelf_with_most_gain(struct swap *swap, size_t position, struct shelf *best)
{
    uint64_t size = swap->missing->items[position].size;
    double most = 0;

    for (uint32_t i = 0; i < swap->shelf_count && swap->trials > 0; i++) {
        struct shelf *shelf = &swap->shelves[i];

        if (swap->problem->capacities[shelf->cache] < size)
            continue;

        double gain = clear_way(swap, shelf, position);

        put_back_victims(swap, shelf, &swap->trials);
        if (gain > most) {
            best = shelf;
            most = gain;
        }
    }
    return best;
}

/* Returns a shelf on which the missing object now fits, or NULL. */
static struct shelf *make_room(struct swap *swap, size_t position)
{
    struct shelf *shelf = shelf_with_victim(swap, &swap->missing->items[position]);

    if (shelf == NULL)
        return NULL;

    double gain = clear_way(swap, shelf, position);

    if ((gain <= 0 || swap->victim_count > 1) && swap->trials > 0) {
        put_back_victims(swap, shelf, &swap->trials);
        shelf = shelf_with_most_gain(swap, position, shelf);
        gain = clear_way(swap, shelf, position);
    }
    if (gain <= 0) {
        put_back_victims(swap, shelf, &swap->patience);
        return NULL;
    }
    evict_victims(swap);
    return shelf;
}

static void offer(struct swap *swap, size_t position)
{
    struct item item = swap->missing->items[position];
    struct shelf *shelf = shelf_with_room(swap, &item);

    if (shelf == NULL)
        shelf = make_room(swap, position);
    if (shelf == NULL) {
        swap->lacking += item_value(&item);
        return;
    }
    item.is_primary = true;
    item.is_held = has_now(swap, shelf, &item);
    settle(swap, shelf, item);
}

static void sum_missing(struct swap *swap)
{
    swap->sums = xcalloc(swap->missing->count + 1, sizeof *swap->sums);
    for (size_t i = 0; i < swap->missing->count; i++) {
        const struct item *item = &swap->missing->items[i];

        swap->sums[i + 1].bytes = swap->sums[i].bytes + (double)item->size;
        swap->sums[i + 1].value = swap->sums[i].value + item_value(item);
    }
}

static void stock_shelves(struct swap *swap, const struct cluster *caches,
                          const struct item_list *contents)
{
    size_t most_items = swap->missing->count;

    for (uint32_t cache = caches->first_cache; cache < caches->end_cache; cache++)
        most_items += contents[cache].count;
    swap->residents = xcalloc(most_items, sizeof *swap->residents);
    swap->victims = xcalloc(most_items, sizeof(struct resident *));
    swap->trials = MAX(most_items, FEWEST_TRIALS);
    swap->patience = PATIENCE * most_items;
    swap->shelves = xcalloc(caches->end_cache - caches->first_cache, sizeof *swap->shelves);
    for (uint32_t cache = caches->first_cache; cache < caches->end_cache; cache++) {
        struct shelf *shelf = &swap->shelves[swap->shelf_count++];

        shelf->cache = cache;
        shelf->free_bytes = swap->problem->capacities[cache];
        for (size_t i = 0; i < contents[cache].count; i++)
            settle(swap, shelf, contents[cache].items[i]);
    }
}

static void unload(struct heap *heap, struct item_list *list)
{
    for (size_t i = 0; i < heap->count; i++)
        item_list_add(list, CONTAINER_OF(heap->nodes[i], struct resident, node)->item);
    heap_free(heap);
}

double swap_in(const struct problem *problem, uint32_t cluster, const struct item_list *missing,
               struct item_list *contents, double potential)
{
    struct swap swap = {.problem = problem, .missing = missing, .potential = potential};

    sum_missing(&swap);
    stock_shelves(&swap, tree_cluster(problem->tree, cluster), contents);
    for (size_t position = 0; position < missing->count; position++)
        offer(&swap, position);
    for (uint32_t i = 0; i < swap.shelf_count; i++) {
        struct item_list *list = &contents[swap.shelves[i].cache];

        list->count = 0;
        unload(&swap.shelves[i].primaries, list);
        unload(&swap.shelves[i].secondaries, list);
    }
    free(swap.shelves);
    free(swap.victims);
    free(swap.residents);
    free(swap.sums);
    return swap.potential + swap.lacking;
}
