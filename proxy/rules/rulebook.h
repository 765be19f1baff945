/* proxy/rules/rulebook.h - the rules in their order, which is `settings->rules`. Zeroed, it is
 * empty. It reloads, so keep a reference to a rule and not a pointer into the book. */
#pragma once

#include "proxy/rules/rule.h"

#define RULEBOOK_MAX_RULES 1000

struct rulebook {
    struct rule **rules;
    size_t count;
};

/* Appends the rules of a YAML list, and reports every mistake. Borrows nothing. */
void rulebook_read(struct rulebook *book, const struct yaml_value *list,
                   struct diagnostics *diagnostics);
/* Leaves it empty. */
void rulebook_free(struct rulebook *book);
