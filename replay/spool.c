#include "replay/spool.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/buf.h"
#include "base/log.h"

#define REQUEST_BYTES sizeof(struct trace_request)

void spool_free(struct spool *spool)
{
    if (spool->filed_count > 0)
        close(spool->fd);
    free(spool->held);
    *spool = (struct spool){0};
}

/* Not /tmp, which is often memory. */
static const char *temporary_folder(void)
{
    const char *chosen = secure_getenv("TMPDIR");

    if (chosen != NULL && chosen[0] != '\0')
        return chosen;
    return access("/var/tmp", W_OK) == 0 ? "/var/tmp" : "/tmp";
}

static int open_nameless_file(void)
{
    struct buf path = {0};

    buf_printf(&path, "%s/copse-requests-XXXXXX", temporary_folder());

    int fd = mkostemp(path.data, O_CLOEXEC);

    if (fd >= 0)
        (void)unlink(path.data);
    buf_free(&path);
    return fd;
}

static bool write_held(const struct spool *spool)
{
    const char *bytes = (const char *)spool->held;
    size_t len = spool->held_count * REQUEST_BYTES;

    for (size_t done = 0; done < len;) {
        ssize_t count = pwrite(spool->fd, bytes + done, len - done,
                               (off_t)(spool->filed_count * REQUEST_BYTES + done));

        if (count < 0 && errno != EINTR)
            return false;
        done += (size_t)MAX(count, 0);
    }
    return true;
}

static bool file_held(struct spool *spool, struct error *err)
{
    if (spool->filed_count == 0)
        spool->fd = open_nameless_file();
    if (spool->fd >= 0 && write_held(spool)) {
        spool->filed_count += spool->held_count;
        spool->held_count = 0;
        return true;
    }

    int cause = errno;
    const char *folder = temporary_folder();

    if (spool->filed_count == 0 && spool->fd >= 0)
        close(spool->fd);
    errno = cause;
    return error_set(err, "cannot keep the requests in %s: %m; set TMPDIR to a folder with room",
                     folder);
}

bool spool_add(struct spool *spool, struct trace_request request, struct error *err)
{
    if (spool->held == NULL)
        spool->held = xreallocarray(NULL, SPOOL_HELD_REQUESTS, REQUEST_BYTES);
    if (spool->held_count == SPOOL_HELD_REQUESTS && !file_held(spool, err))
        return false;
    spool->held[spool->held_count++] = request;
    return true;
}

static void read_filed(const struct spool *spool, uint64_t first, size_t len, char *out)
{
    for (size_t done = 0; done < len;) {
        ssize_t count =
            pread(spool->fd, out + done, len - done, (off_t)(first * REQUEST_BYTES + done));

        if (count == 0 || (count < 0 && errno != EINTR)) {
            log_error("cannot read the requests back from their temporary file: %m");
            _exit(EXIT_FAILURE);
        }
        done += (size_t)MAX(count, 0);
    }
}

void spool_read(const struct spool *spool, uint64_t first, size_t count, struct trace_request *out)
{
    size_t filed = first < spool->filed_count ? (size_t)MIN(count, spool->filed_count - first) : 0;

    read_filed(spool, first, filed * REQUEST_BYTES, (char *)out);
    if (count > filed)
        memcpy(out + filed, spool->held + (first + filed - spool->filed_count),
               (count - filed) * REQUEST_BYTES);
}
