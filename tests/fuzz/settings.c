/* As settings_load(), but without opening the files that the input names. */
#include "base/alloc.h"
#include "proxy/settings/draft.h"
#include "proxy/settings/table.h"
#include "tests/fuzz/documents.h"

static void fuzz(struct str input)
{
    struct diagnostics found = {0};
    struct yaml_value *document = yaml_read_text("f", input, &found);
    struct settings *settings = xcalloc(1, sizeof *settings);
    struct settings_draft draft = {settings, xcalloc(setting_count, sizeof *draft.sources), &found,
                                   NULL};
    char *override = str_dup(input);

    settings->recipe.spellings = xcalloc(setting_count, sizeof *settings->recipe.spellings);
    assert((document != NULL) == (found.errors == 0));
    draft_read_presets(&draft);
    if (document != NULL && document->kind == YAML_SCALAR)
        draft_read_override(&draft, override);
    else if (document != NULL)
        draft_read_document(&draft, document);
    draft_derive_defaults(&draft);
    if (!settings->group.joined)
        draft_check_together(&draft);
    if (found.errors == 0) {
        assert(settings->workers > 0 && settings->listen.count > 0);
        assert(is_one_line(str_from(settings->name)));
        assert(settings->placement.share >= 0 && settings->placement.share <= 1);
    }
    check_diagnostics(&found, found.errors == 0);
    free(override);
    free(draft.sources);
    settings_free(settings);
    yaml_free(document);
}
