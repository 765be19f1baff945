#include "proxy/log_file.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/buf.h"
#include "base/clock.h"
#include "base/log.h"

#define GATHER_NS (10L * 1000 * 1000)
#define CLOSING_PATIENCE_MS (3 * SECOND_MS)

struct log_file {
    int fd;
    char *path; /* NULL for standard output. */
    pthread_t thread;
    struct buf writing; /* The thread's own, like the next. */
    bool warned;

    pthread_mutex_t lock;
    pthread_cond_t news;
    struct buf waiting;
    uint64_t lost_lines;
    bool closing;
};

static uint64_t count_lines(struct str text)
{
    uint64_t lines = 0;

    for (; text.len > 0; lines++)
        (void)str_cut(&text, '\n');
    return lines;
}

static int open_for_appending(const char *path)
{
    return open(path, O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC, 0640);
}

/* Starts a new file once the old one has been renamed or removed, so rotation needs no signal. */
static void follow_path(struct log_file *file)
{
    struct stat named;
    struct stat held;

    if (file->path == NULL || fstat(file->fd, &held) != 0 ||
        (stat(file->path, &named) == 0 && named.st_dev == held.st_dev &&
         named.st_ino == held.st_ino))
        return;

    int fd = open_for_appending(file->path);

    if (fd >= 0) {
        close(file->fd);
        file->fd = fd;
    }
}

/* Returns how many lines it could not write. */
static uint64_t write_out(struct log_file *file)
{
    struct str rest = buf_str(&file->writing);

    while (rest.len > 0) {
        ssize_t written = write(file->fd, rest.ptr, rest.len);

        if (written < 0 && errno != EINTR)
            break;
        rest = str_skip(rest, (size_t)MAX(written, 0));
    }
    if (rest.len > 0 && !file->warned)
        log_warning("cannot write the access log: %s; its lines are lost", strerror(errno));
    file->warned = rest.len > 0;
    return count_lines(rest);
}

/* False when the file is closing and nothing is left. */
static bool take_lines(struct log_file *file, uint64_t just_lost)
{
    pthread_mutex_lock(&file->lock);
    file->lost_lines += just_lost;
    while (file->waiting.len == 0 && !file->closing)
        pthread_cond_wait(&file->news, &file->lock);

    struct buf spare = file->writing;

    buf_truncate(&spare, 0);
    file->writing = file->waiting;
    file->waiting = spare;
    pthread_mutex_unlock(&file->lock);
    return file->writing.len > 0;
}

static void *write_forever(void *context)
{
    struct log_file *file = context;
    uint64_t lost = 0;

    while (take_lines(file, lost)) {
        follow_path(file);
        lost = write_out(file);
        (void)nanosleep(&(struct timespec){.tv_nsec = GATHER_NS}, NULL); /* One write for many. */
    }
    return NULL;
}

static void destroy(struct log_file *file)
{
    close(file->fd);
    pthread_cond_destroy(&file->news);
    pthread_mutex_destroy(&file->lock);
    buf_free(&file->writing);
    buf_free(&file->waiting);
    free(file->path);
    free(file);
}

struct log_file *log_file_open(const char *path, struct error *err)
{
    bool is_stdout = strcmp(path, "-") == 0;
    int fd = is_stdout ? fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0) : open_for_appending(path);

    if (fd < 0) {
        error_format(err, "cannot open the access log %s: %s; change access_log", path,
                     strerror(errno));
        return NULL;
    }
    struct log_file *file = xcalloc(1, sizeof *file);

    file->fd = fd;
    file->path = is_stdout ? NULL : xstrdup(path);
    pthread_mutex_init(&file->lock, NULL);
    pthread_cond_init(&file->news, NULL);

    int cause = pthread_create(&file->thread, NULL, write_forever, file);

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
        (void)nanosleep(&(struct timespec){.tv_nsec = GATHER_NS / 10}, NULL);
    }
    return true;
}

void log_file_close(struct log_file *file)
{
    if (file == NULL)
        return;
    pthread_mutex_lock(&file->lock);
    file->closing = true;
    pthread_cond_signal(&file->news);
    pthread_mutex_unlock(&file->lock);

    if (thread_ends_in_time(file->thread))
        destroy(file);
    else /* The thread keeps the memory, until the process ends. */
        log_warning("the access log is stuck; its last lines are lost");
}

void log_file_add(struct log_file *file, struct str line)
{
    pthread_mutex_lock(&file->lock);
    if (file->waiting.len == 0)
        pthread_cond_signal(&file->news);
    if (file->waiting.len + line.len <= LOG_FILE_BACKLOG)
        buf_add_str(&file->waiting, line);
    else
        file->lost_lines++;
    pthread_mutex_unlock(&file->lock);
}

uint64_t log_file_lost_lines(struct log_file *file)
{
    pthread_mutex_lock(&file->lock);
    uint64_t lost = file->lost_lines;
    pthread_mutex_unlock(&file->lock);
    return lost;
}
