#include "replay/log_reader.h"

#include <inttypes.h>

#include "base/alloc.h"
#include "replay/line_reader.h"

struct log_reader {
    struct line_reader *lines;
    struct log_tally *tally;
    const char *name;
    uint64_t line_number;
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
    free(reader);
}

static void note_unreadable(struct log_reader *reader, const char *cause, struct str line)
{
    samples_add(&reader->tally->unreadable, line, "%s:%" PRIu64 ": %s", reader->name,
                reader->line_number, cause);
}

/* Counts the line, and returns whether it is a cacheable request. */
static bool read_entry(struct log_reader *reader, struct str line, struct log_entry *entry)
{
    struct error cause;

    /* A file that was truncated under its writer starts with a hole of zeros. */
    while (line.len > 0 && line.ptr[0] == '\0')
        line = str_skip(line, 1);
    line = str_trim(line);
    if (line.len == 0 || line.ptr[0] == '#')
        return false;
    if (!log_line_parse(line, entry, &cause)) {
        note_unreadable(reader, cause.text, line);
        return false;
    }

    enum log_verdict verdict = log_entry_judge(entry);

    reader->tally->readable[verdict]++;
    return verdict == LOG_CACHEABLE;
}

enum log_result log_reader_next(struct log_reader *reader, struct log_entry *entry,
                                struct error *err)
{
    for (;;) {
        struct str line = {0};
        struct error cause;

        reader->line_number++;
        switch (line_reader_next(reader->lines, &line, &cause)) {
        case LINE_WHOLE:
            if (read_entry(reader, line, entry))
                return LOG_ENTRY;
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
}
