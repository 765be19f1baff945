#include "tests/unit/unit.h"

#include "proxy/http/fields.h"
#include "proxy/http/ranges.h"
#include "proxy/http/syntax.h"

TEST(lists_split_at_commas_outside_quotes)
{
    static const char *const cases[][2] = {
        {" a ,,\tb c,", "a|b c|"},
        {" , ", ""},
        {"a=\"x,y\",b", "a=\"x,y\"|b|"},
        {"\"x\\\",y\",b", "\"x\\\",y\"|b|"},
        {"a=\"x, private", "a=\"x|private|"},
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct str rest = str_from(cases[i][0]);
        struct buf members = {0};

        for (struct str member; list_next_member(&rest, &member);)
            buf_printf(&members, "%.*s|", STR_ARG(member));
        assert_string_equal(buf_text(&members), cases[i][1]);
        buf_free(&members);
    }
}

TEST(tokens_values_and_seconds_have_their_alphabets)
{
    int64_t seconds;

    assert_true(is_token(STR("aZ09-!#$%&'*+.^_`|~")));
    assert_false(is_token(STR("")) || is_token(STR("a b")) || is_token(STR("a:")) ||
                 is_token(STR("a\0")) || is_token(STR("\xe9")));
    assert_true(is_field_value(STR("a\t\xe9 ")));
    assert_false(is_field_value(STR("\r")) || is_field_value(STR("\0")) ||
                 is_field_value(STR("\x7f")));
    assert_false(parse_seconds(STR(""), &seconds) || parse_seconds(STR("-1"), &seconds) ||
                 parse_seconds(STR("1.5"), &seconds));
    assert_true(parse_seconds(STR("99999999999999999999999"), &seconds));
    assert_int_equal(seconds, MOST_SECONDS);
}

TEST(ranges_of_a_hundred_bytes)
{
    /* The answer is each Content-Range, or "" for the whole. */
    static const char *const cases[][2] = {
        {"bytes=0-0", "bytes 0-0/100"},
        {"BYTES=90-", "bytes 90-99/100"},
        {"bytes=-10", "bytes 90-99/100"},
        {"bytes=-500", "bytes 0-99/100"},
        {"bytes=5-99999999999999999999999", "bytes 5-99/100"},
        {"bytes=9-9, 200-, 1-2", "bytes 9-9/100bytes 1-2/100"},
        {"bytes=100-", "bytes */100"},
        {"bytes=-0", "bytes */100"},
        {"bytes=", ""},
        {"bytes=-", ""},
        {"bytes=5-4", ""},
        {"bytes=1", ""},
        {"bytes=0-1,x", ""},
        {"lines=0-1", ""},
        {"bytes=0-,0-0", ""},
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct ranges ranges;
        struct buf answer = {0};
        enum range_verdict verdict = ranges_parse(str_from(cases[i][0]), 100, &ranges);

        if (verdict == RANGES_UNSATISFIABLE)
            ranges_write_content_range((struct span){0}, 100, &answer);
        for (size_t span = 0; verdict == RANGES_SATISFIABLE && span < ranges.count; span++)
            ranges_write_content_range(ranges.spans[span], 100, &answer);
        assert_string_equal(buf_text(&answer), cases[i][1]);
        buf_free(&answer);
    }
}

TEST(every_byte_at_every_place_is_judged_as_in_rfc_9110)
{
    char text[27];

    for (unsigned byte = 0; byte <= UINT8_MAX; byte++) {
        bool is_visible = byte >= 0x21 && byte <= 0x7e;
        bool fits_token = is_visible && strchr("\"(),/:;<=>?@[\\]{}", (int)byte) == NULL;
        bool fits_value = is_visible || byte == ' ' || byte == '\t' || byte >= 0x80;

        /* The lowest and the highest neighbours, and those that carry into the next byte. */
        for (const char *filler = "!~ \t\x80\xff"; *filler != '\0'; filler++) {
            for (size_t at = 0; at < sizeof text; at++) {
                memset(text, *filler, sizeof text);
                text[at] = (char)byte;
                for (struct str view = {text, at + 1}; view.len <= sizeof text; view.len++) {
                    assert_int_equal(is_field_value(view), fits_value);
                    if (*filler == '!')
                        assert_int_equal(is_token(view), fits_token);
                }
            }
        }
    }
}

TEST(names_keep_their_spelling_and_only_hop_by_hop_fields_go)
{
    static const char *const cases[][2] = {
        {"Keep-Alive", "ETag: 1\r\netag: \r\nETAG: 3\r\nETa: 4\r\nAge: 5\r\n"},
        {"keep-alive, ETAG", "ETa: 4\r\nAge: 5\r\n"},
        {"eta", "ETag: 1\r\netag: \r\nETAG: 3\r\nAge: 5\r\n"},
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct field_list list = {0};
        struct field_list copy = {0};
        struct buf text = {0};

        field_list_add(&list, STR("ETag"), STR("1"));
        field_list_add(&list, STR("etag"), STR(""));
        field_list_add(&list, STR("ETAG"), STR("3"));
        field_list_add(&list, STR("ETa"), STR("4"));
        field_list_add(&list, STR("keep-ALIVE"), STR("timeout=1"));
        field_list_add(&list, STR("connection"), str_from(cases[i][0]));
        field_list_add_number(&list, FIELD_AGE, 5);
        assert_int_equal(fields_count_of(fields_of(&list), FIELD_ETAG), 3);
        field_list_add_end_to_end(&copy, fields_of(&list), ALL_FIELDS);
        fields_write(fields_of(&copy), ALL_FIELDS, &text);
        assert_string_equal(buf_text(&text), cases[i][1]);
        assert_int_equal(fields_written_size(fields_of(&copy)), text.len);
        field_list_free(&list);
        field_list_free(&copy);
        buf_free(&text);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(lists_split_at_commas_outside_quotes),
        cmocka_unit_test(tokens_values_and_seconds_have_their_alphabets),
        cmocka_unit_test(ranges_of_a_hundred_bytes),
        cmocka_unit_test(every_byte_at_every_place_is_judged_as_in_rfc_9110),
        cmocka_unit_test(names_keep_their_spelling_and_only_hop_by_hop_fields_go),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
