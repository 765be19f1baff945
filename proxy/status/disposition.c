#include "proxy/status/disposition.h"

#include <inttypes.h>

#include "proxy/reply/reply.h"

static const struct {
    const char *label;
    const char *squid_code;
} outcomes[OUTCOME_COUNT] = {
#define X(name, label, code) [OUTCOME_##name] = {label, code},
    OUTCOMES(X)
#undef X
};

static const struct str forward_parameters[] = {
    [FORWARD_NOT] = STR_INIT(""),
    [FORWARD_BYPASS] = STR_INIT("; fwd=bypass"),
    [FORWARD_METHOD] = STR_INIT("; fwd=method"),
    [FORWARD_URI_MISS] = STR_INIT("; fwd=uri-miss"),
    [FORWARD_VARY_MISS] = STR_INIT("; fwd=vary-miss"),
    [FORWARD_REQUEST] = STR_INIT("; fwd=request"),
    [FORWARD_STALE] = STR_INIT("; fwd=stale"),
    [FORWARD_PARTIAL] = STR_INIT("; fwd=partial"),
};

const char *outcome_label(enum outcome outcome)
{
    return outcomes[outcome].label;
}

const char *outcome_squid_code(enum outcome outcome)
{
    return outcomes[outcome].squid_code;
}

void disposition_add_cache_status(const struct disposition *disposition, struct str name,
                                  struct field_list *fields)
{
    struct buf *value = field_list_begin(fields, FIELD_CACHE_STATUS);
    enum outcome outcome = disposition->outcome;

    if (disposition->peer != NULL) {
        write_member_name(str_from(disposition->peer), value);
        buf_add_str(value, STR("; hit, "));
    }
    write_member_name(name, value);
    buf_add_str(value, outcome == OUTCOME_HIT || outcome == OUTCOME_STALE_HIT
                           ? STR("; hit")
                           : forward_parameters[disposition->reason]);
    if (disposition->origin_status != 0)
        buf_printf(value, "; fwd-status=%u", disposition->origin_status);
    if (disposition->stale_s > 0)
        buf_printf(value, "; ttl=-%" PRId64, disposition->stale_s);
    if (disposition->stored)
        buf_add_str(value, STR("; stored"));
    if (outcome == OUTCOME_SHARED)
        buf_add_str(value, STR("; collapsed"));
    if (disposition->leased)
        buf_add_str(value, STR("; detail=lease"));
    if (disposition->offline)
        buf_add_str(value, STR("; detail=offline"));
    field_list_end(fields);
}
