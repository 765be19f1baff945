#include "base/units.h"

#include <inttypes.h>
#include <locale.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/clock.h"

#define LONGEST_NUMBER 64
/* Below 2^53, so that a double holds every accepted value exactly. */
#define LARGEST_SIZE (UINT64_C(1) << 52)
#define LONGEST_DURATION_MS (36500 * DAY_MS)

/* The arguments for "%.*s", short enough to leave room for the remedy. */
#define QUOTED(text) STR_ARG(str_first((text), LONGEST_NUMBER))

static const char size_letters[] = "KMGTP";

static const struct {
    const char *name;
    int64_t ms;
} time_units[] = {{"d", DAY_MS}, {"h", HOUR_MS}, {"m", MINUTE_MS}, {"s", SECOND_MS}, {"ms", 1}};

/* Refuses the hexadecimal, "inf" and "nan" that strtod() would take. */
static bool read_decimal(struct str text, double *value)
{
    char terminated[LONGEST_NUMBER + 1] = "";
    char *end;

    if (text.len == 0 || text.len > LONGEST_NUMBER)
        return false;
    memcpy(terminated, text.ptr, text.len);
    if (strspn(terminated, "0123456789+-.eE") != text.len)
        return false;

    locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);

    *value = strtod_l(terminated, &end, plain);
    freelocale(plain);
    return *end == '\0' && isfinite(*value);
}

/* Splits "1.5 G" into a number that is not negative and a unit, which may be empty. */
static bool read_quantity(struct str text, double *amount, struct str *unit)
{
    size_t digits = 0;

    text = str_trim(text);
    while (digits < text.len && (ascii_is_digit(text.ptr[digits]) || text.ptr[digits] == '.'))
        digits++;
    *unit = str_trim(str_skip(text, digits));
    return read_decimal(str_first(text, digits), amount);
}

bool parse_number(struct str text, double *value, struct error *err)
{
    if (!read_decimal(str_trim(text), value))
        return error_set(err, "\"%.*s\" is not a number; write one like 16 or 0.5", QUOTED(text));
    return true;
}

/* 0 for a unit that is unknown. */
static uint64_t bytes_in(struct str unit)
{
    if (unit.len == 0 || str_equal_nocase(unit, STR("B")))
        return 1;

    struct str tail = str_skip(unit, 1);

    if (tail.len > 0 && !str_equal_nocase(tail, STR("B")) && !str_equal_nocase(tail, STR("i")) &&
        !str_equal_nocase(tail, STR("iB")))
        return 0;
    for (size_t i = 0; size_letters[i] != '\0'; i++) {
        if (ascii_lower(unit.ptr[0]) == ascii_lower(size_letters[i]))
            return UINT64_C(1) << (10 * (i + 1));
    }
    return 0;
}

bool parse_size(struct str text, uint64_t *bytes, struct error *err)
{
    double amount;
    struct str unit;

    if (!read_quantity(text, &amount, &unit))
        return error_set(err, "\"%.*s\" is not a size; write one like 4096, 256M or 1.5G",
                         QUOTED(text));

    uint64_t scale = bytes_in(unit);

    if (scale == 0)
        return error_set(err, "\"%.*s\" has an unknown unit; use K, M, G or T, as in 256M or 1.5G",
                         QUOTED(text));
    if (scale == 1 && amount != floor(amount))
        return error_set(err, "\"%.*s\" is not a whole number of bytes; add a unit, as in 1.5G",
                         QUOTED(text));
    if (amount * (double)scale > (double)LARGEST_SIZE)
        return error_set(err, "\"%.*s\" is too large; use at most %s", QUOTED(text),
                         format_size(LARGEST_SIZE).text);
    *bytes = (uint64_t)llround(amount * (double)scale);
    return true;
}

static bool find_time_unit(struct str name, int64_t *ms)
{
    for (size_t i = 0; i < COUNT_OF(time_units); i++) {
        if (str_equal_nocase(name, str_from(time_units[i].name))) {
            *ms = time_units[i].ms;
            return true;
        }
    }
    return false;
}

bool parse_duration(struct str text, int64_t *ms, struct error *err)
{
    double amount;
    struct str unit;

    if (!read_quantity(text, &amount, &unit))
        return error_set(err, "\"%.*s\" is not a duration; write one like 500ms, 30s or 6h",
                         QUOTED(text));

    int64_t scale = 0;

    if (!find_time_unit(unit, &scale) && (unit.len > 0 || amount > 0))
        return error_set(err, "\"%.*s\" has %s unit; use ms, s, m, h or d, as in 30s", QUOTED(text),
                         unit.len > 0 ? "an unknown" : "no");
    if (amount * (double)scale > (double)LONGEST_DURATION_MS)
        return error_set(err, "\"%.*s\" is too long; use at most %s", QUOTED(text),
                         format_duration(LONGEST_DURATION_MS).text);
    *ms = llround(amount * (double)scale);
    return true;
}

bool parse_fraction(struct str text, double *fraction, struct error *err)
{
    struct str number = str_trim(text);
    bool is_percent = str_ends_with(number, STR("%"));
    double whole = is_percent ? 100 : 1;
    double amount;

    if (is_percent)
        number = str_trim(str_first(number, number.len - 1));
    if (!read_decimal(number, &amount) || amount < 0 || amount > whole)
        return error_set(err, "\"%.*s\" is not a fraction from 0 to 1; write one like 50%% or 0.5",
                         QUOTED(text));
    *fraction = amount / whole;
    return true;
}

struct unit_text format_size(uint64_t bytes)
{
    struct unit_text out;
    double amount = (double)bytes;
    size_t steps = 0;

    for (; amount >= 1024 && size_letters[steps] != '\0'; steps++)
        amount /= 1024;

    /* Whole numbers only, so that the locale cannot change the decimal point. */
    unsigned hundredths = (unsigned)lround(amount * 100);
    int length = snprintf(out.text, sizeof out.text, "%u.%02u", hundredths / 100, hundredths % 100);

    while (out.text[length - 1] == '0')
        length--;
    if (out.text[length - 1] == '.')
        length--;
    if (steps > 0)
        out.text[length++] = size_letters[steps - 1];
    out.text[length] = '\0';
    return out;
}

struct unit_text format_duration(int64_t ms)
{
    struct unit_text out = {"0s"};

    for (size_t i = 0; ms != 0 && i < COUNT_OF(time_units); i++) {
        if (ms % time_units[i].ms == 0) {
            (void)snprintf(out.text, sizeof out.text, "%" PRId64 "%s", ms / time_units[i].ms,
                           time_units[i].name);
            break;
        }
    }
    return out;
}
