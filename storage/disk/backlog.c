/* Keeps a slow, full or failing disk from holding up the rest: bounds what waits to be written,
 * pauses those who produce it, and tells the operator once. */
#include "base/alloc.h"
#include "base/clock.h"
#include "base/log.h"
#include "storage/disk/internal.h"

#define PAUSE_ABOVE (8 * MIB)
#define RESUME_BELOW (4 * MIB)
#define DROP_ABOVE (48 * MIB)
#define HUNG_AFTER_MS (5 * SECOND_MS)
#define RETRY_AFTER_MS SECOND_MS
/* A disk that takes some writes and not others has not recovered. */
#define RECOVERED_AFTER_MS (5 * SECOND_MS)

static bool is_out_of_order(const struct backlog *backlog)
{
    return backlog->hung ||
           (backlog->failing && clock_steady_ms() < backlog->failed_ms + RETRY_AFTER_MS);
}

static void resume_producers(struct backlog *backlog)
{
    while (backlog->paused_count > 0)
        task_post(backlog->paused[--backlog->paused_count]);
}

bool backlog_accepts(struct disk *disk, uint64_t bytes)
{
    const struct backlog *backlog = &disk->backlog;
    bool accepts = !is_out_of_order(backlog) &&
                   (backlog->bytes <= PAUSE_ABOVE || backlog->bytes + bytes <= DROP_ABOVE);

    disk->stats.dropped_writes += !accepts;
    return accepts;
}

void backlog_add(struct disk *disk, uint64_t bytes)
{
    disk->backlog.bytes += bytes;
}

void backlog_subtract(struct disk *disk, uint64_t bytes)
{
    disk->backlog.bytes -= bytes;
    if (disk->backlog.bytes < RESUME_BELOW)
        resume_producers(&disk->backlog);
}

void backlog_note_success(struct disk *disk)
{
    struct backlog *backlog = &disk->backlog;

    disk->stats.writes++;
    if (backlog->failing && clock_steady_ms() >= backlog->failed_ms + RECOVERED_AFTER_MS) {
        backlog->failing = false;
        log_info("writing to %s works again", folder_path(disk->folder));
    }
}

static void note_trouble(struct disk *disk, const char *cause)
{
    struct backlog *backlog = &disk->backlog;

    if (!backlog->failing && !backlog->short_of_space)
        log_warning("cannot write to %s: %s; still serving, and will keep trying",
                    folder_path(disk->folder), cause);
    backlog->failing = true;
    backlog->failed_ms = clock_steady_ms();
    resume_producers(backlog);
}

void backlog_note_failure(struct disk *disk, int error)
{
    disk->stats.write_errors++;
    note_trouble(disk, strerror(error));
}

void backlog_check_progress(struct disk *disk, int64_t now_ms)
{
    disk->backlog.hung = crew_stuck_ms(disk->writer, now_ms) >= HUNG_AFTER_MS;
    if (disk->backlog.hung)
        note_trouble(disk, "the disk does not answer");
}

static void forget(struct backlog *backlog, const struct task *wake)
{
    for (size_t i = 0; i < backlog->paused_count; i++) {
        if (backlog->paused[i] == wake) {
            backlog->paused[i] = backlog->paused[--backlog->paused_count];
            return;
        }
    }
}

bool store_writes_lag(struct store *store, struct task *wake)
{
    if (store->disk == NULL)
        return false;

    struct backlog *backlog = &store->disk->backlog;

    store_lock(store);
    bool lag = backlog->bytes > PAUSE_ABOVE && !is_out_of_order(backlog);

    forget(backlog, wake);
    if (lag) {
        backlog->paused = xgrow(backlog->paused, &backlog->paused_capacity,
                                backlog->paused_count + 1, sizeof(struct task *));
        backlog->paused[backlog->paused_count++] = wake;
    }
    store_unlock(store);
    return lag;
}

void store_writes_forget(struct store *store, struct task *wake)
{
    if (store->disk == NULL)
        return;
    store_lock(store);
    forget(&store->disk->backlog, wake);
    store_unlock(store);
}
