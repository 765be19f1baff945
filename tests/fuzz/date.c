#include "proxy/http/date.h"
#include "tests/fuzz/fuzz.h"

#define YEAR_10000_S INT64_C(253402300800) /* A leap second can reach it. */

static void fuzz(struct str input)
{
    struct buf written = {0};
    int64_t seconds;
    int64_t again;

    if (!date_parse(input, NOW_S, &seconds) || seconds == YEAR_10000_S)
        return;
    date_write(seconds, &written);
    assert(date_parse(buf_str(&written), 0, &again) && again == seconds);
    buf_free(&written);
}
