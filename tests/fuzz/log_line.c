#include "replay/log_line.h"
#include "tests/fuzz/fuzz.h"

static void fuzz(struct str input)
{
    struct log_entry entry;
    struct error err = {""};

    if (!log_line_parse(input, &entry, &err)) {
        assert(err.text[0] != '\0');
        return;
    }
    assert(lies_within(entry.client, input) && lies_within(entry.site, input));
    assert(lies_within(entry.method, input) && lies_within(entry.url, input));
    assert(entry.size <= LOG_MAX_SIZE && entry.status <= 999);
    if (log_entry_judge(&entry) == LOG_CACHEABLE)
        assert(entry.url.len > 0 && !str_contains(entry.url, '?'));
}
