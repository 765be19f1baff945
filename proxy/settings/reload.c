/* proxy/settings/reload.c - which of the settings that were loaded again take effect. */
#include <sys/stat.h>

#include "base/alloc.h"
#include "proxy/settings/draft.h"
#include "proxy/settings/table.h"

/* A pipe would read as empty the second time, or hold the main thread until someone wrote to it. */
bool draft_may_read(const struct settings_draft *draft, const char *path, struct error *err)
{
    struct stat status;

    return draft->running == NULL || stat(path, &status) != 0 || !S_ISFIFO(status.st_mode) ||
           error_set(err, "a pipe cannot be read again; use a file, or restart");
}

/* A write that failed leaves it so, and the defaults would drop the users and the access rules. */
bool draft_may_read_settings(const struct settings_draft *draft, const char *path,
                             struct error *err)
{
    struct stat status;

    if (draft->running != NULL && stat(path, &status) == 0 && S_ISREG(status.st_mode) &&
        status.st_size == 0)
        return error_set(err, "the file is empty; if you want the defaults, write a comment in it");
    return draft_may_read(draft, path, err);
}

/* A default that follows from another setting does not count, nor does 1024M in place of 1G. */
static bool has_changed(const struct settings_draft *draft, size_t row)
{
    const struct setting *setting = &setting_table[row];
    bool is_plain_data = setting->type->release == NULL;

    if (draft->sources[row].failed ||
        draft->settings->recipe.spellings[row] == draft->running->recipe.spellings[row])
        return false;
    return !is_plain_data ||
           memcmp((const char *)draft->settings + setting->offset,
                  (const char *)draft->running + setting->offset, setting->size) != 0;
}

void draft_compare_with_running(struct settings_draft *draft)
{
    struct settings *settings = draft->settings;

    for (size_t row = 0; row < setting_count; row++) {
        struct place where = draft->sources[row].where;

        if (setting_table[row].reloads || !has_changed(draft, row))
            continue;
        diagnose_warning(draft->diagnostics,
                         where.file != NULL ? where : (struct place){settings->recipe.path, 0},
                         "%s has changed, but keeps its old value until a restart",
                         setting_table[row].key);
    }
    /* The new tree must have this node under the name that it goes on using. */
    free(settings->name);
    settings->name = xstrdup(draft->running->name);
}

static void exchange_bytes(void *first, void *second, size_t size)
{
    char *one = first;
    char *other = second;

    for (size_t i = 0; i < size; i++) {
        char kept = one[i];

        one[i] = other[i];
        other[i] = kept;
    }
}

#define EXCHANGE(field) \
    exchange_bytes(&running->field, &fresh->field, sizeof(__typeof__(fresh->field)))

void settings_exchange(struct settings *running, struct settings *fresh)
{
    for (const struct setting *row = setting_table; row < setting_table + setting_count; row++) {
        if (row->reloads)
            exchange_bytes((char *)running + row->offset, (char *)fresh + row->offset, row->size);
    }
    /* What was read from the files that those settings name. */
    EXCHANGE(admin_token);
    EXCHANGE(auth.users);
    exchange_bytes(&running->https.authority, &fresh->https.authority, sizeof(struct authority *));
    /* The new limit was checked against the new cache.memory, which is not in force. */
    running->limits.fill_memory =
        MAX(running->limits.fill_memory, running->cache.largest_in_memory);
}
