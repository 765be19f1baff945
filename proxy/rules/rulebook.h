/* proxy/rules/rulebook.h - the rules in their order, which is `settings->rules`. Zeroed, it is
 * empty. It reloads, so keep a reference to a rule and not a pointer into the book. No I/O. */
#pragma once

#include "proxy/http/url.h"
#include "proxy/rules/rule.h"

#define RULEBOOK_MAX_RULES 1000

struct rulebook {
    struct rule **rules;
    size_t count;
};

/* Appends the rules of a YAML list, and reports every mistake. Borrows nothing. */
void rulebook_read(struct rulebook *book, const struct yaml_value *list,
                   struct diagnostics *diagnostics);
/* Takes the reference. Reports a name that is taken. */
void rulebook_add(struct rulebook *book, struct rule *rule, struct diagnostics *diagnostics);
/* Leaves it empty. */
void rulebook_free(struct rulebook *book);

struct ruling {
    struct rule *rule; /* The first that matches, or NULL. The book's. */
    bool gave_up;      /* On a pattern, so nobody knows which applies, and `rule` is NULL. */
    struct str digest; /* What the body must match: a view into the URL's path, or empty. */
};

/* Appends the URL's key to `key`. */
struct ruling rulebook_apply(const struct rulebook *book, const struct url *url, struct buf *key);
/* Whether the rule may match URLs of that host and port. */
bool rule_covers_host(const struct rule *rule, const struct url *url);
