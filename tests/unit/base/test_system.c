#include "tests/unit/unit.h"

#include <sched.h>
#include <time.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "base/file.h"
#include "base/machine.h"

TEST(files_are_read_up_to_their_limit)
{
    char path[] = "/tmp/copse-test-XXXXXX";
    int fd = mkstemp(path);
    struct buf content = {0};
    struct error err;

    assert_int_equal(ftruncate(fd, 40 * KIB), 0);
    close(fd);
    assert_true(file_read(path, 40 * KIB, &content, &err));
    assert_int_equal(content.len, 40 * KIB);
    assert_false(file_read(path, 39 * KIB, &content, &err));
    assert_contains(err.text, "larger than 39K");
    unlink(path);
    assert_false(file_read(path, KIB, &content, &err));
    assert_contains(err.text, "No such file or directory; check the path");
    assert_false(file_read("/", KIB, &content, &err));
    assert_contains(err.text, "Is a directory");
    assert_false(file_read("/dev/zero", KIB, &content, &err));
    buf_free(&content);
}

TEST(a_cpu_quota_rounds_up)
{
    assert_int_equal(machine_quota_cores(STR("200000 100000\n")), 2);
    assert_int_equal(machine_quota_cores(STR("250000 100000\n")), 3);
    assert_int_equal(machine_quota_cores(STR("1000 100000\n")), 1);
    assert_int_equal(machine_quota_cores(STR("max 100000\n")), 0);
    assert_int_equal(machine_quota_cores(STR("1 0")), 0);
}

TEST(usable_cores_follow_the_affinity)
{
    cpu_set_t before;
    cpu_set_t one;

    CPU_ZERO(&one);
    CPU_SET((size_t)sched_getcpu(), &one);
    assert_int_equal(sched_getaffinity(0, sizeof before, &before), 0);
    assert_int_equal(sched_setaffinity(0, sizeof one, &one), 0);
    assert_int_equal(machine_usable_cores(), 1);
    assert_int_equal(sched_setaffinity(0, sizeof before, &before), 0);
}

TEST(clocks_count_in_their_units)
{
    int64_t before_ms = clock_steady_ms();
    int64_t between_us = clock_steady_us();
    int64_t after_ms = clock_steady_ms();
    time_t now = time(NULL);

    assert_in_range(between_us / 1000, before_ms, after_ms);
    assert_in_range(clock_wall_ms() / SECOND_MS, now - 60, now + 60);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(files_are_read_up_to_their_limit),
        cmocka_unit_test(a_cpu_quota_rounds_up),
        cmocka_unit_test(usable_cores_follow_the_affinity),
        cmocka_unit_test(clocks_count_in_their_units),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
