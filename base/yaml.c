#include "base/yaml.h"

#include "base/alloc.h"

static void free_contents(struct yaml_value *value)
{
    for (size_t i = 0; i < value->count; i++)
        free_contents(&value->items[i]);
    free(value->items);
    free(value->key);
    free(value->text);
}

/* libyaml has an internal function of this name; hidden visibility keeps the two apart. */
void yaml_free(struct yaml_value *root)
{
    if (root != NULL)
        free_contents(root);
    free(root);
}

const struct yaml_value *yaml_get(const struct yaml_value *map, const char *key)
{
    if (map == NULL || map->kind != YAML_MAP)
        return NULL;
    for (size_t i = 0; i < map->count; i++) {
        if (strcmp(map->items[i].key, key) == 0)
            return &map->items[i];
    }
    return NULL;
}

static bool is_among(const char *word, const char *const *words, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (strcmp(word, words[i]) == 0)
            return true;
    }
    return false;
}

void yaml_check_keys(const struct yaml_value *map, const char *const *known, size_t count,
                     struct diagnostics *diagnostics)
{
    if (map == NULL || map->kind != YAML_MAP)
        return;
    for (size_t i = 0; i < map->count; i++) {
        const struct yaml_value *item = &map->items[i];
        struct buf remedy = {0};

        if (is_among(item->key, known, count))
            continue;
        suggest_word(&remedy, item->key, known, count);
        diagnose_error(diagnostics, item->where, "unknown key \"%s\"; %s", item->key,
                       buf_text(&remedy));
        buf_free(&remedy);
    }
}
