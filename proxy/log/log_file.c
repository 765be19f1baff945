#include "proxy/log/log_file.h"

#include <errno.h>
#include <inttypes.h>
#include <poll.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <sys/eventfd.h>
#include <time.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/buf.h"
#include "base/clock.h"
#include "base/log.h"
#include "proxy/log/log_sink.h"

/* The writer lets lines gather, for one write in place of many, until either is reached. */
#define GATHER_MS 100
#define GATHER_BYTES (128 * KIB)
#define CLOSING_POLL_NS (1000L * 1000)
#define CLOSING_PATIENCE_MS SECOND_MS
#define CACHE_LINE_BYTES 64

/* Stands before each line in a lane. */
struct stamp {
    int64_t steady_us;
    size_t len;
};

struct lane {
    pthread_mutex_t lock; /* Its worker's. The writer takes it only to swap the buffers. */
    struct buf waiting;
    uint64_t accepted;

    struct buf taken; /* The writer's own, like the next. */
    struct str unmerged;
    char apart[CACHE_LINE_BYTES]; /* From the next worker's lane. */
};

struct log_file {
    struct lane *lanes;
    size_t lane_count;
    pthread_t thread;
    sem_t news;  /* Ends the writer's idleness. */
    int urgency; /* An eventfd that ends its gathering. */
    atomic_bool reopening;
    atomic_bool closing;
    _Atomic uint64_t lost;
    _Atomic uint64_t finished; /* Accepted lines that are written or lost. */

    struct log_sink sink; /* The writer's own, like the rest. */
    struct buf batch;
    uint64_t batch_lines;
};

static void take_lines(struct lane *lane)
{
    struct buf spare = lane->taken;

    buf_truncate(&spare, 0);
    pthread_mutex_lock(&lane->lock);
    lane->taken = lane->waiting;
    lane->waiting = spare;
    pthread_mutex_unlock(&lane->lock);
    lane->unmerged = buf_str(&lane->taken);
}

static struct stamp next_stamp(const struct lane *lane)
{
    struct stamp stamp;

    memcpy(&stamp, lane->unmerged.ptr, sizeof stamp);
    return stamp;
}

/* Empty when the lanes are. */
static struct str pop_earliest_line(struct log_file *file)
{
    struct lane *earliest = NULL;

    for (size_t i = 0; i < file->lane_count; i++) {
        struct lane *lane = &file->lanes[i];

        if (lane->unmerged.len > 0 &&
            (earliest == NULL || next_stamp(lane).steady_us < next_stamp(earliest).steady_us))
            earliest = lane;
    }
    if (earliest == NULL)
        return STR("");

    struct str line = {earliest->unmerged.ptr + sizeof(struct stamp), next_stamp(earliest).len};

    earliest->unmerged = str_skip(earliest->unmerged, sizeof(struct stamp) + line.len);
    return line;
}

static void write_batch(struct log_file *file)
{
    if (file->batch_lines == 0)
        return;
    file->lost += log_sink_write(&file->sink, buf_str(&file->batch));
    file->finished += file->batch_lines;
    file->batch_lines = 0;
    buf_truncate(&file->batch, 0);
}

static void write_waiting_lines(struct log_file *file)
{
    for (size_t i = 0; i < file->lane_count; i++)
        take_lines(&file->lanes[i]);
    log_sink_follow(&file->sink, atomic_exchange(&file->reopening, false));
    for (struct str line = pop_earliest_line(file); line.len > 0; line = pop_earliest_line(file)) {
        if (file->batch.len + line.len > file->sink.batch_bytes)
            write_batch(file);
        buf_add_str(&file->batch, line);
        file->batch_lines++;
    }
    write_batch(file);
}

static void *write_until_closed(void *context)
{
    struct log_file *file = context;

    for (;;) {
        (void)sem_wait(&file->news);
        while (sem_trywait(&file->news) == 0)
            continue;

        bool is_last_round = file->closing;

        write_waiting_lines(file);
        if (is_last_round)
            return NULL;
        if (poll(&(struct pollfd){.fd = file->urgency, .events = POLLIN}, 1, GATHER_MS) > 0)
            (void)eventfd_read(file->urgency, &(eventfd_t){0});
    }
}

static void hurry_writer(struct log_file *file)
{
    (void)eventfd_write(file->urgency, 1);
    sem_post(&file->news);
}

static void destroy(struct log_file *file)
{
    for (size_t i = 0; i < file->lane_count; i++) {
        pthread_mutex_destroy(&file->lanes[i].lock);
        buf_free(&file->lanes[i].waiting);
        buf_free(&file->lanes[i].taken);
    }
    log_sink_close(&file->sink);
    sem_destroy(&file->news);
    if (file->urgency >= 0)
        close(file->urgency);
    buf_free(&file->batch);
    free(file->lanes);
    free(file);
}

struct log_file *log_file_open(const char *path, size_t lane_count, struct error *err)
{
    struct log_sink sink;

    if (!log_sink_open(&sink, path, err))
        return NULL;

    struct log_file *file = xcalloc(1, sizeof *file);

    file->sink = sink;
    file->lane_count = lane_count;
    file->lanes = xcalloc(lane_count, sizeof *file->lanes);
    for (size_t i = 0; i < lane_count; i++)
        pthread_mutex_init(&file->lanes[i].lock, NULL);
    sem_init(&file->news, 0, 0);
    file->urgency = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);

    int cause =
        file->urgency < 0 ? errno : pthread_create(&file->thread, NULL, write_until_closed, file);

    if (cause == 0)
        return file;
    error_format(err, "cannot start a thread: %s", strerror(cause));
    destroy(file);
    return NULL;
}

/* A timed join would go by the wall clock, which may be set meanwhile. */
static bool thread_ends_in_time(pthread_t thread)
{
    int64_t deadline_ms = clock_steady_ms() + CLOSING_PATIENCE_MS;

    while (pthread_tryjoin_np(thread, NULL) != 0) {
        if (clock_steady_ms() > deadline_ms)
            return false;
        (void)nanosleep(&(struct timespec){.tv_nsec = CLOSING_POLL_NS}, NULL);
    }
    return true;
}

void log_file_close(struct log_file *file)
{
    uint64_t accepted = 0;

    if (file == NULL)
        return;
    file->closing = true;
    hurry_writer(file);
    if (thread_ends_in_time(file->thread)) {
        destroy(file);
        return;
    }
    /* The thread keeps the memory, until the process ends. */
    for (size_t i = 0; i < file->lane_count; i++)
        accepted += file->lanes[i].accepted;
    log_warning("the access log is stuck; its last %" PRIu64 " lines are lost",
                accepted - file->finished);
}

void log_file_add(struct log_file *file, size_t lane_number, int64_t steady_us, struct str line)
{
    struct lane *lane = &file->lanes[lane_number];
    struct stamp stamp = {steady_us, line.len};

    pthread_mutex_lock(&lane->lock);

    size_t before = lane->waiting.len;
    size_t after = before + sizeof stamp + line.len;

    if (after < LOG_FILE_BACKLOG) {
        buf_add(&lane->waiting, &stamp, sizeof stamp);
        buf_add_str(&lane->waiting, line);
        lane->accepted++;
    } else {
        file->lost++;
    }
    pthread_mutex_unlock(&lane->lock);
    if (before < GATHER_BYTES && after >= GATHER_BYTES)
        hurry_writer(file);
    else if (before == 0)
        sem_post(&file->news);
}

void log_file_reopen(struct log_file *file)
{
    if (file == NULL)
        return;
    file->reopening = true;
    hurry_writer(file);
}

uint64_t log_file_lost_lines(struct log_file *file)
{
    return file->lost;
}
