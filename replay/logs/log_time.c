#include "replay/logs/log_time.h"

#include "base/clock.h"
#include "base/macros.h"

#define MOST_EPOCH_SECONDS UINT64_C(99999999999) /* In the year 5138; as thousandths, in 1973. */
#define COMPACT_DIGITS 14                        /* As in 20001010135536. */

struct date {
    int year;
    int month; /* From 1. */
    int day;
};

static char peek(struct str text)
{
    return text.len > 0 ? text.ptr[0] : '\0';
}

static bool take_char(struct str *text, char wanted)
{
    if (text->len == 0 || text->ptr[0] != wanted)
        return false;
    *text = str_skip(*text, 1);
    return true;
}

static void skip_spaces(struct str *text)
{
    while (take_char(text, ' '))
        continue;
}

/* Returns how many digits it took. */
static size_t take_digits(struct str *text, size_t most, int *value)
{
    size_t len = 0;

    for (*value = 0; len < most && len < text->len && ascii_is_digit(text->ptr[len]); len++)
        *value = *value * 10 + (text->ptr[len] - '0');
    *text = str_skip(*text, len);
    return len;
}

static size_t count_digits(struct str text)
{
    size_t len = 0;

    while (len < text.len && ascii_is_digit(text.ptr[len]))
        len++;
    return len;
}

static struct str take_word(struct str *text)
{
    struct str word = {text->ptr, 0};

    while (word.len < text->len && ascii_is_letter(text->ptr[word.len]))
        word.len++;
    *text = str_skip(*text, word.len);
    return word;
}

static int take_fraction_ms(struct str *text)
{
    int ms = 0;

    if (!take_char(text, '.') && !take_char(text, ','))
        return 0;
    for (size_t digits = take_digits(text, 3, &ms); digits < 3; digits++)
        ms *= 10;
    *text = str_skip(*text, count_digits(*text));
    return ms;
}

/* Takes a name, whole or shortened to three letters or more, and returns its place from 1, or 0. */
static int take_name(struct str *text, const struct str *names, int count)
{
    struct str rest = *text;
    struct str word = take_word(&rest);

    for (int i = 0; word.len >= 3 && i < count; i++) {
        if (str_equal_nocase(word, str_first(names[i], word.len))) {
            *text = rest;
            return i + 1;
        }
    }
    return 0;
}

static bool take_month_name(struct str *text, int *month)
{
    static const struct str names[] = {
        STR_INIT("January"),   STR_INIT("February"), STR_INIT("March"),    STR_INIT("April"),
        STR_INIT("May"),       STR_INIT("June"),     STR_INIT("July"),     STR_INIT("August"),
        STR_INIT("September"), STR_INIT("October"),  STR_INIT("November"), STR_INIT("December"),
    };

    *month = take_name(text, names, COUNT_OF(names));
    return *month > 0;
}

/* Returns the first character of what stands between two parts of a date. */
static char take_separator(struct str *text)
{
    char c = peek(*text);

    if (c == '/' || c == '-' || c == '.' || c == ',')
        *text = str_skip(*text, 1);
    skip_spaces(text);
    return c;
}

static void skip_weekday(struct str *text)
{
    static const struct str names[] = {
        STR_INIT("Monday"), STR_INIT("Tuesday"),  STR_INIT("Wednesday"), STR_INIT("Thursday"),
        STR_INIT("Friday"), STR_INIT("Saturday"), STR_INIT("Sunday"),
    };

    if (take_name(text, names, COUNT_OF(names)) > 0)
        (void)take_separator(text);
}

static bool take_year(struct str *text, bool may_be_short, int *year)
{
    (void)take_separator(text);

    size_t digits = take_digits(text, 4, year);

    if (digits != 2 || !may_be_short)
        return digits == 4;
    *year += *year >= 70 ? 1900 : 2000;
    return true;
}

/* The date holds its first number as the day, and its second as the month. */
static bool settle_order(struct date *date, enum date_order *order)
{
    if (date->day == date->month)
        return true;
    if (*order == DATE_ORDER_UNKNOWN && date->day > 12)
        *order = DATE_ORDER_DAY_FIRST;
    else if (*order == DATE_ORDER_UNKNOWN)
        *order = date->month > 12 ? DATE_ORDER_MONTH_FIRST : DATE_ORDER_AMBIGUOUS;
    if (*order == DATE_ORDER_MONTH_FIRST)
        *date = (struct date){.year = date->year, .month = date->day, .day = date->month};
    return *order != DATE_ORDER_AMBIGUOUS;
}

static bool take_date(struct str *text, enum date_order *order, struct date *date)
{
    skip_weekday(text);
    if (take_month_name(text, &date->month)) {
        (void)take_separator(text);
        return take_digits(text, 2, &date->day) > 0 && take_year(text, true, &date->year);
    }

    int first = 0;
    size_t first_digits = take_digits(text, 4, &first);
    char separator = take_separator(text);
    bool has_name = take_month_name(text, &date->month);

    if (first_digits == 0 || (!has_name && take_digits(text, 2, &date->month) == 0))
        return false;
    if (first_digits == 4) {
        date->year = first;
        (void)take_separator(text);
        return take_digits(text, 2, &date->day) > 0;
    }
    date->day = first;
    /* 24-01-02 may start or end with its year. Nobody who writes dots puts the month first. */
    return take_year(text, has_name || separator != '-', &date->year) &&
           (has_name || separator == '.' || settle_order(date, order));
}

static bool count_days(struct date date, int64_t *days)
{
    static const int before[] = {0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365};

    if (date.year < 1970 || date.month < 1 || date.month > 12 || date.day < 1)
        return false;

    bool is_leap = date.year % 4 == 0 && (date.year % 100 != 0 || date.year % 400 == 0);
    int month_start = before[date.month - 1] + (is_leap && date.month > 2);
    int month_end = before[date.month] + (is_leap && date.month >= 2);
    int leap_days = (date.year - 1969) / 4 - (date.year - 1901) / 100 + (date.year - 1601) / 400;

    *days = (date.year - 1970) * 365 + leap_days + month_start + date.day - 1;
    return month_start + date.day <= month_end;
}

static bool take_half_of_day(struct str *text, int *hour)
{
    struct str rest = *text;
    struct str word = take_word(&rest);
    bool afternoon = str_equal_nocase(word, STR("PM"));

    if (!afternoon && !str_equal_nocase(word, STR("AM")))
        return true;
    if (*hour > 12)
        return false;
    *text = rest;
    *hour = *hour % 12 + (afternoon ? 12 : 0);
    return true;
}

static bool take_time_of_day(struct str *text, int64_t *ms)
{
    int hour = 0;
    int minute = 0;
    int second = 0;

    if (take_digits(text, 2, &hour) == 0)
        return false;
    (void)take_char(text, ':');
    if (take_digits(text, 2, &minute) != 2)
        return false;
    (void)take_char(text, ':');
    (void)take_digits(text, 2, &second);

    int fraction_ms = take_fraction_ms(text);

    /* Some spreadsheets put a narrow space before "PM". */
    (void)str_consume(text, STR("\xe2\x80\xaf"));
    skip_spaces(text);
    if (!take_half_of_day(text, &hour))
        return false;
    *ms = hour * HOUR_MS + minute * MINUTE_MS + second * SECOND_MS + fraction_ms;
    return hour <= 23 && minute <= 59 && second <= 60;
}

/* Nothing, "Z", "UTC", "-0700", "+05:30", "+02", "GMT+2" or "+0200 CEST". */
static bool parse_zone(struct str text, int64_t *offset_ms)
{
    int hours = 0;
    int minutes = 0;

    skip_spaces(&text);

    struct str name = take_word(&text);

    *offset_ms = 0;
    if (name.len > 0 && !str_equal_nocase(name, STR("Z")) && !str_equal_nocase(name, STR("UTC")) &&
        !str_equal_nocase(name, STR("GMT")))
        return false;
    if (text.len == 0)
        return true;

    bool west = take_char(&text, '-');

    if ((!west && !take_char(&text, '+')) || take_digits(&text, 2, &hours) == 0)
        return false;
    (void)take_char(&text, ':');
    (void)take_digits(&text, 2, &minutes);
    skip_spaces(&text);
    (void)take_word(&text);
    *offset_ms = (hours * HOUR_MS + minutes * MINUTE_MS) * (west ? -1 : 1);
    return text.len == 0 && hours <= 23 && minutes <= 59;
}

bool log_time_parse_epoch(struct str text, int64_t *time_ms)
{
    size_t digits = count_digits(text);
    uint64_t whole = 0;

    if (digits == COMPACT_DIGITS || !str_to_u64(str_first(text, digits), &whole))
        return false;
    text = str_skip(text, digits);

    int fraction_ms = take_fraction_ms(&text);

    if (whole <= MOST_EPOCH_SECONDS)
        whole = whole * SECOND_MS + (uint64_t)fraction_ms;
    while (whole / SECOND_MS > MOST_EPOCH_SECONDS)
        whole /= 1000;
    *time_ms = (int64_t)whole;
    return text.len == 0;
}

bool log_time_parse_date(struct str text, enum date_order *order, int64_t *time_ms)
{
    struct date date = {0};
    int64_t days = 0;
    int64_t of_day_ms = 0;
    int64_t offset_ms = 0;

    if (!take_date(&text, order, &date) || !count_days(date, &days))
        return false;
    if (!take_char(&text, ':') && !take_char(&text, 'T'))
        (void)take_separator(&text);
    if (!take_time_of_day(&text, &of_day_ms) || !parse_zone(text, &offset_ms))
        return false;
    *time_ms = days * DAY_MS + of_day_ms - offset_ms;
    return true;
}
