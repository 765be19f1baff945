#include "proxy/http/directives.h"

#include "proxy/http/syntax.h"

struct directive {
    struct str name;
    struct str argument;
    struct str whole;
    bool has_argument;
    bool is_quoted;
};

static bool next_directive(struct members *members, struct directive *directive)
{
    struct str member;

    if (!members_next(members, &member))
        return false;
    directive->whole = member;
    directive->has_argument = str_contains(member, '=');
    directive->name = str_trim(str_cut(&member, '='));
    directive->argument = unquote(member);
    directive->is_quoted = directive->argument.len < member.len;
    return true;
}

static bool is_named(const struct directive *directive, struct str name)
{
    return str_equal_nocase(directive->name, name);
}

static bool is_list_of_names(struct str list)
{
    struct str name;
    bool any = false;

    while (list_next_member(&list, &name)) {
        if (!is_token(name))
            return false;
        any = true;
    }
    return any;
}

/* If we cannot tell which fields are meant, the directive holds for the whole response. */
static bool names_fields(const struct directive *directive)
{
    return (is_named(directive, STR("private")) || is_named(directive, STR("no-cache"))) &&
           is_list_of_names(directive->argument);
}

static int64_t *number_named(struct directives *all, const struct directive *directive)
{
    if (is_named(directive, STR("max-age")))
        return &all->max_age;
    if (is_named(directive, STR("s-maxage")))
        return &all->s_maxage;
    if (is_named(directive, STR("max-stale")))
        return &all->max_stale;
    if (is_named(directive, STR("min-fresh")))
        return &all->min_fresh;
    if (is_named(directive, STR("stale-while-revalidate")))
        return &all->stale_while_revalidate;
    if (is_named(directive, STR("stale-if-error")))
        return &all->stale_if_error;
    return NULL;
}

static void note_number(struct directives *all, int64_t *number, const struct directive *directive)
{
    if (*number != NOT_GIVEN)
        return;
    if (number == &all->max_stale && !directive->has_argument)
        *number = MOST_SECONDS;
    else if (!parse_seconds(directive->argument, number))
        *number = 0;
}

static void note_flag(struct directives *all, const struct directive *directive)
{
    all->no_cache |= is_named(directive, STR("no-cache"));
    all->is_private |= is_named(directive, STR("private"));
    all->no_store |= is_named(directive, STR("no-store"));
    all->is_public |= is_named(directive, STR("public"));
    all->must_revalidate |= is_named(directive, STR("must-revalidate"));
    all->proxy_revalidate |= is_named(directive, STR("proxy-revalidate"));
    all->must_understand |= is_named(directive, STR("must-understand"));
    all->immutable |= is_named(directive, STR("immutable"));
    all->only_if_cached |= is_named(directive, STR("only-if-cached"));
}

static bool is_well_formed(const struct directive *directive)
{
    return is_token(directive->name) &&
           (!directive->has_argument || directive->is_quoted || is_token(directive->argument));
}

static struct str take_word(struct str *text)
{
    size_t length = 0;

    while (length < text->len && is_token((struct str){text->ptr + length, 1}))
        length++;

    struct str word = str_first(*text, length);

    *text = str_skip(*text, length + 1);
    return word;
}

/* Some origins put a semicolon or a blank for the comma. What forbids is heeded even then. */
static void note_prohibitions_in(struct directives *all, struct str text)
{
    while (text.len > 0) {
        struct str word = take_word(&text);

        all->no_cache |= str_equal_nocase(word, STR("no-cache"));
        all->is_private |= str_equal_nocase(word, STR("private"));
        all->no_store |= str_equal_nocase(word, STR("no-store"));
    }
}

static struct directives read_directives(struct fields fields)
{
    struct directives all = {NOT_GIVEN, NOT_GIVEN, NOT_GIVEN,        NOT_GIVEN,
                             NOT_GIVEN, NOT_GIVEN, .no_cache = false};
    struct members members = members_of(fields, FIELD_CACHE_CONTROL);
    struct directive directive;

    while (next_directive(&members, &directive)) {
        int64_t *number = number_named(&all, &directive);

        if (number != NULL)
            note_number(&all, number, &directive);
        else if (names_fields(&directive))
            all.withholds_fields = true;
        else
            note_flag(&all, &directive);
        if (!is_well_formed(&directive))
            note_prohibitions_in(&all, directive.whole);
    }
    return all;
}

struct directives directives_of_response(struct fields fields)
{
    return read_directives(fields);
}

struct directives directives_of_request(struct fields fields)
{
    struct directives all = read_directives(fields);

    if (!fields_have(fields, FIELD_CACHE_CONTROL))
        all.no_cache = fields_have_member(fields, FIELD_PRAGMA, STR("no-cache"));
    return all;
}

bool directives_withhold(struct fields fields, struct str name)
{
    struct members members = members_of(fields, FIELD_CACHE_CONTROL);
    struct directive directive;

    while (next_directive(&members, &directive)) {
        if (names_fields(&directive) && list_has_member(directive.argument, name))
            return true;
    }
    return false;
}
