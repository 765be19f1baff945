#include "proxy/rules/presets.h"

#include "base/alloc.h"

struct str preset_name(const struct embedded_file *preset)
{
    struct str file = str_from(preset->name);

    return str_cut(&file, '.');
}

static void explain_unknown(struct str name, struct error *err)
{
    char *word = str_dup(str_first(name, RULE_MAX_NAME));
    struct buf remedy = {0};
    struct buf all = {0};

    for (const struct embedded_file *preset = preset_files; preset->name != NULL; preset++) {
        char *known = str_dup(preset_name(preset));

        if (remedy.len == 0 && nearest_word(word, (const char *const *)&known, 1) != NULL)
            buf_printf(&remedy, "did you mean \"%s\"? ", known);
        buf_printf(&all, "%s%s", all.len > 0 ? ", " : "", known);
        free(known);
    }
    error_format(err, "unknown preset \"%s\"; %s%s %s", word, buf_text(&remedy),
                 remedy.len > 0 ? "There are" : "use one of", buf_text(&all));
    buf_free(&all);
    buf_free(&remedy);
    free(word);
}

const struct embedded_file *preset_find(struct str name, struct error *err)
{
    for (const struct embedded_file *preset = preset_files; preset->name != NULL; preset++) {
        if (str_equal(preset_name(preset), name))
            return preset;
    }
    explain_unknown(name, err);
    return NULL;
}

bool preset_list_has(const struct preset_list *list, const struct embedded_file *preset)
{
    for (size_t i = 0; i < list->count; i++) {
        if (list->items[i] == preset)
            return true;
    }
    return false;
}

void preset_list_add(struct preset_list *list, const struct embedded_file *preset)
{
    if (preset_list_has(list, preset))
        return;
    list->items = xreallocarray(list->items, list->count + 1, sizeof(struct embedded_file *));
    list->items[list->count++] = preset;
}

void preset_list_free(struct preset_list *list)
{
    free(list->items);
    *list = (struct preset_list){0};
}

static void write_mirrored_host(const struct mirror *mirror, struct buf *out)
{
    for (const char *c = mirror->host; *c != '\0'; c++) {
        if (!ascii_is_letter(*c) && !ascii_is_digit(*c))
            buf_add_char(out, '\\');
        buf_add_char(out, *c);
    }
}

/* Matches only below the mirror's folder. A preset's path may begin there or at any folder above,
 * so that both /pub and /pub/debian serve for /pub/debian/pool. */
static void write_mirrored_path(const struct mirror *mirror, const char *path, struct buf *out)
{
    struct str rest = str_skip(str_from(mirror->folder), 1);
    size_t depth = 0;

    buf_printf(out, "(?=\\Q%s/\\E)", mirror->folder);
    for (; rest.len > 0; depth++) {
        struct str folder = str_cut(&rest, '/');

        buf_printf(out, "(?:\\Q/%.*s\\E", STR_ARG(folder));
    }
    for (; depth > 0; depth--)
        buf_add_str(out, STR(")?"));
    buf_printf(out, "(?:%s)", path);
}

/* Appends the text that a key of the preset's rule gets in its place, if it changes. */
static void rewrite(const struct yaml_value *value, const struct embedded_file *preset,
                    const struct mirror *mirror, struct buf *out)
{
    bool is_name = strcmp(value->key, "name") == 0;

    if (is_name)
        buf_printf(out, "%.*s.%s", STR_ARG(preset_name(preset)), value->text);
    if (mirror == NULL)
        return;
    if (is_name)
        buf_printf(out, ".mirror-%zu", mirror->number);
    else if (strcmp(value->key, "host") == 0)
        write_mirrored_host(mirror, out);
    else if (strcmp(value->key, "path") == 0)
        write_mirrored_path(mirror, value->text, out);
}

/* `mirror` is NULL for the preset's own hosts. */
static void add_rule(const struct yaml_value *written, const struct embedded_file *preset,
                     const struct mirror *mirror, struct rulebook *book,
                     struct diagnostics *diagnostics)
{
    struct yaml_value item = *written;
    struct buf *texts = xcalloc(item.count, sizeof *texts);

    item.items = xcalloc(item.count, sizeof *item.items);
    for (size_t i = 0; i < item.count; i++) {
        const struct yaml_value *value = &written->items[i];

        rewrite(value, preset, mirror, &texts[i]);
        item.items[i] = *value;
        if (texts[i].len > 0)
            item.items[i] = (struct yaml_value){.kind = YAML_SCALAR,
                                                .where = value->where,
                                                .key = value->key,
                                                .text = texts[i].data};
    }

    struct rule *rule = rule_read(&item, diagnostics);

    if (rule != NULL)
        rulebook_add(book, rule, diagnostics);
    for (size_t i = 0; i < item.count; i++)
        buf_free(&texts[i]);
    free(texts);
    free(item.items);
}

static void add_preset(const struct embedded_file *preset, const struct mirror_list *mirrors,
                       struct rulebook *book, struct diagnostics *diagnostics)
{
    struct str text = {(const char *)preset->bytes, preset->size};
    struct buf file = {0};

    buf_printf(&file, "presets/%s", preset->name);

    struct yaml_value *root = yaml_read_text(buf_text(&file), text, diagnostics);
    const struct yaml_value *rules = root != NULL ? yaml_get(root, "rules") : NULL;

    for (size_t i = 0; rules != NULL && i < rules->count; i++) {
        add_rule(&rules->items[i], preset, NULL, book, diagnostics);
        for (size_t m = 0; m < mirrors->count; m++) {
            if (mirrors->items[m].preset == preset)
                add_rule(&rules->items[i], preset, &mirrors->items[m], book, diagnostics);
        }
    }
    yaml_free(root);
    buf_free(&file);
}

void presets_add_rules(const struct preset_list *presets, const struct mirror_list *mirrors,
                       struct rulebook *book, struct diagnostics *diagnostics)
{
    for (size_t i = 0; i < presets->count; i++)
        add_preset(presets->items[i], mirrors, book, diagnostics);
}
