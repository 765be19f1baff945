#include "storage/intake.h"
#include "tests/unit/storage/disk_rig.h"

#define ID 7
#define BITE ((size_t)16000)

static void open_intake(struct site *site, struct intake *intake, uint64_t length)
{
    struct entry_label label = numbered(ID);

    intake_open(intake, site->rig.store, &label, length, asked_at(clock_steady_us()),
                &site->bell.task);
    assert_true(intake_announce(intake, clock_steady_us()));
}

/* Stops early if the rest is unwanted. `reader` may be NULL. */
static void feed(struct site *site, struct intake *intake, uint64_t until,
                 struct stream_reader *reader)
{
    while (intake->arrived < until && !intake_is_unwanted(intake)) {
        uint64_t at = intake->arrived;
        size_t count = MIN(BITE, until - at);
        char bytes[BITE];

        if (!intake_write(intake, pattern(ID + at, count))) {
            bell_wait(&site->bell);
        } else if (reader != NULL) {
            assert_int_equal(stream_read(reader, at, bytes, BITE).count, count);
            assert_true(is_pattern(bytes, ID + at, count));
        }
    }
}

static bool finish(struct site *site, struct intake *intake)
{
    bool kept = intake_finish(intake, STR(""), clock_steady_us());

    intake_close(intake);
    (void)bell_rang(&site->bell);
    return kept;
}

TEST(what_outgrows_memory_reaches_the_disk_though_its_reader_leaves)
{
    const uint64_t lengths[] = {MIB + 1, 2 * MIB, 20 * MIB + 5};

    for (size_t i = 0; i < 2 * COUNT_OF(lengths); i++) {
        uint64_t length = lengths[i / 2];
        struct stream_reader reader;
        struct intake intake;
        struct site site;

        site_open(&site, 4 * MIB, 64 * MIB);
        site_put(&site, numbered(ID), 300 * KIB);
        open_intake(&site, &intake, i % 2 == 0 ? length : LENGTH_UNKNOWN);
        assert_true(stream_reader_open(&reader, intake.stream, &site.bell.task));
        feed(&site, &intake, length / 2, &reader);
        stream_reader_close(&reader);
        feed(&site, &intake, length, NULL);
        assert_true(store_read_stats(site.rig.store).loose_bytes < 2 * MIB);
        assert_true(finish(&site, &intake));
        assert_int_equal(site_get(&site, numbered(ID)), length);
        site_restart(&site);
        assert_int_equal(site_get(&site, numbered(ID)), length);
        assert_int_equal(site_files(&site, "bodies/*").count, 1);
        site_close(&site);
    }
}

enum mishap {
    BROKEN_OFF,
    CUT_SHORT,
    PURGED,
    TOO_LARGE,
    MISHAP_COUNT
};

TEST(a_spool_that_comes_to_nothing_leaves_nothing)
{
    for (enum mishap mishap = 0; mishap < MISHAP_COUNT; mishap++) {
        struct intake intake;
        struct site site;

        site_open(&site, 4 * MIB, 8 * MIB);
        open_intake(&site, &intake, mishap == TOO_LARGE ? LENGTH_UNKNOWN : 3 * MIB);
        feed(&site, &intake, 2 * MIB, NULL);
        assert_int_equal(site_get(&site, numbered(ID)), ABSENT);
        if (mishap == PURGED)
            store_purge(site.rig.store, ID, STR("key"), clock_steady_us());
        if (mishap == PURGED || mishap == TOO_LARGE) {
            feed(&site, &intake, 5 * MIB, NULL);
            assert_true(intake_is_unwanted(&intake));
        }
        if (mishap == BROKEN_OFF)
            intake_close(&intake);
        else
            assert_false(finish(&site, &intake));
        assert_int_equal(site_stats(&site).bytes, 0);
        assert_int_equal(site_files(&site, "bodies/*").count, 0);
        site_close(&site);
    }
}

TEST(a_file_that_goes_cold_and_bad_while_it_is_read_yields_no_wrong_byte)
{
    struct intake intake;
    struct site site;

    site_open(&site, 4 * MIB, 64 * MIB);
    open_intake(&site, &intake, 3 * MIB);
    feed(&site, &intake, 3 * MIB, NULL);
    assert_true(finish(&site, &intake));

    struct entry *entry = site_find(&site, numbered(ID));

    /* With its checksums gone, and its bytes no longer at hand, nothing in it can be trusted. */
    assert_int_equal(truncate(site_files(&site, "bodies/*").first, 2 * MIB), 0);
    assert_int_equal(read_file_body(&site, entry), BROKEN);
    entry_release(entry);
    assert_int_equal(site_stats(&site).damaged, 1);
    assert_int_equal(site_get(&site, numbered(ID)), ABSENT);
    site_close(&site);
}

/* Opening a pipe that nobody writes to hangs, as a disk may. */
TEST(a_hung_disk_pauses_producers_and_then_lets_them_go)
{
    struct site site;
    uint64_t id = 10;

    site_open(&site, KIB, 256 * MIB);
    site_put(&site, numbered(1), 200 * KIB);
    store_flush(site.rig.store);

    struct files pipe = site_files(&site, "bodies/*");

    assert_int_equal(unlink(pipe.first), 0);
    assert_int_equal(mkfifo(pipe.first, 0600), 0);
    site_put(&site, numbered(1), 200 * KIB);
    while (!store_writes_lag(site.rig.store, &site.bell.task))
        assert_int_equal(site_put(&site, numbered(id++), MIB), PUT_STORED);
    assert_int_equal(site_get(&site, numbered(10)), MIB);
    bell_wait(&site.bell);
    assert_false(store_writes_lag(site.rig.store, &site.bell.task));
    assert_int_equal(site_put(&site, numbered(id), MIB), PUT_REFUSED);
    close(open(pipe.first, O_WRONLY | O_CLOEXEC));
    assert_int_equal(site_stats(&site).dropped_writes, 1);
    assert_int_equal(site_get(&site, numbered(1)), 200 * KIB);
    site_close(&site);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(what_outgrows_memory_reaches_the_disk_though_its_reader_leaves),
        cmocka_unit_test(a_spool_that_comes_to_nothing_leaves_nothing),
        cmocka_unit_test(a_file_that_goes_cold_and_bad_while_it_is_read_yields_no_wrong_byte),
        cmocka_unit_test(a_hung_disk_pauses_producers_and_then_lets_them_go),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
