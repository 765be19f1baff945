#include "proxy/fetch/chunks.h"

#include "base/macros.h"

#define LONGEST_LINE (16 * KIB)

void chunks_free(struct chunks *chunks)
{
    buf_free(&chunks->line);
    *chunks = (struct chunks){0};
}

static struct str without_ending(struct str line)
{
    line.len--;
    if (str_ends_with(line, STR("\r")))
        line.len--;
    return line;
}

static enum chunks_state read_size(struct str line, uint64_t *size)
{
    if (!str_hex_to_u64(str_trim(str_cut(&line, ';')), size))
        return CHUNKS_MALFORMED;
    return *size > 0 ? CHUNKS_IN_DATA : CHUNKS_IN_TRAILER;
}

struct str chunks_read_line(struct chunks *chunks, struct str *input)
{
    const char *end = memchr(input->ptr, '\n', input->len);
    size_t length = end != NULL ? (size_t)(end - input->ptr) + 1 : input->len;

    if (chunks->line_is_whole)
        buf_truncate(&chunks->line, 0);
    chunks->line_is_whole = end != NULL;
    buf_add(&chunks->line, input->ptr, length);
    *input = str_skip(*input, length);

    struct str line = buf_str(&chunks->line);

    if (line.len > LONGEST_LINE)
        chunks->state = CHUNKS_MALFORMED;
    else if (end != NULL && chunks->state == CHUNKS_IN_TRAILER)
        return line;
    else if (end != NULL && chunks->state == CHUNKS_AT_SIZE)
        chunks->state = read_size(without_ending(line), &chunks->data_left);
    else if (end != NULL && chunks->state == CHUNKS_AFTER_DATA)
        chunks->state = without_ending(line).len == 0 ? CHUNKS_AT_SIZE : CHUNKS_MALFORMED;
    return STR("");
}

void chunks_skip_data(struct chunks *chunks, size_t count)
{
    chunks->data_left -= count;
    if (chunks->data_left == 0)
        chunks->state = CHUNKS_AFTER_DATA;
}
