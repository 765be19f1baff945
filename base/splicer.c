#include "base/splicer.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/uio.h>
#include <unistd.h>

#include "base/alloc.h"

struct splicer {
    int outlet;
    int inlet;
    int drain; /* For pages that a socket did not take. */
};

static ssize_t fill_pipe(struct splicer *splicer, struct str pages)
{
    struct iovec vector = {(void *)pages.ptr, MIN(pages.len, SPLICER_CAPACITY)};

    return vmsplice(splicer->inlet, &vector, 1, SPLICE_F_NONBLOCK);
}

static ssize_t move(int from, int to, size_t max, bool more)
{
    return splice(from, NULL, to, NULL, max, SPLICE_F_NONBLOCK | (more ? SPLICE_F_MORE : 0));
}

/* Some containers filter these calls. */
static bool works(struct splicer *splicer)
{
    return fill_pipe(splicer, STR("?")) == 1 &&
           move(splicer->outlet, splicer->drain, 1, false) == 1;
}

struct splicer *splicer_open(void)
{
    int ends[2];

    if (pipe2(ends, O_NONBLOCK | O_CLOEXEC) != 0)
        return NULL;

    struct splicer *splicer = xmalloc(sizeof *splicer);

    *splicer = (struct splicer){ends[0], ends[1], open("/dev/null", O_WRONLY | O_CLOEXEC)};
    if (fcntl(splicer->inlet, F_SETPIPE_SZ, (int)SPLICER_CAPACITY) >= 0 && works(splicer))
        return splicer;
    splicer_close(splicer);
    return NULL;
}

void splicer_close(struct splicer *splicer)
{
    if (splicer == NULL)
        return;
    close(splicer->outlet);
    close(splicer->inlet);
    if (splicer->drain >= 0)
        close(splicer->drain);
    free(splicer);
}

/* Neither this nor reading a pipe of our own can fail. If one did, the next caller would send
 * another client's bytes. */
static void discard(struct splicer *splicer, size_t count)
{
    if (move(splicer->outlet, splicer->drain, count, false) != (ssize_t)count)
        abort();
}

static void take_back(struct splicer *splicer, size_t count, struct buf *out)
{
    if (read(splicer->outlet, buf_extend(out, count), count) != (ssize_t)count)
        abort();
}

ssize_t splicer_send(struct splicer *splicer, int socket, struct str pages, bool more)
{
    ssize_t piped = fill_pipe(splicer, pages);

    if (piped <= 0)
        return piped;

    ssize_t sent = move(splicer->outlet, socket, (size_t)piped, more || (size_t)piped < pages.len);
    int cause = errno;

    if (sent < piped)
        discard(splicer, (size_t)(piped - MAX(sent, 0)));
    errno = cause;
    return sent;
}

ssize_t splicer_relay(struct splicer *splicer, int from, int to, size_t max, struct buf *left_over,
                      bool *was_reset)
{
    ssize_t piped = move(from, splicer->inlet, max, false);

    if (piped <= 0)
        return piped;

    ssize_t sent = move(splicer->outlet, to, (size_t)piped, false);

    if (sent < 0 && errno == ECONNRESET)
        *was_reset = true;
    if (sent < piped)
        take_back(splicer, (size_t)(piped - MAX(sent, 0)), left_over);
    return piped;
}
