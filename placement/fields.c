#include "placement/fields.h"

#include <math.h>

#include "base/units.h"

const struct yaml_value *field_require(const struct yaml_value *map, const char *key,
                                       const char *remedy, struct diagnostics *diagnostics)
{
    const struct yaml_value *value = yaml_get(map, key);

    if (value == NULL)
        diagnose_error(diagnostics, map->where, "\"%s\" is missing; add it, as in %s", key, remedy);
    return value;
}

static const char *single_value(const struct yaml_value *value, const char *what,
                                struct diagnostics *diagnostics)
{
    if (value == NULL)
        return NULL;
    if (value->kind != YAML_SCALAR) {
        diagnose_error(diagnostics, value->where, "the %s is a %s; give a single value", what,
                       value->kind == YAML_LIST ? "list" : "map");
        return NULL;
    }
    if (value->text[0] == '\0') {
        diagnose_error(diagnostics, value->where, "the %s is empty; give it a value", what);
        return NULL;
    }
    return value->text;
}

const char *field_text(const struct yaml_value *value, const char *what, size_t max_bytes,
                       struct diagnostics *diagnostics)
{
    const char *text = single_value(value, what, diagnostics);

    if (text != NULL && strlen(text) > max_bytes) {
        diagnose_error(diagnostics, value->where, "the %s is longer than %zu bytes; shorten it",
                       what, max_bytes);
        return NULL;
    }
    return text;
}

bool field_number(const struct yaml_value *value, const char *what, double *number,
                  struct diagnostics *diagnostics)
{
    const char *text = single_value(value, what, diagnostics);
    struct error err;
    double parsed = 0;

    if (text == NULL)
        return false;
    if (!parse_number(str_from(text), &parsed, &err)) {
        diagnose_error(diagnostics, value->where, "%s: %s", what, err.text);
        return false;
    }
    if (parsed < 0 || parsed > FIELD_MAX_NUMBER) {
        diagnose_error(diagnostics, value->where, "the %s cannot be %g; give a number from 0 to %g",
                       what, parsed, FIELD_MAX_NUMBER);
        return false;
    }
    *number = parsed;
    return true;
}

bool field_whole_number(const struct yaml_value *value, const char *what, unsigned least,
                        uint64_t *number, struct diagnostics *diagnostics)
{
    double parsed = 0;

    if (!field_number(value, what, &parsed, diagnostics))
        return false;
    if (parsed < least || parsed != floor(parsed)) {
        diagnose_error(diagnostics, value->where,
                       "the %s cannot be %s; give a whole number, %u or more", what, value->text,
                       least);
        return false;
    }
    *number = (uint64_t)parsed;
    return true;
}
