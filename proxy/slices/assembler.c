#include "proxy/slices/assembler.h"

#include "base/alloc.h"
#include "base/clock.h"
#include "proxy/group/usage.h"
#include "proxy/slices/seeker.h"

/* A reply of up to this many slices, all in memory, goes out without a copy. */
#define MOST_HELD 250
#define MOST_BREAKS 3
#define NO_SLICE UINT64_MAX

struct assembler {
    struct content_source source;
    struct worker *worker;
    struct assembler_order order;
    struct task news;
    struct seeker seeker;
    struct slice_run *wanted;
    size_t wanted_count;

    struct slice_run held_run;
    struct entry **held; /* If not NULL, all that is wanted. */
    struct entry *probed;

    uint64_t sought;
    struct content reading; /* The rest of that slice, from `reading_offset` on. */
    uint64_t reading_offset;
    bool is_reading;
    unsigned breaks; /* Since the last byte that was read. */
};

static struct assembler *assembler_of(const struct content_source *source)
{
    return CONTAINER_OF(source, struct assembler, source);
}

static void release_held(struct assembler *assembler)
{
    if (assembler->held == NULL)
        return;
    for (uint64_t i = 0; i < assembler->held_run.end - assembler->held_run.first; i++)
        entry_release(assembler->held[i]);
    free(assembler->held);
    assembler->held = NULL;
}

static struct entry *find_in_memory(struct assembler *assembler, uint64_t number)
{
    struct worker *worker = assembler->worker;
    struct store_query query = sliced_query(&assembler->seeker.sliced, number);
    bool key_known;
    struct entry *entry = store_find(worker->commons->store, worker->number, &query, &key_known);

    if (entry != NULL && entry->body != NULL && body_is_in_memory(entry->body) &&
        sliced_accepts(&assembler->seeker.sliced, number, entry))
        return entry;
    entry_release(entry);
    return NULL;
}

static bool hold_all(struct assembler *assembler)
{
    struct slice_run run = assembler->wanted[0];
    uint64_t count = run.end - run.first;
    int64_t now_us = clock_steady_us();

    if (assembler->wanted_count > 1 || count > MOST_HELD)
        return false;
    assembler->held_run = run;
    assembler->held = xcalloc(count, sizeof(struct entry *));
    for (uint64_t i = 0; i < count; i++) {
        assembler->held[i] = find_in_memory(assembler, run.first + i);
        if (assembler->held[i] == NULL) {
            release_held(assembler);
            return false;
        }
    }
    for (uint64_t i = 0; i < count; i++)
        usage_count_hit(assembler->worker, assembler->order.inquiry, assembler->held[i], now_us);
    return true;
}

static struct body *on_body_at(const struct content_source *source, uint64_t *offset)
{
    const struct assembler *assembler = assembler_of(source);
    uint64_t number = *offset / SLICE_SIZE;

    *offset %= SLICE_SIZE;
    return assembler->held != NULL ? assembler->held[number - assembler->held_run.first]->body
                                   : NULL;
}

/* That slice, and those that are wanted right behind it. */
static struct slice_run run_from(const struct assembler *assembler, uint64_t number)
{
    struct slice_run run = {number, number + 1};

    for (size_t i = 0; i < assembler->wanted_count; i++) {
        if (assembler->wanted[i].first <= run.end)
            run.end = MAX(run.end, assembler->wanted[i].end);
    }
    return run;
}

static void stop_reading(struct assembler *assembler)
{
    content_free(&assembler->reading);
    assembler->is_reading = false;
}

static bool start_reading(struct assembler *assembler, const struct entry *slice, uint64_t offset)
{
    uint64_t start = offset % SLICE_SIZE;

    if (slice->body != NULL)
        content_use_body(&assembler->reading, slice->body, assembler->order.wake);
    else if (!content_use_stream(&assembler->reading, slice->stream, assembler->order.wake))
        return false;
    content_add_span(&assembler->reading, start, entry_length(slice) - start);
    assembler->reading_offset = offset;
    assembler->is_reading = true;
    return true;
}

/* The slice that holds the offset, or NULL while it is sought or if it cannot be had. */
static const struct entry *obtain(struct assembler *assembler, uint64_t offset)
{
    uint64_t number = offset / SLICE_SIZE;

    if (assembler->held != NULL)
        return assembler->held[number - assembler->held_run.first];
    if (assembler->probed != NULL &&
        assembler->probed->id == sliced_id(&assembler->seeker.sliced, number))
        return assembler->probed;
    if (assembler->sought != number) {
        assembler->sought = number;
        seeker_seek(&assembler->seeker, run_from(assembler, number));
    }
    return assembler->seeker.found;
}

/* A fetch broke off, or the disk found damage. The slice is sought again, from where we were. */
static void forget_broken(struct assembler *assembler)
{
    stop_reading(assembler);
    entry_release(assembler->probed);
    assembler->probed = NULL;
    assembler->sought = NO_SLICE;
    assembler->breaks++;
}

static struct read_result on_read(struct content_source *source, uint64_t offset, char *out,
                                  size_t max)
{
    struct assembler *assembler = assembler_of(source);

    if (assembler->is_reading && assembler->reading_offset != offset)
        stop_reading(assembler);
    while (assembler->breaks <= MOST_BREAKS) {
        if (!assembler->is_reading) {
            const struct entry *slice = obtain(assembler, offset);

            if (slice == NULL)
                return (struct read_result){
                    assembler->seeker.state == SEEK_FAILED ? READ_BROKEN : READ_WAIT, 0};
            if (!start_reading(assembler, slice, offset)) {
                forget_broken(assembler);
                continue;
            }
        }
        struct read_result result = content_read(&assembler->reading, out, max);

        assembler->reading_offset += result.count;
        if (result.status == READ_DATA)
            assembler->breaks = 0;
        if (result.status == READ_DATA || result.status == READ_WAIT)
            return result;
        if (result.status == READ_END)
            stop_reading(assembler);
        else
            forget_broken(assembler);
    }
    return (struct read_result){READ_BROKEN, 0};
}

static void on_close(struct content_source *source)
{
    struct assembler *assembler = assembler_of(source);

    stop_reading(assembler);
    seeker_close(&assembler->seeker);
    task_cancel(&assembler->news);
    release_held(assembler);
    entry_release(assembler->probed);
    free(assembler->wanted);
    free(assembler);
}

/* The call may free the assembler, so nothing follows it. */
static void report(struct assembler *assembler, const struct assembly *assembly)
{
    struct assembler_order order = assembler->order;

    assembler->order.prepared = NULL;
    order.prepared(order.context, assembly);
}

static void report_probe(struct assembler *assembler)
{
    const struct seeker *seeker = &assembler->seeker;
    struct failure failure = seeker->failure;
    struct assembly assembly = {
        .failure = seeker->state == SEEK_FAILED ? &failure : NULL,
        .found_change = seeker->found_change,
        .disposition = seeker->disposition,
    };

    if (seeker->found != NULL)
        assembler->probed = entry_ref(seeker->found);
    report(assembler, &assembly);
}

static void on_news(struct task *task)
{
    struct assembler *assembler = CONTAINER_OF(task, struct assembler, news);

    if (assembler->order.prepared != NULL)
        report_probe(assembler);
    else
        task_post(assembler->order.wake);
}

/* The slice most likely to fail us: the first that only the origin has, or else a peer. What lies
 * behind a fetch in progress is left to that fetch, and then *outcome says so. */
static uint64_t choose_probe(struct assembler *assembler, enum outcome *outcome)
{
    uint64_t at_peer = NO_SLICE;

    for (size_t i = 0; i < assembler->wanted_count; i++) {
        for (uint64_t n = assembler->wanted[i].first; n < assembler->wanted[i].end; n++) {
            enum whereabouts where = seeker_locate(&assembler->seeker, n);

            if (where == SLICE_COMING && n != assembler->wanted[0].first) {
                *outcome = OUTCOME_SHARED;
                return at_peer;
            }
            if (where == SLICE_AT_ORIGIN && at_peer != NO_SLICE &&
                seeker_has_slicing_peer(&assembler->seeker))
                return at_peer;
            if (where == SLICE_COMING || where == SLICE_AT_ORIGIN)
                return n;
            if (where == SLICE_AT_PEER && at_peer == NO_SLICE)
                at_peer = n;
        }
    }
    return at_peer;
}

static void prepare(struct assembler *assembler)
{
    struct assembly assembly = {.disposition.outcome = OUTCOME_HIT};
    bool is_assured = assembler->order.slicer != NULL || hold_all(assembler);
    uint64_t probe = is_assured ? NO_SLICE : choose_probe(assembler, &assembly.disposition.outcome);

    if (probe == NO_SLICE) {
        report(assembler, &assembly);
        return;
    }
    seeker_seek(&assembler->seeker, run_from(assembler, probe));
    if (assembler->seeker.state != SEEK_WAITING)
        report_probe(assembler);
}

void assembler_start(struct worker *worker, const struct assembler_order *order,
                     struct content *content)
{
    struct assembler *assembler = xmalloc(sizeof *assembler);

    *assembler = (struct assembler){
        .source = {on_read, on_body_at, on_close},
        .worker = worker,
        .order = *order,
        .wanted = xcalloc(order->wanted->count, sizeof *assembler->wanted),
        .wanted_count = order->wanted->count,
        .sought = NO_SLICE,
    };
    for (size_t i = 0; i < assembler->wanted_count; i++)
        assembler->wanted[i] = slices_touching(order->wanted->spans[i]);
    task_init(&assembler->news, worker->mailbox, on_news);
    seeker_open(&assembler->seeker, worker, order->inquiry, order->head, order->slicer,
                &assembler->news);
    content_use_source(content, &assembler->source);
    prepare(assembler);
}
