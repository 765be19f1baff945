/* base/diagnostics.h - the mistakes found in files that people write, gathered so that one run
 * shows them all. Zeroed, it is empty. One thread at a time. */
#pragma once

#include "base/buf.h"

/* Errors beyond this many are counted but not shown; so are warnings. */
#define DIAGNOSTICS_SHOWN 200

struct place {
    const char *file; /* Borrowed. */
    unsigned line;    /* From 1; 0 for the file as a whole. */
};

struct diagnostics {
    struct buf text; /* Lines of "file:line: cause; remedy" or "file:line: warning: ...". */
    unsigned errors;
    unsigned warnings;
};

void diagnostics_free(struct diagnostics *diagnostics);
/* The message gives "cause; remedy". Control characters in it are made harmless. */
PRINTF_LIKE(3, 4)
void diagnose_error(struct diagnostics *diagnostics, struct place where, const char *format, ...);
PRINTF_LIKE(3, 4)
void diagnose_warning(struct diagnostics *diagnostics, struct place where, const char *format, ...);

/* The candidate that `word` most likely misspells, or NULL if none is close. */
const char *nearest_word(const char *word, const char *const *candidates, size_t count);
/* Appends the remedy for an unknown word: `did you mean "x"?`, or else `use a, b or c`. */
void suggest_word(struct buf *out, const char *word, const char *const *candidates, size_t count);
