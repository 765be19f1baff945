#include "replay/live/source.h"

/* Like str_cut(), but passes over quoted strings, and trims. */
static struct str cut_outside_quotes(struct str *rest, char separator)
{
    bool quoted = false;
    size_t len = 0;

    for (; len < rest->len && (quoted || rest->ptr[len] != separator); len++) {
        if (rest->ptr[len] == '"')
            quoted = !quoted;
        else if (quoted && rest->ptr[len] == '\\')
            len++;
    }

    struct str before = str_first(*rest, len);

    *rest = str_skip(*rest, len + 1);
    return str_trim(before);
}

/* Such as `a1; fwd=uri-miss; collapsed`. */
static enum source read_cache_status(struct str member)
{
    (void)cut_outside_quotes(&member, ';');
    while (member.len > 0) {
        struct str value = cut_outside_quotes(&member, ';');
        struct str key = str_cut(&value, '=');

        if (str_equal(value, STR("?0")))
            continue;
        if (str_equal(key, STR("hit")))
            return SOURCE_LOCAL;
        if (str_equal(key, STR("collapsed")))
            return SOURCE_COLLAPSED;
    }
    return SOURCE_ORIGIN;
}

/* Such as "HIT from a1" or "TCP_MEM_HIT". */
static enum source read_x_cache(struct str member)
{
    struct str verdict = str_cut(&member, ' ');

    for (; verdict.len > 0; verdict = str_skip(verdict, 1)) {
        if (str_equal_nocase(str_first(verdict, 3), STR("hit")))
            return SOURCE_LOCAL;
    }
    return SOURCE_ORIGIN;
}

/* Caches are listed from the origin toward the client, so a miss after a hit came from a peer. */
static enum source follow_chain(enum source upstream, struct str list,
                                enum source (*read_member)(struct str member))
{
    while (list.len > 0) {
        struct str member = cut_outside_quotes(&list, ',');

        if (member.len == 0)
            continue;

        enum source own = read_member(member);
        bool upstream_had_it = upstream != SOURCE_UNSTATED && upstream != SOURCE_ORIGIN;

        upstream = own == SOURCE_ORIGIN && upstream_had_it ? SOURCE_PEER : own;
    }
    return upstream;
}

void source_read_field(struct source_claims *claims, struct str line)
{
    struct str name = str_cut(&line, ':');

    if (str_equal_nocase(name, STR("Cache-Status")))
        claims->cache_status = follow_chain(claims->cache_status, line, read_cache_status);
    else if (str_equal_nocase(name, STR("X-Cache")))
        claims->x_cache = follow_chain(claims->x_cache, line, read_x_cache);
}

enum source source_of(const struct source_claims *claims)
{
    return claims->cache_status != SOURCE_UNSTATED ? claims->cache_status : claims->x_cache;
}
