#include "base/diagnostics.h"

#include "base/text.h"

#define LONGEST_MESSAGE 1000
#define LONGEST_WORD 64

void diagnostics_free(struct diagnostics *diagnostics)
{
    buf_free(&diagnostics->text);
    *diagnostics = (struct diagnostics){0};
}

/* Keeps the start and the end of a message that quotes a huge value: the remedy comes last. */
static void add_shortened(struct buf *out, struct str message)
{
    if (message.len > LONGEST_MESSAGE) {
        buf_add_str(out, str_first(message, LONGEST_MESSAGE / 4));
        buf_add_str(out, STR("..."));
        message = str_skip(message, message.len - LONGEST_MESSAGE / 4);
    }
    buf_add_str(out, message);
}

PRINTF_LIKE(4, 0)
static void add_line(struct buf *out, struct place where, const char *level, const char *format,
                     va_list arguments)
{
    size_t start = out->len;
    struct buf raw = {0};
    struct buf message = {0};

    buf_vprintf(&raw, format, arguments);
    text_hide_logins(buf_str(&raw), &message);
    buf_free(&raw);
    if (where.line > 0)
        buf_printf(out, "%s:%u: %s", where.file, where.line, level);
    else
        buf_printf(out, "%s: %s", where.file, level);
    add_shortened(out, buf_str(&message));
    buf_free(&message);
    for (size_t i = start; i < out->len; i++) {
        if ((unsigned char)out->data[i] < ' ' || out->data[i] == '\x7f')
            out->data[i] = '?';
    }
    buf_add_char(out, '\n');
}

void diagnose_error(struct diagnostics *diagnostics, struct place where, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    if (diagnostics->errors < DIAGNOSTICS_SHOWN)
        add_line(&diagnostics->text, where, "", format, arguments);
    else if (diagnostics->errors == DIAGNOSTICS_SHOWN)
        buf_printf(&diagnostics->text, "more mistakes follow; mend these %d first\n",
                   DIAGNOSTICS_SHOWN);
    va_end(arguments);
    diagnostics->errors++;
}

void diagnose_warning(struct diagnostics *diagnostics, struct place where, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    if (diagnostics->warnings < DIAGNOSTICS_SHOWN)
        add_line(&diagnostics->text, where, "warning: ", format, arguments);
    va_end(arguments);
    diagnostics->warnings++;
}

static bool same_letter(char a, char b)
{
    return ascii_lower(a) == ascii_lower(b);
}

/* How many insertions, deletions, changes and swaps of neighbours turn one into the other. */
static size_t edit_distance(struct str a, struct str b)
{
    uint8_t cost[LONGEST_WORD + 1][LONGEST_WORD + 1] = {{0}};

    for (size_t i = 0; i <= a.len; i++)
        cost[i][0] = (uint8_t)i;
    for (size_t j = 0; j <= b.len; j++)
        cost[0][j] = (uint8_t)j;
    for (size_t i = 1; i <= a.len; i++) {
        for (size_t j = 1; j <= b.len; j++) {
            int best = cost[i - 1][j - 1] + (same_letter(a.ptr[i - 1], b.ptr[j - 1]) ? 0 : 1);

            best = MIN(best, cost[i - 1][j] + 1);
            best = MIN(best, cost[i][j - 1] + 1);
            if (i > 1 && j > 1 && same_letter(a.ptr[i - 1], b.ptr[j - 2]) &&
                same_letter(a.ptr[i - 2], b.ptr[j - 1]))
                best = MIN(best, cost[i - 2][j - 2] + 1);
            cost[i][j] = (uint8_t)best;
        }
    }
    return cost[a.len][b.len];
}

/* A slip in every third letter, or a word that was cut short or carried on. */
static bool is_close(struct str a, struct str b, size_t distance)
{
    return distance <= MAX(a.len, b.len) / 3 ||
           (MIN(a.len, b.len) >= 3 && (str_starts_with(a, b) || str_starts_with(b, a)));
}

const char *nearest_word(const char *word, const char *const *candidates, size_t count)
{
    struct str written = str_first(str_from(word), LONGEST_WORD);
    const char *nearest = NULL;
    size_t least = SIZE_MAX;

    for (size_t i = 0; i < count; i++) {
        struct str candidate = str_first(str_from(candidates[i]), LONGEST_WORD);
        size_t distance = edit_distance(written, candidate);

        if (distance < least && is_close(written, candidate, distance)) {
            nearest = candidates[i];
            least = distance;
        }
    }
    return nearest;
}

void suggest_word(struct buf *out, const char *word, const char *const *candidates, size_t count)
{
    const char *nearest = nearest_word(word, candidates, count);

    if (nearest != NULL) {
        buf_printf(out, "did you mean \"%s\"?", nearest);
        return;
    }
    buf_add_str(out, count > 0 ? STR("use ") : STR("remove it"));
    for (size_t i = 0; i < count; i++) {
        if (i > 0)
            buf_add_str(out, i + 1 < count ? STR(", ") : STR(" or "));
        buf_add_str(out, str_from(candidates[i]));
    }
}
