/* storage/stream.h - a body while it arrives: one writer, and readers on any thread, each at its
 * own pace. Reference-counted.
 *
 * A stream that *keeps* its bytes never holds the writer back. One that *relays* frees what every
 * reader has passed, and holds the writer to a window ahead of the fastest. When memory is short
 * it breaks off a reader that lags far behind, rather than let it hold up the others. */
#pragma once

#include "base/mailbox.h"
#include "storage/body.h"

#define STREAM_WINDOW (128 * KIB)

struct stream;

enum stream_mode {
    STREAM_KEEP,
    STREAM_RELAY,
};

/* `length` may be LENGTH_UNKNOWN. `writer` is posted when a held-back writer may go on, and when a
 * relay loses its last reader; it is borrowed until the stream is finished or broken. */
struct stream *stream_create(struct meter *meter, uint64_t length, enum stream_mode mode,
                             struct task *writer);
struct stream *stream_ref(struct stream *stream);
/* Accepts NULL. */
void stream_release(struct stream *stream);

/* The length that was announced. */
uint64_t stream_length(const struct stream *stream);
uint64_t stream_arrived(struct stream *stream);

/* For the writer. */
bool stream_has_room(struct stream *stream);
bool stream_has_readers(struct stream *stream);
void stream_write(struct stream *stream, struct str bytes);
void stream_start_relaying(struct stream *stream);
/* If a relay has no reader, frees what has arrived and returns true. None may be able to come. */
bool stream_discard_unread(struct stream *stream);
/* `trailer` is copied for the readers. Returns the body, borrowed from the stream, or NULL if some
 * of it is gone. If the announced length was not met, breaks the stream instead. */
struct body *stream_finish(struct stream *stream, struct str trailer);
/* Readers get what has arrived, and then learn that it is not all. No effect once finished. */
void stream_break(struct stream *stream);

/* Lives inside its owner, on one thread. Zeroed, it is closed. */
struct stream_reader {
    struct stream *stream;
    /* The rest is the stream's own. */
    struct task *wake;
    struct list link;
    uint64_t offset;
    bool waiting;
    bool left_behind;
};

enum read_status {
    READ_DATA,
    READ_WAIT, /* The reader's task is posted when there is news. */
    READ_END,
    READ_BROKEN,
};

struct read_result {
    enum read_status status;
    size_t count;
};

/* False if the stream is broken or its start is gone. Borrows `wake` until the reader is closed. */
bool stream_reader_open(struct stream_reader *reader, struct stream *stream, struct task *wake);
/* Harmless on a closed reader. */
void stream_reader_close(struct stream_reader *reader);
/* Offsets never go back. `max` is not 0. */
struct read_result stream_read(struct stream_reader *reader, uint64_t offset, char *out,
                               size_t max);
/* After READ_END. Valid until the reader is closed. */
struct str stream_trailer(const struct stream_reader *reader);
