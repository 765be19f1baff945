#include "storage/intake.h"

#include "storage/disk/spool.h"

/* However short memory is, a body may have what relaying it would take. */
static bool outgrows_memory(struct store *store, uint64_t length)
{
    return length > store_largest_body(store) ||
           (length > STREAM_WINDOW && meter_is_over(store_meter(store)));
}

void intake_open(struct intake *intake, struct store *store, const struct entry_label *label,
                 uint64_t length, struct provenance provenance, struct task *writer)
{
    bool keep = label != NULL && (length == LENGTH_UNKNOWN || !outgrows_memory(store, length));

    *intake = (struct intake){.store = store, .provenance = provenance, .writer = writer};
    intake->stream =
        stream_create(store_meter(store), length, keep ? STREAM_KEEP : STREAM_RELAY, writer);
    if (label == NULL)
        return;

    struct entry *entry = entry_of_stream(label, intake->stream);

    if (keep) {
        intake->entry = entry;
    } else {
        intake->spool = spool_open(store, entry, provenance);
        entry_release(entry);
    }
}

static void drop_entry(struct intake *intake)
{
    if (intake->listed)
        store_remove(intake->store, intake->entry);
    intake->listed = false;
    entry_release(intake->entry);
    intake->entry = NULL;
}

static void stop_keeping(struct intake *intake)
{
    drop_entry(intake);
    stream_start_relaying(intake->stream);
}

static void stop_spooling(struct intake *intake)
{
    spool_abandon(intake->spool);
    intake->spool = NULL;
    if (intake->paused)
        store_writes_forget(intake->store, intake->writer);
    intake->paused = false;
}

static void spool(struct intake *intake, struct str bytes)
{
    if (intake->spool == NULL || spool_write(intake->spool, bytes))
        return;
    stop_spooling(intake);
    task_post(intake->writer); /* Now nobody may want the rest. */
}

/* The disk takes over what has arrived, if it wants the object. */
static void leave_memory(struct intake *intake)
{
    struct entry_label label = entry_label(intake->entry);
    struct entry *entry = entry_of_stream(&label, intake->stream);
    struct stream_reader reader = {0};
    char bytes[16 * KIB];

    intake->spool = spool_open(intake->store, entry, intake->provenance);
    entry_release(entry);
    if (intake->spool != NULL && !stream_reader_open(&reader, intake->stream, intake->writer))
        stop_spooling(intake);
    for (uint64_t at = 0; intake->spool != NULL && at < intake->arrived; at += sizeof bytes)
        spool(intake, (struct str){bytes, stream_read(&reader, at, bytes, sizeof bytes).count});
    stream_reader_close(&reader);
    stop_keeping(intake);
}

static bool needs_no_reader(const struct intake *intake)
{
    return intake->spool != NULL && intake->announced;
}

static bool relay_has_room(struct intake *intake, size_t count)
{
    bool unread = needs_no_reader(intake) && stream_discard_unread(intake->stream);

    if (!unread && !stream_has_room(intake->stream))
        return false;
    if (intake->spool == NULL || intake->arrived == 0 || !spool_would_queue(intake->spool, count))
        return true;
    intake->paused = store_writes_lag(intake->store, intake->writer);
    return !intake->paused;
}

void intake_close(struct intake *intake)
{
    if (intake->stream == NULL)
        return;
    drop_entry(intake);
    stop_spooling(intake);
    stream_break(intake->stream);
    stream_release(intake->stream);
    *intake = (struct intake){0};
}

bool intake_write(struct intake *intake, struct str bytes)
{
    if (intake->entry != NULL && outgrows_memory(intake->store, intake->arrived + bytes.len))
        leave_memory(intake);
    if (intake->entry == NULL && !relay_has_room(intake, bytes.len))
        return false;
    spool(intake, bytes);
    stream_write(intake->stream, bytes);
    intake->arrived += bytes.len;
    return true;
}

bool intake_announce(struct intake *intake, int64_t now_us)
{
    intake->announced = true;
    if (intake->spool != NULL)
        task_post(intake->writer); /* It may be waiting for a reader that will not come. */
    if (intake->entry == NULL)
        return intake->spool != NULL;
    if (intake->withheld)
        return true;
    intake->listed =
        store_put(intake->store, intake->entry, intake->provenance, now_us) == PUT_STORED;
    if (!intake->listed)
        stop_keeping(intake);
    return intake->listed;
}

bool intake_has_announced_length(const struct intake *intake)
{
    uint64_t length = stream_length(intake->stream);

    return length == LENGTH_UNKNOWN || length == intake->arrived;
}

static bool finish_spool(struct intake *intake, int64_t now_us)
{
    bool kept = false;

    if (intake_has_announced_length(intake)) {
        kept = spool_finish(intake->spool, now_us);
        intake->spool = NULL;
    }
    stop_spooling(intake);
    return kept;
}

bool intake_finish(struct intake *intake, struct str trailer, int64_t now_us)
{
    if (intake->spool != NULL) {
        /* First, so that it is there for a reader who sees the end and asks again. */
        bool kept = finish_spool(intake, now_us);

        intake->body = stream_finish(intake->stream, trailer);
        return kept;
    }
    intake->body = stream_finish(intake->stream, trailer);
    if (intake->entry == NULL || intake->body == NULL) {
        drop_entry(intake);
        return false;
    }
    struct entry_label label = entry_label(intake->entry);
    struct entry *whole = entry_of_body(&label, intake->body);

    entry_set_last_use(whole, (uint64_t)intake->last_use_us);

    enum put_result result = store_put(intake->store, whole, intake->provenance, now_us);

    if (result != PUT_OUTDATED)
        intake->listed = false; /* The put has replaced it. */
    drop_entry(intake);
    if (result != PUT_OUTDATED)
        intake->entry = whole;
    else
        entry_release(whole);
    return result == PUT_STORED;
}

bool intake_is_keeping(const struct intake *intake)
{
    return intake->entry != NULL || intake->spool != NULL;
}

bool intake_is_unwanted(const struct intake *intake)
{
    return intake->entry == NULL && !needs_no_reader(intake) && !stream_has_readers(intake->stream);
}
