/* proxy/peer/waybill.h - the field Copse-Forward: what a forward call and its answer say beyond
 * the HTTP messages that they carry. Pure. */
#pragma once

#include "base/address.h"
#include "proxy/http/failure.h"
#include "proxy/http/fields.h"

struct call_waybill {
    struct ip client;   /* Whose reach limits the call. */
    bool renews;        /* The caller holds a stale copy, and any conditions are its own. */
    int64_t purged_ms;  /* Nothing that was fetched until then will do, even if validated. Or 0. */
    uint64_t treatment; /* Its hash. The callee must treat the response as the caller would. */
};

/* Where a response comes from. */
struct pedigree {
    struct ip origin;
    bool ends_at_close; /* The origin did not say where its body ends. */
    bool is_copy;       /* It was not fetched for this request. Only then do the times count. */
    int64_t born_ms;    /* As in struct stored. */
    int64_t fetched_ms;
};

struct answer_waybill {
    struct pedigree pedigree;
    bool is_whole; /* The callee has all of the body. */
};

/* Each writer adds the field. Each reader returns false if the field is not of its kind.
 * Clocks differ, so times travel as distances from the call: `called_ms` is when it was received,
 * or sent. So a copy seems older by the call's way there, but not by the wait for an origin. */
void waybill_write_call(const struct call_waybill *waybill, int64_t called_ms,
                        struct field_list *fields);
bool waybill_read_call(struct fields fields, int64_t called_ms, struct call_waybill *waybill);

void waybill_write_answer(const struct answer_waybill *waybill, int64_t called_ms,
                          struct field_list *fields);
bool waybill_read_answer(struct fields fields, int64_t called_ms, int64_t now_ms,
                         struct answer_waybill *waybill);

/* For a failure that fault_is_upstream(). */
void waybill_write_failure(const struct failure *failure, struct field_list *fields);
bool waybill_read_failure(struct fields fields, struct failure *failure);
