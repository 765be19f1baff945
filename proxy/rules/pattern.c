#include "proxy/rules/pattern.h"

#define PCRE2_CODE_UNIT_WIDTH 8
#include <pcre2.h>

#include "base/alloc.h"
#include "base/buf.h"

/* Clients choose the text, and a worker must not be held up by it. */
#define MOST_STEPS 100000
#define MOST_HEAP_KIB 1024

/* It is interpreted: the service may not make memory executable, as PCRE2's JIT would. */
struct pattern {
    pcre2_code *code;
    pcre2_match_context *limits;
    uint32_t group_count;
    char *source;
    struct buf ending; /* Of every text that matches, in any case. May be empty. */
};

static bool has_part(struct str text, const char *part)
{
    return memmem(text.ptr, text.len, part, strlen(part)) != NULL;
}

/* Whether it is one sequence, without the syntax that changes what other characters mean. */
static bool is_plain_sequence(struct str source)
{
    static const char *const unusual[] = {"(*", "\\Q", "\\E", "\\c", "[:", "[]", "[^]"};
    bool in_class = false;
    int depth = 0;

    for (size_t i = 0; i < COUNT_OF(unusual); i++) {
        if (has_part(source, unusual[i]))
            return false;
    }
    for (size_t i = 0; i < source.len; i++) {
        struct str rest = str_skip(source, i);
        char c = source.ptr[i];

        if (c == '\\')
            i++;
        else if (in_class || c == '[')
            in_class = c != ']';
        else if ((c == '|' && depth == 0) ||
                 (str_starts_with(rest, STR("(?")) && !str_starts_with(rest, STR("(?:"))))
            return false;
        else
            depth += (c == '(') - (c == ')');
    }
    return true;
}

/* Finds ".debian.org" in "ftp\.[a-z]+\.debian\.org", which turns most hosts away at no cost. */
static void find_ending(struct str source, struct buf *ending)
{
    if (source.len == 0 || !is_plain_sequence(source))
        return;
    for (size_t i = 0; i < source.len; i++) {
        char c = source.ptr[i];

        if (c == '\\' && source.ptr[++i] == '.')
            buf_add_char(ending, '.');
        else if (!ascii_is_letter(c) && !ascii_is_digit(c) && c != '-')
            buf_truncate(ending, 0);
        else if (ending->len > 0) /* Before a dot, it could belong to an escape. */
            buf_add_char(ending, c);
    }
}

static pcre2_code *compile(struct str source, enum pattern_case letters, struct error *err)
{
    uint32_t options = PCRE2_ANCHORED | PCRE2_ENDANCHORED | PCRE2_NEVER_UTF | PCRE2_NEVER_UCP |
                       (letters == PATTERN_ANY_CASE ? PCRE2_CASELESS : 0);
    PCRE2_UCHAR cause[160];
    PCRE2_SIZE offset;
    int problem;
    pcre2_code *code =
        pcre2_compile((PCRE2_SPTR)source.ptr, source.len, options, &problem, &offset, NULL);

    if (code == NULL) {
        (void)pcre2_get_error_message(problem, cause, sizeof cause);
        error_format(err, "%s at offset %zu of '%.*s'; write a PCRE2 pattern, in single quotes",
                     (const char *)cause, offset, STR_ARG(str_first(source, 100)));
    }
    return code;
}

struct pattern *pattern_compile(struct str source, enum pattern_case letters, struct error *err)
{
    if (source.len > PATTERN_MAX_LENGTH) {
        error_format(err, "the pattern is too long; use at most %d bytes", PATTERN_MAX_LENGTH);
        return NULL;
    }

    pcre2_code *code = compile(source, letters, err);

    if (code == NULL)
        return NULL;

    struct pattern *pattern = xcalloc(1, sizeof *pattern);

    pattern->code = code;
    pattern->source = str_dup(source);
    pattern->limits = allocated(pcre2_match_context_create(NULL));
    (void)pcre2_set_match_limit(pattern->limits, MOST_STEPS);
    (void)pcre2_set_heap_limit(pattern->limits, MOST_HEAP_KIB);
    (void)pcre2_pattern_info(code, PCRE2_INFO_CAPTURECOUNT, &pattern->group_count);
    find_ending(source, &pattern->ending);
    if (pattern->group_count <= PATTERN_MAX_GROUPS)
        return pattern;
    error_format(err,
                 "the pattern has more than %d groups; write (?:...) for those that no key uses",
                 PATTERN_MAX_GROUPS);
    pattern_free(pattern);
    return NULL;
}

void pattern_free(struct pattern *pattern)
{
    if (pattern == NULL)
        return;
    pcre2_code_free(pattern->code);
    pcre2_match_context_free(pattern->limits);
    buf_free(&pattern->ending);
    free(pattern->source);
    free(pattern);
}

int pattern_group(const struct pattern *pattern, struct str name)
{
    uint64_t number;

    if (str_to_u64(name, &number))
        return number <= pattern->group_count ? (int)number : -1;

    char *text = str_dup(name);
    int group = pcre2_substring_number_from_name(pattern->code, (PCRE2_SPTR)text);

    free(text);
    return MAX(group, -1);
}

bool pattern_may_begin_with(const struct pattern *pattern, char first)
{
    uint32_t is_fixed = 0;
    uint32_t unit = 0;

    (void)pcre2_pattern_info(pattern->code, PCRE2_INFO_FIRSTCODETYPE, &is_fixed);
    (void)pcre2_pattern_info(pattern->code, PCRE2_INFO_FIRSTCODEUNIT, &unit);
    return is_fixed != 1 || unit == (unsigned char)first;
}

/* The same with a callout where the named group opens, and able to match in part. Or NULL. */
static pcre2_code *compile_probe(const struct pattern *pattern, struct str name)
{
    struct buf opening = {0};
    struct buf source = {0};
    pcre2_code *code = NULL;
    PCRE2_SIZE offset;
    int problem;

    buf_printf(&opening, "<%.*s>", STR_ARG(name));

    const char *found = strstr(pattern->source, buf_text(&opening));

    if (found != NULL) {
        const char *inside = found + opening.len;

        buf_printf(&source, "(?:%.*s(?C1)%s)\\z", (int)(inside - pattern->source), pattern->source,
                   inside);
        code = pcre2_compile((PCRE2_SPTR)source.data, source.len,
                             PCRE2_ANCHORED | PCRE2_NO_START_OPTIMIZE, &problem, &offset, NULL);
    }
    buf_free(&opening);
    buf_free(&source);
    return code;
}

static int note_position(pcre2_callout_block *callout, void *position)
{
    *(size_t *)position = callout->current_position;
    return 0;
}

bool pattern_find_group_in_start(const struct pattern *pattern, struct str name, struct str start,
                                 size_t *offset)
{
    pcre2_code *code = compile_probe(pattern, name);

    if (code == NULL)
        return false;

    pcre2_match_context *context = allocated(pcre2_match_context_copy(pattern->limits));
    pcre2_match_data *match = allocated(pcre2_match_data_create(1, NULL));

    *offset = SIZE_MAX;
    (void)pcre2_set_callout(context, note_position, offset);

    int outcome =
        pcre2_match(code, (PCRE2_SPTR)start.ptr, start.len, 0, PCRE2_PARTIAL_HARD, match, context);

    pcre2_match_data_free(match);
    pcre2_match_context_free(context);
    pcre2_code_free(code);
    return (outcome >= 0 || outcome == PCRE2_ERROR_PARTIAL) && *offset != SIZE_MAX;
}

static bool has_ending(struct str text, struct str ending)
{
    return text.len >= ending.len &&
           str_equal_nocase(str_skip(text, text.len - ending.len), ending);
}

static void read_captures(pcre2_match_data *match, size_t count, struct str text,
                          struct captures *captures)
{
    const PCRE2_SIZE *offsets = pcre2_get_ovector_pointer(match);

    *captures = (struct captures){.groups[0] = text};
    for (size_t i = 1; i < count; i++) {
        PCRE2_SIZE start = offsets[2 * i];
        PCRE2_SIZE end = offsets[2 * i + 1];

        if (start < end)
            captures->groups[i] = (struct str){text.ptr + start, end - start};
    }
}

enum pattern_outcome pattern_match(const struct pattern *pattern, struct str text,
                                   struct captures *captures)
{
    if (!has_ending(text, buf_str(&pattern->ending)))
        return PATTERN_DIFFERS;

    pcre2_match_data *match = allocated(pcre2_match_data_create(pattern->group_count + 1, NULL));
    int count =
        pcre2_match(pattern->code, (PCRE2_SPTR)text.ptr, text.len, 0, 0, match, pattern->limits);

    if (count > 0 && captures != NULL)
        read_captures(match, (size_t)count, text, captures);
    pcre2_match_data_free(match);
    if (count == PCRE2_ERROR_NOMATCH)
        return PATTERN_DIFFERS;
    return count > 0 ? PATTERN_MATCHES : PATTERN_GAVE_UP;
}
