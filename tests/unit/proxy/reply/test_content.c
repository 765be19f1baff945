#include "proxy/reply/content.h"
#include "tests/unit/storage/rig.h"

static void assert_reads(struct content *content, size_t bite, const char *text,
                         enum read_status ending)
{
    char bytes[100];
    size_t count = 0;
    struct read_result got;

    while ((got = content_read(content, bytes + count, bite)).status == READ_DATA)
        count += got.count;
    assert_str(((struct str){bytes, count}), text);
    assert_int_equal(got.status, ending);
}

/* The ten digits, in segments of four and six. */
static void use_digits(struct content *content, struct meter *meter)
{
    struct body *body = body_create(meter);

    body_append(body, STR("0123"), 0);
    body_append(body, STR("456789"), 0);
    content_use_body(content, body, NULL);
    body_release(body);
}

TEST(text_and_spans_come_in_order_whatever_the_bite)
{
    for (size_t bite = 1; bite < 12; bite++) {
        struct meter meter = {0};
        struct content content = {0};
        struct str views[5];
        size_t count;

        use_digits(&content, &meter);
        content_add_text(&content, STR("<"));
        content_add_span(&content, 2, 5);
        content_add_span(&content, 9, 0);
        content_add_text(&content, STR(">"));
        content_add_span(&content, 0, 1);
        assert_int_equal(content_length(&content), 8);
        assert_false(content_views(&content, views, 4, &count));
        assert_true(content_views(&content, views, 5, &count));
        assert_str(views[2], "456");
        assert_reads(&content, bite, "<23456>0", READ_END);
        assert_int_equal(content_bytes_read(&content), 8);
        content_free(&content);
        assert_int_equal(meter.bytes, 0);
    }
}

TEST(a_span_beyond_the_body_does_not_look_whole)
{
    struct meter meter = {0};
    struct content content = {0};

    use_digits(&content, &meter);
    content_add_span(&content, 8, 3);
    assert_reads(&content, 9, "89", READ_BROKEN);
    content_free(&content);
}

TEST(a_stream_is_read_as_it_comes)
{
    static const struct {
        uint64_t span;
        enum read_status ending;
    } cases[] = {{LENGTH_UNKNOWN, READ_END}, {4, READ_END}, {5, READ_BROKEN}};

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct meter meter = {0};
        struct stream *stream = stream_create(&meter, LENGTH_UNKNOWN, STREAM_KEEP, NULL);
        struct content content = {0};
        struct bell bell;

        bell_open(&bell);
        assert_true(content_use_stream(&content, stream, &bell.task));
        content_add_span(&content, 2, cases[i].span);
        stream_write(stream, STR("012"));
        assert_reads(&content, 9, "2", READ_WAIT);
        stream_write(stream, STR("345"));
        assert_true(bell_rang(&bell));
        stream_finish(stream, STR("trailer"));
        assert_reads(&content, 9, "345", cases[i].ending);
        assert_str(content_trailer(&content), "trailer");
        content_free(&content);
        stream_release(stream);
        bell_close(&bell);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(text_and_spans_come_in_order_whatever_the_bite),
        cmocka_unit_test(a_span_beyond_the_body_does_not_look_whole),
        cmocka_unit_test(a_stream_is_read_as_it_comes),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
