#include <sys/resource.h>

#include "tests/unit/event_loop.h"
#include "tests/unit/storage/disk_rig.h"

#define SMALL 1000
#define LARGE (600 * KIB)

TEST(bodies_of_every_size_survive_a_restart)
{
    static const uint64_t lengths[] = {0,         1,         200,         128 * KIB, 128 * KIB + 1,
                                       256 * KIB, 300 * KIB, 3 * MIB + 17};
    struct site site;

    site_open(&site, 4 * MIB, 64 * MIB);
    for (size_t i = 0; i < COUNT_OF(lengths); i++)
        assert_int_equal(site_put(&site, numbered(i), lengths[i]), PUT_STORED);
    site_restart(&site);
    assert_int_equal(site.rig.listed, COUNT_OF(lengths));
    for (size_t i = 0; i < COUNT_OF(lengths); i++) {
        assert_true(store_has(site.rig.store, i));
        assert_int_equal(site_get(&site, numbered(i)), lengths[i]);
    }
    assert_false(store_has(site.rig.store, 99));
    assert_null(store_load_start(site.rig.store, 2, &site.bell.task)); /* It was promoted. */
    site_close(&site);
}

TEST(what_memory_has_no_room_for_is_found_at_once)
{
    struct site site;

    site_open(&site, KIB, 64 * MIB);
    for (uint64_t id = 0; id < 100; id++) {
        assert_int_equal(site_put(&site, numbered(id), id * 3000), PUT_STORED);
        assert_int_equal(site_get(&site, numbered(id)), id * 3000);
    }
    site_restart(&site);
    assert_int_equal(site.rig.uses, 100);
    site_close(&site);
}

TEST(what_was_purged_or_removed_stays_away_even_from_a_load_under_way)
{
    struct site site;

    site_open(&site, MIB, 64 * MIB);
    site_put(&site, numbered(1), SMALL);
    site_put(&site, numbered(2), LARGE);
    site_restart(&site);

    struct store_load *load = store_load_start(site.rig.store, 1, &site.bell.task);
    struct entry *large;

    bell_wait(&site.bell);
    store_purge(site.rig.store, 1, STR("key"), clock_steady_us());
    assert_null(store_load_finish(load, &(struct store_query){.id = 1}));
    assert_null(store_load_finish(store_load_start(site.rig.store, 2, &site.bell.task), NULL));
    (void)bell_rang(&site.bell);
    large = site_find(&site, numbered(2));
    store_remove(site.rig.store, large);
    assert_int_equal(site_stats(&site).entries, 0);
    assert_int_equal(read_file_body(&site, large), LARGE);
    entry_release(large);
    site_restart(&site);
    assert_int_equal(site.rig.listed, 0);
    assert_int_equal(site_files(&site, "bodies/*").count, 0);
    site_close(&site);
}

TEST(a_slow_fetch_does_not_undo_a_later_one_that_only_the_disk_has)
{
    struct site site;

    site_open(&site, 1, MIB);
    rig_put(&site.rig, label_of("a", ""), STR("new"), asked_at(2));
    store_flush(site.rig.store);
    assert_int_equal(rig_put(&site.rig, label_of("a", ""), STR("old"), asked_at(1)), PUT_OUTDATED);
    site_close(&site);
}

static ino_t inode_of_body(struct site *site)
{
    struct stat status;

    store_flush(site->rig.store);
    assert_int_equal(site_files(site, "bodies/*").count, 1);
    assert_int_equal(stat(site_files(site, "bodies/*").first, &status), 0);
    return status.st_ino;
}

TEST(a_new_head_keeps_the_bodys_file_and_a_new_body_does_not)
{
    struct entry_label refreshed = numbered(1);
    struct site site;

    refreshed.head = STR("another head");
    site_open(&site, 4 * MIB, 64 * MIB);
    site_put(&site, numbered(1), LARGE);

    ino_t inode = inode_of_body(&site);
    /* While it is open, no other file gets its number. */
    int fd = open(site_files(&site, "bodies/*").first, O_RDONLY | O_CLOEXEC);

    for (int from_disk = 0; from_disk < 2; from_disk++) {
        struct entry *stale = site_find(&site, refreshed);

        assert_int_equal(body_is_in_memory(stale->body), !from_disk);
        for (int i = 0; i < 3; i++)
            assert_int_equal(site_put_body(&site, refreshed, stale->body), PUT_STORED);
        store_remove(site.rig.store, stale);
        entry_release(stale);
        site_restart(&site);
        assert_int_equal(site_get(&site, refreshed), LARGE);
        assert_int_equal(inode_of_body(&site), inode);
    }
    site_put(&site, numbered(1), LARGE);
    assert_int_not_equal(inode_of_body(&site), inode);
    close(fd);
    site_close(&site);
}

TEST(damage_to_any_file_costs_only_the_entry_that_it_hit)
{
    static const struct {
        const char *file;
        uint64_t offset;
        uint64_t victim;
    } cases[] = {
        {"records-1280", 500, 1},   {"records-1280", 1280 + 33, 2},
        {"cards-1280", 70, 2},      {"records-256", 50, 3},
        {"cards-256", 0, 3},        {"bodies/*", 300 * KIB, 3},
        {"bodies/*", LARGE + 3, 3},
    };

    for (size_t i = 0; i < 2 * COUNT_OF(cases); i++) {
        const uint64_t lengths[] = {0, SMALL, SMALL, LARGE};
        uint64_t victim = cases[i / 2].victim;
        struct site site;

        site_open(&site, MIB, 64 * MIB);
        for (uint64_t id = 1; id <= 3; id++)
            site_put(&site, numbered(id), lengths[id]);
        site_stop(&site);
        if (i % 2 == 0)
            scribble(&site, cases[i / 2].file, cases[i / 2].offset, "\xff\xfe");
        else if (victim == 1)
            scribble(&site, cases[i / 2].file, 0, "a record of another id");
        else
            assert_int_equal(
                truncate(site_files(&site, cases[i / 2].file).first, (off_t)cases[i / 2].offset),
                0);
        site_start(&site);
        for (uint64_t id = 1; id <= 3; id++)
            assert_int_equal(site_get(&site, numbered(id)), id == victim ? ABSENT : lengths[id]);
        assert_int_equal(site_stats(&site).damaged, 1);
        assert_int_equal(site_files(&site, "bodies/*").count, victim != 3);
        site_close(&site);
    }
}

TEST(a_file_that_changes_after_it_was_checked_is_checked_again)
{
    struct site site;

    site_open(&site, KIB, 64 * MIB);
    site_put(&site, numbered(1), LARGE);
    store_flush(site.rig.store);
    assert_int_equal(site_get(&site, numbered(1)), LARGE);

    int64_t written_ms = clock_steady_ms();

    RUN_UNTIL(&site.bell.loop, clock_steady_ms() > written_ms + 20); /* Files' times are coarse. */
    scribble(&site, "bodies/*", 5, "\xff");
    assert_int_equal(site_get(&site, numbered(1)), ABSENT);
    site_close(&site);
}

static void assert_refused(const struct site *site, const char *path, const char *reason)
{
    struct disk_settings disk = site->disk;
    struct error err;
    struct rig rig;

    disk.path = path;
    rig_open(&rig, site->settings);
    assert_false(store_open_disk(rig.store, &disk, &err));
    assert_contains(err.text, reason);
    rig_close(&rig);
}

TEST(a_folder_in_use_or_of_a_newer_format_is_refused_and_left_alone)
{
    struct site site;

    site_open(&site, MIB, 64 * MIB);
    site_put(&site, numbered(1), LARGE);
    assert_refused(&site, site.path, "in use by another process");
    site_stop(&site);
    assert_refused(&site, site_files(&site, "format").first, "Not a directory");
    scribble(&site, "format", 0, "copse cache format 2\n");
    for (int again = 0; again < 2; again++)
        assert_refused(&site, site.path, "cache format 2, which is newer");
    scribble(&site, "format", 0, "garbage");
    scribble(&site, "bodies/notes", 0, "not ours");
    scribble(&site, "bodies/0000000000000007-0000000000000009", 0, "an orphan");
    site_start(&site);
    assert_int_equal(site_get(&site, numbered(1)), LARGE);
    assert_int_equal(site_files(&site, "bodies/notes").count, 1);
    assert_int_equal(site_files(&site, "bodies/*").count, 2);
    site_close(&site);
}

TEST(space_stays_within_the_limit_as_sizes_drift_and_the_limit_falls)
{
    struct rng rng = {1};
    struct site site;
    uint64_t id = 0;

    site_open(&site, 64 * KIB, 8 * MIB);
    for (uint64_t limit = 8 * MIB; limit >= MIB; limit /= 8) {
        site.disk.capacity = limit;
        site_restart(&site);
        for (uint64_t most = 1000; most < 500 * KIB; most *= 4) {
            assert_in_range(site_space(&site), id == 0 ? 0 : limit / 2, limit + limit / 10);
            for (uint64_t put = 0; put < limit; put += most / 2)
                site_put(&site, numbered(id++), rng_below(&rng, most));
        }
    }
    site_restart(&site);

    uint64_t kept = site_stats(&site).entries;

    while (id-- > 0)
        kept -= site_get(&site, numbered(id)) != ABSENT;
    assert_int_equal(kept, 0);
    assert_int_equal(site_stats(&site).damaged, 0);
    site_close(&site);
}

TEST(hits_in_memory_count_on_the_disk_and_across_restarts)
{
    for (enum replacement policy = REPLACE_GREEDY_DUAL; policy <= REPLACE_LFU; policy++) {
        struct site site;

        site_open(&site, 4 * MIB, MIB);
        site.settings.policy = policy;
        site_restart(&site);
        site_put(&site, numbered(0), 10 * KIB);
        for (uint64_t id = 1; id < 200; id++) {
            site_put(&site, numbered(id), 10 * KIB);
            assert_int_equal(site_get(&site, numbered(0)), 10 * KIB);
        }
        site_restart(&site);
        for (uint64_t id = 200; id < 220; id++)
            site_put(&site, numbered(id), 10 * KIB);
        assert_int_equal(site_get(&site, numbered(0)), 10 * KIB);
        assert_int_equal(site_get(&site, numbered(1)), ABSENT);
        site_close(&site);
    }
}

TEST(the_cache_gives_way_to_the_floor_of_free_space)
{
    struct site site;

    site_open(&site, MIB, 64 * MIB);
    site_put(&site, numbered(1), LARGE);
    site.disk.min_free = UINT64_C(1) << 60;
    site_restart(&site);
    assert_int_equal(site_put(&site, numbered(2), SMALL), PUT_STORED);
    assert_int_equal(site_get(&site, numbered(2)), SMALL);
    assert_int_equal(site_stats(&site).entries, 0);
    assert_int_equal(site_files(&site, "bodies/*").count, 0);
    site_close(&site);
}

static bool disk_takes(struct site *site, uint64_t id)
{
    uint64_t writes = site_stats(site).writes;

    site_put(site, numbered(id), LARGE);
    return site_stats(site).writes > writes;
}

TEST(a_disk_that_refuses_writes_still_serves_and_recovers)
{
    struct rlimit before;
    struct site site;

    site_open(&site, 4 * MIB, 64 * MIB);
    site_put(&site, numbered(1), LARGE);
    site_restart(&site);
    getrlimit(RLIMIT_FSIZE, &before);
    setrlimit(RLIMIT_FSIZE, &(struct rlimit){100 * KIB, before.rlim_max});

    bool taken = disk_takes(&site, 2);

    setrlimit(RLIMIT_FSIZE, &before);
    assert_false(taken);
    assert_int_equal(site_stats(&site).write_errors, 1);
    assert_int_equal(site_files(&site, "bodies/*").count, 1);
    assert_int_equal(site_get(&site, numbered(1)), LARGE);
    assert_int_equal(site_get(&site, numbered(2)), LARGE);
    RUN_UNTIL(&site.bell.loop, disk_takes(&site, 3));
    site_close(&site);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(bodies_of_every_size_survive_a_restart),
        cmocka_unit_test(what_memory_has_no_room_for_is_found_at_once),
        cmocka_unit_test(what_was_purged_or_removed_stays_away_even_from_a_load_under_way),
        cmocka_unit_test(a_slow_fetch_does_not_undo_a_later_one_that_only_the_disk_has),
        cmocka_unit_test(a_new_head_keeps_the_bodys_file_and_a_new_body_does_not),
        cmocka_unit_test(damage_to_any_file_costs_only_the_entry_that_it_hit),
        cmocka_unit_test(a_file_that_changes_after_it_was_checked_is_checked_again),
        cmocka_unit_test(a_folder_in_use_or_of_a_newer_format_is_refused_and_left_alone),
        cmocka_unit_test(space_stays_within_the_limit_as_sizes_drift_and_the_limit_falls),
        cmocka_unit_test(hits_in_memory_count_on_the_disk_and_across_restarts),
        cmocka_unit_test(the_cache_gives_way_to_the_floor_of_free_space),
        cmocka_unit_test(a_disk_that_refuses_writes_still_serves_and_recovers),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
