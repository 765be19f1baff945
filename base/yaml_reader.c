/* Builds the tree from libyaml's events. Its own loader has no limits and keeps duplicate keys. */
#include "base/yaml.h"

#include <yaml.h>

#include "base/alloc.h"
#include "base/file.h"
#include "base/text.h"
#include "base/yaml_json.h"

struct anchor {
    char *name;
    struct yaml_value value; /* A shallow copy: the tree owns what it points to. */
};

struct reader {
    yaml_parser_t parser;
    yaml_event_t event; /* The current one. */
    const char *name;
    struct str text;
    struct diagnostics *diagnostics;
    struct anchor *anchors;
    size_t anchor_count;
    size_t anchor_capacity;
    size_t alias_bytes;
};

static struct place here(const struct reader *reader)
{
    return (struct place){reader->name, (unsigned)reader->event.start_mark.line + 1};
}

#define refuse(reader, ...) \
    (diagnose_error((reader)->diagnostics, here(reader), __VA_ARGS__), error_failure())

static unsigned line_at(struct str text, size_t offset)
{
    unsigned line = 1;

    for (size_t i = 0; i < MIN(offset, text.len); i++)
        line += text.ptr[i] == '\n';
    return line;
}

static const char *syntax_remedy(const char *problem)
{
    if (strstr(problem, "cannot start any token") != NULL || strstr(problem, "tab char") != NULL)
        return "indent with spaces, not tabs, and quote a value that starts with @, % or `";
    if (strstr(problem, "end of stream") != NULL)
        return "close the quotes";
    if (strstr(problem, "expected ','") != NULL)
        return "close the bracket, and inside it quote a value such as \"[::1]:3128\"";
    return "check the indentation and the space after each colon, and quote a value such as "
           "\"[::1]:3128\" or \"*.example.com\"";
}

static void report_parser_error(const struct reader *reader)
{
    const yaml_parser_t *parser = &reader->parser;
    const char *problem = parser->problem != NULL ? parser->problem : "out of memory";
    struct place where = {reader->name, (unsigned)parser->problem_mark.line + 1};

    if (parser->error == YAML_READER_ERROR) {
        where.line = line_at(reader->text, parser->problem_offset);
        diagnose_error(reader->diagnostics, where, "not text: %s; save the file as UTF-8", problem);
    } else if (parser->context != NULL && parser->context_mark.line != parser->problem_mark.line) {
        diagnose_error(reader->diagnostics, where, "not YAML: %s %s from line %zu; %s", problem,
                       parser->context, parser->context_mark.line + 1, syntax_remedy(problem));
    } else {
        diagnose_error(reader->diagnostics, where, "not YAML: %s; %s", problem,
                       syntax_remedy(problem));
    }
}

static bool advance(struct reader *reader)
{
    yaml_event_delete(&reader->event);
    if (yaml_parser_parse(&reader->parser, &reader->event))
        return true;
    report_parser_error(reader);
    return false;
}

static bool check_depth(struct reader *reader, unsigned depth)
{
    return depth <= YAML_MAX_DEPTH ||
           refuse(reader, "nested more than %d deep; use fewer levels", YAML_MAX_DEPTH);
}

static char *copy_text(struct reader *reader, const char *text)
{
    if (text == NULL)
        return NULL;
    reader->alias_bytes += strlen(text);
    return xstrdup(text);
}

/* Copies all but the key and the place of `from` itself. */
static bool copy_value(struct reader *reader, const struct yaml_value *from, struct yaml_value *to,
                       unsigned depth)
{
    reader->alias_bytes += sizeof *to;
    if (reader->alias_bytes > YAML_MAX_ALIAS_BYTES)
        return refuse(reader, "aliases expand to more than %zuM; use fewer of them",
                      YAML_MAX_ALIAS_BYTES / MIB);
    if (!check_depth(reader, depth))
        return false;
    to->kind = from->kind;
    to->text = copy_text(reader, from->text);
    if (from->count > 0)
        to->items = xcalloc(from->count, sizeof *to->items);
    for (size_t i = 0; i < from->count; i++) {
        struct yaml_value *item = &to->items[to->count++];

        item->where = from->items[i].where;
        item->key = copy_text(reader, from->items[i].key);
        if (!copy_value(reader, &from->items[i], item, depth + 1))
            return false;
    }
    return true;
}

static bool read_alias(struct reader *reader, struct yaml_value *value, unsigned depth)
{
    const char *name = (const char *)reader->event.data.alias.anchor;

    for (size_t i = reader->anchor_count; i-- > 0;) {
        if (strcmp(reader->anchors[i].name, name) == 0)
            return copy_value(reader, &reader->anchors[i].value, value, depth);
    }
    return refuse(reader, "*%s has no anchor; define &%s above it, or quote the value", name, name);
}

static bool add_anchor(struct reader *reader, const char *name, const struct yaml_value *value)
{
    if (reader->anchor_count == YAML_MAX_ANCHORS)
        return refuse(reader, "more than %d anchors; use fewer of them", YAML_MAX_ANCHORS);
    reader->anchors = xgrow(reader->anchors, &reader->anchor_capacity, reader->anchor_count + 1,
                            sizeof *reader->anchors);
    reader->anchors[reader->anchor_count++] = (struct anchor){xstrdup(name), *value};
    return true;
}

static bool read_string(struct reader *reader, char **string)
{
    struct str text = {(const char *)reader->event.data.scalar.value,
                       reader->event.data.scalar.length};

    *string = str_dup(text);
    return !str_contains(text, '\0') || refuse(reader, "text holds a NUL character; remove it");
}

static bool read_scalar(struct reader *reader, struct yaml_value *value)
{
    value->kind = YAML_SCALAR;
    if (!read_string(reader, &value->text))
        return false;
    if (reader->event.data.scalar.style == YAML_PLAIN_SCALAR_STYLE &&
        (strcmp(value->text, "~") == 0 || strcmp(value->text, "null") == 0))
        value->text[0] = '\0';
    return true;
}

static bool read_key(struct reader *reader, struct yaml_value *item)
{
    if (reader->event.type != YAML_SCALAR_EVENT)
        return refuse(reader, "a key must be plain text; write \"key: value\"");
    return read_string(reader, &item->key) && advance(reader);
}

static int by_key_then_line(const void *first, const void *second)
{
    const struct yaml_value *a = first;
    const struct yaml_value *b = second;
    int order = strcmp(a->key, b->key);

    return order != 0 ? order : (a->where.line > b->where.line) - (a->where.line < b->where.line);
}

/* By sorting, because one map of a placement problem can name every object. */
static void report_duplicate_keys(const struct yaml_value *map, struct diagnostics *diagnostics)
{
    if (map->count < 2)
        return;

    struct yaml_value *sorted = xcalloc(map->count, sizeof *sorted);

    memcpy(sorted, map->items, map->count * sizeof *sorted);
    qsort(sorted, map->count, sizeof *sorted, by_key_then_line);
    for (size_t i = 1; i < map->count; i++) {
        if (strcmp(sorted[i - 1].key, sorted[i].key) == 0)
            diagnose_error(diagnostics, sorted[i].where,
                           "\"%s\" is already given on line %u; keep only one", sorted[i].key,
                           sorted[i - 1].where.line);
    }
    free(sorted);
}

static bool read_value(struct reader *reader, struct yaml_value *value, unsigned depth);

static bool read_items(struct reader *reader, struct yaml_value *value, unsigned depth)
{
    bool is_map = reader->event.type == YAML_MAPPING_START_EVENT;
    yaml_event_type_t end = is_map ? YAML_MAPPING_END_EVENT : YAML_SEQUENCE_END_EVENT;
    size_t capacity = 0;

    value->kind = is_map ? YAML_MAP : YAML_LIST;
    while (advance(reader)) {
        if (reader->event.type == end) {
            if (is_map)
                report_duplicate_keys(value, reader->diagnostics);
            return true;
        }
        value->items = xgrow(value->items, &capacity, value->count + 1, sizeof *value->items);

        struct yaml_value *item = &value->items[value->count++];

        *item = (struct yaml_value){.where = here(reader)};
        if ((is_map && !read_key(reader, item)) || !read_value(reader, item, depth + 1))
            return false;
    }
    return false;
}

/* For the caller to free; NULL if the value that starts with this event has no anchor. */
static char *anchor_name(const yaml_event_t *event)
{
    const yaml_char_t *name = event->data.scalar.anchor;

    if (event->type == YAML_SEQUENCE_START_EVENT)
        name = event->data.sequence_start.anchor;
    else if (event->type == YAML_MAPPING_START_EVENT)
        name = event->data.mapping_start.anchor;
    return name != NULL ? xstrdup((const char *)name) : NULL;
}

/* Reads from the value's first event to its last. After a failure the value can still be freed. */
static bool read_value(struct reader *reader, struct yaml_value *value, unsigned depth)
{
    if (!check_depth(reader, depth))
        return false;
    if (reader->event.type == YAML_ALIAS_EVENT)
        return read_alias(reader, value, depth);

    char *anchor = anchor_name(&reader->event);
    bool read = reader->event.type == YAML_SCALAR_EVENT ? read_scalar(reader, value)
                                                        : read_items(reader, value, depth);

    read = read && (anchor == NULL || add_anchor(reader, anchor, value));
    free(anchor);
    return read;
}

static bool is_left_out(const yaml_event_t *event)
{
    return event->type == YAML_SCALAR_EVENT && event->data.scalar.length == 0;
}

/* Empty documents, such as a stray "---" makes, do not count. */
static bool read_stream(struct reader *reader, struct yaml_value *root)
{
    bool found = false;

    while (advance(reader)) {
        if (reader->event.type == YAML_STREAM_END_EVENT)
            return true;
        if (reader->event.type != YAML_DOCUMENT_START_EVENT)
            continue;
        if (!advance(reader))
            return false;
        if (is_left_out(&reader->event))
            continue;
        if (found)
            return refuse(reader, "a second document starts here; remove the \"---\" above it");
        root->where = here(reader);
        found = read_value(reader, root, 0);
        if (!found)
            return false;
    }
    return false;
}

static void reader_free(struct reader *reader)
{
    for (size_t i = 0; i < reader->anchor_count; i++)
        free(reader->anchors[i].name);
    free(reader->anchors);
    yaml_event_delete(&reader->event);
    yaml_parser_delete(&reader->parser);
}

static struct yaml_value *read_text(const char *name, struct str text,
                                    struct diagnostics *diagnostics)
{
    struct reader reader = {.name = name, .text = text, .diagnostics = diagnostics};
    struct yaml_value *root = xmalloc(sizeof *root);
    unsigned earlier_errors = diagnostics->errors;

    *root = (struct yaml_value){.kind = YAML_MAP, .where = {name, 1}};
    if (yaml_parser_initialize(&reader.parser)) {
        yaml_parser_set_input_string(
            &reader.parser, (const unsigned char *)(text.len > 0 ? text.ptr : ""), text.len);
        (void)read_stream(&reader, root);
    } else {
        report_parser_error(&reader);
    }
    reader_free(&reader);
    if (diagnostics->errors == earlier_errors)
        return root;
    yaml_free(root);
    return NULL;
}

struct yaml_value *yaml_read_text(const char *name, struct str text,
                                  struct diagnostics *diagnostics)
{
    struct buf plain = {0};
    struct buf joined = {0};

    text_normalise(text, &plain);
    text = buf_str(&plain);
    if (yaml_looks_like_json(text)) {
        yaml_join_surrogates(text, &joined);
        text = buf_str(&joined);
    }
    struct yaml_value *root = read_text(name, text, diagnostics);

    buf_free(&joined);
    buf_free(&plain);
    return root;
}

struct yaml_value *yaml_read_file(const char *path, size_t max_bytes,
                                  struct diagnostics *diagnostics)
{
    struct buf content = {0};
    struct yaml_value *root = NULL;
    struct error err;

    if (file_read(path, max_bytes, &content, &err))
        root = yaml_read_text(path, buf_str(&content), diagnostics);
    else
        diagnose_error(diagnostics, (struct place){path, 0}, "%s", err.text);
    buf_free(&content);
    return root;
}
