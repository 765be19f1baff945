/* Logs with named fields, and the forms of time. */
#include "tests/unit/unit.h"

#include <time.h>

#include "replay/logs/log_parser.h"

#define TIME_MS INT64_C(971470536000) /* 2000-10-13 20:55:36 UTC */
#define HEADER "time,client,url,size\n"
#define ROW "971470536,ann,/x,1934"

struct reading {
    struct log_parser parser;
    struct log_entry entry;
    struct error err;
};

/* Returns the result for the last line. No line before it may be unreadable. */
static enum parse_result read_lines(struct reading *reading, const char *text)
{
    enum parse_result result = PARSED_NOTHING;

    for (struct str rest = str_from(text); rest.len > 0;) {
        if (result != PARSED_NOTHING && result != PARSED_ENTRY)
            fail_msg("%s: %s", text, reading->err.text);
        result =
            log_parser_read(&reading->parser, str_cut(&rest, '\n'), &reading->entry, &reading->err);
    }
    return result;
}

static const struct log_entry *last_entry(struct reading *reading, const char *text)
{
    log_parser_free(&reading->parser);
    *reading = (struct reading){0};
    if (read_lines(reading, text) != PARSED_ENTRY)
        fail_msg("%s: %s", text, reading->err.text);
    return &reading->entry;
}

TEST(reads_one_request_alike_in_every_format)
{
    static const char *const logs[] = {
        HEADER ROW,
        HEADER ",,,\n" HEADER ROW ",,",
        HEADER "ann - - [13/Oct/2000:13:55:36 -0700] \"GET /x HTTP/1.1\" 200 1934",
        "sep=;\nDate;Time;Client IP;URL;Size (bytes)\n13.10.2000;20:55:36;ann;/x;1.934",
        "\"ts\", \"agent\", \"ip\", \"uri\", \"bytes\"\n971470536000,\"a,\"\"b\",ann, /x,\"1,934\"",
        "\thost\ttime\tmethod\turl\tresponse\tbytes\n\tann\t971470536\tGET\t/x\t200.0\t1934.0",
        "# user|client|date|time|request|size\nbob|ann|2000-10-13 20:55:36|0.2|GET /x HTTP/2|1934",
        "#Software: IIS\n#Fields: date time s-ip cs-method cs-uri-stem cs-uri-query c-ip sc-status "
        "sc-substatus sc-bytes cs-bytes\n2000-10-13 20:55:36 ::1 GET /x - ann 200 0 1934 77",
        "#Fields: date time sc-bytes c-ip cs(Referer) cs-uri-stem sc-status\n"
        "2000-10-13\t20:55:36\t1934\tann\ta b\t/x\t200",
        "#Fields: time c-ip cs-uri sc-bytes\n1 bob /y 2\n"
        "#Fields: cs(User-Agent) sc-bytes cs-uri c-ip time\n\"a b\" 1934 /x ann 971470536",
        "{\"@timestamp\":\"2000-10-13T20:55:36Z\",\"remote_addr\":\"ann\",\"agent\":\"\xe9\\x22\","
        "\"request\":\"GET \\/x HTTP/1.1\",\"status\":\"200\",\"body_bytes_sent\":\"1934\"}",
        "{\"ts\":971470536.0,\"request\":{\"remote_ip\":\"ann\",\"method\":\"GET\",\"uri\":\"/x\"},"
        "\"user_id\":\"\",\"size\":1934.0,\"status\":200.0}",
    };
    struct reading reading = {0};

    for (size_t i = 0; i < COUNT_OF(logs); i++) {
        const struct log_entry *entry = last_entry(&reading, logs[i]);

        assert_int_equal(entry->time_ms, TIME_MS);
        assert_str(entry->client, "ann");
        assert_str(entry->site, "");
        assert_str(entry->url, "/x");
        assert_int_equal(entry->size, 1934);
        assert_int_equal(log_entry_judge(entry), LOG_CACHEABLE);
    }
    log_parser_free(&reading.parser);
}

TEST(reads_sites_queries_and_odd_urls)
{
#define W3C "#Fields: time c-ip cs(Host) x-host-header cs-uri-stem cs-uri-query sc-bytes\n1 ann "
    struct reading reading = {0};

    assert_str(last_entry(&reading, W3C "cdn a.example /x - -")->site, "a.example");
    assert_str(last_entry(&reading, W3C "cdn - /a b c - 5")->url, "/a b c");
    assert_int_equal(log_entry_judge(last_entry(&reading, W3C "- - /x q=1 5")), LOG_DYNAMIC);
    assert_str(last_entry(&reading, "host," HEADER "a.example," ROW)->site, "a.example");
    assert_str(last_entry(&reading, HEADER "1,ann,\"/a,\"\"b\"\"\",5")->url, "/a,\"b\"");
    assert_int_equal(last_entry(&reading, "status," HEADER "TCP_MISS/404," ROW)->status, 404);
    log_parser_free(&reading.parser);
}

TEST(reads_the_usual_forms_of_time)
{
    static const char *const forms[] = {
        "971470536000000",
        "971470536000000000",
        "20001013205536",
        "2000-10-13T22:55:36+02:00",
        "2000-10-13 15:55:36.000000-05",
        "2000-10-13 22:55:36 +0200 CEST",
        "2000/10/13 20:55:36 UTC",
        "[13/Oct/2000:13:55:36 -0700]",
        "Fri, 13 Oct 2000 20:55:36 GMT",
        "October 13, 2000 8:55:36 pm",
        "13-Oct-00 20:55:36",
        "13/10/2000 20:55:36",
        "10/13/00 8:55:36 PM",
        "10/14/2000 12:55:36 AM GMT+4",
    };
    struct reading reading = {0};
    struct buf log = {0};

    for (size_t i = 0; i < COUNT_OF(forms); i++) {
        buf_truncate(&log, 0);
        buf_printf(&log, HEADER "\"%s\",ann,/x,1", forms[i]);
        assert_int_equal(last_entry(&reading, buf_text(&log))->time_ms, TIME_MS);
    }
    assert_int_equal(
        last_entry(&reading, HEADER "10/31/2000 0:00,a,/,1\n11/1/2000 0:00,a,/,1")->time_ms,
        INT64_C(973036800000));
    log_parser_free(&reading.parser);
    buf_free(&log);
}

TEST(counts_days_as_the_c_library_does)
{
    for (time_t second = 0; second < INT64_C(14000000000); second += 7 * 86400 + 3661) {
        enum date_order order = DATE_ORDER_UNKNOWN;
        int64_t time_ms = 0;
        struct tm date;
        char text[32];
        size_t len = strftime(text, sizeof text, "%d/%b/%Y:%H:%M:%S", gmtime_r(&second, &date));

        assert_true(log_time_parse_date((struct str){text, len}, &order, &time_ms));
        assert_int_equal(time_ms, second * 1000);
    }
}

TEST(names_the_cause_rather_than_guess)
{
    static const struct {
        const char *log;
        enum parse_result result;
        const char *cause;
    } cases[] = {
        {HEADER "01/02/2024 10:00,ann,/x,1", PARSED_HOPELESS, "day or with its month"},
        {HEADER "2024-02-01,ann,/x,1", PARSED_UNREADABLE, "the time"},
        {HEADER "2024-02-01 10:00 CET,ann,/x,1", PARSED_UNREADABLE, "the time"},
        {HEADER "1,ann,/x,1.5", PARSED_UNREADABLE, "the size"},
        {HEADER "1,ann,/x,1,934", PARSED_UNREADABLE, "more fields than the header"},
        {HEADER "1,ann,/x", PARSED_UNREADABLE, "the line has 3"},
        {"status," HEADER "OK," ROW, PARSED_UNREADABLE, "the status"},
        {"time,who,url,size\n" ROW, PARSED_UNREADABLE, "named for the client"},
        {"#Fields: time c-ip cs-uri-stem\n1 ann /x", PARSED_UNREADABLE, "sc-bytes"},
        {"{\"time\":1,\"client\":\"ann\",\"size\":1}", PARSED_UNREADABLE, "named for the URL"},
        {"[{\"time\":1}]", PARSED_UNREADABLE, "jq -c"},
        {"{\"time\":1,\"cli", PARSED_UNREADABLE, "JSON"},
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct reading reading = {0};

        assert_int_equal(read_lines(&reading, cases[i].log), cases[i].result);
        assert_contains(reading.err.text, cases[i].cause);
        log_parser_free(&reading.parser);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(reads_one_request_alike_in_every_format),
        cmocka_unit_test(reads_sites_queries_and_odd_urls),
        cmocka_unit_test(reads_the_usual_forms_of_time),
        cmocka_unit_test(counts_days_as_the_c_library_does),
        cmocka_unit_test(names_the_cause_rather_than_guess),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
