/* One request is out at a time: read to the end of the stream, append a batch, read again.
 * A purge counts as sent only once it has been read back. Each read starts with the entry that
 * ended the last; if that is gone, the node reads from the start and sends its own purges again. */
#include "peering/purge_stream.h"

#include <pthread.h>
#include <stdatomic.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "base/log.h"
#include "base/table.h"
#include "peering/purge_outbox.h"

/* An entry that took longer than this from its sender to the stream is a recording. */
#define LONGEST_TRIP_MS (10 * SECOND_MS)
/* A node that starts empty still takes the purges that its peers may not have acted on. */
#define LOOK_BACK_MS (10 * SECOND_MS)
#define MAX_SENDERS 16384

/* How far one incarnation of a node has been heard. */
struct sender {
    uint64_t serial;
    struct stream_id entry;
    uint64_t next_purge;
};

/* A reading from the start of the stream. */
struct pass {
    struct stream_id resume; /* Where the node had stopped. */
    bool resume_found;
    struct stream_id first;
    size_t entries;
};

struct purge_stream {
    struct bus *bus;
    const struct group_host *host;
    struct purge_outbox *outbox;
    struct bus_listener listener;
    struct table senders; /* By incarnation. */
    int64_t opened_ms;
    bool started_empty;

    bool busy;
    bool poll_wanted;
    bool may_append; /* Cleared by each append, so that one that has no effect is not a loop. */
    bool refused;    /* Wait for the next poll. */
    struct stream_id position; /* The last entry read; zero before the first. */
    bool in_pass;
    struct pass pass;
    bool lost;
    bool broken;      /* Redis may have dropped entries that came after `position`. */
    int64_t asked_ms; /* For the page that is awaited. */

    pthread_mutex_t cursor_lock;
    struct stream_id cursor;
    atomic_bool caught_up;
    _Atomic int64_t heard_since_ms;
    _Atomic int64_t heard_until_ms;
    _Atomic uint64_t received;
};

static int compare_ids(struct stream_id a, struct stream_id b)
{
    return a.ms != b.ms ? COMPARE(a.ms, b.ms) : COMPARE(a.sequence, b.sequence);
}

static bool is_zero(struct stream_id id)
{
    return id.ms == 0 && id.sequence == 0;
}

static void forget_senders(struct purge_stream *stream)
{
    size_t cursor = 0;

    for (struct sender *sender; (sender = table_next(&stream->senders, &cursor)) != NULL;)
        free(sender);
    table_free(&stream->senders);
    stream->senders = (struct table){0};
}

static struct sender *sender_of(struct purge_stream *stream, uint64_t incarnation)
{
    struct sender *sender = table_get(&stream->senders, incarnation);

    if (sender == NULL) {
        if (stream->senders.count == MAX_SENDERS)
            forget_senders(stream); /* At worst a purge arrives twice, with its true age. */
        sender = xcalloc(1, sizeof *sender);
        table_put(&stream->senders, incarnation, sender);
    }
    return sender;
}

static void deliver(struct purge_stream *stream, const struct bus_entry *entry,
                    const struct purge_batch *batch, uint64_t next_purge)
{
    uint64_t number = entry->message.number;
    int64_t batch_age_ms = MAX(bus_time_us(stream->bus) - entry->postmark.sent_us, 0) / 1000;
    struct str rest = buf_str(&batch->purges);

    /* An unknown sender's earlier purges may have left the stream before this node needed them. */
    if (next_purge > 0 ? number > next_purge : batch->after_gap)
        stream->lost = true;
    for (struct purge purge; purge_batch_next(&rest, &purge); number++) {
        if (number < next_purge)
            continue;
        if (purge.payload.len == 0) {
            stream->lost = true;
        } else {
            stream->host->purge_arrived(stream->host->context, purge.payload,
                                        batch_age_ms + purge.queued_ms);
            stream->received++;
        }
    }
}

static bool took_too_long(const struct purge_stream *stream, const struct bus_entry *entry)
{
    /* Ids never fall, so they run ahead of a clock that was set back. */
    int64_t appended_ms = (int64_t)MIN(entry->id.ms, (uint64_t)bus_time_us(stream->bus) / 1000);

    return appended_ms - entry->postmark.sent_us / 1000 > LONGEST_TRIP_MS;
}

static void take_batch(struct purge_stream *stream, const struct bus_entry *entry,
                       const struct purge_batch *batch)
{
    const struct message *message = &entry->message;
    struct sender *sender = sender_of(stream, message->incarnation);
    bool seen = entry->postmark.serial <= sender->serial;
    bool reread = seen && compare_ids(entry->id, sender->entry) <= 0;
    bool before_start = !stream->caught_up && compare_ids(entry->id, stream->pass.resume) <= 0;

    if (!reread && (seen || took_too_long(stream, entry))) {
        bus_count_replayed(stream->bus);
        return;
    }
    if (entry->is_own)
        stream->may_append |= purge_outbox_confirm(stream->outbox, message->number, batch->count);
    if (reread)
        return;
    if (!entry->is_own && !before_start)
        deliver(stream, entry, batch, sender->next_purge);
    *sender = (struct sender){entry->postmark.serial, entry->id,
                              MAX(sender->next_purge, message->number + batch->count)};
}

static void take_entry(struct purge_stream *stream, const struct bus_answer *answer, size_t index)
{
    struct bus_entry entry;
    struct purge_batch batch;

    stream->position = bus_entry_id(answer, index);
    if (stream->pass.entries++ == 0)
        stream->pass.first = stream->position;
    if (compare_ids(stream->position, stream->pass.resume) == 0)
        stream->pass.resume_found = true;
    if (!bus_open_entry(stream->bus, answer, index, &entry))
        return;
    if (!purge_batch_decrypt(bus_seal(stream->bus), entry.message.body, &batch)) {
        bus_count_malformed(stream->bus);
        return;
    }
    take_batch(stream, &entry, &batch);
    purge_batch_free(&batch);
}

static void begin_pass(struct purge_stream *stream)
{
    stream->pass = (struct pass){.resume = stream->cursor};
    if (stream->started_empty && !stream->caught_up) {
        int64_t since_ms = clock_steady_ms() - stream->opened_ms + LOOK_BACK_MS;

        stream->pass.resume.ms = (uint64_t)MAX(bus_time_us(stream->bus) / 1000 - since_ms, 0);
    }
    stream->in_pass = true;
}

static bool pass_missed_purges(const struct purge_stream *stream)
{
    const struct pass *pass = &stream->pass;
    bool trimmed = pass->entries >= BUS_STREAM_LENGTH && compare_ids(pass->first, pass->resume) > 0;
    /* A node that ran meanwhile knows each sender's numbers, and will see a gap in them. */
    bool emptied_while_stopped =
        !stream->caught_up && !is_zero(stream->cursor) && !pass->resume_found;

    return trimmed || emptied_while_stopped;
}

/* The answer may have waited in a buffer, so it proves nothing later than its question. */
static void note_hearing(struct purge_stream *stream)
{
    if (stream->broken)
        stream->heard_since_ms = stream->asked_ms;
    stream->broken = false;
    stream->heard_until_ms = stream->asked_ms;
}

static void reach_end(struct purge_stream *stream)
{
    if (stream->lost || (stream->in_pass && pass_missed_purges(stream))) {
        log_warning("some of the group's purges can no longer be read from Redis");
        stream->host->purges_lost(stream->host->context);
    }
    stream->lost = false;
    stream->in_pass = false;
    pthread_mutex_lock(&stream->cursor_lock);
    stream->cursor = stream->position;
    pthread_mutex_unlock(&stream->cursor_lock);
    note_hearing(stream);
    stream->caught_up = true;
}

static void read_on(struct purge_stream *stream)
{
    stream->poll_wanted = false;
    stream->asked_ms = clock_steady_ms();
    stream->busy = bus_read_stream(stream->bus, stream->position, &stream->listener);
}

static bool append_batch(struct purge_stream *stream)
{
    struct purge_batch batch = {0};
    struct buf body = {0};
    uint64_t first = purge_outbox_peek(stream->outbox, clock_steady_ms(), &batch);

    if (first == 0)
        return false;
    purge_batch_encrypt(bus_seal(stream->bus), &batch, &body);

    bool sent = bus_append(stream->bus, first, buf_str(&body)) &&
                bus_publish(stream->bus, MESSAGE_PURGED, 0, STR(""));

    buf_free(&body);
    purge_batch_free(&batch);
    return sent;
}

/* Returns whether the stream goes on beyond it. */
static bool take_page(struct purge_stream *stream, const struct bus_answer *answer)
{
    size_t count = bus_entry_count(answer);
    size_t index = 0;

    if (is_zero(stream->position)) {
        begin_pass(stream);
    } else if (compare_ids(bus_entry_id(answer, index++), stream->position) != 0) {
        stream->position = (struct stream_id){0};
        stream->broken = true;
        purge_outbox_rewind(stream->outbox);
        return true;
    }
    for (; index < count; index++)
        take_entry(stream, answer, index);
    return count >= BUS_PAGE_LENGTH;
}

static void on_page(struct bus_listener *listener, const struct bus_answer *answer)
{
    struct purge_stream *stream = CONTAINER_OF(listener, struct purge_stream, listener);

    stream->busy = false;
    if (answer->failed) {
        stream->refused = true;
        return;
    }
    if (take_page(stream, answer)) {
        read_on(stream);
        return;
    }
    reach_end(stream);
    if (stream->may_append && append_batch(stream)) {
        stream->may_append = false;
        stream->poll_wanted = true;
    }
    if (stream->poll_wanted)
        read_on(stream);
}

void purge_stream_poll(struct purge_stream *stream)
{
    stream->poll_wanted = true;
    if (!stream->busy)
        read_on(stream);
}

void purge_stream_retry(struct purge_stream *stream)
{
    stream->refused = false;
    stream->may_append = true;
    purge_stream_poll(stream);
}

void purge_stream_resume(struct purge_stream *stream)
{
    /* With no entry to find again, a Redis that has lost the stream looks like any other. */
    if (stream->caught_up && is_zero(stream->position))
        stream->broken = true;
    purge_stream_retry(stream);
}

void purge_stream_flush(struct purge_stream *stream)
{
    if (!stream->busy && !stream->refused && stream->may_append &&
        purge_outbox_unsent(stream->outbox) > 0)
        read_on(stream);
}

void purge_stream_send_last(struct purge_stream *stream)
{
    append_batch(stream);
}

struct purge_stream *purge_stream_open(struct bus *bus, const struct group_host *host,
                                       struct purge_cursor cursor)
{
    struct purge_stream *stream = xcalloc(1, sizeof *stream);

    stream->bus = bus;
    stream->host = host;
    stream->outbox = purge_outbox_open();
    stream->listener.answered = on_page;
    stream->opened_ms = clock_steady_ms();
    stream->heard_since_ms = stream->opened_ms;
    stream->started_empty = !cursor.has_read;
    stream->cursor = (struct stream_id){cursor.ms, cursor.sequence};
    pthread_mutex_init(&stream->cursor_lock, NULL);
    return stream;
}

void purge_stream_succeed(struct purge_stream *stream, struct purge_stream *former)
{
    struct purge_outbox *empty = stream->outbox;

    stream->outbox = former->outbox;
    former->outbox = empty;
}

void purge_stream_close(struct purge_stream *stream)
{
    forget_senders(stream);
    purge_outbox_close(stream->outbox);
    pthread_mutex_destroy(&stream->cursor_lock);
    free(stream);
}

void purge_stream_send(struct purge_stream *stream, struct str payload)
{
    purge_outbox_add(stream->outbox, payload.len <= GROUP_MAX_PURGE ? payload : STR(""),
                     clock_steady_ms());
}

uint64_t purge_stream_unsent(struct purge_stream *stream)
{
    return purge_outbox_unsent(stream->outbox);
}

struct purge_cursor purge_stream_cursor(struct purge_stream *stream)
{
    pthread_mutex_lock(&stream->cursor_lock);
    /* Even before the first read: what the node has cached by now needs every later purge. */
    struct purge_cursor cursor = {stream->cursor.ms, stream->cursor.sequence, .has_read = 1};
    pthread_mutex_unlock(&stream->cursor_lock);
    return cursor;
}

bool purge_stream_caught_up(struct purge_stream *stream)
{
    return stream->caught_up;
}

struct hearing purge_stream_hearing(struct purge_stream *stream)
{
    struct hearing hearing;

    /* Against the order of writing, so that a renewal is never seen without its break. */
    hearing.has_begun = stream->caught_up;
    hearing.until_ms = stream->heard_until_ms;
    hearing.since_ms = stream->heard_since_ms;
    return hearing;
}

void purge_stream_read_stats(struct purge_stream *stream, struct group_stats *stats)
{
    stats->purges_sent = purge_outbox_sent(stream->outbox);
    stats->purges_received = stream->received;
}
