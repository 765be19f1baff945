/* Space-Saving, once for each order. A newcomer takes the place and the rank of the lowest, so a
 * stream of strangers churns the low places and leaves the busy hosts alone. Each table is cut into
 * sets by hash, which keeps a count to a few comparisons. */
#include "proxy/status/host_sketch.h"

#include <pthread.h>

#include "base/alloc.h"
#include "base/hash.h"

enum {
    ORDERS = 2,
    SETS = 16,
    WAYS = 8
};

struct host_set {
    uint64_t hashes[WAYS];
    uint64_t ranks[WAYS];
    struct host_record records[WAYS];
};

struct host_sketch {
    pthread_mutex_t lock;
    uint64_t salt;
    struct host_set sets[ORDERS][SETS];
};

struct host_sketch *host_sketch_open(uint64_t salt)
{
    struct host_sketch *sketch = xcalloc(1, sizeof *sketch);

    pthread_mutex_init(&sketch->lock, NULL);
    sketch->salt = salt;
    return sketch;
}

void host_sketch_close(struct host_sketch *sketch)
{
    pthread_mutex_destroy(&sketch->lock);
    free(sketch);
}

static void add_counts(struct host_counts *sum, const struct host_counts *more)
{
    sum->requests += more->requests;
    sum->bytes += more->bytes;
    sum->hits += more->hits;
    sum->hit_bytes += more->hit_bytes;
    sum->tunnels += more->tunnels;
    sum->tunnel_bytes += more->tunnel_bytes;
}

static uint64_t weight_of(const struct host_counts *counts, enum host_order order)
{
    return order == HOSTS_BY_REQUESTS ? counts->requests : counts->bytes;
}

static size_t find_or_admit(struct host_set *set, uint64_t hash, struct str name)
{
    size_t lowest = 0;

    for (size_t way = 0; way < WAYS; way++) {
        if (set->hashes[way] == hash && str_equal(host_record_name(&set->records[way]), name))
            return way;
        if (set->ranks[way] < set->ranks[lowest])
            lowest = way;
    }
    set->hashes[lowest] = hash;
    set->records[lowest].counts = (struct host_counts){0};
    set->records[lowest].name_length = (uint8_t)name.len;
    memcpy(set->records[lowest].name, name.ptr, name.len);
    return lowest;
}

void host_sketch_count(struct host_sketch *sketch, struct str host, enum outcome outcome,
                       uint64_t bytes)
{
    enum body_source source = body_source_of(outcome);
    bool is_hit = source == FROM_LOCAL || source == FROM_PEER;
    bool is_tunnel = outcome == OUTCOME_TUNNEL;

    if (host.len == 0 || (source == FROM_NONE && !is_tunnel))
        return;

    struct host_counts counts = {
        1, bytes, is_hit, is_hit ? bytes : 0, is_tunnel, is_tunnel ? bytes : 0};
    char lowered[HOST_NAME_ROOM];
    struct str name = {lowered, MIN(host.len, sizeof lowered)};

    for (size_t i = 0; i < name.len; i++)
        lowered[i] = ascii_lower(host.ptr[i]);

    uint64_t hash = hash_pair(hash_str(name), sketch->salt);

    pthread_mutex_lock(&sketch->lock);
    for (enum host_order order = HOSTS_BY_REQUESTS; order <= HOSTS_BY_BYTES; order++) {
        struct host_set *set = &sketch->sets[order][hash % SETS];
        size_t way = find_or_admit(set, hash, name);

        set->ranks[way] += weight_of(&counts, order);
        add_counts(&set->records[way].counts, &counts);
    }
    pthread_mutex_unlock(&sketch->lock);
}

static int compare_names(const void *first, const void *second)
{
    const struct host_record *a = first;
    const struct host_record *b = second;
    int order = memcmp(a->name, b->name, MIN(a->name_length, b->name_length));

    return order != 0 ? order : COMPARE(a->name_length, b->name_length);
}

/* A host may be in both tables. The record that is the older has counted all that the other has. */
static void list_once(const struct host_record *records, size_t count, struct host_list *list)
{
    size_t first = list->count;

    list->records = xgrow(list->records, &list->room, list->count + count, sizeof *list->records);
    for (const struct host_record *record = records; record < records + count; record++) {
        size_t at = first;

        if (record->counts.requests == 0)
            continue;
        while (at < list->count && compare_names(&list->records[at], record) != 0)
            at++;
        if (at == list->count)
            list->records[list->count++] = *record;
        else if (record->counts.requests > list->records[at].counts.requests)
            list->records[at] = *record;
    }
}

static void sort_records(struct host_list *list, int (*compare)(const void *, const void *))
{
    if (list->count > 0)
        qsort(list->records, list->count, sizeof *list->records, compare);
}

static void add_up_namesakes(struct host_list *list)
{
    size_t kept = 0;

    sort_records(list, compare_names);
    for (size_t i = 0; i < list->count; i++) {
        if (kept > 0 && compare_names(&list->records[kept - 1], &list->records[i]) == 0)
            add_counts(&list->records[kept - 1].counts, &list->records[i].counts);
        else
            list->records[kept++] = list->records[i];
    }
    list->count = kept;
}

void host_sketch_read(struct host_sketch *sketch, struct host_list *list)
{
    for (size_t set = 0; set < SETS; set++) {
        struct host_record copies[ORDERS * WAYS];

        pthread_mutex_lock(&sketch->lock);
        for (size_t order = 0; order < ORDERS; order++)
            memcpy(&copies[order * WAYS], sketch->sets[order][set].records, WAYS * sizeof *copies);
        pthread_mutex_unlock(&sketch->lock);
        list_once(copies, COUNT_OF(copies), list);
    }
    add_up_namesakes(list);
}

static int compare_weights(const struct host_record *a, const struct host_record *b,
                           enum host_order order)
{
    int busier = COMPARE(weight_of(&b->counts, order), weight_of(&a->counts, order));

    return busier != 0 ? busier : compare_names(a, b);
}

static int compare_requests(const void *first, const void *second)
{
    return compare_weights(first, second, HOSTS_BY_REQUESTS);
}

static int compare_bytes(const void *first, const void *second)
{
    return compare_weights(first, second, HOSTS_BY_BYTES);
}

void host_list_sort(struct host_list *list, enum host_order order)
{
    sort_records(list, order == HOSTS_BY_REQUESTS ? compare_requests : compare_bytes);
}
