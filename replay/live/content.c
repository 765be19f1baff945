#include "replay/live/content.h"

#include "base/hash.h"
#include "base/macros.h"

#define WORD sizeof(uint64_t)

/* Writes at most up to the end of the word that holds `offset`, and returns how much. */
static size_t fill_part_of_word(uint64_t seed, uint64_t offset, char *out, size_t count)
{
    uint64_t word = hash_mix(seed + offset / WORD);
    size_t skipped = offset % WORD;

    count = MIN(count, WORD - skipped);
    memcpy(out, (const char *)&word + skipped, count);
    return count;
}

void content_fill(uint64_t seed, uint64_t offset, char *out, size_t count)
{
    size_t done = fill_part_of_word(seed, offset, out, count);

    for (uint64_t index = (offset + done) / WORD; count - done >= WORD; done += WORD) {
        uint64_t word = hash_mix(seed + index++);

        memcpy(out + done, &word, WORD);
    }
    (void)fill_part_of_word(seed, offset + done, out + done, count - done);
}

size_t content_match(uint64_t seed, uint64_t offset, struct str piece)
{
    char expected[4 * KIB];

    for (size_t done = 0; done < piece.len; done += sizeof expected) {
        size_t count = MIN(piece.len - done, sizeof expected);

        content_fill(seed, offset + done, expected, count);
        if (memcmp(piece.ptr + done, expected, count) == 0)
            continue;
        for (size_t i = 0; i < count; i++) {
            if (piece.ptr[done + i] != expected[i])
                return done + i;
        }
    }
    return piece.len;
}
