#include "tests/unit/unit.h"

#include "base/rng.h"
#include "placement/algorithm.h"
#include "placement/algorithms/program.h"
#include "placement/algorithms/relaxation.h"
#include "placement/coverage.h"
#include "placement/fairness.h"
#include "tests/unit/placement/problems.h"
#include "tests/unit/placement/trees.h"

static double cost_with(const char *name, const struct problem *problem)
{
    return cost_of(problem,
                   placement_algorithm_run(placement_algorithm_find(str_from(name)), problem));
}

TEST(algorithms_are_found_by_name)
{
    assert_ptr_equal(placement_algorithm_find(STR("refined")), placement_algorithm_default());
    assert_true(placement_algorithm_is_fast(placement_algorithm_default()));
    assert_false(placement_algorithm_is_fast(placement_algorithm_find(STR("optimal"))));
    assert_null(placement_algorithm_find(STR("best")));
}

/* At each level the spare copy is worth a little more than the missing object. */
TEST(amortizing_gives_up_a_spare_copy_that_traps_greedy)
{
    enum {
        LEVELS = 10
    };
    struct tree *tree = tree_begin(LEVELS + 1);
    uint32_t cluster = NO_CLUSTER;
    struct problem problem;

    for (int diameter = LEVELS; diameter > 0; diameter--)
        cluster = tree_add_cluster(tree, cluster, diameter);
    add_cache(tree, cluster, 0);
    add_cache(tree, cluster, 0);
    problem_init(&problem, tree);
    problem.capacities[0] = problem.capacities[1] = 1;
    add_wanted(&problem, 1, 0, 7);
    problem_add_want(&problem, 1, 7);
    add_wanted(&problem, 1, 0, 3);
    problem_add_want(&problem, 1, 3);
    assert_near(cost_with("greedy", &problem), 6 * (LEVELS + 1), 0);
    assert_near(cost_with("amortizing", &problem), 7 + 3, 0);
    discard(&problem);
}

/* Three levels of degree 3, and an idle cache in each of the smallest clusters. */
static struct tree *papers_tree(void)
{
    struct tree *tree = tree_begin(256);
    uint32_t root = tree_add_cluster(tree, NO_CLUSTER, 64);

    for (int i = 0; i < 3; i++) {
        uint32_t region = tree_add_cluster(tree, root, 16);

        for (int j = 0; j < 3; j++) {
            uint32_t site = tree_add_cluster(tree, region, 4);

            for (int k = 0; k < 4; k++)
                add_cache(tree, site, 1);
        }
    }
    return tree;
}

/* Each cluster has 25 objects, asked for 0.75 times as often as those of the level below. */
static void add_papers_demand(struct problem *problem, const struct cluster *cluster, bool zipf)
{
    double requests = 1;

    for (int diameter = 1; diameter < cluster->diameter; diameter *= 4)
        requests *= 0.75;
    for (int rank = 1; rank <= 25; rank++) {
        problem_add_object(problem, 1, 1, 0);
        for (uint32_t cache = cluster->first_cache; cache < cluster->end_cache; cache++) {
            if (cache % 4 != 3)
                problem_add_want(problem, cache, zipf ? requests / rank : requests);
        }
    }
}

/* The costs are percentages of having no cache, from an independent implementation. Ties move
 * them by up to 0.6. */
TEST(the_papers_workload_costs_what_it_should)
{
    static const struct {
        bool zipf;
        uint64_t capacity;
        double amortizing, greedy, mfu;
    } rows[] = {
        {false, 1, 84.50, 84.50, 98.5429},  {false, 5, 59.57, 59.57, 92.7143},
        {false, 20, 20.99, 20.91, 70.8571}, {false, 50, 0.81, 0.81, 36.25},
        {true, 10, 23.25, 22.54, 54.9033},  {true, 50, 0.60, 0.60, 16.68},
    };

    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        struct tree *tree = papers_tree();
        struct problem problem;

        problem_init(&problem, tree);
        for (uint32_t cache = 0; cache < tree_cache_count(tree); cache++)
            problem.capacities[cache] = rows[i].capacity;
        for (uint32_t cluster = 0; cluster < tree_cluster_count(tree); cluster++)
            add_papers_demand(&problem, tree_cluster(tree, cluster), rows[i].zipf);

        double percent = placement_cost(&problem, &(struct placement){0}) / 100;

        assert_near(cost_with("amortizing", &problem) / percent, rows[i].amortizing, 0.6);
        assert_near(cost_with("greedy", &problem) / percent, rows[i].greedy, 0.6);
        assert_near(cost_with("mfu", &problem) / percent, rows[i].mfu, 1e-3);
        discard(&problem);
    }
}

TEST(a_cache_fills_by_the_byte_and_skips_what_does_not_fit)
{
    struct problem problem;

    problem_init(&problem, tree_of_one("a"));
    problem.capacities[0] = 10;
    add_wanted(&problem, 8, 0, 40);
    add_wanted(&problem, 6, 0, 36);
    add_wanted(&problem, 4, 0, 8);
    assert_near(cost_with("mfu", &problem), 40 * 64 + 36 + 8, 0);
    discard(&problem);
}

/* Only a1 has room. It fills with its own objects, and then a2's are offered to it. */
static void start_with_one_cache(struct problem *problem)
{
    problem_init(problem, two_sites());
    problem->capacities[A1] = 10;
}

TEST(a_large_object_replaces_several_small_ones_if_it_is_worth_more)
{
    for (int requests = 20; requests <= 100; requests += 80) {
        struct problem problem;

        start_with_one_cache(&problem);
        add_wanted(&problem, 5, A1, 1);
        add_wanted(&problem, 5, A1, 30);
        add_wanted(&problem, 10, A2, requests);
        assert_near(cost_with("greedy", &problem),
                    requests == 20 ? 31 + 20 * 64 : 31 * 64 + 100 * 4, 0);
        discard(&problem);
    }
}

TEST(small_objects_replace_a_large_one_only_if_together_they_are_worth_more)
{
    for (int count = 1; count <= 5; count += 4) {
        struct problem problem;

        start_with_one_cache(&problem);
        add_wanted(&problem, 10, A1, 10);
        for (int i = 0; i < count; i++)
            add_wanted(&problem, 2, A2, 5);
        assert_near(cost_with("greedy", &problem), count == 1 ? 10 + 5 * 64 : 10 * 64 + 25 * 4, 0);
        discard(&problem);
    }
}

TEST(a_victim_that_still_fits_is_spared)
{
    struct problem problem;

    start_with_one_cache(&problem);
    add_wanted(&problem, 2, A1, 1);
    add_wanted(&problem, 8, A1, 8);
    add_wanted(&problem, 8, A2, 100);
    assert_near(cost_with("greedy", &problem), 1 + 8 * 64 + 100 * 4, 0);
    discard(&problem);
}

TEST(an_object_looks_beyond_the_cache_with_the_cheapest_copy)
{
    struct problem problem;

    start_with_one_cache(&problem);
    problem.capacities[A2] = 10;
    add_wanted(&problem, 1, A1, 1);
    add_wanted(&problem, 9, A1, 900);
    add_wanted(&problem, 10, A2, 20);
    add_wanted(&problem, 10, B1, 100);
    assert_near(cost_with("greedy", &problem), 1 + 900 + 20 * 64 + 100 * 16, 0);
    discard(&problem);
}

/* Some clusters are as wide as their parents, so that gaps of 0 occur. */
static void grow_at_random(struct tree *tree, uint32_t parent, int depth, struct rng *rng)
{
    double outside = parent == NO_CLUSTER ? 256 : tree_cluster(tree, parent)->diameter;
    double diameter = outside / (double)(1 + rng_below(rng, 4));

    if (depth == 0 || rng_below(rng, 5) == 0) {
        add_cache(tree, parent, diameter);
        return;
    }

    uint32_t cluster = tree_add_cluster(tree, parent, diameter);

    for (uint64_t children = 1 + rng_below(rng, 3); children > 0; children--)
        grow_at_random(tree, cluster, depth - 1, rng);
}

struct shape {
    int depth;
    uint32_t most_caches;
    int objects;
    uint64_t most_capacity;
    uint64_t equal_size; /* 0 for sizes from 1 to 64, most of them small. */
    bool has_holders;
};

static void pose_at_random(struct problem *problem, struct shape shape, struct rng *rng)
{
    struct tree *tree = NULL;

    do {
        tree_free(tree);
        tree = tree_begin(256);
        grow_at_random(tree, NO_CLUSTER, shape.depth, rng);
    } while (tree_cache_count(tree) > shape.most_caches);
    problem_init(problem, tree);
    for (uint32_t cache = 0; cache < tree_cache_count(tree); cache++)
        problem->capacities[cache] = rng_below(rng, shape.most_capacity + 1);
    for (int object = 0; object < shape.objects; object++) {
        uint64_t size = shape.equal_size > 0 ? shape.equal_size
                                             : 1 + rng_below(rng, UINT64_C(1) << rng_below(rng, 7));

        problem_add_object(problem, size, object % 2 == 0 ? 1 : (double)size, 0);
        for (uint32_t cache = 0; cache < tree_cache_count(tree); cache++) {
            if (rng_below(rng, 2) == 0)
                problem_add_want(problem, cache, (double)rng_below(rng, 10));
            if (shape.has_holders && rng_below(rng, 4) == 0)
                problem_add_holder(problem, cache);
        }
    }
}

static double cost_by_definition(const struct problem *problem, const struct placement *placement)
{
    double cost = 0;

    for (uint32_t object = 0; object < problem->object_count; object++) {
        const struct problem_object *about = &problem->objects[object];

        for (size_t i = 0; i < about->want_count; i++) {
            const struct want *want = &problem->wants[about->first_want + i];
            double distance = tree_penalty(problem->tree);

            for (size_t j = 0; j < placement->count; j++) {
                if (placement->copies[j].object == object)
                    distance = MIN(distance, tree_distance(problem->tree, want->cache,
                                                           placement->copies[j].cache));
            }
            cost += want->requests * about->weight * distance;
        }
    }
    return cost;
}

static void assert_feasible(const struct problem *problem, const struct placement *placement)
{
    uint64_t used[TREE_MAX_CACHES] = {0};

    for (size_t i = 0; i < placement->count; i++) {
        const struct placed_copy *copy = &placement->copies[i];

        used[copy->cache] += problem->objects[copy->object].size;
        assert_true(used[copy->cache] <= problem->capacities[copy->cache]);
        assert_true(problem->objects[copy->object].want_count > 0);
        if (i > 0)
            assert_true(copy[-1].object < copy->object ||
                        (copy[-1].object == copy->object && copy[-1].cache < copy->cache));
    }
}

TEST(every_fast_algorithm_fits_the_caches_on_random_problems)
{
    struct rng rng = {1};

    for (int round = 0; round < 60; round++) {
        struct problem problem;

        pose_at_random(&problem, (struct shape){3, 27, 40, 60, 0, true}, &rng);
        for (size_t i = 0; placement_algorithm_at(i) != NULL; i++) {
            if (!placement_algorithm_is_fast(placement_algorithm_at(i)))
                continue;

            struct placement placement =
                placement_algorithm_run(placement_algorithm_at(i), &problem);

            assert_feasible(&problem, &placement);
            assert_near(placement_cost(&problem, &placement),
                        cost_by_definition(&problem, &placement), 1e-5);
            placement_free(&placement);
        }
        discard(&problem);
    }
}

/* Tries every way to add copies, from the `next` pair of an object and a cache on. */
static double least_by_brute_force(struct problem *problem, placement_measure *measure,
                                   struct placement *placement, uint32_t next)
{
    uint32_t object = next / tree_cache_count(problem->tree);
    uint32_t cache = next % tree_cache_count(problem->tree);

    if (object == problem->object_count)
        return measure(problem, placement);

    double without = least_by_brute_force(problem, measure, placement, next + 1);
    uint64_t size = problem->objects[object].size;

    if (size > problem->capacities[cache])
        return without;
    problem->capacities[cache] -= size;
    placement_add(placement, object, cache);

    double with = least_by_brute_force(problem, measure, placement, next + 1);

    placement->count--;
    problem->capacities[cache] += size;
    return MIN(with, without);
}

static void compare_with_brute_force(const char *name, placement_measure *measure,
                                     uint64_t equal_size, bool must_be_exact)
{
    struct rng rng = {2};

    for (int round = 0; round < 40; round++) {
        struct problem problem;
        struct placement scratch = {0};

        pose_at_random(&problem, (struct shape){2, 4, 5, 7, equal_size, true}, &rng);

        double least = least_by_brute_force(&problem, measure, &scratch, 0);
        struct solution solution =
            placement_algorithm_solve(placement_algorithm_find(str_from(name)), &problem);

        assert_feasible(&problem, &solution.placement);
        assert_true(solution.lower_bound <= least * (1 + 1e-9));
        assert_true(solution.proof == PROOF_EXACT || !must_be_exact);
        if (solution.proof == PROOF_EXACT)
            assert_near(measure(&problem, &solution.placement), least, least * 1e-9);
        placement_free(&solution.placement);
        placement_free(&scratch);
        discard(&problem);
    }
}

TEST(optimal_matches_brute_force)
{
    compare_with_brute_force("optimal", placement_cost, 3, true);
    compare_with_brute_force("optimal", placement_cost, 0, program_has_solver());
}

TEST(fair_matches_brute_force)
{
    compare_with_brute_force("fair", worst_cost_per_request, 3, program_has_solver());
    compare_with_brute_force("fair", worst_cost_per_request, 0, program_has_solver());
}

/* Half of the large object would fit beside the small one. */
TEST(the_flow_bounds_unequal_sizes_by_cutting_objects)
{
    struct problem problem;

    problem_init(&problem, tree_of_one("a"));
    problem.capacities[0] = 10;
    add_wanted(&problem, 6, 0, 12);
    add_wanted(&problem, 8, 0, 10);
    add_wanted(&problem, 11, 0, 100);

    struct solution solution = solve_relaxation(&problem);

    assert_int_equal(solution.proof, PROOF_BOUND);
    assert_near(solution.lower_bound, 12 + 5 + 5 * 64 + 100 * 64, 1e-6);
    placement_free(&solution.placement);
    discard(&problem);
}

TEST(refined_is_never_worse_than_amortizing_and_close_to_optimal)
{
    enum {
        ROUNDS = 30
    };
    struct rng rng = {3};
    double ratios = 0;

    for (int round = 0; round < 2 * ROUNDS; round++) {
        bool has_equal_sizes = round < ROUNDS;
        struct problem problem;

        pose_at_random(&problem,
                       has_equal_sizes ? (struct shape){3, 12, 60, 12, 1, false}
                                       : (struct shape){3, 12, 60, 60, 0, round % 2 == 0},
                       &rng);

        double refined = cost_with("refined", &problem);

        assert_true(refined <= cost_with("amortizing", &problem));
        if (has_equal_sizes)
            ratios += refined / cost_with("optimal", &problem);
        discard(&problem);
    }
    assert_near(ratios / ROUNDS, 1, 0.005);
}

/* Amortizing ranks by the byte, so it takes the small object. */
TEST(refined_heeds_sizes_unlocated_requests_relief_and_holders)
{
    static const struct {
        double requests, unlocated, exit_cost;
        bool is_small_one_held;
        uint32_t kept;
    } rows[] = {
        {21, 0, 64, false, 1}, {19, 0, 64, false, 0}, {19, 9, 64, false, 1},
        {21, 0, 32, false, 0}, {21, 0, 64, true, 0},  {30, 0, 64, true, 1},
    };

    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        struct problem problem;

        start_with_one_cache(&problem);
        add_wanted(&problem, 1, A1, 20);
        if (rows[i].is_small_one_held)
            problem_add_holder(&problem, A1);
        problem_add_object(&problem, 10, 1, rows[i].unlocated);
        problem_add_want(&problem, A1, rows[i].requests);
        problem_set_exit_cost(&problem, rows[i].exit_cost);

        struct placement placement =
            placement_algorithm_run(placement_algorithm_default(), &problem);

        assert_int_equal(placement.count, 1);
        assert_int_equal(placement.copies[0].object, rows[i].kept);
        placement_free(&placement);
        discard(&problem);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(algorithms_are_found_by_name),
        cmocka_unit_test(amortizing_gives_up_a_spare_copy_that_traps_greedy),
        cmocka_unit_test(the_papers_workload_costs_what_it_should),
        cmocka_unit_test(a_cache_fills_by_the_byte_and_skips_what_does_not_fit),
        cmocka_unit_test(a_large_object_replaces_several_small_ones_if_it_is_worth_more),
        cmocka_unit_test(small_objects_replace_a_large_one_only_if_together_they_are_worth_more),
        cmocka_unit_test(a_victim_that_still_fits_is_spared),
        cmocka_unit_test(an_object_looks_beyond_the_cache_with_the_cheapest_copy),
        cmocka_unit_test(every_fast_algorithm_fits_the_caches_on_random_problems),
        cmocka_unit_test(optimal_matches_brute_force),
        cmocka_unit_test(fair_matches_brute_force),
        cmocka_unit_test(the_flow_bounds_unequal_sizes_by_cutting_objects),
        cmocka_unit_test(refined_is_never_worse_than_amortizing_and_close_to_optimal),
        cmocka_unit_test(refined_heeds_sizes_unlocated_requests_relief_and_holders),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
