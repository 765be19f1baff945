/* proxy/rules/pattern.h - a regular expression that must match the whole of a text. The only code
 * that sees PCRE2. A pattern never changes, so any thread may use it. */
#pragma once

#include "base/error.h"
#include "base/str.h"

#define PATTERN_MAX_LENGTH 2048
#define PATTERN_MAX_GROUPS 16

struct pattern;

/* Views into the text. The first is all of it, and a group that took no part is empty. */
struct captures {
    struct str groups[PATTERN_MAX_GROUPS + 1];
};

enum pattern_case {
    PATTERN_EXACT_CASE,
    PATTERN_ANY_CASE,
};

enum pattern_outcome {
    PATTERN_DIFFERS,
    PATTERN_MATCHES,
    PATTERN_GAVE_UP, /* It would have taken too much time or memory to tell. */
};

/* On failure returns NULL, and says why and at which offset. */
struct pattern *pattern_compile(struct str source, enum pattern_case letters, struct error *err);
/* Accepts NULL. */
void pattern_free(struct pattern *pattern);

/* The group with this name or decimal number, or -1 if there is none. */
int pattern_group(const struct pattern *pattern, struct str name);
/* False only if it is sure that no text with this first character, which is no letter, matches. */
bool pattern_may_begin_with(const struct pattern *pattern, char first);
/* Where the named group opens in texts that begin with `start`. False if none of them can match, or
 * if `start` ends before the group. It compiles a pattern, so it is not for every request. */
bool pattern_find_group_in_start(const struct pattern *pattern, struct str name, struct str start,
                                 size_t *offset);
/* `captures` may be NULL, and is set only by a match. */
enum pattern_outcome pattern_match(const struct pattern *pattern, struct str text,
                                   struct captures *captures);
