#include "tests/unit/unit.h"

#include <math.h>
#include <stdlib.h>

#include "placement/planner.h"
#include "tests/unit/placement/trees.h"

enum {
    OBJECTS = 60,
    SIZE = 50000,
};

/* A group at the end of an epoch. Ids are at most OBJECTS. */
struct scene {
    enum objective objective;
    uint32_t scope;
    struct demand_report reports[SITE_CACHES];
    struct demand_item items[SITE_CACHES][OBJECTS];
    bool held[SITE_CACHES][OBJECTS + 1];
    struct share shares[SITE_CACHES];
};

static void report(struct scene *scene, uint32_t cache, uint64_t id, uint64_t size, float requests)
{
    scene->reports[cache].items = scene->items[cache];
    scene->items[cache][scene->reports[cache].count++] = (struct demand_item){id, size, requests};
}

/* A cache without room is so busy that all the others have room to spare. */
static void overload(struct scene *scene, uint32_t cache)
{
    report(scene, cache, OBJECTS, UINT64_MAX, 1e12F);
}

static bool holds(void *scene, uint32_t cache, uint64_t id)
{
    return ((const struct scene *)scene)->held[cache][id];
}

static void forget_plan(struct scene *scene)
{
    for (uint32_t cache = 0; cache < SITE_CACHES; cache++)
        share_free(&scene->shares[cache]);
}

static void plan(struct scene *scene)
{
    struct tree *tree = two_sites();
    struct planner_input input = {
        .tree = tree,
        .scope = scene->scope,
        .algorithm = placement_algorithm_default(),
        .objective = scene->objective,
        .reports = scene->reports,
        .holds = holds,
        .context = scene,
    };

    forget_plan(scene);
    planner_run(&input, scene->shares);
    tree_free(tree);
}

/* Fails if the cache's share says nothing of the object. */
static struct share_item item_of(const struct scene *scene, uint32_t cache, uint64_t id)
{
    const struct share_item *item = share_find(&scene->shares[cache], id);

    assert_non_null(item);
    return *item;
}

static bool keeps(const struct scene *scene, uint32_t cache, uint64_t id)
{
    const struct share_item *item = share_find(&scene->shares[cache], id);

    return item != NULL && item->keep;
}

static void check_overflow(enum objective objective, uint64_t small, float requests)
{
    struct scene scene = {.objective = objective};
    uint64_t kept = 0;

    scene.reports[A1].capacity = small;
    scene.reports[A2].capacity = 16 * small;
    for (uint64_t id = 0; id < OBJECTS; id++)
        report(&scene, A1, id, SIZE, requests + (float)(id % 2));
    plan(&scene);
    for (uint64_t id = 0; id < OBJECTS; id++) {
        struct share_item item = item_of(&scene, A1, id);

        kept += item.keep;
        assert_int_equal(keeps(&scene, A2, id), !item.keep);
        assert_int_equal(item.home, item.keep ? NO_CACHE : A2);
    }
    assert_int_equal(kept, small / SIZE);
    assert_int_equal(scene.shares[B1].count + scene.shares[B2].count, 0);
    forget_plan(&scene);
}

TEST(an_idle_sibling_takes_the_overflow)
{
    static const float requests[] = {1, 3, 200};

    for (size_t i = 0; i < COUNT_OF(requests); i++) {
        check_overflow(OBJECTIVE_BYTES, MIB, requests[i]);
        check_overflow(OBJECTIVE_BYTES, MIB / 2, requests[i]);
        check_overflow(OBJECTIVE_REQUESTS, MIB, requests[i]);
        check_overflow(OBJECTIVE_REQUESTS, MIB / 2, requests[i]);
    }
}

/* Object 0 was popular in the epoch before last, and object 1 less so in the last. */
static bool plan_keeps_the_old_favourite(double damping)
{
    struct demand_table *table = demand_open(OBJECTS, damping);
    struct scene scene = {.reports[A1].capacity = SIZE};
    struct demand_report *own = &scene.reports[A1];

    demand_count(table, 0, SIZE, 20);
    free(demand_end_epoch(table, OBJECTS, &own->count));
    demand_count(table, 1, SIZE, 10);
    own->items = demand_end_epoch(table, OBJECTS, &own->count);
    plan(&scene);

    bool kept = keeps(&scene, A1, 0);

    assert_int_equal(keeps(&scene, A1, 1), !kept);
    forget_plan(&scene);
    free(own->items);
    demand_close(table);
    return kept;
}

TEST(damping_changes_a_plan)
{
    assert_true(plan_keeps_the_old_favourite(0.9));
    assert_false(plan_keeps_the_old_favourite(0.1));
}

TEST(the_objective_changes_a_plan)
{
    struct scene scene = {.objective = OBJECTIVE_BYTES, .reports[A1].capacity = 100};

    report(&scene, A1, 0, 100, 10);
    report(&scene, A1, 1, 10, 6);
    report(&scene, A1, 2, 10, 6);
    plan(&scene);
    assert_true(keeps(&scene, A1, 0));
    scene.objective = OBJECTIVE_REQUESTS;
    plan(&scene);
    assert_true(keeps(&scene, A1, 1));
    forget_plan(&scene);
}

TEST(among_equals_everything_stays_where_it_is)
{
    struct scene scene = {0};

    for (uint32_t cache = 0; cache < SITE_CACHES; cache++)
        scene.reports[cache].capacity = 10 * SIZE;
    for (uint64_t id = 0; id < OBJECTS; id++) {
        report(&scene, A1, id, SIZE - id, 5);
        if (id >= 20)
            scene.held[id % SITE_CACHES][id] = true;
    }
    plan(&scene);
    for (uint32_t cache = 0; cache < SITE_CACHES; cache++) {
        for (uint64_t id = 0; id < OBJECTS; id++)
            assert_int_equal(keeps(&scene, cache, id), scene.held[cache][id]);
    }
    forget_plan(&scene);
}

TEST(only_a_clear_lead_displaces_a_copy)
{
    struct scene scene = {.reports[A1].capacity = SIZE, .held[A1][1] = true};

    report(&scene, A1, 0, SIZE, 21);
    report(&scene, A1, 1, SIZE, 20);
    plan(&scene);
    assert_true(keeps(&scene, A1, 1));
    scene.items[A1][0].requests = 25;
    plan(&scene);
    assert_true(keeps(&scene, A1, 0));
    forget_plan(&scene);
}

TEST(a_copy_is_pulled_only_from_a_peer_and_only_if_it_pays)
{
    enum {
        UNHELD,
        WANTED,
        THIN,
        HERE
    };
    struct scene scene = {.reports[A1].capacity = MIB};

    overload(&scene, B2);
    for (uint64_t id = UNHELD; id <= HERE; id++) {
        report(&scene, A1, id, SIZE, id == THIN ? 2 : 10);
        scene.held[A2][id] = id != UNHELD;
    }
    scene.held[A1][HERE] = true;
    plan(&scene);
    for (uint64_t id = UNHELD; id <= HERE; id++) {
        assert_true(keeps(&scene, A1, id));
        assert_int_equal(item_of(&scene, A1, id).pull, id == WANTED);
    }
    assert_int_equal(item_of(&scene, A2, WANTED).home, A1); /* It holds one, so it is told. */
    forget_plan(&scene);
}

TEST(thin_demand_sends_no_copy_far_away)
{
    struct scene scene = {.reports[B1].capacity = MIB};

    report(&scene, A1, 0, SIZE, 0.5F);
    report(&scene, A1, 1, SIZE, 0.9F);
    report(&scene, A1, 2, SIZE, 2);
    plan(&scene);
    assert_false(keeps(&scene, B1, 0));
    assert_int_equal(item_of(&scene, A1, 1).home, NO_CACHE);
    assert_int_equal(item_of(&scene, A1, 2).home, B1);
    forget_plan(&scene);
}

TEST(one_planned_copy_counts_as_the_last)
{
    struct scene scene = {.reports = {[A1].capacity = MIB, [A2].capacity = MIB}};
    double trust = 29.4 / 31;

    report(&scene, A1, 0, SIZE, 10);
    report(&scene, A2, 0, SIZE, 20);
    overload(&scene, B2);
    plan(&scene);
    assert_near(item_of(&scene, A1, 0).worth, trust * 10 * 3, 1e-3);
    assert_near(item_of(&scene, A2, 0).worth, trust * (20 * 3 + 30 * 12 + 31 * 48), 1e-3);
    assert_int_equal(item_of(&scene, A1, 0).home, A2);
    assert_int_equal(item_of(&scene, A2, 0).home, A1);
    forget_plan(&scene);
}

TEST(evenly_loaded_caches_move_nothing)
{
    struct scene scene = {.reports = {[A1].capacity = MIB, [A2].capacity = MIB}};

    report(&scene, A1, 0, SIZE, 19);
    report(&scene, A2, 0, SIZE, 20);
    scene.held[B1][0] = true;
    plan(&scene);
    assert_false(item_of(&scene, A1, 0).pull || item_of(&scene, A2, 0).pull);
    assert_int_equal(item_of(&scene, B1, 0).home, NO_CACHE);
    forget_plan(&scene);
}

TEST(nonsense_in_a_report_is_left_out)
{
    struct scene scene = {.reports[A1].capacity = MIB};

    plan(&scene);
    assert_null(share_find(&scene.shares[A1], 0));
    assert_null(share_find(NULL, 0));
    report(&scene, A1, 0, SIZE, NAN);
    report(&scene, A1, 1, SIZE, INFINITY);
    report(&scene, A1, 2, SIZE, -5);
    report(&scene, A1, 3, 0, 5);
    report(&scene, A1, 4, UINT64_MAX, 5);
    report(&scene, A1, 5, SIZE, 3e38F);
    report(&scene, A1, 5, SIZE, 3e38F);
    plan(&scene);
    assert_int_equal(scene.shares[A1].count, 1);
    assert_true(isfinite(item_of(&scene, A1, 5).worth));
    forget_plan(&scene);
}

TEST(a_scope_is_the_cluster_at_a_depth_or_else_the_cache)
{
    struct tree *tree = two_sites();

    assert_int_equal(scope_of(tree, B2, 0), ROOT_CLUSTER);
    assert_int_equal(scope_of(tree, B2, 1), tree_cluster(tree, tree_leaf(tree, B1))->parent);
    assert_int_equal(scope_of(tree, B2, 2), tree_leaf(tree, B2));
    assert_int_equal(scope_of(tree, B2, 9), tree_leaf(tree, B2));
    tree_free(tree);
}

/* What the site's copy of the object is worth, if both sites have one or only this one does. */
static float worth_in_site(uint32_t cache, uint64_t id, bool both_hold)
{
    struct tree *tree = two_sites();
    struct scene scene = {.scope = scope_of(tree, cache, 1)};

    for (uint32_t each = A1; each <= B1; each += B1 - A1) {
        scene.reports[each].capacity = SIZE;
        scene.held[each][id] = both_hold || each == cache;
        report(&scene, each, id, SIZE, 1000);
        overload(&scene, each + 1);
    }
    plan(&scene);
    assert_int_equal(scene.shares[A1].count + scene.shares[B1].count, 1);

    float worth = item_of(&scene, cache, id).worth;

    forget_plan(&scene);
    tree_free(tree);
    return worth;
}

TEST(of_two_sites_with_a_copy_one_leaves_for_the_other_and_one_for_the_origin)
{
    unsigned a_relies = 0;

    for (uint64_t id = 0; id < OBJECTS; id++) {
        float alone = worth_in_site(A1, id, false);
        float a = worth_in_site(A1, id, true) / alone;
        float b = worth_in_site(B1, id, true) / alone;

        assert_near(MAX(a, b), 1, 1e-3);
        assert_near(MIN(a, b), (16.0 - 1) / (64 - 1), 1e-3);
        a_relies += a < b;
    }
    assert_in_range(a_relies, OBJECTS / 4, OBJECTS * 3 / 4);
}

TEST(a_site_prefers_what_it_cannot_get_from_another)
{
    struct tree *tree = two_sites();
    struct scene scene = {.scope = scope_of(tree, B1, 1)};
    uint64_t nearby = 1;

    memset(scene.held[A1], true, sizeof scene.held[A1]);
    scene.held[A1][0] = false;
    while (scope_exit_cost(tree, scene.scope, nearby, holds, &scene) != 16)
        assert_true(++nearby < OBJECTS);
    scene.reports[B2].capacity = SIZE;
    report(&scene, B1, nearby, SIZE, 200);
    report(&scene, B1, 0, SIZE, 100);
    plan(&scene);
    assert_true(keeps(&scene, B2, 0));
    assert_int_equal(item_of(&scene, B1, 0).home, B2);
    forget_plan(&scene);
    tree_free(tree);
}

TEST(a_plan_looks_for_copies_no_further_than_its_horizon)
{
    for (uint32_t count = SCOPE_MAX_HORIZON; count <= SCOPE_MAX_HORIZON + 1; count++) {
        struct tree *tree = tree_begin(64);

        tree_add_cluster(tree, NO_CLUSTER, 16);
        for (uint32_t cache = 0; cache < count; cache++)
            tree_add_cache(tree, ROOT_CLUSTER, 1, &(struct cache_description){.name = "cache"});
        assert_int_equal(scope_horizon(tree, tree_leaf(tree, 0))->end_cache,
                         count == SCOPE_MAX_HORIZON ? count : 1);
        tree_free(tree);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_idle_sibling_takes_the_overflow),
        cmocka_unit_test(damping_changes_a_plan),
        cmocka_unit_test(the_objective_changes_a_plan),
        cmocka_unit_test(among_equals_everything_stays_where_it_is),
        cmocka_unit_test(only_a_clear_lead_displaces_a_copy),
        cmocka_unit_test(a_copy_is_pulled_only_from_a_peer_and_only_if_it_pays),
        cmocka_unit_test(thin_demand_sends_no_copy_far_away),
        cmocka_unit_test(one_planned_copy_counts_as_the_last),
        cmocka_unit_test(evenly_loaded_caches_move_nothing),
        cmocka_unit_test(nonsense_in_a_report_is_left_out),
        cmocka_unit_test(a_scope_is_the_cluster_at_a_depth_or_else_the_cache),
        cmocka_unit_test(of_two_sites_with_a_copy_one_leaves_for_the_other_and_one_for_the_origin),
        cmocka_unit_test(a_site_prefers_what_it_cannot_get_from_another),
        cmocka_unit_test(a_plan_looks_for_copies_no_further_than_its_horizon),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
