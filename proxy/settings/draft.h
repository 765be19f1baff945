/* proxy/settings/draft.h - settings while they are loaded, with where each came from.
 * Only for the files that load settings. */
#pragma once

#include "base/yaml.h"
#include "proxy/settings.h"

struct setting_source {
    struct place where; /* Its file is NULL for a default. */
    bool failed;        /* The field's value means nothing, and the mistake has been reported. */
};

struct settings_draft {
    struct settings *settings;
    struct setting_source *sources; /* One for each row of the table. */
    struct diagnostics *diagnostics;
    const struct settings *running; /* NULL unless this is a reload. */
};

/* draft.c, in the order of use. A later value replaces an earlier one. */
void draft_read_presets(struct settings_draft *draft);
void draft_read_document(struct settings_draft *draft, const struct yaml_value *root);
void draft_read_override(struct settings_draft *draft, const char *text);

/* Each takes the address of a setting's field in draft->settings. */
const char *draft_key(const struct settings_draft *draft, const void *field);
struct place draft_place(const struct settings_draft *draft, const void *field);
bool draft_is_given(const struct settings_draft *draft, const void *field);
bool draft_is_valid(const struct settings_draft *draft, const void *field);

/* consistency.c: the defaults that depend on the machine or on other settings. */
void draft_derive_defaults(struct settings_draft *draft);
/* presets.c: appends the rules of the presets that are switched on. */
void draft_add_preset_rules(struct settings_draft *draft);
/* reload.c: warns of the changes that need a restart. */
void draft_compare_with_running(struct settings_draft *draft);
/* reload.c: false, with "cause; remedy", if this is a reload and the file is a pipe. */
bool draft_may_read(const struct settings_draft *draft, const char *path, struct error *err);
/* reload.c: the same for the settings file, which must not have been emptied either. */
bool draft_may_read_settings(const struct settings_draft *draft, const char *path,
                             struct error *err);
/* files.c: reads the secret, the tree and the users. */
void draft_read_files(struct settings_draft *draft);
/* authority.c: loads the authority in https.ca_dir. */
void draft_read_authority(const struct settings_draft *draft);
/* consistency.c: reports settings that contradict each other. */
void draft_check_together(const struct settings_draft *draft);
