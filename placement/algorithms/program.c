/* Columns: a `copy` of 0 or 1 for each cache and wanted object; a `miss` for each stake, which is 1
 * unless its cluster has a copy; and the goal. GLPK numbers columns, rows and terms from 1. */
#include "placement/algorithms/program.h"

#include <glpk.h>
#include <math.h>

#include "base/alloc.h"
#include "placement/algorithms/stakes.h"
#include "placement/coverage.h"
#include "placement/fairness.h"

enum {
    /* Beyond these, the search runs out of work before it gets anywhere. */
    MOST_COPIES_FOR_TOTAL = 5000,
    MOST_COPIES_FOR_WORST = 800,
    /* Simplex iterations times rows. Unlike a time limit, it gives the same answer anywhere. */
    MOST_WORK = 20000000,
    ITERATIONS_PER_BRANCH = 10, /* What the bookkeeping of a branch counts for. */
    /* The cost of the starting placement, in the program's units. GLPK's tolerances are absolute.
     */
    START_COST = 1000,
    GOAL_COLUMN = 1,
};

#define OBJECTIVE_TOLERANCE 1e-10
#define INTEGER_TOLERANCE 1e-9

struct program {
    const struct problem *problem;
    struct stake_list *stakes; /* By cluster, like the next. */
    int *first_misses;
    glp_prob *glpk;
    double scale; /* From cost to the program's units. */
    /* The row being written, and the starting placement as a value for each column. */
    int *columns;
    double *factors;
    int term_count;
    double *start;
    bool has_offered_start;
    int most_iterations;
    int branches;
    double bound;
};

bool program_has_solver(void)
{
    return true;
}

static const struct stake_list *wanted_by(const struct program *program)
{
    return &program->stakes[ROOT_CLUSTER];
}

static int position_in(const struct stake_list *list, uint32_t object)
{
    return (int)(stake_find(list, object) - list->stakes);
}

static int copy_column(const struct program *program, uint32_t cache, uint32_t object)
{
    const struct stake_list *wanted = wanted_by(program);

    return GOAL_COLUMN + 1 + (int)(cache * wanted->count) + position_in(wanted, object);
}

static int miss_column(const struct program *program, uint32_t cluster, uint32_t object)
{
    return program->first_misses[cluster] + position_in(&program->stakes[cluster], object);
}

static void add_term(struct program *program, int column, double factor)
{
    program->columns[++program->term_count] = column;
    program->factors[program->term_count] = factor;
}

/* The terms added since the last row are at most (GLP_UP) or at least (GLP_LO) the limit. */
static void end_row(struct program *program, int relation, double limit)
{
    int row = glp_add_rows(program->glpk, 1);

    glp_set_mat_row(program->glpk, row, program->term_count, program->columns, program->factors);
    glp_set_row_bnds(program->glpk, row, relation, limit, limit);
    program->term_count = 0;
}

static void add_columns(struct program *program)
{
    const struct tree *tree = program->problem->tree;
    int end = GOAL_COLUMN + 1 + (int)(tree_cache_count(tree) * wanted_by(program)->count);

    for (uint32_t cluster = 0; cluster < tree_cluster_count(tree); cluster++) {
        program->first_misses[cluster] = end;
        end += (int)program->stakes[cluster].count;
    }
    /* New columns are fixed at 0. */
    (void)glp_add_cols(program->glpk, end - 1);
    glp_set_col_bnds(program->glpk, GOAL_COLUMN, GLP_LO, 0, 0);
    glp_set_obj_coef(program->glpk, GOAL_COLUMN, 1);
    program->columns = xcalloc((size_t)end, sizeof *program->columns);
    program->factors = xcalloc((size_t)end, sizeof *program->factors);
    program->start = xcalloc((size_t)end, sizeof *program->start);
}

static void limit_capacity(struct program *program, uint32_t cache)
{
    uint64_t capacity = program->problem->capacities[cache];

    for (size_t i = 0; i < wanted_by(program)->count; i++) {
        uint32_t object = wanted_by(program)->stakes[i].object;
        uint64_t size = program->problem->objects[object].size;

        if (size <= capacity) {
            glp_set_col_kind(program->glpk, copy_column(program, cache, object), GLP_BV);
            add_term(program, copy_column(program, cache, object), (double)size);
        }
    }
    end_row(program, GLP_UP, (double)capacity);
}

static void define_misses(struct program *program, uint32_t number)
{
    const struct cluster *cluster = tree_cluster(program->problem->tree, number);

    for (size_t i = 0; i < program->stakes[number].count; i++) {
        uint32_t object = program->stakes[number].stakes[i].object;
        int miss = miss_column(program, number, object);

        glp_set_col_bnds(program->glpk, miss, GLP_DB, 0, 1);
        program->start[miss] = 1;
        add_term(program, miss, 1);
        for (uint32_t cache = cluster->first_cache; cache < cluster->end_cache; cache++) {
            add_term(program, copy_column(program, cache, object), 1);
            if (program->start[copy_column(program, cache, object)] > 0)
                program->start[miss] = 0;
        }
        end_row(program, GLP_LO, 1);
    }
}

static void aim_at_total_cost(struct program *program)
{
    for (uint32_t cluster = 0; cluster < tree_cluster_count(program->problem->tree); cluster++) {
        for (size_t i = 0; i < program->stakes[cluster].count; i++) {
            const struct stake *stake = &program->stakes[cluster].stakes[i];

            glp_set_obj_coef(program->glpk, miss_column(program, cluster, stake->object),
                             stake->value * program->scale);
        }
    }
    program->start[GOAL_COLUMN] = unavoidable_cost(program->problem) * program->scale;
    glp_set_col_bnds(program->glpk, GOAL_COLUMN, GLP_FX, program->start[GOAL_COLUMN], 0);
}

/* The goal is at least the cache's cost per request. */
static void hold_goal_above(struct program *program, uint32_t cache, double requests)
{
    const struct problem *problem = program->problem;
    double unavoidable = 0;

    for (uint32_t object = 0; object < problem->object_count; object++) {
        const struct problem_object *about = &problem->objects[object];
        double part = 0;

        for (size_t i = about->first_want; i < about->first_want + about->want_count; i++) {
            if (problem->wants[i].cache == cache)
                part += problem->wants[i].requests / requests * about->weight * program->scale;
        }
        unavoidable += part * tree_distance(problem->tree, cache, cache);
        for (uint32_t cluster = tree_leaf(problem->tree, cache); part > 0 && cluster != NO_CLUSTER;
             cluster = tree_cluster(problem->tree, cluster)->parent)
            add_term(program, miss_column(program, cluster, object),
                     -part * tree_cluster(problem->tree, cluster)->gap);
    }
    add_term(program, GOAL_COLUMN, 1);
    end_row(program, GLP_LO, unavoidable);
}

static void aim_at_worst_cost(struct program *program)
{
    double *requests = requests_by_cache(program->problem);

    for (uint32_t cache = 0; cache < tree_cache_count(program->problem->tree); cache++) {
        if (requests[cache] > 0)
            hold_goal_above(program, cache, requests[cache]);
    }
    program->start[GOAL_COLUMN] = START_COST;
    free(requests);
}

static void write_program(struct program *program, enum goal goal, const struct placement *start)
{
    const struct tree *tree = program->problem->tree;

    add_columns(program);
    for (size_t i = 0; i < start->count; i++)
        program->start[copy_column(program, start->copies[i].cache, start->copies[i].object)] = 1;
    for (uint32_t cache = 0; cache < tree_cache_count(tree); cache++)
        limit_capacity(program, cache);
    for (uint32_t cluster = 0; cluster < tree_cluster_count(tree); cluster++)
        define_misses(program, cluster);
    if (goal == GOAL_TOTAL_COST)
        aim_at_total_cost(program);
    else
        aim_at_worst_cost(program);
}

static void supervise(glp_tree *search, void *context)
{
    struct program *program = context;

    if (glp_ios_reason(search) == GLP_IHEUR && !program->has_offered_start) {
        program->has_offered_start = true;
        (void)glp_ios_heur_sol(search, program->start);
    }
    if (glp_ios_reason(search) != GLP_ISELECT)
        return;
    program->bound = MAX(program->bound, glp_ios_node_bound(search, glp_ios_best_node(search)));
    if (glp_get_it_cnt(program->glpk) + ITERATIONS_PER_BRANCH * ++program->branches >
        program->most_iterations)
        glp_ios_terminate(search);
}

/* Leaves what it has proven in program->bound. Returns whether GLPK has a placement. */
static bool run_solver(struct program *program)
{
    glp_smcp simplex;
    glp_iocp search;

    program->most_iterations = MOST_WORK / (glp_get_num_rows(program->glpk) + 100);
    glp_init_smcp(&simplex);
    simplex.meth = GLP_DUALP;
    simplex.it_lim = program->most_iterations;
    glp_scale_prob(program->glpk, GLP_SF_EQ | GLP_SF_2N);
    if (glp_simplex(program->glpk, &simplex) != 0 || glp_get_status(program->glpk) != GLP_OPT)
        return false;
    program->bound = glp_get_obj_val(program->glpk);
    glp_init_iocp(&search);
    search.br_tech = GLP_BR_PCH;
    search.cov_cuts = search.mir_cuts = GLP_ON;
    search.tol_obj = OBJECTIVE_TOLERANCE;
    search.tol_int = INTEGER_TOLERANCE;
    search.cb_func = supervise;
    search.cb_info = program;
    if (glp_intopt(program->glpk, &search) == 0 && glp_mip_status(program->glpk) == GLP_OPT)
        program->bound = glp_mip_obj_val(program->glpk);
    return glp_mip_status(program->glpk) == GLP_OPT || glp_mip_status(program->glpk) == GLP_FEAS;
}

/* GLPK may overfill a cache by a rounding error, so the room is counted again in whole numbers. */
static struct placement read_placement(const struct program *program)
{
    const struct problem *problem = program->problem;
    struct placement placement = {0};

    for (uint32_t cache = 0; cache < tree_cache_count(problem->tree); cache++) {
        uint64_t room = problem->capacities[cache];

        for (size_t i = 0; i < wanted_by(program)->count; i++) {
            uint32_t object = wanted_by(program)->stakes[i].object;

            if (glp_mip_col_val(program->glpk, copy_column(program, cache, object)) > 0.5 &&
                problem->objects[object].size <= room) {
                placement_add(&placement, object, cache);
                room -= problem->objects[object].size;
            }
        }
    }
    placement_sort(&placement);
    return placement;
}

void program_solve(const struct problem *problem, enum goal goal, struct solution *solution)
{
    placement_measure *measure = goal == GOAL_TOTAL_COST ? placement_cost : worst_cost_per_request;
    size_t most_copies = goal == GOAL_TOTAL_COST ? MOST_COPIES_FOR_TOTAL : MOST_COPIES_FOR_WORST;
    double reached = measure(problem, &solution->placement);
    struct program program = {.problem = problem, .stakes = stakes_of(problem)};

    if (isnormal(reached) && isfinite(START_COST / reached) &&
        wanted_by(&program)->count * tree_cache_count(problem->tree) <= most_copies) {
        (void)glp_term_out(GLP_OFF);
        program.scale = START_COST / reached;
        program.glpk = glp_create_prob();
        program.first_misses = xcalloc(tree_cluster_count(problem->tree), sizeof(int));
        write_program(&program, goal, &solution->placement);
        if (run_solver(&program))
            solution_offer(solution, problem, measure, read_placement(&program));
        solution->lower_bound = MAX(solution->lower_bound, program.bound / program.scale);
        solution_settle(solution, measure(problem, &solution->placement));
        glp_delete_prob(program.glpk);
        (void)glp_free_env(); /* This thread's. */
    }
    free(program.start);
    free(program.factors);
    free(program.columns);
    free(program.first_misses);
    stakes_free(program.stakes, problem->tree);
}
