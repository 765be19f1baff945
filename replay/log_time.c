#include "replay/log_time.h"

#include <time.h>

#include "base/clock.h"
#include "base/macros.h"

#define LAST_SECOND UINT64_C(253402300799) /* Of the year 9999. */

static bool parse_within(struct str text, int low, int high, int *value)
{
    uint64_t number = 0;

    if (!str_to_u64(text, &number) || number < (uint64_t)low || number > (uint64_t)high)
        return false;
    *value = (int)number;
    return true;
}

static bool parse_seconds(struct str text, uint64_t most, int64_t *ms)
{
    uint64_t whole = 0;

    if (!str_to_u64(str_cut(&text, '.'), &whole) || whole > most)
        return false;
    *ms = (int64_t)whole * SECOND_MS;

    int64_t digit_ms = 100;

    for (size_t i = 0; i < text.len; i++) {
        if (!ascii_is_digit(text.ptr[i]))
            return false;
        *ms += (text.ptr[i] - '0') * digit_ms;
        digit_ms /= 10;
    }
    return true;
}

static bool parse_month(struct str text, int *month)
{
    static const char names[][4] = {"Jan", "Feb", "Mar", "Apr", "May", "Jun",
                                    "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"};

    for (size_t i = 0; i < COUNT_OF(names); i++) {
        if (str_equal_nocase(text, str_from(names[i]))) {
            *month = (int)i;
            return true;
        }
    }
    return false;
}

/* "-0700", "+05:30", or nothing. */
static bool parse_zone(struct str text, int64_t *offset_ms)
{
    int hours = 0;
    int minutes = 0;

    *offset_ms = 0;
    if (text.len == 0)
        return true;

    bool west = str_consume(&text, STR("-"));

    if (!west && !str_consume(&text, STR("+")))
        return false;

    struct str minute_text = str_skip(text, 2);

    (void)str_consume(&minute_text, STR(":"));
    if (!parse_within(str_first(text, 2), 0, 23, &hours) ||
        !parse_within(minute_text, 0, 59, &minutes))
        return false;
    *offset_ms = (hours * HOUR_MS + minutes * MINUTE_MS) * (west ? -1 : 1);
    return true;
}

bool log_time_parse_epoch(struct str text, int64_t *time_ms)
{
    return parse_seconds(text, LAST_SECOND, time_ms);
}

bool log_time_parse_common(struct str text, int64_t *time_ms)
{
    struct tm date = {0};
    int year = 0;
    int64_t seconds_ms = 0;
    int64_t offset_ms = 0;

    if (!parse_within(str_cut(&text, '/'), 1, 31, &date.tm_mday) ||
        !parse_month(str_cut(&text, '/'), &date.tm_mon) ||
        !parse_within(str_cut(&text, ':'), 1970, 9999, &year) ||
        !parse_within(str_cut(&text, ':'), 0, 23, &date.tm_hour) ||
        !parse_within(str_cut(&text, ':'), 0, 59, &date.tm_min) ||
        !parse_seconds(str_cut(&text, ' '), 60, &seconds_ms) ||
        !parse_zone(str_trim(text), &offset_ms))
        return false;
    date.tm_year = year - 1900;

    int month = date.tm_mon;

    *time_ms = timegm(&date) * SECOND_MS + seconds_ms - offset_ms;
    return date.tm_mon == month; /* timegm() turns 30 February into a day of March. */
}
