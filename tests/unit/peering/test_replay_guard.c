#include "peering/replay_guard.h"

#include "tests/unit/unit.h"

#define SECOND_US INT64_C(1000000)

struct step {
    uint64_t incarnation;
    uint64_t serial;
    int64_t sent_s;
    int64_t now_s;
    bool admitted;
};

/* The subscription begins at second 100. */
static void play(const struct step *steps, size_t count)
{
    struct replay_guard *guard = replay_guard_open(2);

    replay_guard_subscribed(guard, 100 * SECOND_US);
    for (const struct step *step = steps; step < steps + count; step++) {
        struct message message = {.sender = 1, .incarnation = step->incarnation};
        struct postmark postmark = {.serial = step->serial, .sent_us = step->sent_s * SECOND_US};

        if (replay_guard_admit(guard, &message, &postmark, step->now_s * SECOND_US) !=
            step->admitted)
            fail_msg("step %td", step - steps);
    }
    replay_guard_close(guard);
}

TEST(each_message_passes_once_and_in_order)
{
    static const struct step steps[] = {
        {7, 1, 100, 100, true},  {7, 1, 100, 100, false}, {7, 5, 101, 101, true},
        {7, 4, 101, 101, false}, {7, 6, 101, 900, true},
    };

    play(steps, COUNT_OF(steps));
}

TEST(an_earlier_incarnation_does_not_return)
{
    static const struct step steps[] = {
        {7, 9, 101, 101, true},   {3, 1, 102, 102, true}, {7, 9, 101, 103, false},
        {7, 10, 101, 103, false}, {3, 2, 103, 103, true},
    };

    play(steps, COUNT_OF(steps));
}

TEST(nothing_passes_from_before_the_subscription)
{
    static const struct step steps[] = {{7, 1, 97, 100, false}, {7, 2, 99, 100, true}};

    play(steps, COUNT_OF(steps));
}

TEST(a_clock_that_is_set_back_shuts_nobody_out)
{
    static const struct step steps[] = {
        {7, 1, 100, 100, true}, {3, 1, 20, 20, true}, {3, 1, 20, 21, false}, {3, 2, 21, 30, true}};

    play(steps, COUNT_OF(steps));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_message_passes_once_and_in_order),
        cmocka_unit_test(an_earlier_incarnation_does_not_return),
        cmocka_unit_test(nothing_passes_from_before_the_subscription),
        cmocka_unit_test(a_clock_that_is_set_back_shuts_nobody_out),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
