/* Reads the operator's mirrors. */
#include "base/alloc.h"
#include "proxy/http/url.h"
#include "proxy/rules/presets.h"

#define EXAMPLE "http://mirror.example.org/debian"

/* No query, and nothing that could end the quoting in a pattern. */
static bool is_plain(struct str text)
{
    for (size_t i = 0; i < text.len; i++) {
        char c = text.ptr[i];

        if (!ascii_is_letter(c) && !ascii_is_digit(c) && strchr("-._~%+:/[]", c) == NULL)
            return false;
    }
    return true;
}

static size_t count_folders(struct str path)
{
    size_t count = 0;

    for (size_t i = 0; i < path.len; i++)
        count += path.ptr[i] == '/';
    return count;
}

static bool parse_mirror(struct str text, struct mirror *mirror, struct error *err)
{
    struct str rest = text;
    bool is_secure = str_consume(&rest, STR("https://"));
    bool has_scheme = is_secure || str_consume(&rest, STR("http://"));
    struct failure ignored;
    struct url url;

    if (text.len > LONGEST_MIRROR)
        return error_set(err, "a URL has more than %d characters; give a shorter one",
                         LONGEST_MIRROR);
    if (!has_scheme || !is_plain(text) || !url_parse(text, &url, &ignored))
        return error_set(err,
                         "\"%.*s\" is not the URL of a folder; write it like " EXAMPLE
                         ", without a login, a query or a pattern",
                         STR_ARG(text));

    struct str host = str_first(rest, strcspn(rest.ptr, "/"));
    struct str folder = str_skip(rest, host.len);
    struct str usual_port = is_secure ? STR(":443") : STR(":80");

    if (str_ends_with(host, usual_port))
        host.len -= usual_port.len;
    while (str_ends_with(folder, STR("/")))
        folder.len--;
    if (count_folders(folder) > DEEPEST_MIRROR)
        return error_set(err, "\"%.*s\" is more than %d folders deep; move the mirror up",
                         STR_ARG(text), DEEPEST_MIRROR);
    mirror->host = str_dup(host);
    mirror->folder = str_dup(folder);
    return true;
}

static void read_mirror(struct mirror_list *list, struct mirror mirror,
                        const struct yaml_value *value, struct diagnostics *diagnostics)
{
    struct error err;

    if (value->kind != YAML_SCALAR) {
        diagnose_error(diagnostics, value->where,
                       "mirrors: this is not a URL; write it like " EXAMPLE);
    } else if (list->count == MOST_MIRRORS) {
        diagnose_error(diagnostics, value->where, "mirrors: more than %d; list fewer",
                       MOST_MIRRORS);
    } else if (!parse_mirror(str_from(value->text), &mirror, &err)) {
        diagnose_error(diagnostics, value->where, "mirrors: %s", err.text);
    } else {
        list->items = xreallocarray(list->items, list->count + 1, sizeof *list->items);
        list->items[list->count++] = mirror;
    }
}

void mirror_list_read(struct mirror_list *list, const struct yaml_value *map,
                      struct diagnostics *diagnostics)
{
    if (map->kind != YAML_MAP) {
        diagnose_error(diagnostics, map->where,
                       "mirrors: it takes presets and their URLs; write it like {debian: [" EXAMPLE
                       "]}");
        return;
    }
    for (const struct yaml_value *urls = map->items; urls < map->items + map->count; urls++) {
        struct error err;
        const struct embedded_file *preset = preset_find(str_from(urls->key), &err);

        if (preset == NULL) {
            diagnose_error(diagnostics, urls->where, "mirrors: %s", err.text);
        } else if (urls->kind != YAML_LIST) {
            read_mirror(list, (struct mirror){.preset = preset, .number = 1}, urls, diagnostics);
        } else {
            for (size_t i = 0; i < urls->count; i++)
                read_mirror(list, (struct mirror){.preset = preset, .number = i + 1},
                            &urls->items[i], diagnostics);
        }
    }
}

void mirror_list_free(struct mirror_list *list)
{
    for (size_t i = 0; i < list->count; i++) {
        free(list->items[i].host);
        free(list->items[i].folder);
    }
    free(list->items);
    *list = (struct mirror_list){0};
}
