#include "storage/disk/folder.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/file.h"
#include "base/log.h"
#include "storage/disk/catalog.h"

#define FORMAT_FILE "format"
#define FORMAT_PREFIX "copse cache format "
#define BODIES "bodies"
#define FILE_KINDS 2

struct folder {
    char *path;
    int fd;
    atomic_int files[FILE_KINDS][CLASS_COUNT]; /* -1 until there is such a file. */
};

struct file_name {
    char text[48];
};

ssize_t read_fully(int fd, uint64_t offset, char *out, size_t max)
{
    size_t done = 0;

    while (done < max) {
        ssize_t count = pread(fd, out + done, max - done, (off_t)(offset + done));

        if (count == 0)
            break;
        if (count < 0 && errno != EINTR)
            return -1;
        done += (size_t)MAX(count, 0);
    }
    return (ssize_t)done;
}

bool write_fully(int fd, uint64_t offset, struct str bytes)
{
    size_t done = 0;

    while (done < bytes.len) {
        ssize_t count = pwrite(fd, bytes.ptr + done, bytes.len - done, (off_t)(offset + done));

        if (count < 0 && errno != EINTR)
            return false;
        done += (size_t)MAX(count, 0);
    }
    return true;
}

static int open_in(const struct folder *folder, const char *name, int flags)
{
    return openat(folder->fd, name, flags | O_CLOEXEC | O_NOFOLLOW, 0600);
}

static bool fail(const struct folder *folder, const char *action, const char *name,
                 struct error *err)
{
    return error_set(err,
                     "cannot %s %s%s%s: %s; set cache.dir to a folder that this user may write to",
                     action, folder->path, name[0] != '\0' ? "/" : "", name, strerror(errno));
}

static bool enter(struct folder *folder, struct error *err)
{
    file_make_parents(folder->path);
    if (mkdir(folder->path, 0700) != 0 && errno != EEXIST)
        return fail(folder, "create", "", err);
    folder->fd = open(folder->path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (folder->fd < 0)
        return fail(folder, "open", "", err);
    if (flock(folder->fd, LOCK_EX | LOCK_NB) == 0)
        return true;
    if (errno != EWOULDBLOCK)
        return fail(folder, "lock", "", err);
    return error_set(err, "%s is in use by another process; give each node a cache.dir of its own",
                     folder->path);
}

static bool write_format(const struct folder *folder, struct error *err)
{
    int fd = open_in(folder, FORMAT_FILE, O_WRONLY | O_CREAT | O_TRUNC);

    if (fd < 0)
        return fail(folder, "create", FORMAT_FILE, err);

    bool written = dprintf(fd, FORMAT_PREFIX "%d\n", FORMAT_VERSION) > 0 ||
                   fail(folder, "write", FORMAT_FILE, err);

    close(fd);
    return written;
}

static struct file_name name_of_file(enum slot_file file, unsigned class)
{
    struct file_name name;

    (void)snprintf(name.text, sizeof name.text, "%s-%zu",
                   file == FILE_OF_CARDS ? "cards" : "records", class_slot_size(class));
    return name;
}

static bool has_file(const struct folder *folder, const char *name)
{
    return faccessat(folder->fd, name, F_OK, 0) == 0;
}

static bool was_a_cache(const struct folder *folder)
{
    for (unsigned i = 0; i < CLASS_COUNT; i++) {
        if (has_file(folder, name_of_file(FILE_OF_CARDS, i).text))
            return true;
    }
    return has_file(folder, BODIES);
}

static bool judge_format(const struct folder *folder, struct str text, struct error *err)
{
    struct str line = text;
    uint64_t version = 0;

    if (str_consume(&line, STR(FORMAT_PREFIX)) && str_to_u64(str_cut(&line, '\n'), &version) &&
        version >= FORMAT_VERSION)
        return version == FORMAT_VERSION ||
               error_set(err,
                         "%s holds cache format %" PRIu64 ", which is newer than this program's "
                         "format %d; run a newer Copse, or choose another cache.dir",
                         folder->path, version, FORMAT_VERSION);
    if (was_a_cache(folder))
        log_warning("%s/" FORMAT_FILE " is damaged or missing; keeping the entries that are sound",
                    folder->path);
    else if (text.len > 0)
        return error_set(err, "%s/" FORMAT_FILE " is not Copse's; choose an empty cache.dir",
                         folder->path);
    return write_format(folder, err);
}

static bool check_format(const struct folder *folder, struct error *err)
{
    char text[64];
    ssize_t length = 0;
    int fd = open_in(folder, FORMAT_FILE, O_RDONLY);

    if (fd < 0 && errno != ENOENT)
        return fail(folder, "open", FORMAT_FILE, err);
    if (fd >= 0) {
        length = read_fully(fd, 0, text, sizeof text);
        close(fd);
    }
    return judge_format(folder, (struct str){text, (size_t)MAX(length, 0)}, err);
}

static bool open_files(struct folder *folder, struct error *err)
{
    if (mkdirat(folder->fd, BODIES, 0700) != 0 && errno != EEXIST)
        return fail(folder, "create", BODIES, err);
    if (faccessat(folder->fd, ".", W_OK, AT_EACCESS) != 0)
        return fail(folder, "write to", "", err);
    for (enum slot_file file = 0; file < FILE_KINDS; file++) {
        for (unsigned i = 0; i < CLASS_COUNT; i++) {
            struct file_name name = name_of_file(file, i);

            folder->files[file][i] = open_in(folder, name.text, O_RDWR);
            if (folder->files[file][i] < 0 && errno != ENOENT)
                return fail(folder, "open", name.text, err);
        }
    }
    return true;
}

struct folder *folder_open(const char *path, struct error *err)
{
    struct folder *folder = xmalloc(sizeof *folder);

    folder->path = xstrdup(path);
    folder->fd = -1;
    for (size_t file = 0; file < FILE_KINDS; file++) {
        for (unsigned i = 0; i < CLASS_COUNT; i++)
            atomic_init(&folder->files[file][i], -1);
    }
    if (enter(folder, err) && check_format(folder, err) && open_files(folder, err))
        return folder;
    folder_close(folder);
    return NULL;
}

void folder_close(struct folder *folder)
{
    for (size_t file = 0; file < FILE_KINDS; file++) {
        for (unsigned i = 0; i < CLASS_COUNT; i++) {
            if (folder->files[file][i] >= 0) {
                (void)fdatasync(folder->files[file][i]);
                close(folder->files[file][i]);
            }
        }
    }
    if (folder->fd >= 0)
        close(folder->fd);
    free(folder->path);
    free(folder);
}

const char *folder_path(const struct folder *folder)
{
    return folder->path;
}

bool folder_free_space(const struct folder *folder, uint64_t *bytes)
{
    struct statvfs status;

    /* Some file systems have no size, and report none free. */
    if (fstatvfs(folder->fd, &status) != 0 || status.f_blocks == 0)
        return false;
    *bytes = (uint64_t)status.f_bavail * status.f_frsize;
    return true;
}

static uint64_t stride_of(enum slot_file file, unsigned class)
{
    return file == FILE_OF_CARDS ? CARD_SIZE : class_slot_size(class);
}

static uint64_t offset_of(enum slot_file file, uint32_t slot)
{
    return slot_number(slot) * stride_of(file, slot_class(slot));
}

uint64_t folder_slot_count(const struct folder *folder, enum slot_file file, unsigned class)
{
    int fd = folder->files[file][class];
    struct stat status;

    if (fd < 0 || fstat(fd, &status) != 0)
        return 0;
    return ((uint64_t)status.st_size + stride_of(file, class) - 1) / stride_of(file, class);
}

ssize_t folder_read(const struct folder *folder, enum slot_file file, uint32_t slot, char *out,
                    size_t max)
{
    int fd = folder->files[file][slot_class(slot)];

    return fd >= 0 ? read_fully(fd, offset_of(file, slot), out, max) : 0;
}

bool folder_write(struct folder *folder, enum slot_file file, uint32_t slot, struct str bytes)
{
    atomic_int *fd = &folder->files[file][slot_class(slot)];

    if (*fd < 0)
        *fd = open_in(folder, name_of_file(file, slot_class(slot)).text, O_RDWR | O_CREAT);
    return *fd >= 0 && write_fully(*fd, offset_of(file, slot), bytes);
}

bool folder_cut(struct folder *folder, unsigned class, uint32_t count)
{
    for (enum slot_file file = 0; file < FILE_KINDS; file++) {
        if (folder_slot_count(folder, file, class) > count &&
            ftruncate(folder->files[file][class], (off_t)(count * stride_of(file, class))) != 0)
            return false;
    }
    return true;
}

static struct file_name path_of_body(struct body_name name)
{
    struct file_name path;

    (void)snprintf(path.text, sizeof path.text, BODIES "/%016" PRIx64 "-%016" PRIx64, name.id,
                   name.serial);
    return path;
}

int folder_open_body(const struct folder *folder, struct body_name name)
{
    return open_in(folder, path_of_body(name).text, O_RDONLY);
}

int folder_create_body(struct folder *folder, struct body_name name)
{
    int fd = open_in(folder, path_of_body(name).text, O_WRONLY | O_CREAT | O_TRUNC);

    /* Someone may have cleared the folder to make room. */
    if (fd < 0 && errno == ENOENT && mkdirat(folder->fd, BODIES, 0700) == 0)
        fd = open_in(folder, path_of_body(name).text, O_WRONLY | O_CREAT | O_TRUNC);
    return fd;
}

bool folder_rename_body(struct folder *folder, struct body_name from, struct body_name to)
{
    return renameat(folder->fd, path_of_body(from).text, folder->fd, path_of_body(to).text) == 0;
}

void folder_delete_body(struct folder *folder, struct body_name name)
{
    (void)unlinkat(folder->fd, path_of_body(name).text, 0);
}

DIR *folder_list_bodies(const struct folder *folder)
{
    int fd = open_in(folder, BODIES, O_RDONLY | O_DIRECTORY);
    DIR *listing = fd >= 0 ? fdopendir(fd) : NULL;

    if (listing == NULL && fd >= 0)
        close(fd);
    return listing;
}

bool folder_next_body(DIR *listing, struct body_name *name)
{
    const struct dirent *file;

    while ((file = readdir(listing)) != NULL) {
        struct str serial = str_from(file->d_name);
        struct str id = str_cut(&serial, '-');

        if (str_hex_to_u64(id, &name->id) && str_hex_to_u64(serial, &name->serial) &&
            strcmp(path_of_body(*name).text + sizeof BODIES, file->d_name) == 0)
            return true;
    }
    return false;
}
