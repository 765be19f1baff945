#include "replay/papers/pierre_updates.h"

#include <math.h>

#include "base/alloc.h"
#include "base/log.h"
#include "base/rng.h"
#include "base/units.h"
#include "replay/logs/line_reader.h"
#include "replay/logs/log_time.h"

#define SAME_SIZE UINT64_MAX
#define BLOCK_BYTES 4096 /* Servers write whole blocks, so a broken transfer often ends at one. */
#define LOOK_AHEAD 100   /* Requests, for a document's size to come back. */
#define INTERVAL_SPREAD 100.0
#define QUOTED_BYTES 60

struct listed_update {
    uint32_t object;
    uint32_t order; /* In the file. */
    struct document_change change;
};

struct listing {
    struct updates *updates;
    size_t capacity;
    const struct trace *trace;
    struct table objects; /* By hash. */
    enum date_order date_order;
    size_t unknown_urls;
};

static struct str next_word(struct str *line)
{
    size_t length = 0;

    while (length < line->len && line->ptr[length] != ' ' && line->ptr[length] != '\t')
        length++;

    struct str word = str_first(*line, length);

    *line = str_trim(str_skip(*line, length));
    return word;
}

static bool list_line(struct listing *listing, struct str line, struct error *err)
{
    struct updates *updates = listing->updates;
    struct str time = next_word(&line);
    struct str url = next_word(&line);
    struct str size_text = next_word(&line);
    uint64_t size = SAME_SIZE;
    int64_t time_ms = 0;

    if (time.len == 0 || time.ptr[0] == '#')
        return true;
    if (url.len == 0 || line.len > 0)
        return error_set(err, "a line must be TIME URL, or TIME URL SIZE");
    if (!log_time_parse_epoch(time, &time_ms) &&
        !log_time_parse_date(time, &listing->date_order, &time_ms))
        return error_set(err, "\"%.*s\" is no time; write 807249600 or 1995-08-01T04:00:00Z",
                         STR_ARG(str_first(time, QUOTED_BYTES)));
    if (size_text.len > 0 && !parse_size(size_text, &size, err))
        return false;

    const struct trace_item *object = table_get(&listing->objects, hash_str(url));

    if (object == NULL || !str_equal(object->name, url)) {
        listing->unknown_urls++;
        return true;
    }
    if (updates->listed_count == UPDATES_MAX_LISTED)
        return error_set(err, "more than %d updates", UPDATES_MAX_LISTED);
    updates->listed = xgrow(updates->listed, &listing->capacity, updates->listed_count + 1,
                            sizeof *updates->listed);
    updates->listed[updates->listed_count] = (struct listed_update){
        .object = object->number,
        .order = (uint32_t)updates->listed_count,
        .change = {(double)(time_ms - listing->trace->first_time_ms) / 1000, size},
    };
    updates->listed_count++;
    return true;
}

static bool list_lines(struct listing *listing, struct line_reader *reader, const char *path,
                       struct error *err)
{
    for (size_t number = 1;; number++) {
        struct str line;
        struct error cause;
        enum line_result result = line_reader_next(reader, &line, &cause);

        if (result == LINE_END)
            return true;
        if (result == LINE_TOO_LONG)
            return error_set(err, "%s:%zu: the line is longer than %s", path, number,
                             format_size(LINE_MAX_BYTES).text);
        if (result == LINE_CUT_OFF)
            return error_set(err, "%s:%zu: the gzip data is cut off", path, number);
        if (result == LINE_FAILED || !list_line(listing, str_trim(line), &cause))
            return error_set(err, "%s:%zu: %s", path, number, cause.text);
    }
}

static int compare_listed(const void *left, const void *right)
{
    const struct listed_update *a = left;
    const struct listed_update *b = right;

    if (a->object != b->object)
        return COMPARE(a->object, b->object);
    if (a->change.time != b->change.time)
        return COMPARE(a->change.time, b->change.time);
    return COMPARE(a->order, b->order);
}

bool updates_read(struct updates *updates, const char *path, const struct trace *trace,
                  struct error *err)
{
    struct listing listing = {.updates = updates, .trace = trace};
    struct error cause;
    struct line_reader *reader = line_reader_open(path, &cause);

    updates->source = UPDATES_LISTED;
    if (reader == NULL)
        return error_set(err, "%s: %s", path, cause.text);
    for (size_t i = 0; i < trace->objects.count; i++)
        (void)table_put(&listing.objects, trace->objects.at[i]->hash, trace->objects.at[i]);

    bool ok = list_lines(&listing, reader, path, err);

    line_reader_close(reader);
    table_free(&listing.objects);
    if (!ok)
        return false;
    if (listing.unknown_urls > 0 && updates->listed_count == 0)
        return error_set(err,
                         "%s: none of its URLs is in the log; write them as it does, such as %.*s",
                         path, STR_ARG(trace->objects.at[0]->name));
    if (listing.unknown_urls > 0)
        log_warning("%s: updates left out, as the log lacks their URLs: %zu", path,
                    listing.unknown_urls);
    if (updates->listed_count > 0)
        qsort(updates->listed, updates->listed_count, sizeof *updates->listed, compare_listed);
    return true;
}

void updates_free(struct updates *updates)
{
    free(updates->listed);
    *updates = (struct updates){0};
}

static void add_change(struct change_list *changes, double time, uint64_t size)
{
    if (size == SAME_SIZE)
        size = changes->count > 0 ? changes->at[changes->count - 1].size : changes->first_size;
    changes->at = xgrow(changes->at, &changes->capacity, changes->count + 1, sizeof *changes->at);
    changes->at[changes->count++] = (struct document_change){time, size};
}

static void add_listed(const struct updates *updates, uint32_t object, double end,
                       struct change_list *changes)
{
    size_t first = 0;

    for (size_t beyond = updates->listed_count; first < beyond;) {
        size_t middle = first + (beyond - first) / 2;

        if (updates->listed[middle].object < object)
            first = middle + 1;
        else
            beyond = middle;
    }
    for (size_t i = first; i < updates->listed_count && updates->listed[i].object == object; i++) {
        const struct document_change *change = &updates->listed[i].change;

        if (change->time <= end)
            add_change(changes, change->time, change->size);
    }
}

/* A Poisson process, whose mean interval is the document's own. */
static void add_generated(const struct updates *updates, const struct trace_item *object,
                          double end, struct change_list *changes)
{
    struct rng rng = {hash_pair(object->hash, updates->seed)};
    double interval = updates->median_interval * pow(INTERVAL_SPREAD, 2 * rng_fraction(&rng) - 1);
    double time = interval * log1p(-rng_fraction(&rng)); /* The last before the log began. */

    add_change(changes, time, SAME_SIZE);
    time = -interval * log1p(-rng_fraction(&rng));
    while (time <= end) {
        add_change(changes, time, SAME_SIZE);
        time -= interval * log1p(-rng_fraction(&rng));
    }
}

static bool could_be_whole(const struct logged_document *document, uint64_t size)
{
    return size > 0 && (size % BLOCK_BYTES != 0 || size == document->object->size);
}

/* Whether `size` is logged again soon after request `from`, and before any larger one. */
static bool comes_back(const struct logged_document *document, size_t from, uint64_t size)
{
    for (size_t i = from; i < document->count && i <= from + LOOK_AHEAD; i++) {
        if (document->sizes[i] >= size)
            return document->sizes[i] == size;
    }
    return false;
}

static void add_inferred(const struct logged_document *document, struct change_list *changes)
{
    uint64_t current = 0;

    for (size_t i = 0; i < document->count; i++) {
        uint64_t size = document->sizes[i];

        if (size == current || !could_be_whole(document, size) || comes_back(document, i, current))
            continue;
        if (current == 0) {
            changes->first_size = size;
        } else {
            /* All that is known is that it came between two requests. */
            double time = (document->requests[i - 1].time + document->requests[i].time) / 2;

            add_change(changes, time, size);
        }
        current = size;
    }
}

void updates_of(const struct updates *updates, const struct logged_document *document, double end,
                struct change_list *changes)
{
    changes->first_size = document->object->size;
    changes->count = 0;
    switch (updates->source) {
    case UPDATES_INFERRED:
        add_inferred(document, changes);
        break;
    case UPDATES_LISTED:
        add_listed(updates, document->object->number, end, changes);
        break;
    case UPDATES_GENERATED:
        add_generated(updates, document->object, end, changes);
        break;
    }
}
