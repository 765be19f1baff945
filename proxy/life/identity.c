#include "proxy/life/identity.h"

#include <errno.h>
#include <fcntl.h>
#include <grp.h>
#include <libgen.h>
#include <pwd.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/log.h"
#include "proxy/life/folders.h"

struct identity {
    const char *name;
    uid_t uid;
    gid_t gid;
};

/* Takes the descriptor, which may be -1. A failure shows when the user comes to open the file. */
static void hand_over(int fd, const struct identity *user)
{
    if (fd < 0)
        return;
    if (fchown(fd, user->uid, user->gid) != 0)
        log_warning("cannot give a new file to %s: %s", user->name, strerror(errno));
    close(fd);
}

static int create_folder(int parent, const char *name)
{
    if (mkdirat(parent, name, 0700) != 0)
        return -1;
    return openat(parent, name, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
}

static int create_file(int parent, const char *name)
{
    return openat(parent, name, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0640);
}

/* What exists is never given away: a slip in a path could hand over /var or /etc/passwd. */
static void create_for(const struct identity *user, const char *path,
                       int (*create)(int parent, const char *name))
{
    char *for_folder = xstrdup(path);
    char *for_name = xstrdup(path);
    int parent = folder_open_as_root(dirname(for_folder), user->uid);

    if (parent >= 0) {
        hand_over(create(parent, basename(for_name)), user);
        close(parent);
    }
    free(for_name);
    free(for_folder);
}

static void create_missing_files(const struct settings *settings, const struct identity *user)
{
    if (settings->cache.dir != NULL)
        create_for(user, settings->cache.dir, create_folder);
    if (settings->access_log != NULL && strcmp(settings->access_log, "-") != 0)
        create_for(user, settings->access_log, create_file);
}

static bool become(const struct identity *user, struct error *err)
{
    if (setgroups(0, NULL) != 0 || setresgid(user->gid, user->gid, user->gid) != 0 ||
        setresuid(user->uid, user->uid, user->uid) != 0)
        return error_set(err, "user: cannot become %s: %s", user->name, strerror(errno));
    (void)prctl(PR_SET_NO_NEW_PRIVS, 1UL, 0UL, 0UL, 0UL);
    return true;
}

static bool check_writable(const char *setting, const char *path, const struct identity *user,
                           struct error *err)
{
    if (path == NULL || strcmp(path, "-") == 0 || access(path, W_OK) == 0 || errno != EACCES)
        return true;
    return error_set(err,
                     "%s: the user %s may not write to %s; run \"chown -R %s\" on it, and let "
                     "that user enter the folders above it",
                     setting, user->name, path, user->name);
}

static bool look_up(const char *name, struct identity *user, struct error *err)
{
    const struct passwd *entry = getpwnam(name);

    if (entry == NULL) {
        error_format(err, "user: there is no user %s; add one with \"useradd --system %s\"", name,
                     name);
        return false;
    }
    *user = (struct identity){name, entry->pw_uid, entry->pw_gid};
    return true;
}

bool identity_exists(const char *name, struct error *err)
{
    struct identity user;

    return look_up(name, &user, err);
}

bool identity_assume(const struct settings *settings, struct error *err)
{
    if (settings->user == NULL) {
        if (geteuid() == 0)
            log_warning("running as root; set user, to give that up once the ports are bound");
        return true;
    }

    struct identity user;

    if (!look_up(settings->user, &user, err))
        return false;
    if (user.uid == 0)
        log_warning("running as root; set user to a user without privileges");
    if (geteuid() == user.uid)
        return true;
    if (geteuid() != 0)
        return error_set(err, "user: only root can become %s; start it as root or as that user",
                         user.name);
    create_missing_files(settings, &user);
    return become(&user, err) && check_writable("cache.dir", settings->cache.dir, &user, err) &&
           check_writable("access_log", settings->access_log, &user, err);
}
