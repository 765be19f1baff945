/* base/loop.h - timers and descriptor watches on a libuv loop that can be closed at any moment,
 * their own callback included: the owner never waits for libuv to let go of its memory.
 * The loop's thread only. */
#pragma once

#include <stdint.h>
#include <uv.h>

struct timer; /* Owned by its opener. */
struct watch; /* Likewise. */

struct timer *timer_open(uv_loop_t *loop, void (*fire)(void *context), void *context);
/* Fires once, and replaces any earlier start. */
void timer_start(struct timer *timer, int64_t delay_ms);
void timer_repeat(struct timer *timer, int64_t period_ms);
void timer_stop(struct timer *timer);
/* Accepts NULL. */
void timer_close(struct timer *timer);

/* `events` are UV_READABLE and UV_WRITABLE. An error on the descriptor is reported as the events
 * asked for, so that the next read or write finds it. A loop has one watch a descriptor.
 * Returns NULL if the kernel will not watch it. */
struct watch *watch_open(uv_loop_t *loop, int fd, void (*ready)(void *context, int events),
                         void *context);
/* 0 pauses the watch. */
void watch_set(struct watch *watch, int events);
/* Call before closing the descriptor, which stays the caller's. Accepts NULL. */
void watch_close(struct watch *watch);

/* Lets closed handles finish, then closes the loop. */
void loop_finish(uv_loop_t *loop);
