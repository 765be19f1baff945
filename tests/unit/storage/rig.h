/* tests/unit/storage/rig.h - bytes in which a misplaced one shows, and a task that counts. */
#pragma once

#include "base/alloc.h"
#include "base/rng.h"
#include "storage/stream.h"
#include "tests/unit/unit.h"

static inline char byte_at(uint64_t offset)
{
    return (char)(offset % 251);
}

static inline bool is_pattern(const char *bytes, uint64_t offset, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (bytes[i] != byte_at(offset + i))
            return false;
    }
    return true;
}

#define LONGEST_PATTERN (64 * KIB)

/* Valid until the thread calls again. */
static inline struct str pattern(uint64_t offset, size_t count)
{
    static _Thread_local char bytes[LONGEST_PATTERN];

    assert_true(count <= sizeof bytes);
    for (size_t i = 0; i < count; i++)
        bytes[i] = byte_at(offset + i);
    return (struct str){bytes, count};
}

static inline void write_pattern(struct stream *stream, uint64_t count)
{
    for (uint64_t at = stream_arrived(stream), end = at + count; at < end; at += LONGEST_PATTERN)
        stream_write(stream, pattern(at, MIN(end - at, LONGEST_PATTERN)));
}

struct bell {
    uv_loop_t loop;
    struct task task;
    bool rung;
};

static inline void ring(struct task *task)
{
    struct bell *bell = CONTAINER_OF(task, struct bell, task);

    bell->rung = true;
    uv_stop(&bell->loop);
}

static inline void bell_open(struct bell *bell)
{
    bell->rung = false;
    assert_int_equal(uv_loop_init(&bell->loop), 0);
    task_init(&bell->task, mailbox_open(&bell->loop), ring);
}

/* Whether its task was posted since the last call. */
static inline bool bell_rang(struct bell *bell)
{
    uv_run(&bell->loop, UV_RUN_NOWAIT);
    bool rung = bell->rung;

    bell->rung = false;
    return rung;
}

static inline void bell_wait(struct bell *bell)
{
    while (!bell->rung)
        uv_run(&bell->loop, UV_RUN_ONCE);
    bell->rung = false;
}

static inline void bell_close(struct bell *bell)
{
    task_cancel(&bell->task);
    mailbox_close(bell->task.mailbox);
    uv_run(&bell->loop, UV_RUN_DEFAULT);
    assert_int_equal(uv_loop_close(&bell->loop), 0);
}
