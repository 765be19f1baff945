#include "tests/unit/unit.h"

#include <fcntl.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/loop.h"

struct probe {
    struct timer *timer;
    struct watch *watch;
    int calls;
    int last_call; /* On which it closes its handles. */
    int events;
};

static void on_timer(void *context)
{
    struct probe *probe = context;

    if (++probe->calls == probe->last_call) {
        timer_close(probe->timer);
        watch_close(probe->watch);
    }
}

static void on_ready(void *context, int events)
{
    struct probe *probe = context;

    probe->events = events;
    on_timer(probe);
}

TEST(a_timer_fires_once_at_its_latest_start)
{
    struct probe probe = {0};
    uv_loop_t loop;

    uv_loop_init(&loop);
    probe.timer = timer_open(&loop, on_timer, &probe);
    timer_start(probe.timer, DAY_MS);
    timer_start(probe.timer, -5);
    uv_run(&loop, UV_RUN_DEFAULT);
    timer_start(probe.timer, 0);
    timer_stop(probe.timer);
    uv_run(&loop, UV_RUN_DEFAULT);
    assert_int_equal(probe.calls, 1);
    timer_close(probe.timer);
    loop_finish(&loop);
}

TEST(a_repeating_timer_can_close_itself)
{
    struct probe probe = {.last_call = 3};
    uv_loop_t loop;

    uv_loop_init(&loop);
    probe.timer = timer_open(&loop, on_timer, &probe);
    timer_repeat(probe.timer, 1);
    loop_finish(&loop);
    assert_int_equal(probe.calls, 3);
}

TEST(a_watch_pauses_resumes_and_closes_itself)
{
    struct probe probe = {.last_call = 1};
    uv_loop_t loop;
    int ends[2];

    uv_loop_init(&loop);
    assert_int_equal(pipe(ends), 0);
    assert_int_equal(write(ends[1], "x", 1), 1);
    probe.watch = watch_open(&loop, ends[0], on_ready, &probe);
    watch_set(probe.watch, UV_READABLE);
    watch_set(probe.watch, 0);
    uv_run(&loop, UV_RUN_NOWAIT);
    assert_int_equal(probe.calls, 0);
    watch_set(probe.watch, UV_READABLE);
    loop_finish(&loop);
    assert_int_equal(probe.events, UV_READABLE);
    close(ends[0]);
    close(ends[1]);
}

TEST(an_error_is_reported_as_the_wanted_events_until_the_watch_closes)
{
    struct probe probe = {.last_call = 2};
    uv_loop_t loop;
    int ends[2];

    uv_loop_init(&loop);
    assert_int_equal(pipe(ends), 0);
    close(ends[0]);
    probe.watch = watch_open(&loop, ends[1], on_ready, &probe);
    watch_set(probe.watch, UV_WRITABLE);
    loop_finish(&loop);
    assert_int_equal(probe.calls, 2);
    assert_int_equal(probe.events, UV_WRITABLE);
    close(ends[1]);
}

TEST(a_bad_descriptor_cannot_be_watched)
{
    int directory = open("/", O_RDONLY | O_CLOEXEC);
    uv_loop_t loop;

    uv_loop_init(&loop);
    assert_null(watch_open(&loop, directory, on_ready, NULL));
    loop_finish(&loop);
    close(directory);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_timer_fires_once_at_its_latest_start),
        cmocka_unit_test(a_repeating_timer_can_close_itself),
        cmocka_unit_test(a_watch_pauses_resumes_and_closes_itself),
        cmocka_unit_test(an_error_is_reported_as_the_wanted_events_until_the_watch_closes),
        cmocka_unit_test(a_bad_descriptor_cannot_be_watched),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
