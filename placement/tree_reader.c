/* placement/tree_reader.c - checks a tree as a person wrote it, and builds it. */
#include "base/address.h"
#include "base/alloc.h"
#include "base/hash.h"
#include "base/table.h"
#include "placement/fields.h"
#include "placement/tree_builder.h"

enum {
    MAX_ADDRESS = 255 + sizeof ":65535"
};

struct reader {
    enum tree_purpose purpose;
    struct diagnostics *diagnostics;
    struct tree *tree;
    struct table lines_by_name; /* To the unsigned number of the line that first used it. */
    struct table lines_by_address;
    bool too_large;
};

/* The cluster around an entry. Around the root is the world, whose diameter is the penalty. */
struct surroundings {
    uint32_t cluster;
    unsigned depth;
    double diameter;
    const struct yaml_value *source; /* Of the diameter; NULL if it could not be read. */
};

/* Returns the line of an earlier use of `key`, or 0 after noting this one. */
static unsigned earlier_use(struct table *lines, uint64_t key, const struct yaml_value *value)
{
    const unsigned *line = table_get(lines, key);

    if (line != NULL)
        return *line;
    table_put(lines, key, (void *)&value->where.line);
    return 0;
}

/* A node's name goes into Via and Cache-Status as it is. */
static bool is_plain_name(const char *name)
{
    for (; *name != '\0'; name++) {
        if (!ascii_is_letter(*name) && !ascii_is_digit(*name) && strchr("-_.", *name) == NULL)
            return false;
    }
    return true;
}

static const char *read_name(struct reader *reader, const struct yaml_value *entry, bool is_cache)
{
    const struct yaml_value *value =
        field_require(entry, "name", "name: paris", reader->diagnostics);
    const char *name = field_text(value, "name", TREE_MAX_NAME, reader->diagnostics);

    if (name == NULL)
        return "";
    if (is_cache && reader->purpose == TREE_OF_GROUP && !is_plain_name(name))
        diagnose_error(reader->diagnostics, value->where,
                       "the name \"%s\" cannot stand in an HTTP header; use only letters, digits, "
                       "\"-\", \"_\" and \".\"",
                       name);

    unsigned line = earlier_use(&reader->lines_by_name, hash_str(str_from(name)), value);

    if (line != 0)
        diagnose_error(reader->diagnostics, value->where,
                       "duplicate name \"%s\", first used on line %u; give each cache and cluster "
                       "a name of its own",
                       name, line);
    return name;
}

/* The same for all spellings of one address. */
static uint64_t hash_address(struct str host, uint16_t port)
{
    struct buf spelling = {0};
    struct ip ip;

    if (ip_parse(host, &ip))
        buf_add(&spelling, ip.bytes, sizeof ip.bytes);
    else
        buf_add_lower(&spelling, host);

    uint64_t hash = hash_pair(hash_str(buf_str(&spelling)), port);

    buf_free(&spelling);
    return hash;
}

static bool is_host(struct str host)
{
    char *name = str_dup(host);
    struct ip ip;
    bool valid = ip_parse(host, &ip) || is_plain_name(name);

    free(name);
    return valid;
}

static const char *read_address(struct reader *reader, const struct yaml_value *entry)
{
    const struct yaml_value *value = field_require(
        entry, "address", "address: \"192.0.2.1:3128\", or give a cluster its \"children\"",
        reader->diagnostics);
    const char *address = field_text(value, "address", MAX_ADDRESS, reader->diagnostics);
    struct str host;
    uint16_t port = 0;

    if (address == NULL)
        return NULL;
    if (!host_port_split(str_from(address), 0, &host, &port) || !is_host(host)) {
        diagnose_error(reader->diagnostics, value->where,
                       "the address \"%s\" is not a host and a port; write it like "
                       "\"192.0.2.1:3128\" or \"[2001:db8::1]:3128\"",
                       address);
        return NULL;
    }

    unsigned line = earlier_use(&reader->lines_by_address, hash_address(host, port), value);

    if (line != 0)
        diagnose_error(reader->diagnostics, value->where,
                       "duplicate address \"%s\", first used on line %u; give each cache the "
                       "address that it listens on",
                       address, line);
    return address;
}

static uint64_t read_capacity(struct reader *reader, const struct yaml_value *entry)
{
    const struct yaml_value *value = field_require(
        entry, "capacity", "capacity: 10, or give a cluster its \"children\"", reader->diagnostics);
    uint64_t capacity = 0;

    field_whole_number(value, "capacity", 0, &capacity, reader->diagnostics);
    return capacity;
}

/* Returns where it was read from, or NULL. */
static const struct yaml_value *read_diameter(struct reader *reader, const struct yaml_value *entry,
                                              const struct surroundings *around, double *diameter)
{
    const struct yaml_value *value =
        field_require(entry, "diameter", "diameter: 1", reader->diagnostics);

    if (!field_number(value, "diameter", diameter, reader->diagnostics))
        return NULL;
    if (around->source == NULL || *diameter <= around->diameter)
        return value;
    if (around->cluster == NO_CLUSTER)
        diagnose_error(reader->diagnostics, around->source->where,
                       "the penalty %g is below the root's diameter %g (line %u), so the origin "
                       "would be nearer than a peer; raise the penalty or lower the diameter",
                       around->diameter, *diameter, value->where.line);
    else
        diagnose_error(reader->diagnostics, value->where,
                       "the diameter %g exceeds the %g of the cluster around it (line %u), but "
                       "diameters may not shrink toward the root; lower this one or raise that one",
                       *diameter, around->diameter, around->source->where.line);
    return value;
}

static const char *cache_key(const struct reader *reader)
{
    return reader->purpose == TREE_OF_GROUP ? "address" : "capacity";
}

static bool has_room_for(struct reader *reader, const struct yaml_value *entry, bool is_cache)
{
    if (reader->too_large)
        return false;
    if (is_cache && tree_cache_count(reader->tree) == TREE_MAX_CACHES)
        diagnose_error(reader->diagnostics, entry->where,
                       "the tree has more than %d caches; split it into smaller groups",
                       TREE_MAX_CACHES);
    else if (tree_cluster_count(reader->tree) == TREE_MAX_CLUSTERS)
        diagnose_error(reader->diagnostics, entry->where,
                       "the tree has more than %d caches and clusters; merge some clusters",
                       TREE_MAX_CLUSTERS);
    else
        return true;
    reader->too_large = true;
    return false;
}

static bool can_have_children(struct reader *reader, const struct yaml_value *entry,
                              const struct yaml_value *children, unsigned depth)
{
    const struct yaml_value *stray = yaml_get(entry, cache_key(reader));

    if (stray != NULL)
        diagnose_error(reader->diagnostics, stray->where,
                       "an entry with children is a cluster and has no %s; move it to a child",
                       stray->key);
    if (children->kind != YAML_LIST || children->count == 0) {
        diagnose_error(reader->diagnostics, children->where,
                       "\"children\" %s; put one or more entries under it, each "
                       "starting with \"- \"",
                       children->kind == YAML_LIST ? "lists nothing" : "is not a list");
        return false;
    }
    if (depth == TREE_MAX_DEPTH) {
        diagnose_error(reader->diagnostics, children->where,
                       "the tree is more than %d levels deep; merge some levels", TREE_MAX_DEPTH);
        return false;
    }
    return true;
}

static void read_entry(struct reader *reader, const struct yaml_value *entry,
                       const struct surroundings *around)
{
    const char *const keys[] = {"name", "diameter", "children", cache_key(reader)};
    const struct yaml_value *children = yaml_get(entry, "children");
    struct surroundings inside = {.depth = around->depth + 1};

    if (entry->kind != YAML_MAP) {
        diagnose_error(reader->diagnostics, entry->where,
                       "this is neither a cache nor a cluster; write a map with \"name\", "
                       "\"diameter\", and either \"%s\" or \"children\"",
                       cache_key(reader));
        return;
    }
    if (!has_room_for(reader, entry, children == NULL))
        return;
    yaml_check_keys(entry, keys, COUNT_OF(keys), reader->diagnostics);

    struct cache_description cache = {.name = read_name(reader, entry, children == NULL)};

    inside.source = read_diameter(reader, entry, around, &inside.diameter);
    if (children == NULL) {
        if (reader->purpose == TREE_OF_GROUP)
            cache.address = read_address(reader, entry);
        else
            cache.capacity = read_capacity(reader, entry);
        tree_add_cache(reader->tree, around->cluster, inside.diameter, &cache);
    } else if (can_have_children(reader, entry, children, inside.depth)) {
        inside.cluster = tree_add_cluster(reader->tree, around->cluster, inside.diameter);
        tree_name_cluster(reader->tree, inside.cluster, cache.name);
        for (size_t i = 0; i < children->count; i++)
            read_entry(reader, &children->items[i], &inside);
    }
}

static struct surroundings read_penalty(const struct yaml_value *document,
                                        struct diagnostics *diagnostics)
{
    const struct yaml_value *value = field_require(document, "penalty", "penalty: 64", diagnostics);
    struct surroundings world = {.cluster = NO_CLUSTER};

    if (!field_number(value, "penalty", &world.diameter, diagnostics))
        return world;
    if (world.diameter == 0)
        diagnose_error(diagnostics, value->where,
                       "a penalty of 0 makes every copy worthless; give the cost of going to the "
                       "origin, such as 64");
    else
        world.source = value;
    return world;
}

struct tree *tree_read(const struct yaml_value *document, enum tree_purpose purpose,
                       struct diagnostics *diagnostics)
{
    static const char *const keys[] = {"penalty", "tree"};
    unsigned earlier_errors = diagnostics->errors;

    if (document->kind != YAML_MAP) {
        diagnose_error(diagnostics, document->where,
                       "the file is not a map; give it the keys \"penalty\" and \"tree\"");
        return NULL;
    }
    if (purpose == TREE_OF_GROUP)
        yaml_check_keys(document, keys, COUNT_OF(keys), diagnostics);

    struct surroundings world = read_penalty(document, diagnostics);
    struct reader reader = {
        .purpose = purpose, .diagnostics = diagnostics, .tree = tree_begin(world.diameter)};
    const struct yaml_value *root = field_require(
        document, "tree", "tree: {name: all, diameter: 4, children: [...]}", diagnostics);

    if (root != NULL)
        read_entry(&reader, root, &world);
    table_free(&reader.lines_by_name);
    table_free(&reader.lines_by_address);
    if (diagnostics->errors == earlier_errors)
        return reader.tree;
    tree_free(reader.tree);
    return NULL;
}
