#include "storage/intake.h"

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

    *intake = (struct intake){.store = store, .provenance = provenance};
    intake->stream =
        stream_create(store_meter(store), length, keep ? STREAM_KEEP : STREAM_RELAY, writer);
    if (keep)
        intake->entry = entry_of_stream(label, intake->stream);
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

void intake_close(struct intake *intake)
{
    if (intake->stream == NULL)
        return;
    drop_entry(intake);
    stream_break(intake->stream);
    stream_release(intake->stream);
    *intake = (struct intake){0};
}

bool intake_write(struct intake *intake, struct str bytes)
{
    if (intake->entry != NULL && outgrows_memory(intake->store, intake->arrived + bytes.len))
        stop_keeping(intake);
    if (intake->entry == NULL && !stream_has_room(intake->stream))
        return false;
    stream_write(intake->stream, bytes);
    intake->arrived += bytes.len;
    return true;
}

bool intake_announce(struct intake *intake, int64_t now_us)
{
    if (intake->entry == NULL)
        return false;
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

bool intake_finish(struct intake *intake, struct str trailer, int64_t now_us)
{
    intake->body = stream_finish(intake->stream, trailer);
    if (intake->entry == NULL || intake->body == NULL) {
        drop_entry(intake);
        return false;
    }
    struct entry_label label = entry_label(intake->entry);
    struct entry *whole = entry_of_body(&label, intake->body);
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

bool intake_is_unwanted(const struct intake *intake)
{
    return intake->entry == NULL && !stream_has_readers(intake->stream);
}
