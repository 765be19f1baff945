/* What is done by the clock: minding the free space, saving ranks, and deleting files that have no
 * record. The writer does it. The thread that keeps the time never touches the disk, and so can
 * tell when that hangs. */
#include <time.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "base/log.h"
#include "base/units.h"
#include "storage/disk/internal.h"

#define SAVE_EVERY_MS (30 * SECOND_MS)
/* Writes get their turn after so many files or pages of cards. */
#define STEPS_AT_ONCE 256
/* The lock is dropped after evicting so much. */
#define SHRINK_STEP (4 * MIB)

struct upkeep {
    struct disk *disk;
    pthread_t clock;
    bool started;
    pthread_mutex_t lock;
    pthread_cond_t stop;

    struct chore round;
    atomic_bool round_due;
    /* The writer's own. */
    int64_t saved_ms;
    uint32_t next_to_save; /* NO_SLOT between passes. */
    DIR *unswept;
};

/* What the ranking may fill if min_free is to stay free. Under the lock. */
static uint64_t affordable_capacity(const struct disk *disk, uint64_t free_bytes)
{
    uint64_t reach = ranking_used(&disk->ranking) + disk->catalog.hole_bytes + free_bytes;
    uint64_t spoken_for = disk->settings.min_free + disk->backlog.bytes;

    return items_capacity(MIN(reach - MIN(reach, spoken_for), disk->settings.capacity));
}

static void report_space(struct disk *disk, uint64_t capacity)
{
    bool is_short = capacity < items_capacity(disk->settings.capacity);
    bool pinches = ranking_used(&disk->ranking) >= capacity - capacity / 8;

    if (is_short && pinches && !disk->backlog.short_of_space) {
        disk->backlog.short_of_space = true;
        if (!disk->backlog.failing)
            log_warning("the disk of %s is nearly full; keeping the cache to %s, to leave %s free "
                        "(cache.min_free)",
                        folder_path(disk->folder), format_size(capacity).text,
                        format_size(disk->settings.min_free).text);
    } else if (!is_short && disk->backlog.short_of_space) {
        disk->backlog.short_of_space = false;
        log_info("the disk of %s has room again", folder_path(disk->folder));
    }
}

/* Also shrinks a cache whose limit was lowered, now that the host knows what is worth keeping. */
static void mind_free_space(struct upkeep *upkeep)
{
    struct disk *disk = upkeep->disk;
    double placed_part = (double)disk->settings.placed_capacity / (double)disk->settings.capacity;
    uint64_t free_bytes;

    if (!folder_free_space(disk->folder, &free_bytes))
        free_bytes = disk->settings.capacity + disk->settings.min_free;
    store_lock(disk->store);
    uint64_t capacity = affordable_capacity(disk, free_bytes);
    uint64_t step = MAX(capacity, ranking_used(&disk->ranking));

    report_space(disk, capacity);
    do {
        step -= MIN(step - capacity, SHRINK_STEP);
        ranking_resize(&disk->ranking, step, (uint64_t)((double)step * placed_part));
        store_unlock(disk->store);
        store_lock(disk->store);
    } while (step > capacity);
    tidy_if_due(disk);
    store_unlock(disk->store);
}

static void sweep_some_files(struct upkeep *upkeep)
{
    struct disk *disk = upkeep->disk;
    struct body_name name;

    for (size_t i = 0; i < STEPS_AT_ONCE; i++) {
        if (!folder_next_body(upkeep->unswept, &name)) {
            closedir(upkeep->unswept);
            upkeep->unswept = NULL;
            return;
        }
        store_lock(disk->store);
        /* In its turn, as a write that is waiting may yet take the file over. */
        if (name.serial < disk->first_serial &&
            catalog_find(&disk->catalog, name.id, name.serial) == NULL)
            writer_clear(disk, NO_SLOT, name);
        store_unlock(disk->store);
    }
}

static void begin_saving(struct upkeep *upkeep)
{
    struct store *store = upkeep->disk->store;

    for (size_t shard = 0; shard < INDEX_SHARDS; shard++) {
        store_lock(store);
        memory_report_uses(store, shard);
        store_unlock(store);
    }
    upkeep->next_to_save = 0;
    upkeep->saved_ms = clock_steady_ms();
}

static void save_some_cards(struct upkeep *upkeep)
{
    struct disk *disk = upkeep->disk;

    for (size_t i = 0; i < STEPS_AT_ONCE && upkeep->next_to_save != NO_SLOT; i++) {
        store_lock(disk->store);
        uint32_t first = catalog_take_marked(&disk->catalog, upkeep->next_to_save);
        store_unlock(disk->store);

        if (first != NO_SLOT)
            (void)writer_put_cards(disk, first, PAGE_SLOTS);
        upkeep->next_to_save = first != NO_SLOT ? first + PAGE_SLOTS : NO_SLOT;
    }
}

static void run_round(struct chore *chore)
{
    struct upkeep *upkeep = CONTAINER_OF(chore, struct upkeep, round);

    mind_free_space(upkeep);
    if (upkeep->unswept != NULL)
        sweep_some_files(upkeep);
    if (upkeep->next_to_save == NO_SLOT && clock_steady_ms() >= upkeep->saved_ms + SAVE_EVERY_MS)
        begin_saving(upkeep);
    save_some_cards(upkeep);
    if (!upkeep->disk->closing && (upkeep->unswept != NULL || upkeep->next_to_save != NO_SLOT))
        crew_add(upkeep->disk->writer, chore, run_round);
    else
        upkeep->round_due = false;
}

static void run_last_round(struct chore *chore)
{
    struct upkeep *upkeep = CONTAINER_OF(chore, struct upkeep, round);

    begin_saving(upkeep);
    while (upkeep->next_to_save != NO_SLOT)
        save_some_cards(upkeep);
}

static void order_round(struct upkeep *upkeep)
{
    if (!atomic_exchange(&upkeep->round_due, true))
        crew_add(upkeep->disk->writer, &upkeep->round, run_round);
}

static void *keep_time(void *context)
{
    struct upkeep *upkeep = context;
    struct disk *disk = upkeep->disk;
    struct timespec next;

    pthread_mutex_lock(&upkeep->lock);
    while (!disk->closing) {
        clock_gettime(CLOCK_MONOTONIC, &next);
        next.tv_sec++;
        if (pthread_cond_timedwait(&upkeep->stop, &upkeep->lock, &next) == 0)
            continue;
        store_lock(disk->store);
        backlog_check_progress(disk, clock_steady_ms());
        store_unlock(disk->store);
        order_round(upkeep);
    }
    pthread_mutex_unlock(&upkeep->lock);
    return NULL;
}

struct upkeep *upkeep_open(struct disk *disk)
{
    struct upkeep *upkeep = xcalloc(1, sizeof *upkeep);
    pthread_condattr_t steady;

    upkeep->disk = disk;
    upkeep->saved_ms = clock_steady_ms();
    upkeep->unswept = folder_list_bodies(disk->folder);
    pthread_mutex_init(&upkeep->lock, NULL);
    pthread_condattr_init(&steady);
    pthread_condattr_setclock(&steady, CLOCK_MONOTONIC);
    pthread_cond_init(&upkeep->stop, &steady);
    pthread_condattr_destroy(&steady);
    return upkeep;
}

void upkeep_start(struct upkeep *upkeep)
{
    order_round(upkeep);
    upkeep->clock = start_quiet_thread(keep_time, upkeep);
    upkeep->started = true;
}

void upkeep_close(struct upkeep *upkeep)
{
    struct crew *writer = upkeep->disk->writer;

    pthread_mutex_lock(&upkeep->lock);
    pthread_cond_signal(&upkeep->stop);
    pthread_mutex_unlock(&upkeep->lock);
    if (upkeep->started)
        pthread_join(upkeep->clock, NULL);
    crew_wait(writer);
    crew_add(writer, &upkeep->round, run_last_round);
    crew_wait(writer);
    if (upkeep->unswept != NULL)
        closedir(upkeep->unswept);
    pthread_cond_destroy(&upkeep->stop);
    pthread_mutex_destroy(&upkeep->lock);
    free(upkeep);
}
