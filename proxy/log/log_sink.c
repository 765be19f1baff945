#include "proxy/log/log_sink.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "base/log.h"

#define FILE_BATCH_BYTES (256 * KIB)
/* logrotate renames the file and then creates the next, and sets aside one that it finds there. */
#define WAIT_FOR_NEW_FILE_MS SECOND_MS

/* A FIFO is opened for reading too. Then it needs no reader yet, and readers may come and go. */
static int open_for_appending(const char *path)
{
    struct stat status;
    bool is_fifo = stat(path, &status) == 0 && S_ISFIFO(status.st_mode);

    return open(path, (is_fifo ? O_RDWR : O_WRONLY) | O_APPEND | O_CREAT | O_NOCTTY | O_CLOEXEC,
                0640);
}

/* A pipe keeps only small writes apart from those of other programs. */
static void adopt(struct log_sink *sink, int fd)
{
    struct stat status;
    bool is_pipe = fstat(fd, &status) == 0 && S_ISFIFO(status.st_mode);

    *sink = (struct log_sink){
        .fd = fd,
        .path = sink->path,
        .batch_bytes = is_pipe ? PIPE_BUF : FILE_BATCH_BYTES,
    };
}

bool log_sink_open(struct log_sink *sink, const char *path, struct error *err)
{
    bool is_stdout = strcmp(path, "-") == 0;
    int fd = is_stdout ? fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0) : open_for_appending(path);

    if (fd < 0)
        return error_set(err, "cannot open the access log %s: %s; change access_log", path,
                         strerror(errno));
    sink->path = is_stdout ? NULL : xstrdup(path);
    adopt(sink, fd);
    return true;
}

void log_sink_close(struct log_sink *sink)
{
    close(sink->fd);
    free(sink->path);
}

static bool should_move_on(struct log_sink *sink, bool told)
{
    struct stat named;
    struct stat held;

    if (sink->path == NULL || fstat(sink->fd, &held) != 0)
        return false;
    if (stat(sink->path, &named) == 0) {
        sink->missing_since_ms = 0;
        return named.st_dev != held.st_dev || named.st_ino != held.st_ino;
    }
    if (sink->missing_since_ms == 0)
        sink->missing_since_ms = clock_steady_ms();
    return told || held.st_nlink == 0 ||
           clock_steady_ms() - sink->missing_since_ms >= WAIT_FOR_NEW_FILE_MS;
}

void log_sink_follow(struct log_sink *sink, bool told)
{
    if (!should_move_on(sink, told))
        return;

    int fd = open_for_appending(sink->path);

    if (fd >= 0) {
        close(sink->fd);
        adopt(sink, fd);
    } else if (told || !sink->cannot_open) {
        log_warning("cannot reopen the access log %s: %s; its lines go on to the old file",
                    sink->path, strerror(errno));
        sink->cannot_open = true;
    }
}

/* Returns what is left after a failure. */
static struct str write_all(int fd, struct str text)
{
    while (text.len > 0) {
        ssize_t written = write(fd, text.ptr, text.len);

        if (written >= 0)
            text = str_skip(text, (size_t)written);
        else if (errno == EAGAIN) /* Standard output may come that way. */
            (void)poll(&(struct pollfd){.fd = fd, .events = POLLOUT}, 1, -1);
        else if (errno != EINTR)
            break;
    }
    return text;
}

uint64_t log_sink_write(struct log_sink *sink, struct str lines)
{
    uint64_t lost = 0;

    if (sink->mid_line)
        sink->mid_line = write_all(sink->fd, STR("\n")).len > 0;

    struct str rest = sink->mid_line ? lines : write_all(sink->fd, lines);

    if (rest.len > 0 && rest.len < lines.len)
        sink->mid_line = rest.ptr[-1] != '\n';
    if (rest.len > 0 && !sink->cannot_write)
        log_warning("cannot write the access log: %s; its lines are lost", strerror(errno));
    sink->cannot_write = rest.len > 0;
    for (; rest.len > 0; lost++)
        (void)str_cut(&rest, '\n');
    return lost;
}
