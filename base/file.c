#include "base/file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/units.h"

static bool cannot_read(int code, struct error *err)
{
    char reason[100];

    return error_set(err, "cannot read the file: %s; %s", strerror_r(code, reason, sizeof reason),
                     code == EACCES ? "let this user read it" : "check the path");
}

/* Counts what it reads rather than asking for the size, which a pipe does not have. */
static bool read_to_end(int fd, size_t max_bytes, struct buf *content, struct error *err)
{
    char block[16 * KIB];
    size_t total = 0;

    for (;;) {
        ssize_t count = read(fd, block, sizeof block);

        if (count == 0)
            return true;
        if (count < 0 && errno == EINTR)
            continue;
        if (count < 0)
            return cannot_read(errno, err);
        total += (size_t)count;
        if (total > max_bytes)
            return error_set(err, "the file is larger than %s; check the path, or shorten it",
                             format_size(max_bytes).text);
        buf_add(content, block, (size_t)count);
    }
}

bool file_read(const char *path, size_t max_bytes, struct buf *content, struct error *err)
{
    int fd = open(path, O_RDONLY | O_CLOEXEC);

    if (fd < 0)
        return cannot_read(errno, err);

    bool whole = read_to_end(fd, max_bytes, content, err);

    close(fd);
    return whole;
}

int file_write_and_sync(int fd, struct str content)
{
    while (content.len > 0) {
        ssize_t count = write(fd, content.ptr, content.len);

        if (count >= 0)
            content = str_skip(content, (size_t)count);
        else if (errno != EINTR)
            return errno;
    }
    return fdatasync(fd) == 0 ? 0 : errno;
}

bool file_replace(const char *path, struct str content, struct error *err)
{
    struct buf draft = {0};
    char reason[100];

    buf_printf(&draft, "%s.new", path);

    int fd = open(buf_text(&draft), O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW | O_CLOEXEC, 0600);
    int code = fd < 0 ? errno : file_write_and_sync(fd, content);

    if (code == 0 && rename(buf_text(&draft), path) != 0)
        code = errno;
    if (fd >= 0 && code != 0)
        (void)unlink(buf_text(&draft));
    if (fd >= 0)
        close(fd);
    buf_free(&draft);
    return code == 0 ||
           error_set(err, "cannot write the file: %s", strerror_r(code, reason, sizeof reason));
}

void file_make_parents(char *path)
{
    for (char *slash = strchr(path, '/'); slash != NULL; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        (void)mkdir(path, 0755);
        *slash = '/';
    }
}
