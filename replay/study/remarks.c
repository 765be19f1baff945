/* replay/study/remarks.c - the findings that are put in words. */
#include <inttypes.h>

#include "base/units.h"
#include "replay/sim/scheme.h"
#include "replay/study/findings.h"

#define NO_SCHEME SIZE_MAX
/* The part of the largest saving in a sweep that a size must reach to be advised. */
#define ENOUGH_PERCENT 90

uint64_t study_skipped_lines(const struct study *study)
{
    const struct log_tally *tally = &study->trace->tally;
    uint64_t count = tally->unreadable.count;

    for (size_t verdict = 0; verdict < LOG_VERDICT_COUNT; verdict++)
        count += verdict == LOG_CACHEABLE ? 0 : tally->readable[verdict];
    return count;
}

static void describe_log(const struct study *study, struct document *document)
{
    const struct trace *trace = study->trace;
    const uint64_t *readable = trace->tally.readable;
    double hours = (double)(trace->last_time_ms - trace->first_time_ms) / 3.6e6;

    document_add_note(document,
                      "Log: %zu cacheable requests in %.1f %s, from %zu clients, for %zu objects "
                      "of %s in all. The first %g%% only warm the caches up.",
                      trace->request_count, hours < 48 ? hours : hours / 24,
                      hours < 48 ? "hours" : "days", trace->clients.count, trace->objects.count,
                      format_size(trace->distinct_bytes).text, 100 * study->options.warm_up);
    if (study_skipped_lines(study) > 0)
        document_add_note(document,
                          "Skipped lines: %" PRIu64 " not GET, %" PRIu64 " neither 200 nor 304, "
                          "%" PRIu64 " dynamic, %" PRIu64 " unreadable.",
                          readable[LOG_OTHER_METHOD], readable[LOG_OTHER_STATUS],
                          readable[LOG_DYNAMIC], trace->tally.unreadable.count);
}

static bool has_equal_weights(const struct layout *layout)
{
    for (uint32_t cache = 1; cache < layout->cache_count; cache++) {
        if (layout->weights[cache] != layout->weights[0])
            return false;
    }
    return true;
}

static void describe_group(const struct study *study, struct document *document)
{
    const struct layout *layout = study->layout;
    const struct sim_options *options = &study->options;
    struct buf text = {0};

    if (layout->cache_count == 1)
        buf_printf(&text, "1 cache");
    else
        buf_printf(&text, "%" PRIu32 " %s caches", layout->cache_count,
                   has_equal_weights(layout) ? "equal" : "unequal");
    if (layout_idle_count(layout) > 0)
        buf_printf(&text, ", %" PRIu32 " of them without clients", layout_idle_count(layout));
    buf_printf(&text, ". A %s costs up to %g inside the group, and %g from an origin.",
               options->objective == OBJECTIVE_BYTES ? "byte" : "request",
               tree_cluster(layout->tree, ROOT_CLUSTER)->diameter, tree_penalty(layout->tree));
    if (options->digest_delay_ms != PERFECT_DIRECTORY)
        buf_printf(&text, " Digests are %s late.", format_duration(options->digest_delay_ms).text);
    if (options->overhead > 0)
        buf_printf(&text, " A copy takes %" PRIu64 " bytes beyond its size.", options->overhead);
    document_add_note(document, "Group: %s", buf_text(&text));
    buf_free(&text);
}

void study_describe_setup(const struct study *study, struct document *document)
{
    describe_log(study, document);
    describe_group(study, document);
}

static bool is_named(const struct study *study, size_t scheme, const char *name)
{
    return strcmp(study->schemes[scheme]->name, name) == 0;
}

/* Of those that can be built. The earlier one wins a tie. */
static size_t cheapest_scheme(const struct study *study, size_t size)
{
    size_t best = NO_SCHEME;

    for (size_t scheme = 0; scheme < study->scheme_count; scheme++) {
        if (!is_named(study, scheme, "infinite") &&
            (best == NO_SCHEME ||
             study_result(study, size, scheme)->cost < study_result(study, size, best)->cost))
            best = scheme;
    }
    return best;
}

void study_give_verdict(const struct study *study, size_t size, struct sheet *sheet)
{
    size_t best = cheapest_scheme(study, size);

    if (best == NO_SCHEME)
        return;

    const struct sim_result *result = study_result(study, size, best);

    sheet_add_note(sheet, "With %s, %s %s %.1f%% of the bytes from origins: %s of %s%s.",
                   format_size(study->sizes[size].bytes).text, study->schemes[best]->name,
                   study->scheme_count > 1 ? "costs least. It draws" : "draws",
                   result->origin_bytes_percent,
                   format_size(result->origin.bytes + result->prefetched.bytes).text,
                   format_size(result->measured.bytes).text,
                   result->measured.bytes == 0 ? ", as the log gives no sizes" : "");
}

static double saved_percent(const struct study *study, size_t size, size_t scheme)
{
    const struct sim_result *result = study_result(study, size, scheme);

    return result->measured.bytes > 0 ? 100 - result->origin_bytes_percent : 0;
}

/* Speaks of the first scheme that can be built, which is the daemon's unless others were asked for.
 */
void study_advise_on_size(const struct study *study, struct sheet *sheet)
{
    size_t scheme = is_named(study, 0, "infinite") ? 1 : 0;

    if (scheme == study->scheme_count)
        return;

    double most = saved_percent(study, study->size_count - 1, scheme);
    size_t size = 0;

    if (most <= 0)
        return;
    while (saved_percent(study, size, scheme) < most * ENOUGH_PERCENT / 100)
        size++;

    uint64_t bytes = study->sizes[size].bytes;

    sheet_add_note(sheet,
                   "Under %s, %s (on average %s a cache) saves %.1f%% of the bytes. It is the "
                   "least of these sizes that brings %d%% of what the largest saves.",
                   study->schemes[scheme]->name, format_size(bytes).text,
                   format_size(bytes / study->layout->cache_count).text,
                   saved_percent(study, size, scheme), ENOUGH_PERCENT);
}
