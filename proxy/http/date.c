#include "proxy/http/date.h"

#include <time.h>

#include "base/clock.h"

static const char day_names[7][4] = {"Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"};
static const char month_names[12][4] = {"Jan", "Feb", "Mar", "Apr", "May", "Jun",
                                        "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"};

static bool take_number(struct str *text, size_t digits, int *value)
{
    uint64_t number;

    if (text->len < digits || !str_to_u64(str_first(*text, digits), &number))
        return false;
    *value = (int)number;
    *text = str_skip(*text, digits);
    return true;
}

/* Old servers leave out the leading zero. */
static bool take_day(struct str *text, struct tm *when)
{
    return take_number(text, 2, &when->tm_mday) || take_number(text, 1, &when->tm_mday);
}

static bool take_month(struct str *text, struct tm *when)
{
    for (int month = 0; month < 12; month++) {
        if (str_equal_nocase(str_first(*text, 3), str_from(month_names[month]))) {
            when->tm_mon = month;
            *text = str_skip(*text, 3);
            return true;
        }
    }
    return false;
}

static bool take_time(struct str *text, struct tm *when)
{
    return take_number(text, 2, &when->tm_hour) && str_consume(text, STR(":")) &&
           take_number(text, 2, &when->tm_min) && str_consume(text, STR(":")) &&
           take_number(text, 2, &when->tm_sec);
}

static bool take_weekday(struct str *text)
{
    size_t length = 0;

    while (length < text->len && ascii_is_letter(text->ptr[length]))
        length++;
    *text = str_skip(*text, length);
    return length >= 3;
}

/* A two-digit year is the latest that is no more than 50 years ahead. */
static bool take_year(struct str *text, int64_t now_s, int *year)
{
    if (take_number(text, 4, year))
        return true;
    if (!take_number(text, 2, year))
        return false;

    time_t now = (time_t)now_s;
    struct tm today = {0};

    gmtime_r(&now, &today);
    int latest = today.tm_year + 1900 + 50;

    *year = latest - (latest - *year) % 100;
    return true;
}

static bool take_separator(struct str *text)
{
    return str_consume(text, STR(" ")) || str_consume(text, STR("-"));
}

/* "06 Nov 1994 08:49:37 GMT" or "06-Nov-94 08:49:37 GMT". */
static bool parse_day_first(struct str text, int64_t now_s, struct tm *when, int *year)
{
    return take_day(&text, when) && take_separator(&text) && take_month(&text, when) &&
           take_separator(&text) && take_year(&text, now_s, year) && str_consume(&text, STR(" ")) &&
           take_time(&text, when) && str_equal_nocase(text, STR(" GMT"));
}

/* "Nov  6 08:49:37 1994". */
static bool parse_month_first(struct str text, struct tm *when, int *year)
{
    if (!take_month(&text, when) || !str_consume(&text, STR(" ")))
        return false;
    (void)str_consume(&text, STR(" "));
    return take_day(&text, when) && str_consume(&text, STR(" ")) && take_time(&text, when) &&
           str_consume(&text, STR(" ")) && take_number(&text, 4, year) && text.len == 0;
}

static int days_in_month(int month, int year)
{
    static const int days[12] = {31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};
    bool leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);

    return days[month] + (month == 1 && leap);
}

bool date_parse(struct str text, int64_t now_s, int64_t *seconds)
{
    struct tm when = {0};
    int year = 0;
    bool well_formed;

    if (!take_weekday(&text))
        return false;
    if (str_consume(&text, STR(", ")))
        well_formed = parse_day_first(text, now_s, &when, &year);
    else
        well_formed = str_consume(&text, STR(" ")) && parse_month_first(text, &when, &year);
    if (!well_formed || when.tm_mday < 1 || when.tm_mday > days_in_month(when.tm_mon, year) ||
        when.tm_hour > 23 || when.tm_min > 59 || when.tm_sec > 60)
        return false;
    when.tm_year = year - 1900;
    *seconds = timegm(&when);
    return true;
}

void date_write(int64_t seconds, struct buf *out)
{
    time_t moment = (time_t)seconds;
    struct tm when = {0};

    gmtime_r(&moment, &when);
    buf_printf(out, "%s, %02d %s %04d %02d:%02d:%02d GMT", day_names[when.tm_wday], when.tm_mday,
               month_names[when.tm_mon], when.tm_year + 1900, when.tm_hour, when.tm_min,
               when.tm_sec);
}

void field_list_add_date(struct field_list *list, int64_t now_ms)
{
    date_write(now_ms / SECOND_MS, field_list_begin(list, FIELD_DATE));
    field_list_end(list);
}
