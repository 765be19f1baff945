#include "proxy/settings/draft.h"

#include "base/alloc.h"
#include "base/hash.h"
#include "proxy/settings/table.h"

static const struct place command_line = {"--set", 0};

/* One setting being given its value. */
struct assignment {
    struct settings_draft *draft;
    const struct setting *setting;
    struct str directory;
    size_t items;
};

static void *field_of(const struct settings_draft *draft, const struct setting *setting)
{
    return (char *)draft->settings + setting->offset;
}

static struct setting_source *source_of(const struct settings_draft *draft,
                                        const struct setting *setting)
{
    return &draft->sources[setting - setting_table];
}

static uint64_t *spelling_of(const struct settings_draft *draft, const struct setting *setting)
{
    return &draft->settings->recipe.spellings[setting - setting_table];
}

static void refuse(const struct assignment *assignment, struct place where, const char *problem)
{
    source_of(assignment->draft, assignment->setting)->failed = true;
    diagnose_error(assignment->draft->diagnostics, where, "%s: %s", assignment->setting->key,
                   problem);
}

static void read_item(struct assignment *assignment, struct place where, struct str text)
{
    const struct setting *setting = assignment->setting;
    struct reading reading = {
        .setting = setting,
        .text = str_trim(text),
        .directory = assignment->directory,
        .field = field_of(assignment->draft, setting),
    };
    uint64_t *spelling = spelling_of(assignment->draft, setting);

    *spelling = hash_pair(*spelling, hash_str(reading.text));
    if (++assignment->items > SETTING_MAX_ITEMS) {
        error_format(&reading.problem, "more than %d items; list fewer", SETTING_MAX_ITEMS);
        if (assignment->items == SETTING_MAX_ITEMS + 1)
            refuse(assignment, where, reading.problem.text);
    } else if (reading.text.len == 0) {
        refuse(assignment, where, "a value is missing; give one, or leave the setting out");
    } else if (!setting->type->read(&reading)) {
        refuse(assignment, where, reading.problem.text);
    } else if (reading.problem.text[0] != '\0') {
        diagnose_warning(assignment->draft->diagnostics, where, "%s: %s", setting->key,
                         reading.problem.text);
    }
}

/* Drops the two characters if the text stands between them. */
static bool unwrap(struct str *text, char first, char last)
{
    if (text->len < 2 || text->ptr[0] != first || text->ptr[text->len - 1] != last)
        return false;
    *text = (struct str){text->ptr + 1, text->len - 2};
    return true;
}

static struct str unquoted(struct str text)
{
    text = str_trim(text);
    if (!unwrap(&text, '"', '"'))
        (void)unwrap(&text, '\'', '\'');
    return text;
}

/* A list in one piece of text is "a", "a, b" or "[a, b]". */
static void read_text(struct assignment *assignment, struct place where, struct str text)
{
    text = str_trim(text);
    if (!assignment->setting->type->is_list || text.len == 0) {
        read_item(assignment, where, text);
        return;
    }
    if (unwrap(&text, '[', ']'))
        text = str_trim(text);
    while (text.len > 0)
        read_item(assignment, where, unquoted(str_cut(&text, ',')));
}

static void read_value(struct assignment *assignment, const struct yaml_value *value)
{
    const struct setting *setting = assignment->setting;
    bool wants_list = setting->type->is_list;

    if (setting->type->read_nested != NULL) {
        setting->type->read_nested(field_of(assignment->draft, setting), value,
                                   assignment->draft->diagnostics);
    } else if (value->kind == YAML_SCALAR) {
        read_text(assignment, value->where, str_from(value->text));
    } else if (!wants_list) {
        refuse(assignment, value->where,
               value->kind == YAML_LIST ? "it takes one value, not a list; give just one"
                                        : "it takes one value, not keys; check the indentation");
    } else if (value->kind == YAML_MAP) {
        refuse(assignment, value->where, "it takes a list, not keys; write it like [a, b]");
    } else {
        for (size_t i = 0; i < value->count; i++) {
            const struct yaml_value *item = &value->items[i];

            if (item->kind == YAML_SCALAR)
                read_item(assignment, item->where, str_from(item->text));
            else
                refuse(assignment, item->where, "an item is not plain text; put it in quotes");
        }
    }
}

/* Forgets the setting's earlier value. */
static struct assignment begin(struct settings_draft *draft, const struct setting *setting,
                               struct place where)
{
    if (setting->type->release != NULL)
        setting->type->release(field_of(draft, setting));
    *source_of(draft, setting) = (struct setting_source){.where = where};
    *spelling_of(draft, setting) = 0;
    return (struct assignment){.draft = draft, .setting = setting};
}

static void report_unknown(const struct settings_draft *draft, struct place where, const char *key)
{
    struct buf remedy = {0};

    setting_suggest(&remedy, key);
    diagnose_error(draft->diagnostics, where, "unknown key \"%s\"; %s", key, buf_text(&remedy));
    buf_free(&remedy);
}

void draft_read_presets(struct settings_draft *draft)
{
    for (size_t i = 0; i < setting_count; i++) {
        struct assignment assignment = {.draft = draft, .setting = &setting_table[i]};

        if (setting_table[i].preset != NULL)
            read_text(&assignment, (struct place){"default", 0}, str_from(setting_table[i].preset));
    }
}

static struct str directory_of(const char *path)
{
    const char *slash = strrchr(path, '/');

    return (struct str){path, slash != NULL ? (size_t)(slash - path) + 1 : 0};
}

static void read_entry(struct settings_draft *draft, const char *key,
                       const struct yaml_value *value)
{
    const struct setting *setting = setting_find(str_from(key));

    if (setting == NULL) {
        report_unknown(draft, value->where, key);
    } else if (source_of(draft, setting)->where.file != NULL) {
        diagnose_error(draft->diagnostics, value->where,
                       "\"%s\" is already given on line %u; keep only one", key,
                       source_of(draft, setting)->where.line);
    } else {
        struct assignment assignment = begin(draft, setting, value->where);

        assignment.directory = directory_of(value->where.file);
        read_value(&assignment, value);
    }
}

static void read_section(struct settings_draft *draft, const struct yaml_value *section)
{
    bool is_empty = section->kind == YAML_SCALAR && section->text[0] == '\0';

    if (section->kind != YAML_MAP) {
        if (!is_empty)
            diagnose_error(draft->diagnostics, section->where,
                           "%s is a section; put \"key: value\" lines under it, indented",
                           section->key);
        return;
    }
    for (size_t i = 0; i < section->count; i++) {
        struct buf key = {0};

        buf_printf(&key, "%s.%s", section->key, section->items[i].key);
        read_entry(draft, buf_text(&key), &section->items[i]);
        buf_free(&key);
    }
}

void draft_read_document(struct settings_draft *draft, const struct yaml_value *root)
{
    if (root->kind != YAML_MAP) {
        diagnose_error(draft->diagnostics, root->where,
                       "these are not settings; write lines of \"key: value\", with a space after "
                       "the colon");
        return;
    }
    for (size_t i = 0; i < root->count; i++) {
        const struct yaml_value *entry = &root->items[i];

        if (setting_is_section(str_from(entry->key)))
            read_section(draft, entry);
        else
            read_entry(draft, entry->key, entry);
    }
}

void draft_read_override(struct settings_draft *draft, const char *text)
{
    struct str value = str_from(text);
    char *key = str_dup(str_trim(str_cut(&value, '=')));
    const struct setting *setting = setting_find(str_from(key));

    if (strchr(text, '=') == NULL) {
        diagnose_error(draft->diagnostics, command_line,
                       "\"%s\" has no value; write KEY=VALUE, as in cache.memory=1G", text);
    } else if (setting_is_section(str_from(key))) {
        diagnose_error(draft->diagnostics, command_line,
                       "%s is a section; set one of its keys, as %s.KEY=VALUE", key, key);
    } else if (setting == NULL) {
        report_unknown(draft, command_line, key);
    } else {
        struct assignment assignment = begin(draft, setting, command_line);

        read_text(&assignment, command_line, setting->type->is_list ? value : unquoted(value));
    }
    free(key);
}

static const struct setting *setting_at(const struct settings_draft *draft, const void *field)
{
    for (size_t i = 0; i < setting_count; i++) {
        if (field_of(draft, &setting_table[i]) == field)
            return &setting_table[i];
    }
    abort(); /* Our own bug: the field has no row in the table. */
}

const char *draft_key(const struct settings_draft *draft, const void *field)
{
    return setting_at(draft, field)->key;
}

struct place draft_place(const struct settings_draft *draft, const void *field)
{
    return source_of(draft, setting_at(draft, field))->where;
}

bool draft_is_given(const struct settings_draft *draft, const void *field)
{
    return draft_place(draft, field).file != NULL;
}

bool draft_is_valid(const struct settings_draft *draft, const void *field)
{
    return !source_of(draft, setting_at(draft, field))->failed;
}
