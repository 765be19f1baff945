#include "replay/logs/log_reader.h"

#include <inttypes.h>

#include "base/alloc.h"
#include "replay/logs/line_reader.h"
#include "replay/logs/log_parser.h"

#define EARLIEST_LIKELY_MS INT64_C(100000000000) /* In 1973. */

struct log_reader {
    struct line_reader *lines;
    struct log_parser parser;
    struct log_tally *tally;
    const char *name;
    uint64_t line_number;
    bool fields_checked;
    bool url_was_inside; /* Something followed the URL on the last readable line. */
};

struct log_reader *log_reader_open(const char *path, struct log_tally *tally, struct error *err)
{
    const char *name = strcmp(path, "-") == 0 ? "standard input" : path;
    struct error cause;
    struct line_reader *lines = line_reader_open(path, &cause);

    if (lines == NULL) {
        error_format(err, "cannot open %s: %s", name, cause.text);
        return NULL;
    }

    struct log_reader *reader = xmalloc(sizeof *reader);

    *reader = (struct log_reader){.lines = lines, .tally = tally, .name = name};
    return reader;
}

void log_reader_close(struct log_reader *reader)
{
    line_reader_close(reader->lines);
    log_parser_free(&reader->parser);
    free(reader);
}

static void note(const struct log_reader *reader, struct samples *kind, const char *cause,
                 struct str line)
{
    samples_add(kind, line, "%s:%" PRIu64 ": %s", reader->name, reader->line_number, cause);
}

static void note_unreadable(struct log_reader *reader, const char *cause, struct str line)
{
    note(reader, &reader->tally->unreadable, cause, line);
}

static void note_guess(struct log_reader *reader, const char *guess, struct str line)
{
    note(reader, &reader->tally->guesses, guess, line);
}

static void check_fields(struct log_reader *reader, const struct log_entry *entry, struct str line)
{
    reader->fields_checked = true;
    if (reader->parser.record->rank[FIELD_STATUS] == 0)
        note_guess(reader, "no field is named for the status, so each is taken for 200", STR(""));
    if (entry->time_ms < EARLIEST_LIKELY_MS)
        note_guess(reader, "the time is small for a date, and is taken for seconds", line);
}

static bool ends_in_url(struct str line, const struct log_entry *entry)
{
    return entry->url.len > 0 && entry->url.ptr + entry->url.len == line.ptr + line.len;
}

/* A last line without an end may be whole, or still being written. Returns whether to use it. */
static bool trust_unended(struct log_reader *reader, struct str line, const struct log_entry *entry)
{
    if (ends_in_url(line, entry) && reader->url_was_inside)
        return false;
    if (ends_in_url(line, entry) || ascii_is_digit(line.ptr[line.len - 1]))
        note_guess(reader, "the last line has no end and may be cut off; using it", line);
    return true;
}

/* Counts the line. LOG_END means that it is no cacheable request. */
static enum log_result read_entry(struct log_reader *reader, struct str line, bool ended,
                                  struct log_entry *entry, struct error *err)
{
    struct error cause;
    enum parse_result result = log_parser_read(&reader->parser, line, entry, &cause);

    if (result == PARSED_NOTHING)
        return LOG_END;
    if (result == PARSED_HOPELESS) {
        struct samples place = {0};

        note(reader, &place, cause.text, line);
        error_format(err, "%s", place.text[0]);
        return LOG_FAILED;
    }
    if (result == PARSED_UNREADABLE || (!ended && !trust_unended(reader, line, entry))) {
        bool is_cut_off = !ended && (result == PARSED_ENTRY || reader->line_number > 1);

        note_unreadable(reader, is_cut_off ? "the last line is cut off" : cause.text, line);
        return LOG_END;
    }
    if (reader->parser.record != NULL && !reader->fields_checked)
        check_fields(reader, entry, line);
    reader->url_was_inside = !ends_in_url(line, entry);

    enum log_verdict verdict = log_entry_judge(entry);

    reader->tally->readable[verdict]++;
    return verdict == LOG_CACHEABLE ? LOG_ENTRY : LOG_END;
}

enum log_result log_reader_next(struct log_reader *reader, struct log_entry *entry,
                                struct error *err)
{
    enum log_result result = LOG_END;

    while (result == LOG_END) {
        struct str line = {0};
        struct error cause;
        enum line_result kind = line_reader_next(reader->lines, &line, &cause);

        reader->line_number++;
        switch (kind) {
        case LINE_WHOLE:
        case LINE_UNENDED:
            result = read_entry(reader, line, kind == LINE_WHOLE, entry, err);
            break;
        case LINE_TOO_LONG:
            note_unreadable(reader, "the line is longer than 128K", line);
            break;
        case LINE_CUT_OFF:
            reader->tally->cut_off = true;
            if (line.len > 0)
                note_unreadable(reader, "the gzip data ends within this line", line);
            break;
        case LINE_END:
            return LOG_END;
        case LINE_FAILED:
            error_format(err, "cannot read %s: %s", reader->name, cause.text);
            return LOG_FAILED;
        }
    }
    return result;
}
