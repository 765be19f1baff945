/* proxy/settings/words.c - what may be typed after --set. */
#include "proxy/settings.h"
#include "proxy/settings/table.h"

void settings_list_keys(struct buf *out)
{
    for (size_t i = 0; i < setting_count; i++)
        buf_printf(out, "%s\n", setting_table[i].key);
}

static void list_algorithms(struct buf *out)
{
    for (size_t i = 0; placement_algorithm_at(i) != NULL; i++) {
        if (placement_algorithm_is_fast(placement_algorithm_at(i)))
            buf_printf(out, "%s\n", placement_algorithm_name(placement_algorithm_at(i)));
    }
    buf_add_str(out, STR("none\n"));
}

void settings_list_values(struct str key, struct buf *out)
{
    const struct setting *setting = setting_find(key);

    if (setting == NULL)
        return;
    for (size_t i = 0; i < setting->type->word_count; i++)
        buf_printf(out, "%s\n", setting->type->words[i]);
    if (setting->type == &switch_type)
        buf_add_str(out, STR("on\noff\n"));
    else if (setting->type == &log_type || setting->type == &admin_type)
        buf_add_str(out, STR("off\n"));
    else if (setting->type == &algorithm_type)
        list_algorithms(out);
}

bool settings_is_path(struct str key)
{
    const struct setting *setting = setting_find(key);

    return setting != NULL && (setting->type == &path_type || setting->type == &log_type);
}
