#include "tests/unit/unit.h"

#include <math.h>

#include "replay/output/axis.h"
#include "replay/output/formats.h"

static struct document *two_sheets(void)
{
    static const struct column first[] = {
        {"name", "Name", COLUMN_TEXT, 0},
        {"size", "Size", COLUMN_BYTES, 0},
        {"hidden", NULL, COLUMN_COUNT, 0},
    };
    static const struct column second[] = {
        {"name", "Name", COLUMN_TEXT, 0},
        {"cost", "Cost", COLUMN_PERCENT, 1},
    };
    struct document *document = document_new("Title");
    struct sheet *sheet = document_add_sheet(document, "one", "First", first, COUNT_OF(first));

    sheet_add_text(sheet, "a,\"b\"\033");
    sheet_add_number(sheet, 1536);
    sheet_add_number(sheet, 7);
    sheet = document_add_sheet(document, "two", "Second", second, COUNT_OF(second));
    sheet_add_text(sheet, "<\xff");
    sheet_add_number(sheet, 12.5);
    sheet_add_text(sheet, "c");
    sheet_add_number(sheet, INFINITY);
    sheet_add_plot(sheet, &(struct plot){.x = "cost", .y = "cost", .series = "name"});
    document_add_sheet(document, "three", "Third", first, COUNT_OF(first))->page_only = true;
    return document;
}

static struct buf printed(void (*format)(const struct document *, struct buf *))
{
    struct document *document = two_sheets();
    struct buf text = {0};

    format(document, &text);
    document_free(document);
    return text;
}

TEST(a_table_is_aligned_and_cannot_steer_the_terminal)
{
    struct buf text = printed(document_as_table);

    assert_string_equal(buf_text(&text), "Title\n\n"
                                         "First\n"
                                         "Name    Size\n"
                                         "a,\"b\"?  1.5K\n\n"
                                         "Second\n"
                                         "Name   Cost\n"
                                         "<\xff    12.5%\n"
                                         "c         -\n");
    buf_free(&text);
}

TEST(csv_has_the_columns_of_every_sheet)
{
    struct buf text = printed(document_as_csv);

    assert_string_equal(buf_text(&text), "sheet,name,size,hidden,cost\n"
                                         "one,\"a,\"\"b\"\"\033\",1536,7,\n"
                                         "two,<%FF,,,12.5\n"
                                         "two,c,,,\n");
    buf_free(&text);
}

TEST(a_page_plots_only_what_has_a_value)
{
    struct buf text = printed(document_as_html);

    assert_non_null(strstr(buf_text(&text), "<title>&#60;\xff: 12.5% at 12.5%</title>"));
    assert_null(strstr(buf_text(&text), "<title>c"));
    assert_non_null(strstr(buf_text(&text), "Third"));
    buf_free(&text);
}

TEST(axes_have_round_ticks)
{
    struct axis percents = axis_covering(3.5, 93.4, false, COLUMN_PERCENT);
    struct axis sizes = axis_covering(1e6, 1e9, true, COLUMN_BYTES);

    assert_int_equal(percents.tick_count, 6);
    assert_true(percents.ticks[0] == 0 && percents.ticks[5] == 100);
    assert_true(axis_position(&percents, 25) == 0.25);
    assert_true(sizes.ticks[0] == (double)MIB && sizes.ticks[1] == (double)(4 * MIB));
}

static void assert_covers(double least, double most, bool logarithmic, enum column_type type)
{
    struct axis axis = axis_covering(least, most, logarithmic, type);

    assert_true(axis.tick_count > 0);
    assert_true(axis_position(&axis, least) >= -1e-9 && axis_position(&axis, most) <= 1 + 1e-9);
}

TEST(axes_cover_any_range)
{
    static const double values[] = {-5, -0.001, 0, 1e-9, 0.3, 1, 1.0001, 7, 100, 4e18};

    for (size_t low = 0; low < COUNT_OF(values); low++) {
        for (size_t high = low; high < COUNT_OF(values); high++) {
            assert_covers(values[low], values[high], false, COLUMN_NUMBER);
            assert_covers(values[low], values[high], values[low] > 0, COLUMN_NUMBER);
            assert_covers(values[low], values[high], values[low] > 0, COLUMN_BYTES);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_table_is_aligned_and_cannot_steer_the_terminal),
        cmocka_unit_test(csv_has_the_columns_of_every_sheet),
        cmocka_unit_test(a_page_plots_only_what_has_a_value),
        cmocka_unit_test(axes_have_round_ticks),
        cmocka_unit_test(axes_cover_any_range),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
