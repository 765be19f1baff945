#include "tests/unit/unit.h"

#include "proxy/peer/parcel.h"
#include "proxy/peer/waybill.h"

#define SENDERS_NOW_MS 5000000
#define RECEIVERS_NOW_MS 90000000

/* A response of max-age=60 that is 7 s old and was fetched 3 s ago, with one more field. */
static struct buf header_of(const char *key, uint16_t status, const char *name, const char *value)
{
    struct field_list fields = {0};
    struct draft draft = {0};
    struct meter meter = {0};
    struct buf header = {0};

    field_list_add(&fields, STR("Cache-Control"), STR("max-age=60"));
    field_list_add(&fields, str_from(name), str_from(value));
    buf_add_str(&draft.variant, STR("variant"));

    struct stored stored = {.freshness.born_ms = SENDERS_NOW_MS - 7000,
                            .fetched_ms = SENDERS_NOW_MS - 3000,
                            .status = status,
                            .fields = fields_of(&fields)};
    struct entry_label label = draft_label(&draft, str_from(key), &stored);
    struct stream *stream = stream_create(&meter, 42, STREAM_KEEP, NULL);
    struct entry *entry = entry_of_stream(&label, stream);

    parcel_write_header(entry, SENDERS_NOW_MS, &header);
    entry_release(entry);
    stream_release(stream);
    draft_free(&draft);
    field_list_free(&fields);
    return header;
}

TEST(a_response_keeps_its_age_between_clocks_and_loses_its_cookie)
{
    struct buf header = header_of("http://a.test/x", 200, "Set-Cookie", "secret");
    struct parcel parcel = {0};
    struct meter meter = {0};
    struct error err;

    assert_int_equal(parcel_header_size(buf_str(&header)), header.len);
    assert_true(parcel_read_header(buf_str(&header), RECEIVERS_NOW_MS, &parcel, &err));
    assert_str(parcel.label.key, "http://a.test/x");
    assert_str(parcel.label.variant, "variant");
    assert_int_equal(parcel.length, 42);
    assert_int_equal(parcel.held_ms, 3000);

    struct body *body = body_create(&meter);
    struct entry *entry = entry_of_body(&parcel.label, body);
    struct stored stored = stored_of(entry);

    assert_int_equal(freshness_age_ms(&stored.freshness, RECEIVERS_NOW_MS), 7000);
    assert_int_equal(stored.freshness.lifetime_s, 60);
    assert_false(fields_have(stored.fields, FIELD_SET_COOKIE));
    entry_release(entry);
    body_release(body);
    parcel_free(&parcel);
    buf_free(&header);
}

TEST(what_this_node_would_not_have_stored_is_refused)
{
    static const struct {
        const char *key;
        uint16_t status;
        const char *name, *value, *cause;
    } cases[] = {
        {"http://A.test/", 200, "A", "b", "malformed"},
        {"/relative", 200, "A", "b", "malformed"},
        {"http://a.test/", 1000, "A", "b", "malformed"},
        {"http://a.test/", 200, "A b", "c", "malformed"},
        {"http://a.test/", 200, "A", "b\r\nC: d", "malformed"},
        {"http://a.test/", 200, "Transfer-Encoding", "chunked", "malformed"},
        {"http://a.test/", 206, "A", "b", "may not be stored"},
        {"http://a.test/", 200, "Cache-Control", "private", "may not be stored"},
        {"http://a.test/", 200, "Vary", "*", "may not be stored"},
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct buf header = header_of(cases[i].key, cases[i].status, cases[i].name, cases[i].value);
        struct parcel parcel = {0};
        struct error err;

        assert_false(parcel_read_header(buf_str(&header), RECEIVERS_NOW_MS, &parcel, &err));
        assert_contains(err.text, cases[i].cause);
        parcel_free(&parcel);
        buf_free(&header);
    }
}

static void a_waybill_carries_times_between_clocks(void **state)
{
    struct answer_waybill sent = {.pedigree = {.is_copy = true,
                                               .born_ms = SENDERS_NOW_MS - 7001,
                                               .fetched_ms = SENDERS_NOW_MS + 20}};
    struct answer_waybill read;
    struct field_list fields = {0};

    (void)state;
    waybill_write_answer(&sent, SENDERS_NOW_MS, &fields);
    assert_true(waybill_read_answer(fields_of(&fields), RECEIVERS_NOW_MS, INT64_MAX, &read));
    assert_int_equal(read.pedigree.born_ms, RECEIVERS_NOW_MS - 7001);
    assert_int_equal(read.pedigree.fetched_ms, RECEIVERS_NOW_MS + 20);
    assert_true(waybill_read_answer(fields_of(&fields), RECEIVERS_NOW_MS, RECEIVERS_NOW_MS, &read));
    assert_int_equal(read.pedigree.fetched_ms, RECEIVERS_NOW_MS);
    field_list_free(&fields);
}

static void a_malformed_waybill_is_refused(void **state)
{
    static const char *const values[] = {
        "",
        "fetch",
        "renew nobody",
        "fetched ::1 0",
        "fetched ::1 0 2",
        "copy ::1 0 0 5",
        "copy ::1 0 0 5 9223372036854775807",
        "failed http_request_denied no",
    };

    (void)state;
    for (size_t i = 0; i < COUNT_OF(values); i++) {
        struct field_list fields = {0};

        field_list_add_known(&fields, FIELD_COPSE_FORWARD, str_from(values[i]));
        assert_false(waybill_read_call(fields_of(&fields), 0, &(struct call_waybill){0}));
        assert_false(waybill_read_answer(fields_of(&fields), 0, 0, &(struct answer_waybill){0}));
        assert_false(waybill_read_failure(fields_of(&fields), &(struct failure){0}));
        field_list_free(&fields);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_response_keeps_its_age_between_clocks_and_loses_its_cookie),
        cmocka_unit_test(what_this_node_would_not_have_stored_is_refused),
        cmocka_unit_test(a_waybill_carries_times_between_clocks),
        cmocka_unit_test(a_malformed_waybill_is_refused),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
