#include "proxy/settings.h"

#include "base/alloc.h"
#include "proxy/settings/draft.h"
#include "proxy/settings/table.h"
#include "proxy/tls/authority.h"

#define MAX_FILE_BYTES (16 * MIB)

/* False if the file could not be read at all. */
static bool read_file(struct settings_draft *draft, const char *path)
{
    struct error err;

    if (!draft_may_read_settings(draft, path, &err)) {
        diagnose_error(draft->diagnostics, (struct place){path, 0}, "%s", err.text);
        return false;
    }

    struct yaml_value *document = yaml_read_file(path, MAX_FILE_BYTES, draft->diagnostics);

    if (document == NULL)
        return false;
    draft_read_document(draft, document);
    yaml_free(document);
    return true;
}

static struct settings_recipe copy_recipe(const char *path, const char *const *overrides,
                                          size_t override_count)
{
    struct settings_recipe recipe = {
        .path = path != NULL ? xstrdup(path) : NULL,
        .overrides = xcalloc(override_count + 1, sizeof *recipe.overrides),
        .override_count = override_count,
        .spellings = xcalloc(setting_count, sizeof *recipe.spellings),
    };

    for (size_t i = 0; i < override_count; i++)
        recipe.overrides[i] = xstrdup(overrides[i]);
    return recipe;
}

static void free_recipe(struct settings_recipe *recipe)
{
    for (size_t i = 0; i < recipe->override_count; i++)
        free(recipe->overrides[i]);
    free(recipe->overrides);
    free(recipe->spellings);
    free(recipe->path);
}

static struct settings *load(const char *path, const char *const *overrides, size_t override_count,
                             const struct settings *running, struct diagnostics *diagnostics)
{
    unsigned earlier_errors = diagnostics->errors;
    struct settings_draft draft = {
        .settings = xcalloc(1, sizeof *draft.settings),
        .sources = xcalloc(setting_count, sizeof *draft.sources),
        .diagnostics = diagnostics,
        .running = running,
    };

    draft.settings->recipe = copy_recipe(path, overrides, override_count);
    draft_read_presets(&draft);
    if (path == NULL || read_file(&draft, path)) {
        for (size_t i = 0; i < override_count; i++)
            draft_read_override(&draft, overrides[i]);
        draft_derive_defaults(&draft);
        draft_add_preset_rules(&draft);
        if (running != NULL)
            draft_compare_with_running(&draft);
        draft_read_files(&draft);
        draft_check_together(&draft);
    }
    free(draft.sources);
    if (diagnostics->errors == earlier_errors)
        return draft.settings;
    settings_free(draft.settings);
    return NULL;
}

struct settings *settings_load(const char *path, const char *const *overrides,
                               size_t override_count, struct diagnostics *diagnostics)
{
    return load(path, overrides, override_count, NULL, diagnostics);
}

struct settings *settings_load_again(const struct settings *running,
                                     struct diagnostics *diagnostics)
{
    const struct settings_recipe *recipe = &running->recipe;

    return load(recipe->path, (const char *const *)recipe->overrides, recipe->override_count,
                running, diagnostics);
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
    buf_free(&settings->https.trusted_pem);
    users_free(settings->auth.users);
    authority_release(settings->https.authority);
    tree_free(settings->group.tree);
    buf_free(&settings->group.redis_password);
    buf_free(&settings->group.secret);
    free_recipe(&settings->recipe);
    free(settings);
}
