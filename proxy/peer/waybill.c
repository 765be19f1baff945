#include "proxy/peer/waybill.h"

#include <inttypes.h>

/* Some thousand years, which leaves room to compute with. */
#define FARTHEST_MS (INT64_C(1) << 47)

static bool read_flag(struct str *rest, bool *flag)
{
    struct str word = str_cut(rest, ' ');

    *flag = str_equal(word, STR("1"));
    return *flag || str_equal(word, STR("0"));
}

static bool read_time(struct str *rest, int64_t called_ms, int64_t now_ms, int64_t *time_ms)
{
    struct str word = str_cut(rest, ' ');
    bool is_later = str_consume(&word, STR("-"));
    uint64_t distance_ms;

    if (!str_to_u64(word, &distance_ms) || distance_ms > FARTHEST_MS)
        return false;
    *time_ms = MIN(called_ms + (is_later ? 1 : -1) * (int64_t)distance_ms, now_ms);
    return true;
}

void waybill_write_call(const struct call_waybill *waybill, int64_t called_ms,
                        struct field_list *fields)
{
    struct buf *value = field_list_begin(fields, FIELD_COPSE_FORWARD);

    buf_printf(value, "%s %s", waybill->renews ? "renew" : "fetch",
               ip_format(&waybill->client).text);
    if (waybill->treatment != 0)
        buf_printf(value, " rule=%016" PRIx64, waybill->treatment);
    if (waybill->purged_ms != 0)
        buf_printf(value, " %" PRId64, called_ms - waybill->purged_ms);
    field_list_end(fields);
}

bool waybill_read_call(struct fields fields, int64_t called_ms, struct call_waybill *waybill)
{
    struct str rest = fields_get(fields, FIELD_COPSE_FORWARD);

    *waybill = (struct call_waybill){.renews = str_consume(&rest, STR("renew "))};
    return (waybill->renews || str_consume(&rest, STR("fetch "))) &&
           ip_parse(str_cut(&rest, ' '), &waybill->client) &&
           (!str_consume(&rest, STR("rule=")) ||
            str_hex_to_u64(str_cut(&rest, ' '), &waybill->treatment)) &&
           (rest.len == 0 || read_time(&rest, called_ms, called_ms, &waybill->purged_ms));
}

void waybill_write_answer(const struct answer_waybill *waybill, int64_t called_ms,
                          struct field_list *fields)
{
    const struct pedigree *pedigree = &waybill->pedigree;
    struct buf *value = field_list_begin(fields, FIELD_COPSE_FORWARD);

    buf_printf(value, "%s %s %d %d", pedigree->is_copy ? "copy" : "fetched",
               ip_format(&pedigree->origin).text, waybill->is_whole, pedigree->ends_at_close);
    if (pedigree->is_copy)
        buf_printf(value, " %" PRId64 " %" PRId64, called_ms - pedigree->born_ms,
                   called_ms - pedigree->fetched_ms);
    field_list_end(fields);
}

bool waybill_read_answer(struct fields fields, int64_t called_ms, int64_t now_ms,
                         struct answer_waybill *waybill)
{
    struct pedigree *pedigree = &waybill->pedigree;
    struct str rest = fields_get(fields, FIELD_COPSE_FORWARD);

    *waybill = (struct answer_waybill){0};
    pedigree->is_copy = str_consume(&rest, STR("copy "));
    if (!pedigree->is_copy && !str_consume(&rest, STR("fetched ")))
        return false;
    if (!ip_parse(str_cut(&rest, ' '), &pedigree->origin) ||
        !read_flag(&rest, &waybill->is_whole) || !read_flag(&rest, &pedigree->ends_at_close))
        return false;
    return !pedigree->is_copy || (read_time(&rest, called_ms, now_ms, &pedigree->born_ms) &&
                                  read_time(&rest, called_ms, now_ms, &pedigree->fetched_ms));
}

void waybill_write_failure(const struct failure *failure, struct field_list *fields)
{
    struct buf *value = field_list_begin(fields, FIELD_COPSE_FORWARD);

    buf_printf(value, "failed %s ", fault_type(failure->fault));
    buf_add_escaped(value, str_from(failure->why.text), "");
    field_list_end(fields);
}

bool waybill_read_failure(struct fields fields, struct failure *failure)
{
    static const enum fault faults[] = {
#define X(name, status, type) FAULT_##name,
        FAULTS(X)
#undef X
    };
    struct str rest = fields_get(fields, FIELD_COPSE_FORWARD);

    if (!str_consume(&rest, STR("failed ")))
        return false;

    struct str type = str_cut(&rest, ' ');

    for (size_t i = 0; i < COUNT_OF(faults); i++) {
        if (fault_is_upstream(faults[i]) && str_equal(type, str_from(fault_type(faults[i])))) {
            (void)fail_with(failure, faults[i], "%.*s", STR_ARG(rest));
            return true;
        }
    }
    return false;
}
