/* Entries lie side by side, so that ending an epoch is a straight pass, and are chained from hash
 * buckets by number. Both arrays have their full size from the start: a request never waits for
 * a rehash, and the system backs only the pages that are used. */
#include "placement/demand.h"

#include <math.h>

#include "base/alloc.h"
#include "base/machine.h"
#include "base/macros.h"
#include "base/rng.h"
#include "base/wire.h"

#define FIRST_REQUEST_DISCOUNT 0.6
/* Interest in an object falls fast at first and then slowly, which no single damping follows. */
#define LASTING_SLOWNESS 10.0
#define FADED 1e-3F          /* Less than this is no demand at all. */
#define LEAST_REPORTED 0.05F /* Such demand changes no plan, even if several nodes have it. */
#define MOST_REQUESTS 1e30   /* Far from overflowing a float. */
#define MOST_OBJECTS ((size_t)1 << 31)

enum {
    NO_ENTRY = 0,
    VICTIM_SAMPLE = 8,
    ENTRIES_PER_STEP = 1024,
    GRADE_SHIFT = 15,
    GRADES = 1 << (31 - GRADE_SHIFT),
};

struct tally {
    float running;
    float past;
    float lasting; /* The same past, damped less. */
};

struct entry {
    uint64_t id;
    uint64_t size;
    struct tally own;
    struct tally peers;
    float mean_peer_distance; /* A running mean, weighted as the requests are when each comes. */
    float evidence;
    uint32_t next; /* In its bucket. */
};

_Static_assert(sizeof(struct entry) + 2 * sizeof(uint32_t) <= DEMAND_BYTES_PER_OBJECT,
               "the header promises less memory");

struct demand_table {
    struct entry *entries; /* Numbered from 1. */
    uint32_t count;
    uint32_t limit;
    uint32_t *buckets;
    size_t bucket_mask;
    uint64_t salt;  /* Outsiders choose the ids. No result depends on it. */
    struct rng rng; /* Always seeded alike, so that a simulation can be repeated. */
    float damping;
    float lasting_damping;
    uint64_t changes;
};

/* One pass counts the entries of each grade, and a second writes those that there is room for. */
struct demand_export {
    size_t room;     /* For more records. */
    uint32_t cutoff; /* The lowest grade that is written. */
    size_t room_at_cutoff;
    bool counted;
    uint32_t done; /* Entries, in this pass. */
    uint32_t by_grade[GRADES];
};

/* One pass ages the entries and counts those of each grade, and a second lists the best. */
struct demand_ageing {
    size_t max_items;
    uint32_t done; /* Entries, in this pass. */
    uint32_t highest_grade;
    bool aged;
    struct demand_item *items;
    size_t count;
    uint32_t by_grade[GRADES];
};

double demand_expected(double requests)
{
    return MAX(requests - FIRST_REQUEST_DISCOUNT, 0);
}

struct demand_table *demand_open(size_t max_objects, double damping)
{
    struct demand_table *table = xcalloc(1, sizeof *table);
    size_t buckets = 1;

    table->limit = (uint32_t)MIN(MAX(max_objects, 1), MOST_OBJECTS);
    while (buckets < table->limit)
        buckets *= 2;
    table->entries = xcalloc((size_t)table->limit + 1, sizeof *table->entries);
    table->buckets = xcalloc(buckets, sizeof *table->buckets);
    table->bucket_mask = buckets - 1;
    table->salt = random_salt();
    table->damping = (float)damping;
    table->lasting_damping = (float)pow(damping, 1 / LASTING_SLOWNESS);
    return table;
}

void demand_close(struct demand_table *table)
{
    if (table == NULL)
        return;
    free(table->entries);
    free(table->buckets);
    free(table);
}

static double total(struct tally tally)
{
    return (double)tally.running + ((double)tally.past + tally.lasting) / 2;
}

/* The link that leads to the object's entry, or the empty one at the end of its bucket. */
static uint32_t *link_to(const struct demand_table *table, uint64_t id)
{
    uint32_t *link = &table->buckets[hash_mix(id ^ table->salt) & table->bucket_mask];

    while (*link != NO_ENTRY && table->entries[*link].id != id)
        link = &table->entries[*link].next;
    return link;
}

static double all_requests(const struct entry *entry)
{
    return total(entry->own) + total(entry->peers);
}

/* The least wanted of a sample. It is spread over the whole array, because neighbours came at the
 * same time and may all be popular. */
static uint32_t choose_victim(struct demand_table *table)
{
    uint64_t start = rng_below(&table->rng, table->count);
    uint32_t victim = (uint32_t)start + 1;

    for (uint64_t i = 1; i < VICTIM_SAMPLE; i++) {
        uint32_t other = (uint32_t)((start + i * table->count / VICTIM_SAMPLE) % table->count) + 1;

        if (all_requests(&table->entries[other]) < all_requests(&table->entries[victim]))
            victim = other;
    }
    return victim;
}

static uint32_t vacant_entry(struct demand_table *table)
{
    if (table->count < table->limit)
        return ++table->count;

    uint32_t victim = choose_victim(table);

    *link_to(table, table->entries[victim].id) = table->entries[victim].next;
    return victim;
}

static struct entry *find_or_add(struct demand_table *table, uint64_t id)
{
    uint32_t number = *link_to(table, id);

    if (number == NO_ENTRY) {
        number = vacant_entry(table);
        table->entries[number] = (struct entry){.id = id};
        *link_to(table, id) = number; /* Looked up again: the victim may have held that link. */
    }
    return &table->entries[number];
}

void demand_count(struct demand_table *table, uint64_t id, uint64_t size, uint32_t requests)
{
    /* Or a review of a large store would push out the objects that are asked for. */
    if (requests == 0 && *link_to(table, id) == NO_ENTRY)
        return;

    struct entry *entry = find_or_add(table, id);

    table->changes += requests > 0 || (size != 0 && size != entry->size);
    entry->own.running += (float)requests;
    entry->evidence += (float)requests;
    if (size != 0)
        entry->size = size;
}

void demand_count_peer(struct demand_table *table, uint64_t id, double distance)
{
    struct entry *entry = find_or_add(table, id);

    table->changes++;
    entry->peers.running += 1;
    entry->evidence += 1;
    entry->mean_peer_distance +=
        (float)((distance - entry->mean_peer_distance) / total(entry->peers));
}

struct demand demand_of(const struct demand_table *table, uint64_t id)
{
    uint32_t number = *link_to(table, id);

    if (number == NO_ENTRY)
        return (struct demand){0};

    const struct entry *entry = &table->entries[number];

    return (struct demand){
        .own = total(entry->own),
        .peers = total(entry->peers),
        .peer_distance = total(entry->peers) * entry->mean_peer_distance,
        .evidence = entry->evidence,
    };
}

static float unless_faded(float requests)
{
    return requests < FADED ? 0 : requests;
}

static struct tally aged(const struct demand_table *table, struct tally tally)
{
    return (struct tally){
        .past = unless_faded(tally.running + table->damping * tally.past),
        .lasting = unless_faded(tally.running + table->lasting_damping * tally.lasting),
    };
}

static void age_entry(const struct demand_table *table, struct entry *entry)
{
    entry->own = aged(table, entry->own);
    entry->peers = aged(table, entry->peers);
    if (all_requests(entry) == 0)
        entry->evidence = 0;
}

/* Positive floats rise with their bits, so the top bits rank them without a sort.
 * Grade 0 is left out. */
static uint32_t grade_of(float requests)
{
    uint32_t bits;

    memcpy(&bits, &requests, sizeof bits);
    return (bits >> GRADE_SHIFT) % GRADES;
}

static uint32_t grade_to_report(const struct entry *entry)
{
    return entry->size != 0 && entry->own.past >= LEAST_REPORTED ? grade_of(entry->own.past) : 0;
}

/* Turns the number of entries of each grade into the number to report. Returns their sum. */
static size_t allot_by_grade(uint32_t *entries_by_grade, uint32_t highest, size_t max_items)
{
    size_t allotted = 0;

    entries_by_grade[0] = 0;
    for (uint32_t grade = highest; grade >= grade_of(LEAST_REPORTED); grade--) {
        entries_by_grade[grade] = (uint32_t)MIN(entries_by_grade[grade], max_items - allotted);
        allotted += entries_by_grade[grade];
    }
    return allotted;
}

struct demand_ageing *demand_ageing_open(size_t max_items)
{
    struct demand_ageing *ageing = xcalloc(1, sizeof *ageing);

    ageing->max_items = max_items;
    return ageing;
}

static void age_and_grade(struct demand_ageing *ageing, const struct demand_table *table,
                          struct entry *entry)
{
    age_entry(table, entry);

    uint32_t grade = grade_to_report(entry);

    ageing->by_grade[grade]++;
    ageing->highest_grade = MAX(ageing->highest_grade, grade);
}

static void list_if_allotted(struct demand_ageing *ageing, const struct entry *entry)
{
    uint32_t *places_left = &ageing->by_grade[grade_to_report(entry)];

    if (*places_left == 0)
        return;
    --*places_left;
    ageing->items[ageing->count++] = (struct demand_item){entry->id, entry->size, entry->own.past};
}

bool demand_ageing_step(struct demand_ageing *ageing, struct demand_table *table)
{
    uint32_t end = MIN(ageing->done + ENTRIES_PER_STEP, table->count);

    while (ageing->done < end) {
        struct entry *entry = &table->entries[++ageing->done];

        if (ageing->aged)
            list_if_allotted(ageing, entry);
        else
            age_and_grade(ageing, table, entry);
    }
    if (ageing->done < table->count)
        return true;
    if (ageing->aged)
        return false;
    table->changes += table->count > 0;
    ageing->items =
        xcalloc(allot_by_grade(ageing->by_grade, ageing->highest_grade, ageing->max_items),
                sizeof *ageing->items);
    ageing->aged = true;
    ageing->done = 0;
    return true;
}

struct demand_item *demand_ageing_close(struct demand_ageing *ageing, size_t *count)
{
    struct demand_item *items = ageing->items;

    *count = ageing->count;
    free(ageing);
    return items;
}

struct demand_item *demand_end_epoch(struct demand_table *table, size_t max_items, size_t *count)
{
    struct demand_ageing *ageing = demand_ageing_open(max_items);

    while (demand_ageing_step(ageing, table))
        continue;
    return demand_ageing_close(ageing, count);
}

size_t demand_object_count(const struct demand_table *table)
{
    return table->count;
}

uint64_t demand_changes(const struct demand_table *table)
{
    return table->changes;
}

static void put_tally(struct buf *out, struct tally tally)
{
    wire_put_float(out, tally.running);
    wire_put_float(out, tally.past);
    wire_put_float(out, tally.lasting);
}

static void put_record(struct buf *out, const struct entry *entry)
{
    wire_put_u64(out, entry->id);
    wire_put_u64(out, entry->size);
    put_tally(out, entry->own);
    put_tally(out, entry->peers);
    wire_put_float(out, entry->mean_peer_distance);
    wire_put_float(out, entry->evidence);
}

struct demand_export *demand_export_open(size_t max_objects)
{
    struct demand_export *export = xcalloc(1, sizeof *export);

    export->room = max_objects;
    return export;
}

void demand_export_close(struct demand_export *export)
{
    free(export);
}

/* Lowers the cut-off until there is no more room. */
static void find_cutoff(struct demand_export *export)
{
    export->cutoff = GRADES - 1;
    export->room_at_cutoff = export->room;
    while (export->cutoff > 1 && export->by_grade[export->cutoff] < export->room_at_cutoff)
        export->room_at_cutoff -= export->by_grade[export->cutoff--];
}

/* By a cut-off rather than by each grade's count, as entries rise between the passes. */
static bool take_place(struct demand_export *export, uint32_t grade)
{
    if (export->room == 0 || grade < export->cutoff ||
        (grade == export->cutoff && export->room_at_cutoff == 0))
        return false;
    export->room--;
    export->room_at_cutoff -= grade == export->cutoff;
    return true;
}

bool demand_export_step(struct demand_export *export, const struct demand_table *table,
                        struct buf *out)
{
    uint32_t end = MIN(export->done + ENTRIES_PER_STEP, table->count);

    while (export->done < end) {
        const struct entry *entry = &table->entries[++export->done];
        uint32_t grade = grade_of((float)all_requests(entry));

        if (!export->counted)
            export->by_grade[grade]++;
        else if (take_place(export, grade))
            put_record(out, entry);
    }
    if (export->done < table->count)
        return true;
    if (export->counted)
        return false;
    find_cutoff(export);
    export->counted = true;
    export->done = 0;
    return true;
}

static float get_amount(struct wire_reader *in)
{
    float amount = wire_get_float(in);

    if (amount < 0 || amount > MOST_REQUESTS)
        in->failed = true;
    return amount;
}

static struct tally get_tally(struct wire_reader *in)
{
    struct tally tally;

    tally.running = get_amount(in);
    tally.past = get_amount(in);
    tally.lasting = get_amount(in);
    return tally;
}

static struct entry get_record(struct wire_reader *in)
{
    struct entry record = {.id = wire_get_u64(in)};

    record.size = wire_get_u64(in);
    record.own = get_tally(in);
    record.peers = get_tally(in);
    record.mean_peer_distance = get_amount(in);
    record.evidence = get_amount(in);
    return record;
}

bool demand_import(struct demand_table *table, struct str records)
{
    struct wire_reader trial = {.rest = records};

    while (trial.rest.len > 0 && !trial.failed)
        (void)get_record(&trial);
    if (trial.failed)
        return false;
    for (struct wire_reader in = {.rest = records}; in.rest.len > 0;) {
        struct entry record = get_record(&in);
        struct entry *entry = find_or_add(table, record.id);

        record.next = entry->next;
        *entry = record;
        table->changes++;
    }
    return true;
}
