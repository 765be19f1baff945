/* proxy/settings/presets.c - the settings "presets" and "mirrors". */
#include "proxy/settings/draft.h"
#include "proxy/settings/types.h"

static bool read_preset(struct reading *reading)
{
    const struct embedded_file *preset = preset_find(reading->text, &reading->problem);

    if (preset != NULL)
        preset_list_add(reading->field, preset);
    return preset != NULL;
}

static void release_presets(void *field)
{
    preset_list_free(field);
}

const struct setting_type presets_type = {
    .is_list = true, .read = read_preset, .release = release_presets};

static bool reject_mirror(struct reading *reading)
{
    return reading_fail(reading, "it has a key for each preset; write it in the settings file");
}

static void read_mirrors(void *field, const struct yaml_value *value,
                         struct diagnostics *diagnostics)
{
    if (value->kind != YAML_SCALAR || value->text[0] != '\0')
        mirror_list_read(field, value, diagnostics);
}

static void release_mirrors(void *field)
{
    mirror_list_free(field);
}

const struct setting_type mirrors_type = {.is_list = true,
                                          .read = reject_mirror,
                                          .read_nested = read_mirrors,
                                          .release = release_mirrors};

void draft_add_preset_rules(struct settings_draft *draft)
{
    struct settings *settings = draft->settings;

    for (size_t i = 0; i < settings->mirrors.count; i++) {
        const struct mirror *mirror = &settings->mirrors.items[i];

        if (mirror->number == 1 && !preset_list_has(&settings->presets, mirror->preset))
            diagnose_warning(draft->diagnostics, draft_place(draft, &settings->mirrors),
                             "mirrors: those of %.*s have no effect; add that name to presets",
                             STR_ARG(preset_name(mirror->preset)));
    }
    presets_add_rules(&settings->presets, &settings->mirrors, &settings->rules, draft->diagnostics);
}
