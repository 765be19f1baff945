#include "storage/intake.h"
#include "tests/unit/storage/store_rig.h"

struct scene {
    struct rig rig;
    struct bell writer;
    struct entry_label label;
    struct intake intake;
};

static void scene_open(struct scene *scene, uint64_t length)
{
    rig_open(&scene->rig, roomy_settings());
    bell_open(&scene->writer);
    scene->label = label_of("a", "");
    intake_open(&scene->intake, scene->rig.store, &scene->label, length, asked_at(1),
                &scene->writer.task);
}

/* `stored` is what the store must be left with, or NULL. */
static void scene_close(struct scene *scene, const char *stored)
{
    intake_close(&scene->intake);
    intake_close(&scene->intake);
    assert_stored(&scene->rig, scene->label, stored);
    bell_close(&scene->writer);
    rig_close(&scene->rig);
}

TEST(an_object_can_be_found_while_it_arrives_and_is_then_stored)
{
    struct scene scene;

    scene_open(&scene, 5);
    assert_true(intake_announce(&scene.intake, 2));
    struct entry *arriving = rig_find(&scene.rig, 0, scene.label);

    assert_ptr_equal(arriving->stream, scene.intake.stream);
    entry_release(arriving);
    assert_true(intake_write(&scene.intake, STR("hello")));
    assert_true(intake_finish(&scene.intake, STR(""), 3));
    scene_close(&scene, "hello");
}

TEST(what_is_cut_off_abandoned_or_purged_is_not_stored)
{
    enum {
        CUT_OFF,
        ABANDONED,
        PURGED
    };

    for (int fate = CUT_OFF; fate <= PURGED; fate++) {
        struct scene scene;

        scene_open(&scene, fate == CUT_OFF ? 6 : LENGTH_UNKNOWN);
        intake_announce(&scene.intake, 2);
        intake_write(&scene.intake, STR("hello"));
        assert_int_equal(intake_has_announced_length(&scene.intake), fate != CUT_OFF);
        if (fate == PURGED)
            store_purge(scene.rig.store, scene.label.id, scene.label.key, 3);
        if (fate != ABANDONED)
            assert_false(intake_finish(&scene.intake, STR(""), 4));
        scene_close(&scene, NULL);
    }
}

TEST(a_reload_that_ends_first_stays)
{
    struct scene scene;

    scene_open(&scene, 3);
    intake_announce(&scene.intake, 2);
    rig_put(&scene.rig, scene.label, STR("new"), asked_at(3));
    intake_write(&scene.intake, STR("old"));
    assert_false(intake_finish(&scene.intake, STR(""), 4));
    scene_close(&scene, "new");
}

TEST(what_is_said_to_be_too_large_is_relayed_from_the_start)
{
    struct scene scene;

    scene_open(&scene, MIB + 1);
    assert_false(intake_announce(&scene.intake, 2));
    assert_true(intake_is_unwanted(&scene.intake));
    scene_close(&scene, NULL);
}

TEST(what_outgrows_the_limit_or_the_memory_is_relayed_from_then_on)
{
    static const struct {
        uint64_t loose_memory;
        uint64_t taken;
    } cases[] = {{100 * MIB, MIB}, {0, STREAM_WINDOW}};

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct scene scene;
        uint64_t taken = 0;

        scene_open(&scene, LENGTH_UNKNOWN);
        store_meter(scene.rig.store)->limit = cases[i].loose_memory;
        intake_announce(&scene.intake, 2);
        while (taken < 2 * MIB && intake_write(&scene.intake, pattern(taken, KIB)))
            taken += KIB;
        assert_int_equal(taken, cases[i].taken);
        assert_int_equal(scene.rig.listed, 0);
        scene_close(&scene, NULL);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_object_can_be_found_while_it_arrives_and_is_then_stored),
        cmocka_unit_test(what_is_cut_off_abandoned_or_purged_is_not_stored),
        cmocka_unit_test(a_reload_that_ends_first_stays),
        cmocka_unit_test(what_is_said_to_be_too_large_is_relayed_from_the_start),
        cmocka_unit_test(what_outgrows_the_limit_or_the_memory_is_relayed_from_then_on),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
