#include "tests/unit/unit.h"

#include <sched.h>
#include <time.h>

#include "base/clock.h"
#include "base/spare_time.h"

#define PATIENCE_MS (30 * SECOND_MS)

struct observed {
    int runs;
    bool stayed_idle;
};

/* Asleep, it gets as little of a core as when others take it all. */
static void starve_until_raised(void *context)
{
    struct observed *observed = context;
    int64_t deadline_ms = clock_steady_ms() + PATIENCE_MS;

    observed->runs++;
    while (sched_getscheduler(0) == SCHED_IDLE && clock_steady_ms() < deadline_ms)
        (void)nanosleep(&(struct timespec){.tv_nsec = 10000000}, NULL);
    observed->stayed_idle = sched_getscheduler(0) == SCHED_IDLE;
}

TEST(starved_work_gets_the_usual_priority_and_runs_once)
{
    struct observed observed = {0};

    run_in_spare_time(starve_until_raised, &observed);
    assert_int_equal(observed.runs, 1);
    assert_false(observed.stayed_idle);
    assert_int_not_equal(sched_getscheduler(0), SCHED_IDLE);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(starved_work_gets_the_usual_priority_and_runs_once),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
