#include <math.h>

#include "base/units.h"
#include "tests/fuzz/fuzz.h"

static void fuzz(struct str input)
{
    struct error err;
    double number;
    uint64_t bytes;
    uint64_t bytes_again;
    int64_t ms;
    int64_t ms_again;

    if (parse_number(input, &number, &err))
        assert(isfinite(number));
    if (parse_fraction(input, &number, &err))
        assert(number >= 0 && number <= 1);
    /* Formatting rounds, which at the very top may leave the range. */
    if (parse_size(input, &bytes, &err) && bytes < UINT64_C(1) << 50) {
        assert(parse_size(str_from(format_size(bytes).text), &bytes_again, &err));
        assert(fabs((double)bytes - (double)bytes_again) <= (double)bytes / 16);
    }
    if (parse_duration(input, &ms, &err) && ms < INT64_C(1) << 40) {
        assert(ms >= 0 && parse_duration(str_from(format_duration(ms).text), &ms_again, &err));
        assert(llabs(ms - ms_again) <= ms / 16);
    }
}
