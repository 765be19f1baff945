/* proxy/reply/content.h - the bytes that a message will carry: text of our own, and spans of one
 * body, stream or source, in the order added. It lives inside its owner, on one thread. Zeroed, it
 * is empty. */
#pragma once

#include "base/buf.h"
#include "storage/stream.h"

/* Bytes that something else gathers. It lives inside that. */
struct content_source {
    /* Offsets may come in any order. After READ_WAIT it posts the task that it was given. */
    struct read_result (*read)(struct content_source *source, uint64_t offset, char *out,
                               size_t max);
    /* The body that has that byte, if it lasts until the source is closed; else NULL. Makes *offset
     * count from that body's start. */
    struct body *(*body_at)(const struct content_source *source, uint64_t *offset);
    void (*close)(struct content_source *source);
};

struct piece {
    bool is_text;
    uint64_t start;
    uint64_t length; /* LENGTH_UNKNOWN: to the stream's end. */
};

struct content {
    /* All of it is its own. */
    struct body *body;
    struct file_reader *file; /* For a body that is not in memory. */
    struct stream_reader reader;
    struct content_source *source;
    struct buf text;
    struct piece first;
    struct piece *others;
    size_t others_capacity;
    size_t count;
    size_t at_piece;
    uint64_t at_offset;
    uint64_t bytes_read;
};

/* Leaves it empty. */
void content_free(struct content *content);

/* Both take a reference. The second is false if the stream can no longer be read from its start;
 * `wake` is as for stream_reader_open(). */
void content_use_body(struct content *content, struct body *body, struct task *wake);
bool content_use_stream(struct content *content, struct stream *stream, struct task *wake);
/* Takes the source, and will close it. */
void content_use_source(struct content *content, struct content_source *source);

/* Spans of a stream must come in rising order. */
void content_add_span(struct content *content, uint64_t start, uint64_t length);
void content_add_text(struct content *content, struct str text);

/* May be LENGTH_UNKNOWN. */
uint64_t content_length(const struct content *content);
/* All the bytes, without a copy, if they are at hand and in no more than `max` runs. */
bool content_views(const struct content *content, struct str *views, size_t max, size_t *count);
/* If it is all one span of a file that can be sent without waiting: a borrowed descriptor, and in
 * *offset where the span starts. Otherwise -1. */
int content_file(const struct content *content, uint64_t *offset);
/* Copies the next bytes. `max` is not 0. */
struct read_result content_read(struct content *content, char *out, size_t max);
/* The next bytes, as body_lend() gives them; none if they must be copied. The second call moves on
 * by some or all of them. */
struct str content_lend(struct content *content);
void content_skip(struct content *content, size_t count);
uint64_t content_bytes_read(const struct content *content);
/* After READ_END: what the stream's writer left as its trailer. */
struct str content_trailer(const struct content *content);
