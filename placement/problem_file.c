#include "placement/problem_file.h"

#include <stdio.h>

#include "base/alloc.h"
#include "placement/fields.h"

#define OBJECT_EXAMPLE "{\"id\": \"logo\", \"size\": 1}"
#define DEMAND_EXAMPLE "[\"paris-1\", \"logo\", 10]"

struct listed_object {
    const char *id;
    uint64_t size;
    uint32_t number; /* In the file, from 0. */
    struct place where;
};

struct listed_want {
    uint32_t object;
    struct want want;
};

struct reader {
    struct diagnostics *diagnostics;
    struct tree *tree;             /* NULL if it is wrong. */
    struct listed_object *objects; /* Those that have an id. */
    struct listed_object *objects_by_id;
    size_t object_count;
    struct listed_want *wants;
    size_t want_count;
};

/* A whole list is often on one line, so messages also count its entries. */
struct label {
    char text[64];
};

static struct label label(const char *part, size_t index)
{
    struct label result;

    (void)snprintf(result.text, sizeof result.text, "%s %zu", part, index + 1);
    return result;
}

static const struct yaml_value *require_list(const struct yaml_value *document, const char *key,
                                             const char *example, struct diagnostics *diagnostics)
{
    const struct yaml_value *list = field_require(document, key, example, diagnostics);

    if (list == NULL || list->kind == YAML_LIST)
        return list;
    diagnose_error(diagnostics, list->where, "\"%s\" is not a list; write it as in %s", key,
                   example);
    return NULL;
}

static void read_object(struct reader *reader, const struct yaml_value *entry, size_t index)
{
    static const char *const keys[] = {"id", "size"};
    struct diagnostics *diagnostics = reader->diagnostics;
    struct listed_object object = {.number = (uint32_t)index, .where = entry->where};

    if (entry->kind != YAML_MAP) {
        diagnose_error(diagnostics, entry->where,
                       "object %zu is not a map; write it like " OBJECT_EXAMPLE, index + 1);
        return;
    }
    yaml_check_keys(entry, keys, COUNT_OF(keys), diagnostics);
    object.id = field_text(field_require(entry, "id", OBJECT_EXAMPLE, diagnostics),
                           label("id of object", index).text, PROBLEM_MAX_ID, diagnostics);
    field_whole_number(field_require(entry, "size", OBJECT_EXAMPLE, diagnostics),
                       label("size of object", index).text, 1, &object.size, diagnostics);
    if (object.id != NULL)
        reader->objects[reader->object_count++] = object;
}

static int by_id(const void *first, const void *second)
{
    return strcmp(((const struct listed_object *)first)->id,
                  ((const struct listed_object *)second)->id);
}

static int by_id_then_number(const void *first, const void *second)
{
    const struct listed_object *a = first;
    const struct listed_object *b = second;
    int order = by_id(a, b);

    return order != 0 ? order : COMPARE(a->number, b->number);
}

static void read_objects(struct reader *reader, const struct yaml_value *list)
{
    struct listed_object *sorted = xcalloc(list->count, sizeof *sorted);

    reader->objects = xcalloc(list->count, sizeof *reader->objects);
    for (size_t i = 0; i < list->count; i++)
        read_object(reader, &list->items[i], i);
    memcpy(sorted, reader->objects, reader->object_count * sizeof *sorted);
    qsort(sorted, reader->object_count, sizeof *sorted, by_id_then_number);
    for (size_t i = 1; i < reader->object_count; i++) {
        if (by_id(&sorted[i - 1], &sorted[i]) == 0)
            diagnose_error(reader->diagnostics, sorted[i].where,
                           "objects %u and %u both have the id \"%s\"; list each object once",
                           sorted[i - 1].number + 1, sorted[i].number + 1, sorted[i].id);
    }
    reader->objects_by_id = sorted;
}

/* The next two return nonsense after a mistake, and do not blame a name for an earlier one. */
static uint32_t read_cache_name(struct reader *reader, const struct yaml_value *value, size_t index)
{
    const char *name = field_text(value, label("cache of demand entry", index).text, TREE_MAX_NAME,
                                  reader->diagnostics);

    if (name == NULL || reader->tree == NULL)
        return NO_CACHE;

    uint32_t cache = tree_find_cache(reader->tree, str_from(name));

    if (cache == NO_CACHE)
        diagnose_error(reader->diagnostics, value->where,
                       "demand entry %zu names the unknown cache \"%s\"; name a leaf of the tree, "
                       "such as \"%s\"",
                       index + 1, name, tree_cache_name(reader->tree, 0));
    return cache;
}

static uint32_t read_object_id(struct reader *reader, const struct yaml_value *value, size_t index)
{
    struct listed_object wanted = {.id = field_text(value,
                                                    label("object of demand entry", index).text,
                                                    PROBLEM_MAX_ID, reader->diagnostics)};

    if (wanted.id == NULL || reader->objects_by_id == NULL)
        return 0;

    const struct listed_object *found =
        bsearch(&wanted, reader->objects_by_id, reader->object_count, sizeof wanted, by_id);

    if (found != NULL)
        return found->number;
    diagnose_error(reader->diagnostics, value->where,
                   "demand entry %zu names the unknown object \"%s\"; add it to \"objects\"",
                   index + 1, wanted.id);
    return 0;
}

static void read_want(struct reader *reader, const struct yaml_value *entry, size_t index)
{
    if (entry->kind != YAML_LIST || entry->count != 3) {
        diagnose_error(reader->diagnostics, entry->where,
                       "demand entry %zu is not a cache, an object and a frequency; write it "
                       "like " DEMAND_EXAMPLE,
                       index + 1);
        return;
    }

    struct listed_want *listed = &reader->wants[reader->want_count++];

    listed->want.cache = read_cache_name(reader, &entry->items[0], index);
    listed->object = read_object_id(reader, &entry->items[1], index);
    field_number(&entry->items[2], label("frequency of demand entry", index).text,
                 &listed->want.requests, reader->diagnostics);
}

static int by_object_then_cache(const void *first, const void *second)
{
    const struct listed_want *a = first;
    const struct listed_want *b = second;

    return a->object != b->object ? COMPARE(a->object, b->object)
                                  : COMPARE(a->want.cache, b->want.cache);
}

static void read_demand(struct reader *reader, const struct yaml_value *list)
{
    reader->wants = xcalloc(list->count, sizeof *reader->wants);
    for (size_t i = 0; i < list->count; i++)
        read_want(reader, &list->items[i], i);
    qsort(reader->wants, reader->want_count, sizeof *reader->wants, by_object_then_cache);
}

/* Takes the reader's tree. */
static struct problem_file *assemble(const struct reader *reader)
{
    struct problem_file *file = xmalloc(sizeof *file);
    size_t next = 0;

    file->tree = reader->tree;
    file->ids = xcalloc(reader->object_count, sizeof(char *));
    problem_init(&file->problem, file->tree);
    for (uint32_t cache = 0; cache < tree_cache_count(file->tree); cache++)
        file->problem.capacities[cache] = tree_cache_capacity(file->tree, cache);
    for (size_t object = 0; object < reader->object_count; object++) {
        file->ids[object] = xstrdup(reader->objects[object].id);
        problem_add_object(&file->problem, reader->objects[object].size, 1, 0);
        for (; next < reader->want_count && reader->wants[next].object == object; next++)
            problem_add_want(&file->problem, reader->wants[next].want.cache,
                             reader->wants[next].want.requests);
    }
    return file;
}

struct problem_file *problem_file_read(const struct yaml_value *document,
                                       struct diagnostics *diagnostics)
{
    unsigned earlier_errors = diagnostics->errors;
    struct problem_file *file = NULL;

    if (document->kind != YAML_MAP) {
        diagnose_error(diagnostics, document->where,
                       "the file is not a map; give it the keys \"penalty\", \"tree\", "
                       "\"objects\" and \"demand\"");
        return NULL;
    }

    struct reader reader = {.diagnostics = diagnostics,
                            .tree = tree_read(document, TREE_OF_PROBLEM, diagnostics)};
    const struct yaml_value *objects =
        require_list(document, "objects", "\"objects\": [" OBJECT_EXAMPLE "]", diagnostics);
    const struct yaml_value *demand =
        require_list(document, "demand", "\"demand\": [" DEMAND_EXAMPLE "]", diagnostics);

    if (objects != NULL)
        read_objects(&reader, objects);
    if (demand != NULL)
        read_demand(&reader, demand);
    if (diagnostics->errors == earlier_errors)
        file = assemble(&reader);
    else
        tree_free(reader.tree);
    free(reader.objects);
    free(reader.objects_by_id);
    free(reader.wants);
    return file;
}

void problem_file_free(struct problem_file *file)
{
    if (file == NULL)
        return;
    for (uint32_t object = 0; object < file->problem.object_count; object++)
        free(file->ids[object]);
    free((void *)file->ids);
    problem_free(&file->problem);
    tree_free(file->tree);
    free(file);
}
