#include "proxy/settings.h"

#include "base/alloc.h"
#include "proxy/settings_draft.h"
#include "proxy/settings_table.h"

#define MAX_FILE_BYTES (16 * MIB)

/* False if the file could not be read at all. */
static bool read_file(struct draft *draft, const char *path)
{
    struct yaml_value *document = yaml_read_file(path, MAX_FILE_BYTES, draft->diagnostics);

    if (document == NULL)
        return false;
    draft_read_document(draft, document);
    yaml_free(document);
    return true;
}

struct settings *settings_load(const char *path, const char *const *overrides,
                               size_t override_count, struct diagnostics *diagnostics)
{
    unsigned earlier_errors = diagnostics->errors;
    struct draft draft = {
        .settings = xcalloc(1, sizeof *draft.settings),
        .sources = xcalloc(setting_count, sizeof *draft.sources),
        .diagnostics = diagnostics,
    };

    draft_read_presets(&draft);
    if (path == NULL || read_file(&draft, path)) {
        for (size_t i = 0; i < override_count; i++)
            draft_read_override(&draft, overrides[i]);
        draft_derive_defaults(&draft);
        draft_read_files(&draft);
        draft_check_together(&draft);
    }
    free(draft.sources);
    if (diagnostics->errors == earlier_errors)
        return draft.settings;
    settings_free(draft.settings);
    return NULL;
}

void settings_free(struct settings *settings)
{
    if (settings == NULL)
        return;
    for (size_t i = 0; i < setting_count; i++) {
        const struct setting *setting = &setting_table[i];

        if (setting->type->release != NULL)
            setting->type->release((char *)settings + setting->offset);
    }
    buf_free(&settings->admin_token);
    users_free(settings->auth.users);
    tree_free(settings->group.tree);
    buf_free(&settings->group.redis_password);
    buf_free(&settings->group.secret);
    free(settings);
}
