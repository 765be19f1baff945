#include "proxy/fetch/chunks.h"
#include "tests/fuzz/fuzz.h"

/* Appends the data and the trailer, reading at most `step` bytes at a time. */
static enum chunks_state decode(struct str input, size_t step, struct buf *out)
{
    struct chunks chunks = {0};

    while (input.len > 0 && chunks.state != CHUNKS_MALFORMED) {
        struct str piece = str_first(input, step);
        size_t offered = piece.len;

        if (chunks.state == CHUNKS_IN_DATA) {
            struct str data = str_first(piece, chunks.data_left);

            buf_add_str(out, data);
            chunks_skip_data(&chunks, data.len);
            piece = str_skip(piece, data.len);
        } else {
            buf_add_str(out, chunks_read_line(&chunks, &piece));
        }
        assert(piece.len < offered || chunks.state == CHUNKS_MALFORMED);
        input = str_skip(input, offered - piece.len);
    }
    enum chunks_state state = chunks.state;

    chunks_free(&chunks);
    return state;
}

/* How the bytes are split up must not matter. */
static void fuzz(struct str input)
{
    struct buf at_once = {0};
    struct buf bytewise = {0};

    assert(decode(input, SIZE_MAX, &at_once) == decode(input, 1, &bytewise));
    assert(str_equal(buf_str(&at_once), buf_str(&bytewise)) && at_once.len <= input.len);
    buf_free(&at_once);
    buf_free(&bytewise);
}
