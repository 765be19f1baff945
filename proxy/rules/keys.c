#include "proxy/rules/keys.h"

bool key_is_merged(struct str key)
{
    return url_has_known_scheme(key) &&
           str_starts_with(key_without_scheme(key), STR(MERGED_HOST "/"));
}

/* Takes from the front of a template the text before its first "$". */
static struct str take_literal(struct str *template)
{
    struct str rest = *template;
    struct str literal = str_cut(&rest, '$');

    *template = str_skip(*template, literal.len);
    return literal;
}

static bool take_group_name(struct str *template, struct str *name)
{
    if (!str_contains(*template, '}') || !str_consume(template, STR("${")))
        return false;
    *name = str_cut(template, '}');
    return true;
}

static int group_named(const struct pattern *path, struct str name)
{
    if (path != NULL)
        return pattern_group(path, name);
    return str_equal(name, STR("0")) ? 0 : -1;
}

bool key_template_check(struct str template, const struct pattern *path, struct error *err)
{
    struct str name;

    for (size_t i = 0; i < template.len; i++) {
        unsigned char c = (unsigned char)template.ptr[i];

        if (c <= ' ' || c > '~' || c == '?' || c == '#')
            return error_set(err, "use printable ASCII without blanks, \"?\" or \"#\"");
    }
    if (url_has_known_scheme(template))
        return error_set(err, "a key keeps the scheme of its request; leave the scheme out");
    for ((void)take_literal(&template); template.len > 0; (void)take_literal(&template)) {
        if (!take_group_name(&template, &name))
            return error_set(err, "a \"$\" names no group; write ${1} or ${name}");
        if (group_named(path, name) < 0)
            return error_set(err,
                             "the path has no group \"%.*s\"; capture one with (...) or "
                             "(?<name>...), or use ${0} for the whole path",
                             STR_ARG(str_first(name, 100)));
    }
    return true;
}

bool key_template_holds(struct str template, const struct pattern *path, int group)
{
    struct str name;

    for ((void)take_literal(&template); take_group_name(&template, &name);
         (void)take_literal(&template)) {
        if (group_named(path, name) == group || group_named(path, name) == 0)
            return true;
    }
    return false;
}

static bool is_dot_segment(struct str segment)
{
    return str_equal(segment, STR(".")) || str_equal(segment, STR(".."));
}

/* Some servers decode these before they split a path, and some decode twice. */
static bool begins_with_risky_escape(struct str text)
{
    uint64_t byte;

    if (!str_consume(&text, STR("%")))
        return false;
    if (text.len < 2 || !str_hex_to_u64(str_first(text, 2), &byte))
        return true;
    return byte < ' ' || byte > '~' || strchr("./\\%;?#", (int)byte) != NULL;
}

bool path_may_be_merged(struct str path)
{
    for (size_t i = 0; i < path.len; i++) {
        struct str rest = str_skip(path, i);
        char c = path.ptr[i];

        if (c == '\\' || c == ';' || c == '#' || str_starts_with(rest, STR("//")) ||
            begins_with_risky_escape(rest))
            return false;
    }
    while (path.len > 0) {
        if (is_dot_segment(str_cut(&path, '/')))
            return false;
    }
    return true;
}

bool path_may_climb(struct str path)
{
    bool after_dot = false;

    while (path.len > 0) {
        bool is_escaped_dot = str_equal_nocase(str_first(path, 3), STR("%2e"));
        bool is_dot = is_escaped_dot || path.ptr[0] == '.';

        if (is_dot && after_dot)
            return true;
        after_dot = is_dot;
        path = str_skip(path, is_escaped_dot ? 3 : 1);
    }
    return false;
}

static void write_merged_origin(bool is_https, struct buf *out)
{
    buf_add_str(out, is_https ? STR("https://" MERGED_HOST "/") : STR("http://" MERGED_HOST "/"));
}

void rule_write_key_start(const struct rule *rule, bool is_https, struct buf *out)
{
    struct str template = str_from(rule->key);

    write_merged_origin(is_https, out);
    buf_add_str(out, take_literal(&template));
}

bool rule_write_key_prefix(const struct rule *rule, const struct url *prefix, struct buf *out)
{
    struct str path = prefix->path.len > 0 ? prefix->path : STR("/");
    struct str template = str_from(rule->key);
    struct str name;
    size_t offset = 0;

    (void)take_literal(&template);
    if (!take_group_name(&template, &name))
        return false;
    if (!str_equal(name, STR("0")) && !pattern_find_group_in_start(rule->path, name, path, &offset))
        return false;
    rule_write_key_start(rule, prefix->is_https, out);
    buf_add_str(out, str_skip(path, offset));
    return true;
}

static void write_merged(const struct rule *rule, bool is_https, const struct captures *captures,
                         struct buf *out)
{
    struct str template = str_from(rule->key);
    struct str name;

    write_merged_origin(is_https, out);
    buf_add_str(out, take_literal(&template));
    while (take_group_name(&template, &name)) {
        buf_add_str(out, captures->groups[group_named(rule->path, name)]);
        buf_add_str(out, take_literal(&template));
    }
}

static bool is_ignored(const struct rule *rule, struct str parameter)
{
    /* To some servers a semicolon begins another parameter. */
    bool may_hide_another = str_contains(parameter, ';') || str_contains(parameter, '#');
    struct str name = str_cut(&parameter, '=');

    for (size_t i = 0; i < rule->ignored_parameter_count; i++) {
        struct str ignored = str_from(rule->ignored_parameters[i]);

        if (str_equal(ignored, STR("*")) || (str_equal(ignored, name) && !may_hide_another))
            return true;
    }
    return false;
}

/* `query` is empty, or begins with its question mark. */
static void write_query(const struct rule *rule, struct str query, struct buf *out)
{
    char separator = '?';

    while (query.len > 0) {
        struct str rest = str_skip(query, 1);
        struct str parameter = str_cut(&rest, '&');

        query = str_skip(query, 1 + parameter.len);
        if (is_ignored(rule, parameter))
            continue;
        buf_add_char(out, separator);
        buf_add_str(out, parameter);
        separator = '&';
    }
}

void rule_write_key(const struct rule *rule, const struct url *url, const struct captures *captures,
                    struct buf *out)
{
    struct url without_query = *url;
    struct str rest = url->path;

    without_query.path = str_cut(&rest, '?');
    if (rule->key != NULL)
        write_merged(rule, url->is_https, captures, out);
    else
        url_write_key(&without_query, out);
    write_query(rule, str_skip(url->path, without_query.path.len), out);
}
