#include "tests/unit/unit.h"

#include <stdlib.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/file.h"
#include "base/hash.h"
#include "base/wire.h"
#include "proxy/group/demand_file.h"

#define ID 7

struct rig {
    char dir[32];
    struct buf path;
    struct settings settings;
    struct keeper *keeper;
};

static int set_up(void **state)
{
    static struct rig rig;

    rig = (struct rig){
        .dir = "/tmp/copse-demand-XXXXXX",
        .settings.cache = {.dir = rig.dir, .disk = MIB},
        .settings.group.tree = tree_of_one("a"),
        .settings.placement = {.tracked_objects = 16,
                               .reported_objects = 16,
                               .damping = 0.5,
                               .epoch_ms = 365 * DAY_MS},
    };
    assert_non_null(mkdtemp(rig.dir));
    buf_printf(&rig.path, "%s/demand", rig.dir);
    rig.keeper = keeper_open(&rig.settings);
    *state = &rig;
    return 0;
}

static int tear_down(void **state)
{
    struct rig *rig = *state;

    keeper_close(rig->keeper);
    tree_free(rig->settings.group.tree);
    (void)unlink(buf_text(&rig->path));
    buf_free(&rig->path);
    return rmdir(rig->dir);
}

/* One object, with 8 requests in the running epoch. Spelt out, as the format must not change. */
static struct buf write_file(const struct rig *rig, uint32_t version, int64_t saved_ms)
{
    static const float tallies[] = {8, 0, 0, 0, 0, 0, 0, 8};
    struct buf content = {0};
    struct error err;

    buf_add_str(&content, STR("copse demand\n"));
    wire_put_u32(&content, version);
    wire_put_u64(&content, (uint64_t)saved_ms);
    wire_put_u64(&content, ID);
    wire_put_u64(&content, 1000);
    for (size_t i = 0; i < COUNT_OF(tallies); i++)
        wire_put_float(&content, tallies[i]);
    wire_put_u64(&content, hash_str(buf_str(&content)));
    assert_true(file_replace(buf_text(&rig->path), buf_str(&content), &err));
    return content;
}

static void assert_reported(struct rig *rig, int64_t saved_ms, float requests)
{
    struct buf content = write_file(rig, 1, saved_ms);

    demand_file_close(demand_file_open(&rig->settings, rig->keeper));

    struct demand_report report = keeper_end_epoch(rig->keeper);

    assert_int_equal(report.capacity, MIB);
    assert_int_equal(report.count, 1);
    assert_int_equal(report.items[0].id, ID);
    assert_float_equal(report.items[0].requests, requests, 0);
    free(report.items);
    buf_free(&content);
}

static void a_running_epoch_goes_on(void **state)
{
    assert_reported(*state, clock_wall_ms(), 8);
}

static void demand_ages_once_however_many_epochs_were_missed(void **state)
{
    assert_reported(*state, 0, 4);
}

static void a_newer_file_is_neither_read_nor_replaced(void **state)
{
    struct rig *rig = *state;
    struct buf before = write_file(rig, 2, 0);
    struct buf after = {0};
    struct demand_file *file = demand_file_open(&rig->settings, rig->keeper);
    struct error err;

    assert_int_equal(keeper_read_stats(rig->keeper).tracked_objects, 0);
    keeper_count_miss(rig->keeper, ID);
    demand_file_close(file);
    assert_true(file_read(buf_text(&rig->path), MIB, &after, &err));
    assert_true(str_equal(buf_str(&before), buf_str(&after)));
    buf_free(&before);
    buf_free(&after);
}

static void nothing_is_written_without_a_change(void **state)
{
    struct rig *rig = *state;

    demand_file_close(demand_file_open(&rig->settings, rig->keeper));
    assert_int_equal(access(buf_text(&rig->path), F_OK), -1);
}

static void queued_hits_of_peers_are_all_counted(void **state)
{
    struct rig *rig = *state;

    for (uint64_t hit = 0; hit < 3001; hit++)
        keeper_count_peer_hit(rig->keeper, 0, ID, 0);
    assert_float_equal(keeper_inspect(rig->keeper, ID, 1000, 0).demand.peers, 3001, 0);
}

#define RIGGED(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIGGED(a_running_epoch_goes_on),
        RIGGED(demand_ages_once_however_many_epochs_were_missed),
        RIGGED(a_newer_file_is_neither_read_nor_replaced),
        RIGGED(queued_hits_of_peers_are_all_counted),
        RIGGED(nothing_is_written_without_a_change),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
