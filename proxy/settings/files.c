/* proxy/settings/files.c - the files that settings name: the secrets, the tree and the users. */
#include "proxy/settings/draft.h"

#include <sys/stat.h>

#include "base/alloc.h"
#include "base/file.h"
#include "base/text.h"
#include "proxy/fetch/roots.h"

#define MIN_SECRET_BYTES 16
#define MAX_SECRET_FILE_BYTES (4 * KIB)
#define MAX_TRUST_FILE_BYTES (4 * MIB)
#define NAMES_SHOWN 8

/* `path` is the setting's field, so that a failure is reported on the line that names the file. */
static bool read_named_file(const struct settings_draft *draft, char *const *path, size_t max_bytes,
                            struct buf *content)
{
    struct buf saved = {0};
    struct error err;

    if (*path == NULL)
        return false;

    bool is_read = draft_may_read(draft, *path, &err) && file_read(*path, max_bytes, &saved, &err);

    if (is_read)
        text_normalise(buf_str(&saved), content);
    else
        diagnose_error(draft->diagnostics, draft_place(draft, path), "%s: %s: %s",
                       draft_key(draft, path), *path, err.text);
    buf_free(&saved);
    return is_read;
}

static bool is_space(char c)
{
    return str_contains(STR(" \t\r\n"), c);
}

/* Editors differ in what they put around a line, and all nodes must get the same bytes. */
static void trim_secret(struct buf *secret)
{
    while (secret->len > 0 && is_space(secret->data[0]))
        buf_drop_front(secret, 1);
    while (secret->len > 0 && is_space(secret->data[secret->len - 1]))
        buf_truncate(secret, secret->len - 1);
}

static bool is_readable_by_all(const char *path)
{
    struct stat status;

    return stat(path, &status) == 0 && (status.st_mode & S_IROTH) != 0;
}

static void read_secret(const struct settings_draft *draft)
{
    struct membership_settings *group = &draft->settings->group;
    struct place where = draft_place(draft, &group->secret_file);
    const char *path = group->secret_file;

    if (!read_named_file(draft, &group->secret_file, MAX_SECRET_FILE_BYTES, &group->secret))
        return;
    trim_secret(&group->secret);
    if (group->secret.len < MIN_SECRET_BYTES)
        diagnose_error(draft->diagnostics, where,
                       "group.secret_file: the secret in %s has %zu bytes, and needs %d or more; "
                       "make one with \"openssl rand -hex 32\" and give it to every node",
                       path, group->secret.len, MIN_SECRET_BYTES);
    if (is_readable_by_all(path))
        diagnose_warning(draft->diagnostics, where,
                         "group.secret_file: every user can read %s, and so pose as a peer; "
                         "chmod o-r it",
                         path);
}

static void read_redis_password(const struct settings_draft *draft)
{
    struct membership_settings *group = &draft->settings->group;
    struct place where = draft_place(draft, &group->redis_password_file);
    const char *path = group->redis_password_file;

    if (!read_named_file(draft, &group->redis_password_file, MAX_SECRET_FILE_BYTES,
                         &group->redis_password))
        return;
    trim_secret(&group->redis_password);
    if (group->redis_password.len == 0)
        diagnose_error(draft->diagnostics, where,
                       "group.redis_password_file: %s is empty; write the password in it, or "
                       "leave the setting out",
                       path);
    else if (is_readable_by_all(path))
        diagnose_warning(draft->diagnostics, where,
                         "group.redis_password_file: every user can read %s; chmod o-r it", path);
}

static void read_proxy_credentials(const struct settings_draft *draft)
{
    struct upstream_settings *upstream = &draft->settings->upstream;
    struct place where = draft_place(draft, &upstream->credentials_file);
    const char *path = upstream->credentials_file;
    struct buf login = {0};
    struct error err;

    if (read_named_file(draft, &upstream->credentials_file, MAX_SECRET_FILE_BYTES, &login)) {
        trim_secret(&login);
        if (!proxy_address_set_login(&upstream->proxy, buf_str(&login), &err))
            diagnose_error(draft->diagnostics, where, "upstream.credentials_file: %s: %s", path,
                           err.text);
        else if (is_readable_by_all(path))
            diagnose_warning(draft->diagnostics, where,
                             "upstream.credentials_file: every user can read %s; chmod o-r it",
                             path);
    }
    buf_free(&login);
}

static bool is_one_word(struct str text)
{
    for (size_t i = 0; i < text.len; i++) {
        if ((unsigned char)text.ptr[i] <= ' ' || (unsigned char)text.ptr[i] > '~')
            return false;
    }
    return true;
}

static void read_admin_token(const struct settings_draft *draft)
{
    struct settings *settings = draft->settings;
    struct place where = draft_place(draft, &settings->admin_token_file);
    const char *path = settings->admin_token_file;
    struct buf *token = &settings->admin_token;

    if (!read_named_file(draft, &settings->admin_token_file, MAX_SECRET_FILE_BYTES, token))
        return;
    trim_secret(token);
    if (token->len < MIN_SECRET_BYTES || !is_one_word(buf_str(token)))
        diagnose_error(draft->diagnostics, where,
                       "admin_token_file: the token in %s must be %d or more ASCII characters "
                       "without a blank; make one with \"openssl rand -hex 32\"",
                       path, MIN_SECRET_BYTES);
    else if (is_readable_by_all(path))
        diagnose_warning(draft->diagnostics, where,
                         "admin_token_file: every user can read %s; chmod o-r it", path);
}

static void report_missing_node(const struct settings_draft *draft)
{
    const struct settings *settings = draft->settings;
    const struct membership_settings *group = &settings->group;
    bool is_named = draft_is_given(draft, &settings->name);
    uint32_t count = tree_cache_count(group->tree);
    const char **names = xcalloc(count, sizeof *names);
    struct buf remedy = {0};

    for (uint32_t cache = 0; cache < count; cache++)
        names[cache] = tree_cache_name(group->tree, cache);
    if (count <= NAMES_SHOWN || nearest_word(settings->name, names, count) != NULL)
        suggest_word(&remedy, settings->name, names, count);
    else
        buf_printf(&remedy, "use one such as %s", names[0]);
    diagnose_error(
        draft->diagnostics, draft_place(draft, is_named ? &settings->name : &group->tree_file),
        "this node, \"%s\"%s, is not in the tree %s; add it there, or set name: %s", settings->name,
        is_named ? "" : " (the host name)", group->tree_file, buf_text(&remedy));
    buf_free(&remedy);
    free(names);
}

static void read_tree(const struct settings_draft *draft)
{
    struct membership_settings *group = &draft->settings->group;
    struct yaml_value *document = NULL;
    struct buf text = {0};

    if (read_named_file(draft, &group->tree_file, TREE_MAX_FILE_BYTES, &text))
        document = yaml_read_text(group->tree_file, buf_str(&text), draft->diagnostics);
    if (document != NULL)
        group->tree = tree_read(document, TREE_OF_GROUP, draft->diagnostics);
    yaml_free(document);
    buf_free(&text);
}

/* A reload does not need it, so it may be a file that only root can read. */
static void compare_secret(const struct settings_draft *draft, char *const *path,
                           const struct buf *in_use)
{
    struct buf saved = {0};
    struct buf secret = {0};
    struct error ignored;

    if (*path != NULL && draft_may_read(draft, *path, &ignored) &&
        file_read(*path, MAX_SECRET_FILE_BYTES, &saved, &ignored)) {
        text_normalise(buf_str(&saved), &secret);
        trim_secret(&secret);
        if (!str_equal(buf_str(&secret), buf_str(in_use)))
            diagnose_warning(draft->diagnostics, draft_place(draft, path),
                             "%s: %s has changed, but the old content is used until a restart",
                             draft_key(draft, path), *path);
    }
    buf_free(&secret);
    buf_free(&saved);
}

static void read_group(const struct settings_draft *draft)
{
    struct membership_settings *group = &draft->settings->group;
    const char *name = draft->settings->name; /* NULL if it was refused. */

    group->self = NO_CACHE;
    if (group->joined && draft->running != NULL) {
        compare_secret(draft, &group->secret_file, &draft->running->group.secret);
        compare_secret(draft, &group->redis_password_file, &draft->running->group.redis_password);
        read_tree(draft);
    } else if (group->joined) {
        read_secret(draft);
        read_redis_password(draft);
        read_tree(draft);
    } else if (name != NULL) {
        group->tree = tree_of_one(name);
    }
    if (group->tree == NULL || name == NULL)
        return;
    group->self = tree_find_cache(group->tree, str_from(name));
    if (group->self == NO_CACHE)
        report_missing_node(draft);
}

static void read_users(const struct settings_draft *draft)
{
    struct auth_settings *auth = &draft->settings->auth;
    struct buf text = {0};

    if (read_named_file(draft, &auth->users_file, USERS_MAX_FILE_BYTES, &text))
        auth->users = users_parse(auth->users_file, buf_str(&text), draft->diagnostics);
    buf_free(&text);
}

static bool read_trust_file(const struct settings_draft *draft, const char *path, struct buf *pem,
                            struct error *err)
{
    struct buf saved = {0};
    bool is_sound = draft_may_read(draft, path, err) &&
                    file_read(path, MAX_TRUST_FILE_BYTES, &saved, err) &&
                    roots_check_pem(buf_str(&saved), err);

    if (is_sound) {
        buf_add_str(pem, buf_str(&saved));
        buf_add_char(pem, '\n');
    }
    buf_free(&saved);
    return is_sound;
}

/* A reload does not need them, so they may be files that only root can read. */
static void read_trust(const struct settings_draft *draft)
{
    struct https_settings *https = &draft->settings->https;
    struct place where = draft_place(draft, &https->trust);
    bool all_read = true;
    struct error err;

    for (size_t i = 0; i < https->trust.count; i++) {
        if (read_trust_file(draft, https->trust.items[i], &https->trusted_pem, &err))
            continue;
        all_read = false;
        if (draft->running == NULL)
            diagnose_error(draft->diagnostics, where, "https.trust: %s: %s", https->trust.items[i],
                           err.text);
    }
    if (draft->running != NULL && all_read && https->trust.count > 0 &&
        !str_equal(buf_str(&https->trusted_pem), buf_str(&draft->running->https.trusted_pem)))
        diagnose_warning(draft->diagnostics, where,
                         "https.trust: the roots have changed, but the old ones are used until a "
                         "restart");
}

void draft_read_files(struct settings_draft *draft)
{
    read_admin_token(draft);
    read_proxy_credentials(draft);
    read_group(draft);
    read_users(draft);
    draft_read_authority(draft);
    read_trust(draft);
}
