#include "proxy/http/conditions.h"

#include "proxy/http/date.h"

bool has_validator(struct fields response)
{
    return fields_get(response, FIELD_ETAG).len > 0 ||
           fields_get(response, FIELD_LAST_MODIFIED).len > 0;
}

void conditions_add_validators(struct fields stored, struct field_list *request)
{
    struct str tag = fields_get(stored, FIELD_ETAG);
    struct str modified = fields_get(stored, FIELD_LAST_MODIFIED);

    if (tag.len > 0)
        field_list_add_known(request, FIELD_IF_NONE_MATCH, tag);
    if (modified.len > 0)
        field_list_add_known(request, FIELD_IF_MODIFIED_SINCE, modified);
}

static struct str without_weakness(struct str tag)
{
    (void)str_consume(&tag, STR("W/"));
    return tag;
}

static bool any_tag_matches(struct fields request, struct str stored_tag)
{
    struct members tags = members_of(request, FIELD_IF_NONE_MATCH);
    struct str tag;

    while (members_next(&tags, &tag)) {
        if (str_equal(tag, STR("*")) ||
            (stored_tag.len > 0 && str_equal(without_weakness(tag), without_weakness(stored_tag))))
            return true;
    }
    return false;
}

static bool is_unmodified_since(struct fields request, struct fields response, int64_t now_s)
{
    /* RFC 9111, 4.3.2: Date stands in for a missing Last-Modified. */
    enum field_id changed =
        fields_have(response, FIELD_LAST_MODIFIED) ? FIELD_LAST_MODIFIED : FIELD_DATE;
    int64_t since_s;
    int64_t changed_s;

    return fields_count_of(request, FIELD_IF_MODIFIED_SINCE) == 1 &&
           date_parse(fields_get(request, FIELD_IF_MODIFIED_SINCE), now_s, &since_s) &&
           date_parse(fields_get(response, changed), now_s, &changed_s) && changed_s <= since_s;
}

bool conditions_say_unchanged(struct fields request, unsigned status, struct fields response,
                              int64_t now_s)
{
    if (status / 100 != 2) /* RFC 9110, 13.2.1. */
        return false;
    if (fields_have(request, FIELD_IF_NONE_MATCH))
        return any_tag_matches(request, fields_get(response, FIELD_ETAG));
    return is_unmodified_since(request, response, now_s);
}

/* RFC 9110, 8.8.2.2: within the second that it was sent, the object could have changed again. */
static bool is_strong_date(struct str condition, struct fields response, int64_t now_s)
{
    int64_t condition_s;
    int64_t modified_s;
    int64_t date_s;

    return date_parse(condition, now_s, &condition_s) &&
           date_parse(fields_get(response, FIELD_LAST_MODIFIED), now_s, &modified_s) &&
           date_parse(fields_get(response, FIELD_DATE), now_s, &date_s) &&
           condition_s == modified_s && date_s > modified_s;
}

bool conditions_allow_range(struct fields request, struct fields response, int64_t now_s)
{
    struct str condition = fields_get(request, FIELD_IF_RANGE);

    if (!fields_have(request, FIELD_IF_RANGE))
        return true;
    if (str_starts_with(condition, STR("\"")))
        return str_equal(condition, fields_get(response, FIELD_ETAG));
    return is_strong_date(condition, response, now_s);
}

static bool agree_on(enum field_id id, struct fields stored, struct fields update)
{
    return !fields_have(update, id) || str_equal(fields_get(stored, id), fields_get(update, id));
}

bool validators_agree(struct fields stored, struct fields update)
{
    return agree_on(FIELD_ETAG, stored, update) && agree_on(FIELD_LAST_MODIFIED, stored, update);
}

bool validators_confirm(struct fields stored, struct fields not_modified, int64_t now_s)
{
    struct str stored_tag = fields_get(stored, FIELD_ETAG);
    struct str tag = fields_get(not_modified, FIELD_ETAG);
    int64_t stored_s;
    int64_t modified_s;

    /* Asked by the tag alone, the origin has said that the tag matches. Asked by a date too, it may
     * have looked at nothing else. */
    if (!fields_have(stored, FIELD_LAST_MODIFIED))
        return true;
    /* Origins weaken a tag when they compress, and forget to in a 304. */
    if (stored_tag.len > 0 && tag.len > 0)
        return str_equal(without_weakness(stored_tag), without_weakness(tag));
    /* An object that was rolled back is "not modified since", yet not the one that we have. */
    return !date_parse(fields_get(stored, FIELD_LAST_MODIFIED), now_s, &stored_s) ||
           !date_parse(fields_get(not_modified, FIELD_LAST_MODIFIED), now_s, &modified_s) ||
           modified_s >= stored_s;
}
