/* From the bytes of a file to a trace: the line reader and the log reader too. */
#include "tests/unit/unit.h"

#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>
#include <zlib.h>

#include "base/buf.h"
#include "replay/logs/line_reader.h"
#include "replay/trace.h"

#define FIRST "100.000 5 ann TCP_MISS/200 10 GET http://a.example/1 - HIER_DIRECT/- -"
#define SECOND "bob - - [01/Jan/1970:00:01:41 +0000] \"GET /2 HTTP/1.0\" 200 20"

#define PATH_PATTERN "/tmp/copse-log-XXXXXX"

static void write_log(char *path, struct str content)
{
    int fd = mkstemp(path);

    assert_int_equal(write(fd, content.ptr, content.len), content.len);
    close(fd);
}

static bool try_read(struct trace *trace, struct str content, uint64_t limit, struct error *err)
{
    char path[] = PATH_PATTERN;

    write_log(path, content);

    bool ok = trace_read(trace, (char *[]){path, NULL}, limit, err);

    unlink(path);
    return ok;
}

static struct trace read_two(struct str first, struct str second, uint64_t limit)
{
    char paths[][sizeof PATH_PATTERN] = {PATH_PATTERN, PATH_PATTERN};
    struct trace trace = {0};
    struct error err;

    write_log(paths[0], first);
    write_log(paths[1], second);
    assert_true(trace_read(&trace, (char *[]){paths[0], paths[1], NULL}, limit, &err));
    unlink(paths[0]);
    unlink(paths[1]);
    return trace;
}

static struct trace read_trace(struct str content)
{
    struct trace trace = {0};
    struct error err;

    if (!try_read(&trace, content, UINT64_MAX, &err))
        fail_msg("%s", err.text);
    return trace;
}

static void assert_is_first_and_second(struct str content)
{
    struct trace trace = read_trace(content);

    assert_int_equal(trace.request_count, 2);
    assert_int_equal(trace.distinct_bytes, 30);
    assert_int_equal(trace.tally.unreadable.count, 0);
    assert_false(trace.tally.cut_off);
    trace_free(&trace);
}

/* With Z_SYNC_FLUSH all the text is there, but the gzip data has no end. */
static void add_gzipped(struct buf *out, struct str text, int flush)
{
    char *copy = str_dup(text);
    unsigned char packed[1024];
    z_stream stream = {.next_in = (unsigned char *)copy,
                       .avail_in = (unsigned)text.len,
                       .next_out = packed,
                       .avail_out = sizeof packed};

    assert_int_equal(deflateInit2(&stream, 6, Z_DEFLATED, 16 + MAX_WBITS, 8, 0), Z_OK);
    assert_true(deflate(&stream, flush) >= 0);
    buf_add(out, packed, stream.total_out);
    (void)deflateEnd(&stream);
    free(copy);
}

static void add_repeated(struct buf *out, char c, size_t count)
{
    for (size_t i = 0; i < count; i++)
        buf_add_char(out, c);
}

TEST(numbers_names_and_keeps_the_largest_size)
{
    struct trace trace = read_trace(STR("10.0 5 ann TCP_MISS/304 0 GET /a\n"
                                        "12.0 5 bob TCP_MISS/200 70 GET /b\n"
                                        "11.0 5 ann TCP_MISS/200 500 GET /a\n"
                                        "13.0 5 cy TCP_MISS/404 9000 GET /a\n"
                                        "14.0 5 bob TCP_MISS/200 300 GET /a\n"));
    static const struct trace_request expected[] = {
        {10000, 0, 0, 0}, {11000, 0, 0, 500}, {12000, 1, 1, 70}, {14000, 1, 0, 300}};

    assert_int_equal(trace.request_count, COUNT_OF(expected));
    assert_memory_equal(trace.requests.held, expected, sizeof expected);
    assert_int_equal(trace.clients.count, 2);
    assert_str(trace.objects.at[1]->name, "/b");
    assert_int_equal(trace.objects.at[0]->size, 500);
    assert_int_equal(trace.distinct_bytes, 570);
    assert_int_equal(trace.tally.readable[LOG_OTHER_STATUS], 1);
    trace_free(&trace);
}

TEST(keeps_sites_apart)
{
    struct trace trace = read_trace(STR("a.example " SECOND "\nb.example " SECOND "\n"));

    assert_int_equal(trace.objects.count, 2);
    assert_int_equal(trace.clients.count, 1);
    trace_free(&trace);
}

TEST(stops_at_the_limit)
{
    struct trace trace = {0};
    struct error err;

    assert_true(try_read(&trace, STR(FIRST "\nrubbish\n" SECOND "\n"), 1, &err));
    assert_int_equal(trace.request_count, 1);
    assert_int_equal(trace.tally.unreadable.count, 0);
    trace_free(&trace);
}

TEST(reads_text_however_it_was_saved)
{
    assert_is_first_and_second(STR(FIRST "\n" SECOND));
    assert_is_first_and_second(STR(FIRST "\r\n" SECOND "\r\n"));
    assert_is_first_and_second(STR(FIRST "\r" SECOND "\r"));
    assert_is_first_and_second(STR("\xef\xbb\xbf" FIRST "\n\xef\xbb\xbf" SECOND "\n"));
    assert_is_first_and_second(STR("# Monday\n\n  " FIRST " \n \t\n" SECOND "\n\n"));
    assert_is_first_and_second(STR("\0\0\0\0\0" FIRST "\n" SECOND "\n"));
}

TEST(reads_utf16)
{
    static const struct str text = STR_INIT(FIRST "\r\n" SECOND "\r\n");

    for (unsigned form = 0; form < 4; form++) {
        bool big_endian = form % 2 == 1;
        struct buf saved = {0};

        if (form >= 2)
            buf_add_str(&saved, big_endian ? STR("\xfe\xff") : STR("\xff\xfe"));
        for (size_t i = 0; i < text.len; i++) {
            char unit[2] = {0};

            unit[big_endian] = text.ptr[i];
            buf_add(&saved, unit, sizeof unit);
        }
        assert_is_first_and_second(buf_str(&saved));
        buf_free(&saved);
    }
}

TEST(reads_joined_gzip_files)
{
    struct buf packed = {0};

    add_gzipped(&packed, STR(FIRST "\n"), Z_FINISH);
    add_gzipped(&packed, STR(SECOND "\n"), Z_FINISH);
    assert_is_first_and_second(buf_str(&packed));
    buf_free(&packed);
}

TEST(distrusts_the_line_where_gzip_data_is_cut_off)
{
    struct buf packed = {0};

    add_gzipped(&packed, STR(FIRST "\n" SECOND), Z_SYNC_FLUSH);

    struct trace trace = read_trace(buf_str(&packed));

    assert_int_equal(trace.request_count, 1);
    assert_true(trace.tally.cut_off);
    assert_contains(trace.tally.unreadable.text[0], ":2: the gzip data ends");
    trace_free(&trace);
    buf_free(&packed);
}

TEST(refuses_what_it_cannot_unpack)
{
    struct trace trace = {0};
    struct buf packed = {0};
    struct error err;

    add_gzipped(&packed, STR(FIRST "\n"), Z_FINISH);
    packed.data[packed.len - 6] ^= 1; /* In the checksum. */
    assert_false(try_read(&trace, buf_str(&packed), UINT64_MAX, &err));
    assert_contains(err.text, "gzip data is damaged");
    assert_false(try_read(&trace, STR("\x28\xb5\x2f\xfd..."), UINT64_MAX, &err));
    assert_contains(err.text, "zstdcat");
    assert_false(trace_read(&trace, (char *[]){(char[]){"/"}, NULL}, UINT64_MAX, &err));
    assert_contains(err.text, "cannot read /: Is a directory");
    trace_free(&trace);
    buf_free(&packed);
}

TEST(passes_over_a_long_line_whatever_its_length)
{
    static const size_t lengths[] = {LINE_MAX_BYTES + 1, 3 * LINE_MAX_BYTES - 1, MIB};

    for (size_t i = 0; i < COUNT_OF(lengths); i++) {
        struct buf text = {0};

        add_repeated(&text, 'x', lengths[i]);
        buf_add_str(&text, STR("\r\n" FIRST));
        add_repeated(&text, 'y', LINE_MAX_BYTES - strlen(FIRST));
        buf_add_str(&text, STR("\r\nrubbish\r\n"));

        struct trace trace = read_trace(buf_str(&text));

        assert_int_equal(trace.request_count, 1);
        assert_int_equal(trace.tally.unreadable.count, 2);
        assert_contains(trace.tally.unreadable.text[0], ":1: the line is longer than 128K: xxx");
        assert_contains(trace.tally.unreadable.text[1], ":3: ");
        trace_free(&trace);
        buf_free(&text);
    }
}

TEST(counts_unreadable_lines_and_escapes_the_first)
{
    struct trace trace = read_trace(STR("\x1b[2J\xff\0!\nb\nc\nd\ne\nf\ng\n" FIRST "\n"));

    assert_int_equal(trace.request_count, 1);
    assert_int_equal(trace.tally.unreadable.count, 7);
    assert_int_equal(samples_kept(&trace.tally.unreadable), SAMPLES_KEPT);
    assert_contains(trace.tally.unreadable.text[0], ": %1B[2J%FF%00!");
    trace_free(&trace);
}

TEST(merges_logs_by_time_whichever_is_named_first)
{
    static const struct str logs[] = {
        STR_INIT("1 5 ann X/200 1 GET /a\n3 5 ann X/200 1 GET /c\n4 5 ann X/200 9 GET /a\n"),
        STR_INIT("1 5 bob X/200 1 GET /b\n2 5 bob X/200 1 GET /d\n5 5 cy X/200 1 GET /e\n"),
    };
    struct trace one = read_two(logs[0], logs[1], 4);
    struct trace other = read_two(logs[1], logs[0], 4);

    assert_int_equal(one.objects.count, 4);
    assert_int_equal(one.clients.count, 2);
    assert_int_equal(one.distinct_bytes, 4);
    assert_str(one.objects.at[2]->name, "/d");
    assert_str(one.objects.at[3]->name, "/c");
    assert_int_equal(one.objects.at[0]->hash, other.objects.at[0]->hash);
    trace_free(&one);
    trace_free(&other);
}

/* Each line's size is its place in the sorted log. Four lines share each second. */
TEST(sorts_more_requests_than_memory_holds)
{
    const size_t seconds = SPOOL_HELD_REQUESTS * 5 / 8 + 1;
    struct buf log = {0};

    for (size_t i = 0; i < 4 * seconds; i++) {
        size_t second = i * 7919 % seconds;

        buf_printf(&log, "%zu 5 c X/200 %zu GET /\n", second, second * 4 + i / seconds);
    }

    struct trace trace = read_trace(buf_str(&log));
    struct trace_cursor cursor = {.trace = &trace};
    uint64_t place = 0;

    for (size_t count; (count = trace_next_batch(&cursor)) > 0;) {
        for (size_t i = 0; i < count; i++)
            assert_int_equal(cursor.batch[i].logged_size, place++);
    }
    assert_int_equal(place, 4 * seconds);
    assert_true(trace.requests.filed_count > 0);
    trace_free(&trace);
    buf_free(&log);
}

TEST(says_when_requests_find_no_room)
{
    struct trace trace = {0};
    struct trace_request request = {0, trace_add_client(&trace), trace_add_object(&trace, 1), 0};
    struct error err;

    for (size_t i = 0; i < 2 * SPOOL_HELD_REQUESTS; i++)
        assert_true(trace_add_request(&trace, request, &err));
    close(trace.requests.fd);
    trace.requests.fd = open("/dev/full", O_WRONLY | O_CLOEXEC);
    assert_false(trace_add_request(&trace, request, &err));
    assert_contains(err.text, "No space left on device; set TMPDIR");
    trace_free(&trace);
}

TEST(names_a_last_line_that_is_cut_off)
{
    static const struct str whole = STR_INIT(FIRST "\n" FIRST);

    for (size_t len = sizeof FIRST + 1; len < whole.len; len++) {
        struct trace trace = read_trace(str_first(whole, len));

        assert_int_equal(trace.objects.count, 1);
        if (trace.request_count == 1)
            assert_contains(trace.tally.unreadable.text[0], ":2: the last line is cut off");
        trace_free(&trace);
    }

    struct trace trace = read_trace(STR(SECOND));

    assert_contains(trace.tally.guesses.text[0], "may be cut off");
    trace_free(&trace);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(numbers_names_and_keeps_the_largest_size),
        cmocka_unit_test(keeps_sites_apart),
        cmocka_unit_test(merges_logs_by_time_whichever_is_named_first),
        cmocka_unit_test(sorts_more_requests_than_memory_holds),
        cmocka_unit_test(says_when_requests_find_no_room),
        cmocka_unit_test(names_a_last_line_that_is_cut_off),
        cmocka_unit_test(stops_at_the_limit),
        cmocka_unit_test(reads_text_however_it_was_saved),
        cmocka_unit_test(reads_utf16),
        cmocka_unit_test(reads_joined_gzip_files),
        cmocka_unit_test(distrusts_the_line_where_gzip_data_is_cut_off),
        cmocka_unit_test(refuses_what_it_cannot_unpack),
        cmocka_unit_test(passes_over_a_long_line_whatever_its_length),
        cmocka_unit_test(counts_unreadable_lines_and_escapes_the_first),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
