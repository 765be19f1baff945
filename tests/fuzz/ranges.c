#include "proxy/http/ranges.h"
#include "tests/fuzz/fuzz.h"

static void fuzz(struct str input)
{
    static const uint64_t totals[] = {0, 1, 1000, UINT64_MAX - 1};
    struct ranges ranges;

    for (size_t i = 0; i < COUNT_OF(totals); i++) {
        uint64_t left = totals[i];

        if (ranges_parse(input, totals[i], &ranges) != RANGES_SATISFIABLE)
            continue;
        assert(ranges.count > 0 && ranges.count <= MOST_RANGES);
        for (const struct span *span = ranges.spans; span < ranges.spans + ranges.count; span++) {
            assert(span->length > 0 && span->length <= left);
            assert(span->start <= totals[i] - span->length);
            left -= span->length;
        }
    }
}
