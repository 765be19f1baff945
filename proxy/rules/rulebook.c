#include "proxy/rules/rulebook.h"

#include "base/alloc.h"
#include "proxy/rules/checksum.h"
#include "proxy/rules/keys.h"

static const struct rule *find_named(const struct rulebook *book, const char *name)
{
    for (size_t i = 0; i < book->count; i++) {
        if (strcmp(book->rules[i]->name, name) == 0)
            return book->rules[i];
    }
    return NULL;
}

void rulebook_add(struct rulebook *book, struct rule *rule, struct diagnostics *diagnostics)
{
    const struct rule *namesake = find_named(book, rule->name);

    if (namesake != NULL) {
        diagnose_error(diagnostics, (struct place){rule->file, rule->line},
                       "rules: the name \"%s\" is taken by the rule at %s:%u; choose another",
                       rule->name, namesake->file, namesake->line);
        rule_release(rule);
        return;
    }
    book->rules = xreallocarray(book->rules, book->count + 1, sizeof(struct rule *));
    book->rules[book->count++] = rule;
}

void rulebook_read(struct rulebook *book, const struct yaml_value *list,
                   struct diagnostics *diagnostics)
{
    if (list->kind == YAML_SCALAR && list->text[0] == '\0')
        return;
    if (list->kind != YAML_LIST) {
        diagnose_error(diagnostics, list->where,
                       "rules: it takes a list; begin each rule with \"- name: \"");
        return;
    }
    if (book->count + list->count > RULEBOOK_MAX_RULES) {
        diagnose_error(diagnostics, list->where, "rules: there are more than %d; list fewer",
                       RULEBOOK_MAX_RULES);
        return;
    }
    for (size_t i = 0; i < list->count; i++) {
        struct rule *rule = rule_read(&list->items[i], diagnostics);

        if (rule != NULL)
            rulebook_add(book, rule, diagnostics);
    }
}

void rulebook_free(struct rulebook *book)
{
    for (size_t i = 0; i < book->count; i++)
        rule_release(book->rules[i]);
    free(book->rules);
    *book = (struct rulebook){0};
}

/* What the patterns see: views into a URL's own key, or for the host into some room. */
struct url_parts {
    struct str host;
    struct str path;
};

struct host_room {
    char text[sizeof "65535" + 256];
};

/* "example.org." is the same host, and must not slip past its rules. */
static struct str authority_without_final_dot(struct str authority, struct host_room *room)
{
    struct str port = authority;
    struct str host = str_cut(&port, ':');

    if (!str_ends_with(host, STR(".")) || authority.len > sizeof room->text)
        return authority;
    memcpy(room->text, host.ptr, host.len - 1);
    memcpy(room->text + host.len - 1, host.ptr + host.len, authority.len - host.len);
    return (struct str){room->text, authority.len - 1};
}

static struct url_parts parts_of(struct str plain_key, struct host_room *room)
{
    struct str rest = key_without_scheme(plain_key);
    struct str whole = str_cut(&rest, '?');

    rest = whole;

    struct str host = str_cut(&rest, '/');

    return (struct url_parts){authority_without_final_dot(host, room), str_skip(whole, host.len)};
}

static enum pattern_outcome match_host(const struct rule *rule, struct str host)
{
    enum pattern_outcome outcome = PATTERN_DIFFERS;

    for (size_t i = 0; i < rule->host_count && outcome == PATTERN_DIFFERS; i++)
        outcome = pattern_match(rule->hosts[i], host, NULL);
    return outcome;
}

static enum pattern_outcome match(const struct rule *rule, struct url_parts parts,
                                  struct captures *captures)
{
    enum pattern_outcome outcome = match_host(rule, parts.host);

    if (outcome != PATTERN_MATCHES)
        return outcome;
    if (rule->key != NULL && !path_may_be_merged(parts.path))
        return PATTERN_DIFFERS;
    if (rule->treatment.shares_private && path_may_climb(parts.path))
        return PATTERN_DIFFERS;
    if (rule->path != NULL)
        return pattern_match(rule->path, parts.path, captures);
    captures->groups[0] = parts.path;
    return PATTERN_MATCHES;
}

/* The captures are views into `key`, so the new one is made aside. */
static void replace_key(const struct rule *rule, const struct url *url,
                        const struct captures *captures, struct buf *key, size_t start)
{
    struct buf made = {0};

    rule_write_key(rule, url, captures, &made);
    buf_truncate(key, start);
    buf_add_str(key, buf_str(&made));
    buf_free(&made);
}

/* A view into the URL, which outlasts the key that `parts` is of. Empty unless it is a digest. */
static struct str find_digest(const struct rule *rule, const struct url *url,
                              struct url_parts parts, const struct captures *captures)
{
    struct str group = captures->groups[pattern_group(rule->path, str_from(rule->digest_group))];

    if (!checksum_is_digest(group))
        return (struct str){0};
    return str_first(str_skip(url->path, (size_t)(group.ptr - parts.path.ptr)), group.len);
}

struct ruling rulebook_apply(const struct rulebook *book, const struct url *url, struct buf *key)
{
    size_t start = key->len;
    struct captures captures;

    url_write_key(url, key);
    if (book->count == 0)
        return (struct ruling){0};

    struct host_room room;
    struct url_parts parts = parts_of(str_skip(buf_str(key), start), &room);

    for (size_t i = 0; i < book->count; i++) {
        struct rule *rule = book->rules[i];
        enum pattern_outcome outcome = match(rule, parts, &captures);

        if (outcome == PATTERN_DIFFERS)
            continue;
        if (outcome == PATTERN_GAVE_UP)
            return (struct ruling){.gave_up = true};

        struct ruling ruling = {.rule = rule};

        if (rule->digest_group != NULL) {
            ruling.digest = find_digest(rule, url, parts, &captures);
            if (ruling.digest.len == 0)
                continue;
        }
        if (rule->treatment.keying != KEYING_PLAIN)
            replace_key(rule, url, &captures, key, start);
        return ruling;
    }
    return (struct ruling){0};
}

bool rule_covers_host(const struct rule *rule, const struct url *url)
{
    struct host_room room;
    struct buf key = {0};

    url_write_key(url, &key);

    bool covers = match_host(rule, parts_of(buf_str(&key), &room).host) != PATTERN_DIFFERS;

    buf_free(&key);
    return covers;
}
