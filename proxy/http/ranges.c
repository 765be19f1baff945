#include "proxy/http/ranges.h"

#include <inttypes.h>

#include "proxy/http/syntax.h"

/* A position too large to hold lies beyond every object all the same. */
static bool parse_position(struct str text, uint64_t *position)
{
    int64_t ignored;

    if (!parse_seconds(text, &ignored))
        return false;
    if (!str_to_u64(text, position))
        *position = UINT64_MAX;
    return true;
}

/* Leaves the span empty if it lies outside the object. */
static bool parse_span(struct str text, uint64_t total, struct span *span)
{
    uint64_t first;
    uint64_t last = UINT64_MAX;

    if (!str_contains(text, '-'))
        return false;
    struct str first_text = str_cut(&text, '-');

    if (first_text.len == 0) {
        if (!parse_position(text, &span->length))
            return false;
        span->length = MIN(span->length, total);
        span->start = total - span->length;
        return true;
    }
    if (!parse_position(first_text, &first) || (text.len > 0 && !parse_position(text, &last)) ||
        last < first)
        return false;
    *span = (struct span){first, first < total ? MIN(last, total - 1) - first + 1 : 0};
    return true;
}

enum range_verdict ranges_parse(struct str value, uint64_t total, struct ranges *ranges)
{
    struct str member;
    uint64_t asked = 0;
    bool any = false;

    ranges->count = 0;
    if (!str_equal_nocase(str_cut(&value, '='), STR("bytes")) || total == 0)
        return RANGES_IGNORED;
    while (list_next_member(&value, &member)) {
        struct span span;

        any = true;
        if (!parse_span(member, total, &span))
            return RANGES_IGNORED;
        if (span.length == 0)
            continue;
        /* Overlapping ranges would let a short request draw a huge response. */
        if (ranges->count == MOST_RANGES || span.length > total - asked)
            return RANGES_IGNORED;
        asked += span.length;
        ranges->spans[ranges->count++] = span;
    }
    if (!any)
        return RANGES_IGNORED;
    return ranges->count > 0 ? RANGES_SATISFIABLE : RANGES_UNSATISFIABLE;
}

void ranges_write_content_range(struct span span, uint64_t total, struct buf *out)
{
    if (span.length == 0)
        buf_printf(out, "bytes */%" PRIu64, total);
    else
        buf_printf(out, "bytes %" PRIu64 "-%" PRIu64 "/%" PRIu64, span.start,
                   span.start + span.length - 1, total);
}
