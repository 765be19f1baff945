#include "base/clock.h"
#include "storage/claims.h"
#include "tests/unit/storage/rig.h"

TEST(one_wins_and_those_who_still_wait_get_what_it_found)
{
    struct claims *claims = claims_open(1);
    struct meter meter = {0};
    struct body *body = body_create(&meter);
    struct entry *found = entry_of_body(&(struct entry_label){.id = 7}, body);
    struct claim_waiter waiters[2] = {0};
    struct claim *won = NULL;
    struct bell bells[2];

    assert_int_equal(claims_join(claims, 7, NULL, NULL, NULL, 1), CLAIM_NONE);
    assert_int_equal(claims_join(claims, 7, &won, NULL, NULL, 1), CLAIM_WON);
    assert_null(claims_try(claims, 7));
    for (size_t i = 0; i < 2; i++) {
        bell_open(&bells[i]);
        assert_int_equal(claims_join(claims, 7, NULL, &waiters[i], &bells[i].task, 1),
                         CLAIM_WAITING);
    }
    assert_null(claims_stop_waiting(claims, &waiters[0]));
    claims_settle(claims, won, found);
    assert_false(bell_rang(&bells[0]));
    assert_true(bell_rang(&bells[1]));
    assert_ptr_equal(claims_stop_waiting(claims, &waiters[1]), found);
    assert_null(claims_stop_waiting(claims, &waiters[1]));

    body_release(body);
    entry_release(found);
    assert_int_not_equal(meter.bytes, 0);
    entry_release(found); /* The waiter's. */
    assert_int_equal(meter.bytes, 0);
    bell_close(&bells[0]);
    bell_close(&bells[1]);
    claims_close(claims);
}

static bool can_be_claimed(struct claims *claims, uint64_t key, int64_t now_ms)
{
    struct claim *won = NULL;

    if (claims_join(claims, key, &won, NULL, NULL, now_ms) != CLAIM_WON)
        return false;
    claims_settle(claims, won, NULL);
    return true;
}

TEST(nobody_waits_for_a_key_that_could_not_be_shared_lately)
{
    struct claims *claims = claims_open(1);

    claims_note_answer(claims, 7, false, 0);
    assert_false(can_be_claimed(claims, 7, MINUTE_MS));
    assert_true(can_be_claimed(claims, 7 + (UINT64_C(1) << 32), MINUTE_MS));
    assert_true(can_be_claimed(claims, 7, HOUR_MS));
    claims_note_answer(claims, 7, false, HOUR_MS);
    claims_note_answer(claims, 7, true, HOUR_MS);
    assert_true(can_be_claimed(claims, 7, HOUR_MS));
    claims_close(claims);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(one_wins_and_those_who_still_wait_get_what_it_found),
        cmocka_unit_test(nobody_waits_for_a_key_that_could_not_be_shared_lately),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
