#include "replay/logs/log_parser.h"
#include "tests/fuzz/fuzz.h"

static void check_entry(const struct log_parser *parser, const struct log_entry *entry,
                        struct str line)
{
    /* Named fields are copied to take their quotes off. */
    if (parser->record == NULL) {
        assert(lies_within(entry->client, line) && lies_within(entry->site, line));
        assert(lies_within(entry->method, line) && lies_within(entry->url, line));
    }
    assert(!str_contains(entry->client, '\n') || parser->record == &parser->json.record);
    assert(entry->size <= LOG_MAX_SIZE && entry->status <= 999);
    if (log_entry_judge(entry) == LOG_CACHEABLE)
        assert(entry->url.len > 0 && !str_contains(entry->url, '?'));
}

/* Several lines, because a header decides how those after it are read. */
static void fuzz(struct str input)
{
    struct log_parser parser = {0};
    enum parse_result result = PARSED_NOTHING;

    while (input.len > 0 && result != PARSED_HOPELESS) {
        struct str line = str_cut(&input, '\n');
        struct log_entry entry;
        struct error err = {""};

        result = log_parser_read(&parser, line, &entry, &err);
        if (result == PARSED_ENTRY)
            check_entry(&parser, &entry, line);
        else if (result != PARSED_NOTHING)
            assert(err.text[0] != '\0');
    }
    log_parser_free(&parser);
}
