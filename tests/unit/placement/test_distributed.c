/* The turns, and caches that decide all at once. */
#include "tests/unit/unit.h"

#include "base/rng.h"
#include "placement/algorithms/bottom_up.h"
#include "placement/algorithms/distributed.h"
#include "placement/coverage.h"
#include "placement/planner.h"
#include "tests/unit/placement/problems.h"
#include "tests/unit/placement/trees.h"

TEST(only_a_global_cache_serves_its_neighbour)
{
    struct problem problem;

    problem_init(&problem, two_sites());
    problem.capacities[A1] = problem.capacities[A2] = 1;
    add_wanted(&problem, 1, A1, 10);
    add_wanted(&problem, 1, A1, 5);
    assert_near(cost_of(&problem, place_distributed_local(&problem)), 10 + 5 * 64, 0);
    assert_near(cost_of(&problem, place_distributed_global(&problem)), 10 + 5 * 4, 0);
    discard(&problem);
}

/* A1's spare copy saves 10 x 3 beside A2's, but 10 x 15 beside B1's. Its other object saves 63. */
TEST(a_local_cache_relies_on_a_near_copy_but_not_on_a_far_one)
{
    for (uint32_t other = A2; other <= B1; other++) {
        struct problem problem;

        problem_init(&problem, two_sites());
        problem.capacities[A1] = problem.capacities[other] = 1;
        add_wanted(&problem, 1, A1, 10);
        problem_add_want(&problem, other, 10);
        add_wanted(&problem, 1, A1, 1);
        assert_near(cost_of(&problem, place_distributed_local(&problem)),
                    other == A2 ? 10 * 4 + 10 + 1 : 10 + 10 + 64, 0);
        discard(&problem);
    }
}

TEST(a_crumb_does_not_shut_out_a_large_object)
{
    struct problem problem;

    problem_init(&problem, tree_of_one("a"));
    problem.capacities[0] = 100;
    add_wanted(&problem, 1, 0, 2);
    add_wanted(&problem, 100, 0, 100);
    assert_near(cost_of(&problem, place_distributed_local(&problem)), 2 * 64 + 100, 0);
    discard(&problem);
}

/* More caches than a word has bits. */
TEST(no_global_turn_raises_the_cost)
{
    struct tree *tree = tree_begin(64);
    uint32_t root = tree_add_cluster(tree, NO_CLUSTER, 16);
    struct rng rng = {1};
    struct problem problem;

    for (int site = 0; site < 7; site++) {
        uint32_t cluster = tree_add_cluster(tree, root, 2 + site);

        for (int i = 0; i < 10; i++)
            add_cache(tree, cluster, 1);
    }
    problem_init(&problem, tree);
    for (uint32_t cache = 0; cache < 70; cache++)
        problem.capacities[cache] = rng_below(&rng, 20);
    for (int object = 0; object < 100; object++) {
        problem_add_object(&problem, 1 + rng_below(&rng, 12), 1, 0);
        for (int i = 0; i < 8; i++)
            problem_add_want(&problem, (uint32_t)rng_below(&rng, 70), 100.0 / (1 + object));
    }

    struct turns *turns = turns_open(&problem, TURN_GLOBAL);
    double start = cost_of(&problem, place_mfu(&problem));
    double cost = start;
    unsigned taken = 0;

    for (; turns_take(turns); taken++) {
        double next = cost_of(&problem, turns_placement(turns));

        assert_true(next <= cost);
        cost = next;
    }
    assert_true(cost < start);
    assert_true(taken < TURNS_MAX_ROUNDS * 70);
    turns_close(turns);
    discard(&problem);
}

enum {
    OBJECTS = 40,
    ROOM = OBJECTS / SITE_CACHES,
};

/* The four caches want all objects equally, and together have just room for them. */
struct scene {
    const char *algorithms[SITE_CACHES];
    bool held[SITE_CACHES][OBJECTS];
    uint64_t epoch;
};

static bool holds(void *scene, uint32_t cache, uint64_t id)
{
    return ((const struct scene *)scene)->held[cache][id];
}

/* As the cache's own coordinator would have it made. */
static struct share decide(struct scene *scene, uint32_t self, uint64_t room)
{
    struct demand_item items[OBJECTS];
    struct demand_report reports[SITE_CACHES];
    struct share shares[SITE_CACHES];
    struct tree *tree = two_sites();
    struct planner_input input = {
        .tree = tree,
        .algorithm = placement_algorithm_find(str_from(scene->algorithms[self])),
        .reports = reports,
        .holds = holds,
        .context = scene,
        .epoch = scene->epoch,
    };

    for (uint64_t id = 0; id < OBJECTS; id++)
        items[id] = (struct demand_item){id, 1, 100};
    for (uint32_t cache = 0; cache < SITE_CACHES; cache++) {
        bool is_alike = strcmp(scene->algorithms[cache], scene->algorithms[self]) == 0;

        reports[cache] = (struct demand_report){is_alike ? room : 0, items, OBJECTS};
    }
    planner_run(&input, shares);
    for (uint32_t cache = 0; cache < SITE_CACHES; cache++) {
        if (cache != self)
            share_free(&shares[cache]);
    }
    tree_free(tree);
    return shares[self];
}

/* All decide on the same picture, and then hold just what they chose. */
static void pass_epoch(struct scene *scene, uint64_t room)
{
    struct scene before = *scene;

    for (uint32_t cache = 0; cache < SITE_CACHES; cache++) {
        struct share share = decide(&before, cache, room);

        for (uint64_t id = 0; id < OBJECTS; id++)
            scene->held[cache][id] = share_find(&share, id) != NULL && share_find(&share, id)->keep;
        share_free(&share);
    }
    scene->epoch++;
}

static unsigned count_copies(const struct scene *scene, uint64_t id)
{
    unsigned copies = 0;

    for (uint32_t cache = 0; cache < SITE_CACHES; cache++)
        copies += scene->held[cache][id];
    return copies;
}

#define LOCAL "distributed-local"
#define GLOBAL "distributed-global"

static const struct scene groups[] = {
    {.algorithms = {LOCAL, LOCAL, LOCAL, LOCAL}},
    {.algorithms = {GLOBAL, GLOBAL, GLOBAL, GLOBAL}},
    {.algorithms = {LOCAL, GLOBAL, GLOBAL, LOCAL}},
};

TEST(caches_do_not_all_drop_what_all_hold)
{
    for (size_t i = 0; i < COUNT_OF(groups); i++) {
        struct scene scene = groups[i];
        unsigned copies = 0;

        for (uint32_t cache = 0; cache < SITE_CACHES; cache++)
            memset(scene.held[cache], true, ROOM);
        pass_epoch(&scene, ROOM);
        for (uint64_t id = 0; id < ROOM; id++) {
            assert_true(count_copies(&scene, id) >= 1);
            copies += count_copies(&scene, id);
        }
        assert_true(copies <= 2 * ROOM);
    }
}

TEST(caches_do_not_all_take_what_none_holds)
{
    for (size_t i = 0; i < 2; i++) {
        struct scene scene = groups[i];
        unsigned held = 0;

        pass_epoch(&scene, ROOM / 2);
        for (uint64_t id = 0; id < OBJECTS; id++) {
            assert_true(count_copies(&scene, id) <= 1);
            held += count_copies(&scene, id);
        }
        assert_int_equal(held, OBJECTS / 2);
    }
}

TEST(caches_come_to_rest_with_one_copy_of_everything)
{
    for (size_t i = 0; i < COUNT_OF(groups); i++) {
        struct scene scene = groups[i];

        for (int epoch = 0; epoch < 3 * SITE_CACHES; epoch++)
            pass_epoch(&scene, ROOM);

        struct scene at_rest = scene;

        pass_epoch(&scene, ROOM);
        assert_memory_equal(scene.held, at_rest.held, sizeof scene.held);
        for (uint64_t id = 0; id < OBJECTS; id++)
            assert_int_equal(count_copies(&scene, id), 1);
    }
}

TEST(a_copy_beside_a_planned_nodes_is_valued_as_a_spare)
{
    struct scene scene = {.algorithms = {GLOBAL, "greedy", "greedy", "greedy"}};

    scene.held[A2][0] = true;

    struct share share = decide(&scene, A1, OBJECTS);

    assert_true(share_find(&share, 0)->keep);
    assert_true(share_find(&share, 0)->worth < share_find(&share, 1)->worth / 50);
    share_free(&share);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_a_global_cache_serves_its_neighbour),
        cmocka_unit_test(a_local_cache_relies_on_a_near_copy_but_not_on_a_far_one),
        cmocka_unit_test(a_crumb_does_not_shut_out_a_large_object),
        cmocka_unit_test(no_global_turn_raises_the_cost),
        cmocka_unit_test(caches_do_not_all_drop_what_all_hold),
        cmocka_unit_test(caches_do_not_all_take_what_none_holds),
        cmocka_unit_test(caches_come_to_rest_with_one_copy_of_everything),
        cmocka_unit_test(a_copy_beside_a_planned_nodes_is_valued_as_a_spare),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
