#include "storage/stream.h"

#include <pthread.h>

#include "base/alloc.h"
#include "base/buf.h"

#define SMALLEST_SEGMENT (4 * KIB)
#define RELAY_SEGMENT (STREAM_WINDOW / 2)
/* A reader that is closer than this to the fastest is never broken off. */
#define TOLERATED_LAG (4 * LARGEST_SEGMENT)

enum stream_state {
    STREAM_OPEN,
    STREAM_FINISHED,
    STREAM_BROKEN,
};

struct stream {
    atomic_uint references;
    uint64_t length;
    struct meter *meter;

    pthread_mutex_t lock;
    struct body *body;
    enum stream_mode mode;
    enum stream_state state;
    struct list readers;
    struct task *writer;
    bool writer_waiting;
    struct buf trailer;
};

struct stream *stream_create(struct meter *meter, uint64_t length, enum stream_mode mode,
                             struct task *writer)
{
    struct stream *stream = xmalloc(sizeof *stream);

    *stream = (struct stream){
        .references = 1,
        .length = length,
        .meter = meter,
        .body = body_create(meter),
        .mode = mode,
        .writer = writer,
    };
    pthread_mutex_init(&stream->lock, NULL);
    list_init(&stream->readers);
    return stream;
}

struct stream *stream_ref(struct stream *stream)
{
    atomic_fetch_add_explicit(&stream->references, 1, memory_order_relaxed);
    return stream;
}

void stream_release(struct stream *stream)
{
    if (stream == NULL ||
        atomic_fetch_sub_explicit(&stream->references, 1, memory_order_acq_rel) > 1)
        return;
    pthread_mutex_destroy(&stream->lock);
    body_release(stream->body);
    buf_free(&stream->trailer);
    free(stream);
}

uint64_t stream_length(const struct stream *stream)
{
    return stream->length;
}

uint64_t stream_arrived(struct stream *stream)
{
    pthread_mutex_lock(&stream->lock);
    uint64_t arrived = body_length(stream->body);
    pthread_mutex_unlock(&stream->lock);
    return arrived;
}

static struct stream_reader *reader_at(struct list *link)
{
    return CONTAINER_OF(link, struct stream_reader, link);
}

static void wake_reader(struct stream_reader *reader)
{
    if (reader->waiting) {
        reader->waiting = false;
        task_post(reader->wake);
    }
}

static void wake_readers(struct stream *stream)
{
    LIST_EACH (link, &stream->readers)
        wake_reader(reader_at(link));
}

static uint64_t fastest_offset(struct stream *stream)
{
    uint64_t fastest = body_start(stream->body);

    LIST_EACH (link, &stream->readers)
        fastest = MAX(fastest, reader_at(link)->offset);
    return fastest;
}

static void break_off_laggards(struct stream *stream)
{
    /* A reader that waits for a far range is ahead of the bytes, and nobody lags behind that. */
    uint64_t front = MIN(fastest_offset(stream), body_length(stream->body));

    LIST_EACH (link, &stream->readers) {
        struct stream_reader *reader = reader_at(link);

        if (front > TOLERATED_LAG && reader->offset < front - TOLERATED_LAG) {
            reader->left_behind = true;
            list_remove(link);
            wake_reader(reader);
        }
    }
}

static void free_what_was_read(struct stream *stream)
{
    uint64_t slowest = UINT64_MAX;

    if (meter_is_over(stream->meter))
        break_off_laggards(stream);
    LIST_EACH (link, &stream->readers)
        slowest = MIN(slowest, reader_at(link)->offset);
    body_drop_before(stream->body, slowest);
}

bool stream_has_room(struct stream *stream)
{
    pthread_mutex_lock(&stream->lock);
    bool room = stream->mode == STREAM_KEEP ||
                body_length(stream->body) < fastest_offset(stream) + STREAM_WINDOW;
    stream->writer_waiting = !room;
    pthread_mutex_unlock(&stream->lock);
    return room;
}

bool stream_has_readers(struct stream *stream)
{
    pthread_mutex_lock(&stream->lock);
    bool any = !list_is_empty(&stream->readers);
    pthread_mutex_unlock(&stream->lock);
    return any;
}

/* How many bytes to make room for. Without a length, segments double. */
static uint64_t bytes_coming(const struct stream *stream)
{
    uint64_t arrived = body_length(stream->body);
    uint64_t coming = stream->length == LENGTH_UNKNOWN
                          ? MAX(arrived, SMALLEST_SEGMENT)
                          : stream->length - MIN(arrived, stream->length);

    return stream->mode == STREAM_RELAY ? MIN(coming, RELAY_SEGMENT) : coming;
}

void stream_write(struct stream *stream, struct str bytes)
{
    pthread_mutex_lock(&stream->lock);
    body_append(stream->body, bytes, bytes_coming(stream));
    wake_readers(stream);
    pthread_mutex_unlock(&stream->lock);
}

void stream_start_relaying(struct stream *stream)
{
    pthread_mutex_lock(&stream->lock);
    stream->mode = STREAM_RELAY;
    pthread_mutex_unlock(&stream->lock);
}

bool stream_discard_unread(struct stream *stream)
{
    pthread_mutex_lock(&stream->lock);
    bool unread = list_is_empty(&stream->readers);

    if (unread)
        body_drop_before(stream->body, UINT64_MAX);
    pthread_mutex_unlock(&stream->lock);
    return unread;
}

static void end_as(struct stream *stream, enum stream_state state)
{
    stream->state = state;
    stream->writer = NULL;
    wake_readers(stream);
}

struct body *stream_finish(struct stream *stream, struct str trailer)
{
    pthread_mutex_lock(&stream->lock);
    bool all_came = stream->length == LENGTH_UNKNOWN || stream->length == body_length(stream->body);
    bool whole = all_came && body_start(stream->body) == 0;

    if (whole)
        body_seal(stream->body);
    buf_add_str(&stream->trailer, trailer);
    end_as(stream, all_came ? STREAM_FINISHED : STREAM_BROKEN);
    pthread_mutex_unlock(&stream->lock);
    return whole ? stream->body : NULL;
}

void stream_break(struct stream *stream)
{
    pthread_mutex_lock(&stream->lock);
    if (stream->state == STREAM_OPEN)
        end_as(stream, STREAM_BROKEN);
    pthread_mutex_unlock(&stream->lock);
}

bool stream_reader_open(struct stream_reader *reader, struct stream *stream, struct task *wake)
{
    pthread_mutex_lock(&stream->lock);
    bool readable = stream->state != STREAM_BROKEN && body_start(stream->body) == 0;

    if (readable) {
        *reader = (struct stream_reader){.stream = stream_ref(stream), .wake = wake};
        list_append(&stream->readers, &reader->link);
    }
    pthread_mutex_unlock(&stream->lock);
    return readable;
}

void stream_reader_close(struct stream_reader *reader)
{
    struct stream *stream = reader->stream;

    if (stream == NULL)
        return;
    pthread_mutex_lock(&stream->lock);
    list_remove(&reader->link);
    if (stream->mode == STREAM_RELAY && stream->writer != NULL && list_is_empty(&stream->readers))
        task_post(stream->writer);
    pthread_mutex_unlock(&stream->lock);
    reader->stream = NULL;
    stream_release(stream);
}

/* Waits until half the window is free, so that the writer is not woken for every read. */
static void wake_writer_if_due(struct stream *stream, uint64_t offset)
{
    if (stream->writer_waiting && body_length(stream->body) <= offset + STREAM_WINDOW / 2) {
        stream->writer_waiting = false;
        task_post(stream->writer);
    }
}

static enum read_status status_without_data(const struct stream_reader *reader)
{
    if (reader->left_behind || reader->stream->state == STREAM_BROKEN)
        return READ_BROKEN;
    return reader->stream->state == STREAM_FINISHED ? READ_END : READ_WAIT;
}

struct read_result stream_read(struct stream_reader *reader, uint64_t offset, char *out, size_t max)
{
    struct stream *stream = reader->stream;
    struct read_result result = {READ_DATA, 0};

    pthread_mutex_lock(&stream->lock);
    if (!reader->left_behind)
        result.count = body_copy(stream->body, offset, out, max);
    if (result.count == 0)
        result.status = status_without_data(reader);
    reader->offset = offset + result.count;
    reader->waiting = result.status == READ_WAIT;
    if (stream->mode == STREAM_RELAY && stream->state == STREAM_OPEN && !reader->left_behind) {
        free_what_was_read(stream);
        wake_writer_if_due(stream, reader->offset);
    }
    pthread_mutex_unlock(&stream->lock);
    return result;
}

struct str stream_trailer(const struct stream_reader *reader)
{
    struct stream *stream = reader->stream;

    /* One who knows the length may be done before the writer is. */
    pthread_mutex_lock(&stream->lock);
    struct str trailer = buf_str(&stream->trailer);
    pthread_mutex_unlock(&stream->lock);
    return trailer;
}
