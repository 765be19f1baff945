#include "proxy/http/parts.h"

#include <inttypes.h>

#include "proxy/http/date.h"

struct slice_run slices_touching(struct span span)
{
    return (struct slice_run){span.start / SLICE_SIZE,
                              (span.start + span.length - 1) / SLICE_SIZE + 1};
}

struct slice_run slices_within(const struct part *part)
{
    uint64_t end = part->span.start + part->span.length;
    uint64_t first = (part->span.start + SLICE_SIZE - 1) / SLICE_SIZE;

    if (end == part->total)
        end += SLICE_SIZE - 1; /* The last slice may be short. */
    return (struct slice_run){first, MAX(end / SLICE_SIZE, first)};
}

struct span slices_span(struct slice_run run, uint64_t total)
{
    uint64_t start = MIN(run.first * SLICE_SIZE, total);

    return (struct span){start, MIN(run.end * SLICE_SIZE, total) - start};
}

/* "bytes 0-99/1000". */
static bool parse_content_range(struct str value, struct part *part)
{
    uint64_t last;

    if (!str_equal_nocase(str_cut(&value, ' '), STR("bytes")) ||
        !str_to_u64(str_cut(&value, '-'), &part->span.start) ||
        !str_to_u64(str_cut(&value, '/'), &last) || !str_to_u64(value, &part->total) ||
        part->span.start > last || last >= part->total || part->total > INT64_MAX)
        return false;
    part->span.length = last - part->span.start + 1;
    return true;
}

bool part_of_response(unsigned status, struct fields response, uint64_t stated_length,
                      struct part *part)
{
    if (status == 200) {
        *part = (struct part){{0, stated_length}, stated_length};
        return stated_length != UINT64_MAX;
    }
    return status == 206 && fields_count_of(response, FIELD_CONTENT_RANGE) == 1 &&
           parse_content_range(fields_get(response, FIELD_CONTENT_RANGE), part) &&
           (stated_length == UINT64_MAX || stated_length == part->span.length);
}

bool part_covers(const struct part *part, struct span span)
{
    return span.start >= part->span.start &&
           span.start + span.length <= part->span.start + part->span.length;
}

static bool parse_offset(struct str text, uint64_t *offset)
{
    return str_to_u64(text, offset) && *offset < INT64_MAX - SLICE_SIZE;
}

bool parts_write_widened_range(struct fields request, struct buf *out)
{
    struct str last_text = fields_get(request, FIELD_RANGE);
    uint64_t first = 0;
    uint64_t last = 0;

    if (fields_count_of(request, FIELD_RANGE) != 1 ||
        !str_equal_nocase(str_cut(&last_text, '='), STR("bytes")) || !str_contains(last_text, '-'))
        return false;

    struct str first_text = str_cut(&last_text, '-');

    if ((first_text.len > 0 && !parse_offset(first_text, &first)) ||
        (last_text.len > 0 && (!parse_offset(last_text, &last) || last < first)))
        return false;
    if (first_text.len == 0) { /* Where a suffix begins is not known yet. */
        if (last > 0)
            buf_printf(out, "bytes=-%" PRIu64, last + SLICE_SIZE - 1);
        return last > 0;
    }
    buf_printf(out, "bytes=%" PRIu64 "-", first - first % SLICE_SIZE);
    if (last_text.len > 0)
        buf_add_decimal(out, last - last % SLICE_SIZE + SLICE_SIZE - 1);
    return true;
}

bool parts_can_widen_range(struct fields request)
{
    struct buf widened = {0};
    bool can = parts_write_widened_range(request, &widened);

    buf_free(&widened);
    return can;
}

static enum field_id validator_field(struct fields response)
{
    return fields_have(response, FIELD_ETAG) ? FIELD_ETAG : FIELD_LAST_MODIFIED;
}

bool parts_have_strong_date(struct fields response, int64_t now_s)
{
    int64_t modified_s;
    int64_t date_s;

    /* RFC 9110, 8.8.2.2: within the second of a change there could be another. */
    return fields_count_of(response, FIELD_LAST_MODIFIED) == 1 &&
           date_parse(fields_get(response, FIELD_LAST_MODIFIED), now_s, &modified_s) &&
           date_parse(fields_get(response, FIELD_DATE), now_s, &date_s) && date_s > modified_s + 1;
}

bool parts_have_strong_validator(struct fields response, int64_t now_s)
{
    struct str validator = parts_validator(response);

    if (fields_count_of(response, validator_field(response)) != 1)
        return false;
    if (validator_field(response) == FIELD_ETAG)
        return validator.len > 2 && validator.ptr[0] == '"' && str_ends_with(validator, STR("\""));
    return parts_have_strong_date(response, now_s);
}

struct str parts_validator(struct fields response)
{
    return fields_get(response, validator_field(response));
}

static bool agree_on(enum field_id id, struct fields stored, unsigned status,
                     struct fields response)
{
    /* A 206 need not repeat these, except for the tag. */
    if (status == 206 && id != FIELD_ETAG && !fields_have(response, id))
        return true;
    return str_equal(fields_get(stored, id), fields_get(response, id));
}

bool parts_are_of_one_version(struct fields stored, unsigned status, struct fields response)
{
    return agree_on(validator_field(stored), stored, status, response) &&
           agree_on(FIELD_CONTENT_ENCODING, stored, status, response);
}

static bool have_equal(enum field_id id, struct fields one, struct fields other)
{
    return fields_have(one, id) && str_equal(fields_get(one, id), fields_get(other, id));
}

bool parts_are_of_one_mirrored_file(struct fields stored, struct fields response)
{
    return (have_equal(FIELD_ETAG, stored, response) ||
            have_equal(FIELD_LAST_MODIFIED, stored, response)) &&
           agree_on(FIELD_CONTENT_ENCODING, stored, 200, response);
}

/* The one span that the client asked for; empty if it lies beyond the end. */
static bool find_asked_span(struct fields request, uint64_t total, struct span *asked)
{
    struct ranges ranges;
    enum range_verdict verdict = ranges_parse(fields_get(request, FIELD_RANGE), total, &ranges);

    *asked = verdict == RANGES_SATISFIABLE ? ranges.spans[0] : (struct span){0};
    return verdict == RANGES_UNSATISFIABLE || (verdict == RANGES_SATISFIABLE && ranges.count == 1);
}

static bool is_worth_slicing(const struct part_case *facts, const struct part *part)
{
    return facts->may_slice && part->total > SLICE_SIZE && part->total <= facts->largest_object &&
           parts_have_strong_validator(facts->response, facts->now_s);
}

static enum part_use use_of_206(const struct part_case *facts, const struct part *part)
{
    /* In answer to If-Range it may leave out the fields that the client has already. */
    bool has_all_fields = !fields_have(facts->request, FIELD_IF_RANGE) ||
                          fields_have(facts->response, FIELD_CONTENT_TYPE);
    struct part in_slices = {slices_span(slices_within(part), part->total), part->total};
    struct span asked;

    if (!find_asked_span(facts->request, part->total, &asked))
        return facts->widened ? PART_OF_NO_USE : PART_AS_IT_CAME;
    if (has_all_fields && is_worth_slicing(facts, part) &&
        (asked.length == 0 || part_covers(&in_slices, asked)))
        return PART_TO_SLICE;
    if (has_all_fields && part->span.length == part->total && facts->stated_length == part->total)
        return PART_IS_WHOLE;
    if (!facts->widened || (asked.start == part->span.start && asked.length >= part->span.length))
        return PART_AS_IT_CAME;
    return asked.length == 0 || part_covers(part, asked) ? PART_TO_CUT : PART_OF_NO_USE;
}

enum part_use part_use_of(const struct part_case *facts, struct part *part)
{
    if (!part_of_response(facts->status, facts->response, facts->stated_length, part))
        return facts->status == 206 && facts->widened ? PART_OF_NO_USE : PART_AS_IT_CAME;
    if (facts->status == 206)
        return use_of_206(facts, part);
    return is_worth_slicing(facts, part) &&
                   fields_have_member(facts->response, FIELD_ACCEPT_RANGES, STR("bytes"))
               ? PART_TO_SLICE
               : PART_AS_IT_CAME;
}
