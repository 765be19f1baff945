#include "proxy/reply/answer.h"

#include <inttypes.h>

#include "base/clock.h"
#include "base/machine.h"
#include "proxy/http/conditions.h"
#include "proxy/http/parts.h"
#include "proxy/http/status.h"
#include "proxy/http/stored.h"
#include "proxy/http/syntax.h"

#define TOLERATED_WAIT_BYTES MIB

struct answer answer_of_entry(struct entry *entry)
{
    struct stored stored = stored_of(entry);
    bool is_sliced = stored.form == FORM_SLICED;

    return (struct answer){
        .status = stored.status,
        .minor_version = stored.minor_version,
        .fields = stored.fields,
        .length = is_sliced ? stored.sliced_length : entry_length(entry),
        .body = is_sliced ? NULL : entry->body,
        .stream = is_sliced ? NULL : entry->stream,
        .sliced = is_sliced ? entry : NULL,
        .entry = entry,
        .negotiable = true,
    };
}

struct pedigree answer_pedigree(const struct answer *answer)
{
    if (answer->entry == NULL)
        return answer->pedigree;

    struct stored stored = stored_of(answer->entry);

    return (struct pedigree){
        .origin = stored.origin,
        .is_copy = true,
        .born_ms = stored.freshness.born_ms,
        .fetched_ms = stored.fetched_ms,
    };
}

static void use_fields(const struct answer *answer, uint64_t wanted, struct reply *reply)
{
    if (answer->entry != NULL) {
        reply->borrowed = answer->fields;
        reply->borrowed_set = wanted;
    } else {
        field_list_add_all(&reply->added, answer->fields, wanted);
    }
}

static bool use_bytes(const struct answer *answer, struct task *wake, struct reply *reply)
{
    if (answer->body != NULL)
        content_use_body(&reply->content, answer->body, wake);
    return answer->body != NULL || answer->sliced != NULL ||
           content_use_stream(&reply->content, answer->stream, wake);
}

static void add_content_range(struct span span, uint64_t total, struct reply *reply)
{
    ranges_write_content_range(span, total, field_list_begin(&reply->added, FIELD_CONTENT_RANGE));
    field_list_end(&reply->added);
}

static void compose_one_range(const struct answer *answer, struct span span, struct reply *reply)
{
    use_fields(answer, ~MESSAGE_BYTES_FIELDS, reply);
    add_content_range(span, answer->length, reply);
    content_add_span(&reply->content, span.start - answer->part.start, span.length);
}

/* RFC 9110, 14.6. The boundary is random, so that no body can be made to hold it. */
static void compose_many_ranges(const struct answer *answer, const struct ranges *ranges,
                                struct reply *reply)
{
    uint64_t boundary = random_salt();
    struct buf text = {0};

    use_fields(answer, ~(MESSAGE_BYTES_FIELDS | FIELD_BIT(FIELD_CONTENT_TYPE)), reply);
    buf_printf(field_list_begin(&reply->added, FIELD_CONTENT_TYPE),
               "multipart/byteranges; boundary=%016" PRIx64, boundary);
    field_list_end(&reply->added);
    for (size_t i = 0; i < ranges->count; i++) {
        buf_printf(&text, "--%016" PRIx64 "\r\n", boundary);
        fields_write(answer->fields, FIELD_BIT(FIELD_CONTENT_TYPE), &text);
        buf_add_str(&text, STR("Content-Range: "));
        ranges_write_content_range(ranges->spans[i], answer->length, &text);
        buf_add_str(&text, STR("\r\n\r\n"));
        content_add_text(&reply->content, buf_str(&text));
        content_add_span(&reply->content, ranges->spans[i].start, ranges->spans[i].length);
        buf_truncate(&text, 0);
        buf_add_str(&text, STR("\r\n"));
    }
    buf_printf(&text, "--%016" PRIx64 "--\r\n", boundary);
    content_add_text(&reply->content, buf_str(&text));
    buf_free(&text);
}

static bool are_in_rising_order(const struct ranges *ranges)
{
    for (size_t i = 1; i < ranges->count; i++) {
        if (ranges->spans[i].start < ranges->spans[i - 1].start + ranges->spans[i - 1].length)
            return false;
    }
    return true;
}

static enum range_verdict judge_ranges(const struct answer *answer,
                                       const struct request_head *request, int64_t now_s,
                                       struct ranges *ranges)
{
    struct fields asked = fields_of(&request->fields);

    if (!answer->negotiable || request->method != METHOD_GET || answer->status != 200 ||
        answer->length == LENGTH_UNKNOWN || fields_count_of(asked, FIELD_RANGE) != 1 ||
        (answer->part.length == 0 && !conditions_allow_range(asked, answer->fields, now_s)))
        return RANGES_IGNORED;

    enum range_verdict verdict =
        ranges_parse(fields_get(asked, FIELD_RANGE), answer->length, ranges);

    /* A stream is read forwards only, and a coding would be taken to apply to the multipart. */
    if (ranges->count > 1 &&
        ((answer->body == NULL && answer->sliced == NULL && !are_in_rising_order(ranges)) ||
         fields_have(answer->fields, FIELD_CONTENT_ENCODING)))
        return RANGES_IGNORED;
    return verdict;
}

static bool compose_with_bytes(const struct answer *answer, const struct request_head *request,
                               struct task *wake, int64_t now_s, struct reply *reply,
                               struct ranges *spans)
{
    enum range_verdict verdict = judge_ranges(answer, request, now_s, spans);

    if (verdict != RANGES_UNSATISFIABLE && !use_bytes(answer, wake, reply))
        return false;
    switch (verdict) {
    case RANGES_IGNORED:
        reply->status = answer->status;
        use_fields(answer, ALL_FIELDS, reply);
        content_add_span(&reply->content, 0, answer->length);
        spans->spans[0] = (struct span){0, answer->length};
        spans->count = 1;
        break;
    case RANGES_SATISFIABLE:
        reply->status = 206;
        if (spans->count == 1)
            compose_one_range(answer, spans->spans[0], reply);
        else
            compose_many_ranges(answer, spans, reply);
        break;
    case RANGES_UNSATISFIABLE:
        reply->status = 416;
        use_fields(answer, FIELD_BIT(FIELD_DATE) | FIELD_BIT(FIELD_SET_COOKIE), reply);
        add_content_range((struct span){0}, answer->length, reply);
        break;
    }
    reply->length = content_length(&reply->content);
    return true;
}

bool answer_compose(const struct answer *answer, const struct request_head *request,
                    struct task *wake, int64_t now_ms, struct reply *reply, struct ranges *spans)
{
    int64_t now_s = now_ms / SECOND_MS;
    bool has_bytes = answer->body != NULL || answer->stream != NULL || answer->sliced != NULL;

    spans->count = 0;
    reply->length = answer->length;
    if (answer->negotiable && conditions_say_unchanged(fields_of(&request->fields), answer->status,
                                                       answer->fields, now_s)) {
        reply->status = 304;
        use_fields(answer, NOT_MODIFIED_FIELDS, reply);
    } else if (request->method == METHOD_HEAD || !status_has_body(answer->status) || !has_bytes) {
        reply->status = answer->status;
        use_fields(answer, ALL_FIELDS, reply);
    } else if (!compose_with_bytes(answer, request, wake, now_s, reply, spans)) {
        reply_free(reply);
        return false;
    }
    if (answer->entry != NULL) {
        struct stored stored = stored_of(answer->entry);
        int64_t age_s = freshness_age_ms(&stored.freshness, now_ms) / SECOND_MS;

        field_list_add_number(&reply->added, FIELD_AGE, (uint64_t)MIN(age_s, MOST_SECONDS));
    }
    return true;
}

bool answer_would_lag(const struct entry *entry, struct fields request)
{
    struct ranges ranges;

    if (entry->stream == NULL || !fields_have(request, FIELD_RANGE) ||
        stored_of(entry).form != FORM_WHOLE || stored_of(entry).origin_ignores_ranges)
        return false;
    if (entry_length(entry) == LENGTH_UNKNOWN)
        return true;
    if (ranges_parse(fields_get(request, FIELD_RANGE), entry_length(entry), &ranges) !=
        RANGES_SATISFIABLE)
        return false;

    uint64_t reached = stream_arrived(entry->stream);

    for (size_t i = 0; i < ranges.count; i++) {
        if (ranges.spans[i].start > reached + TOLERATED_WAIT_BYTES)
            return true;
        reached = MAX(reached, ranges.spans[i].start + ranges.spans[i].length);
    }
    return false;
}
