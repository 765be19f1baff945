/* cli/json_facts.h - reads a node's answer for printing. Whatever is missing, or of another type,
 * reads as "?", 0 or false. Pure. */
#pragma once

#include <jansson.h>
#include <math.h>

#include "base/buf.h"

/* NULL for null too. */
static inline const json_t *member(const json_t *object, const char *name)
{
    const json_t *value = json_object_get(object, name);

    return json_is_null(value) ? NULL : value;
}

static inline const char *text_of(const json_t *value)
{
    return json_is_string(value) ? json_string_value(value) : "?";
}

static inline const char *text(const json_t *object, const char *name)
{
    return text_of(member(object, name));
}

static inline double number(const json_t *object, const char *name)
{
    return json_number_value(member(object, name));
}

static inline bool flag(const json_t *object, const char *name)
{
    return json_is_true(member(object, name));
}

/* In its two largest units, such as "2h 5m". */
static inline void add_duration(struct buf *line, double seconds)
{
    static const struct {
        double seconds;
        char letter;
    } units[] = {{86400, 'd'}, {3600, 'h'}, {60, 'm'}, {1, 's'}};
    size_t i = 0;

    while (i + 1 < COUNT_OF(units) && seconds < units[i].seconds)
        i++;
    buf_printf(line, "%.0f%c", floor(seconds / units[i].seconds), units[i].letter);
    seconds = fmod(seconds, units[i].seconds);
    if (i + 1 < COUNT_OF(units) && seconds >= units[i + 1].seconds)
        buf_printf(line, " %.0f%c", floor(seconds / units[i + 1].seconds), units[i + 1].letter);
}
