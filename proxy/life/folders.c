#include "proxy/life/folders.h"

#include <fcntl.h>
#include <limits.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/buf.h"

#define MOST_LINKS 40
#define FOLDER_FLAGS (O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC)

struct walk {
    int folder;      /* -1 after a failure. */
    struct buf rest; /* Of the path. */
    uid_t user;
    unsigned links;
};

static bool only_root_can_change(int folder)
{
    struct stat status;

    return fstat(folder, &status) == 0 && status.st_uid == 0 &&
           (status.st_mode & (S_IWGRP | S_IWOTH)) == 0;
}

static bool is_owned_by(int folder, uid_t user)
{
    struct stat status;

    return fstat(folder, &status) == 0 && status.st_uid == user;
}

static void enter(struct walk *walk, const char *name)
{
    int next = openat(walk->folder, name, FOLDER_FLAGS);

    if (walk->folder != AT_FDCWD)
        close(walk->folder);
    if (next >= 0 && is_owned_by(next, walk->user)) {
        close(next);
        next = -1;
    }
    walk->folder = next;
}

/* Puts the link's target before the rest, as it may lead through further links. */
static bool follow_link(struct walk *walk, const char *name)
{
    char target[PATH_MAX];
    ssize_t length = readlinkat(walk->folder, name, target, sizeof target);
    struct buf rest = {0};

    if (length <= 0 || !only_root_can_change(walk->folder) || ++walk->links > MOST_LINKS)
        return false;
    buf_printf(&rest, "%.*s/%s", (int)length, target, buf_text(&walk->rest));
    buf_free(&walk->rest);
    walk->rest = rest;
    if (target[0] == '/')
        enter(walk, "/");
    return true;
}

static void take_step(struct walk *walk)
{
    struct str rest = buf_str(&walk->rest);
    char *name = str_dup(str_cut(&rest, '/'));

    buf_drop_front(&walk->rest, walk->rest.len - rest.len);
    if (name[0] != '\0' && !follow_link(walk, name)) {
        (void)mkdirat(walk->folder, name, 0755);
        enter(walk, name);
    }
    free(name);
}

int folder_open_as_root(const char *path, uid_t user)
{
    struct walk walk = {.folder = AT_FDCWD, .user = user};
    mode_t mask = umask(022);

    buf_add_str(&walk.rest, str_from(path));
    enter(&walk, path[0] == '/' ? "/" : ".");
    while (walk.folder >= 0 && walk.rest.len > 0)
        take_step(&walk);
    buf_free(&walk.rest);
    (void)umask(mask);
    return walk.folder;
}
