/* The file: a signature, a 32-bit version, the time of saving, the table's records, and the hash
 * of all that. Any later version keeps the signature, the version and the hash where they are. */
#include "proxy/group/demand_file.h"

#include <errno.h>
#include <pthread.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/background.h"
#include "base/clock.h"
#include "base/file.h"
#include "base/hash.h"
#include "base/log.h"
#include "base/units.h"
#include "base/wire.h"

#define SIGNATURE STR("copse demand\n")
#define FORMAT_VERSION 1
#define LARGEST_FILE (32 * MIB)
#define DISK_PER_FILE_BYTE 100
#define FRAME_BYTES (SIGNATURE.len + sizeof(uint32_t) + 2 * sizeof(uint64_t))
#define SAVING_PERIOD_S 60

struct demand_file {
    const struct settings *settings;
    struct keeper *keeper;
    struct buf path;
    pthread_t thread;

    /* The thread's own. */
    uint64_t saved_changes;
    bool failing;

    pthread_mutex_t lock;
    pthread_cond_t news;
    bool due;
    bool closing;
};

enum verdict {
    RESTORED,
    DAMAGED,
    NEWER,
};

static bool strip_hash(struct str *content)
{
    if (content->len < sizeof(uint64_t))
        return false;

    struct wire_reader end = {.rest = str_skip(*content, content->len - sizeof(uint64_t))};

    content->len -= sizeof(uint64_t);
    return wire_get_u64(&end) == hash_str(*content);
}

static enum verdict restore(struct demand_file *file, struct str content)
{
    struct wire_reader in = {.rest = content};

    if (!strip_hash(&in.rest) || !str_equal(wire_get_bytes(&in, SIGNATURE.len), SIGNATURE))
        return DAMAGED;
    if (wire_get_u32(&in) > FORMAT_VERSION)
        return NEWER;

    int64_t epoch_ms = file->settings->placement.epoch_ms;
    int64_t saved_ms = (int64_t)wire_get_u64(&in);
    /* Epochs that the node missed altogether say nothing of the demand, and so do not age it. */
    bool epoch_ended = saved_ms / epoch_ms < clock_wall_ms() / epoch_ms;

    return !in.failed && keeper_import_demand(file->keeper, in.rest, epoch_ended) ? RESTORED
                                                                                  : DAMAGED;
}

/* False if the file must not be replaced. */
static bool load(struct demand_file *file)
{
    const char *path = buf_text(&file->path);
    struct buf content = {0};
    struct error err;
    enum verdict verdict = DAMAGED;

    if (access(path, F_OK) != 0 && errno == ENOENT)
        return true;
    if (!file_read(path, LARGEST_FILE, &content, &err))
        log_warning("demand is counted afresh: %s: %s", path, err.text);
    else if ((verdict = restore(file, buf_str(&content))) == DAMAGED)
        log_warning("%s is damaged; demand is counted afresh, and no object is lost", path);
    else if (verdict == NEWER)
        log_warning("%s is of a format newer than version %d, so demand is neither read nor "
                    "saved; upgrade Copse, or delete that file",
                    path, FORMAT_VERSION);
    buf_free(&content);
    return verdict != NEWER;
}

static void encode(const struct demand_file *file, struct buf *out)
{
    uint64_t room = MIN(file->settings->cache.disk / DISK_PER_FILE_BYTE, LARGEST_FILE);
    struct demand_export *export = demand_export_open((room - FRAME_BYTES) / DEMAND_RECORD_BYTES);
    struct background_pace pace = {0};

    buf_add_str(out, SIGNATURE);
    wire_put_u32(out, FORMAT_VERSION);
    wire_put_u64(out, (uint64_t)clock_wall_ms());
    while (keeper_export_demand(file->keeper, export, out))
        background_give_way(&pace);
    wire_put_u64(out, hash_str(buf_str(out)));
    demand_export_close(export);
}

static void save_if_changed(struct demand_file *file)
{
    uint64_t changes = keeper_demand_changes(file->keeper);
    struct buf content = {0};
    struct error err;

    if (changes == file->saved_changes)
        return;
    encode(file, &content);

    bool saved = file_replace(buf_text(&file->path), buf_str(&content), &err);

    if (saved)
        file->saved_changes = changes;
    if (saved && file->failing)
        log_info("the demand is saved again");
    if (!saved && !file->failing)
        log_warning("the demand is not saved for now: %s: %s", buf_text(&file->path), err.text);
    file->failing = !saved;
    buf_free(&content);
}

/* False if the turn is the last. */
static bool await_turn(struct demand_file *file)
{
    struct timespec deadline;

    (void)clock_gettime(CLOCK_MONOTONIC, &deadline);
    deadline.tv_sec += SAVING_PERIOD_S;
    pthread_mutex_lock(&file->lock);
    while (!file->due && !file->closing) {
        if (pthread_cond_clockwait(&file->news, &file->lock, CLOCK_MONOTONIC, &deadline) != 0)
            break;
    }
    bool more = !file->closing;

    file->due = false;
    pthread_mutex_unlock(&file->lock);
    return more;
}

static void *save_until_closed(void *context)
{
    for (bool more = true; more;) {
        more = await_turn(context);
        save_if_changed(context);
    }
    return NULL;
}

static bool start_saving(struct demand_file *file)
{
    file->saved_changes = keeper_demand_changes(file->keeper);

    int cause = pthread_create(&file->thread, NULL, save_until_closed, file);

    if (cause != 0)
        log_warning("the demand is not saved: cannot start a thread: %s", strerror(cause));
    return cause == 0;
}

static void destroy(struct demand_file *file)
{
    pthread_cond_destroy(&file->news);
    pthread_mutex_destroy(&file->lock);
    buf_free(&file->path);
    free(file);
}

struct demand_file *demand_file_open(const struct settings *settings, struct keeper *keeper)
{
    if (settings->cache.dir == NULL)
        return NULL;

    struct demand_file *file = xcalloc(1, sizeof *file);

    file->settings = settings;
    file->keeper = keeper;
    buf_printf(&file->path, "%s/demand", settings->cache.dir);
    pthread_mutex_init(&file->lock, NULL);
    pthread_cond_init(&file->news, NULL);
    if (load(file) && start_saving(file))
        return file;
    destroy(file);
    return NULL;
}

static void raise_flag(struct demand_file *file, bool *flag)
{
    pthread_mutex_lock(&file->lock);
    *flag = true;
    pthread_cond_signal(&file->news);
    pthread_mutex_unlock(&file->lock);
}

void demand_file_save_soon(struct demand_file *file)
{
    if (file != NULL)
        raise_flag(file, &file->due);
}

void demand_file_close(struct demand_file *file)
{
    if (file == NULL)
        return;
    raise_flag(file, &file->closing);
    pthread_join(file->thread, NULL);
    destroy(file);
}
