#include "proxy/http/parts.h"
#include "proxy/http/syntax.h"
#include "tests/fuzz/fuzz.h"

/* An origin that obeys the wider range sends every slice that the client's touches. */
static void check_widening(struct fields request, uint64_t total)
{
    struct buf widened = {0};
    struct ranges asked;
    struct ranges sent;

    if (parts_write_widened_range(request, &widened) &&
        ranges_parse(fields_get(request, FIELD_RANGE), total, &asked) == RANGES_SATISFIABLE) {
        assert(ranges_parse(buf_str(&widened), total, &sent) == RANGES_SATISFIABLE);

        struct slice_run have = slices_within(&(struct part){sent.spans[0], total});
        struct slice_run need = slices_touching(asked.spans[0]);

        assert(asked.count == 1 && have.first <= need.first && need.end <= have.end);
    }
    buf_free(&widened);
}

/* A Range, and on the next line a Content-Range. */
static void fuzz(struct str input)
{
    struct str range = str_cut(&input, '\n');
    struct field_list request = {0};
    struct field_list response = {0};
    struct part part;

    if (!is_field_value(range) || !is_field_value(input))
        return;
    field_list_add_known(&request, FIELD_RANGE, range);
    field_list_add_known(&response, FIELD_CONTENT_RANGE, input);
    if (part_of_response(206, fields_of(&response), UINT64_MAX, &part)) {
        struct span in_slices = slices_span(slices_within(&part), part.total);

        assert(part.span.length > 0 && part.span.start + part.span.length <= part.total);
        assert(in_slices.length == 0 || part_covers(&part, in_slices));
        check_widening(fields_of(&request), part.total);
    }
    field_list_free(&request);
    field_list_free(&response);
}
