/* cli/place.c - solves a placement problem with the code that plans for a group. */
#include <getopt.h>
#include <jansson.h>
#include <stdio.h>

#include "cli/command.h"
#include "placement/algorithm.h"
#include "placement/algorithms/program.h"
#include "placement/coverage.h"
#include "placement/fairness.h"
#include "placement/problem_file.h"

enum {
    COST_DIGITS = 15
}; /* More would show the rounding of the sum. */

static json_t *placement_to_json(const struct problem_file *file, const struct placement *placement)
{
    json_t *caches = json_object();

    for (uint32_t cache = 0; cache < tree_cache_count(file->tree); cache++)
        json_object_set_new(caches, tree_cache_name(file->tree, cache), json_array());
    for (size_t i = 0; i < placement->count; i++) {
        const struct placed_copy *copy = &placement->copies[i];

        json_array_append_new(json_object_get(caches, tree_cache_name(file->tree, copy->cache)),
                              json_string(file->ids[copy->object]));
    }
    return caches;
}

static json_t *solution_to_json(const struct problem_file *file, const struct solution *solution,
                                bool is_fair)
{
    json_t *json = json_pack("{s:f}", "cost", placement_cost(&file->problem, &solution->placement));

    if (is_fair)
        json_object_set_new(
            json, "worst_cost_per_request",
            json_real(worst_cost_per_request(&file->problem, &solution->placement)));
    if (solution->proof != PROOF_NONE) {
        json_object_set_new(json, "exact", json_boolean(solution->proof == PROOF_EXACT));
        json_object_set_new(json, "lower_bound", json_real(solution->lower_bound));
    }
    json_object_set_new(json, "placement", placement_to_json(file, &solution->placement));
    return json;
}

static enum exit_code print_solution(const struct problem_file *file,
                                     const struct placement_algorithm *algorithm)
{
    struct solution solution = placement_algorithm_solve(algorithm, &file->problem);
    bool is_fair = placement_algorithm_is_fair(algorithm);
    json_t *json = solution_to_json(file, &solution, is_fair);
    bool printed =
        json_dumpf(json, stdout, JSON_REAL_PRECISION(COST_DIGITS)) == 0 && putchar('\n') != EOF;

    if (solution.proof == PROOF_BOUND)
        (void)fprintf(stderr, "copse place: not proven optimal, as %s; the %s is at least %.10g\n",
                      program_has_solver() ? "the problem is too hard for an exact search"
                                           : "this copse was built without GLPK",
                      is_fair ? "worst cache's cost per request" : "cost", solution.lower_bound);
    json_decref(json);
    placement_free(&solution.placement);
    return printed ? EXIT_OK : EXIT_FAILED;
}

static enum exit_code solve_file(const char *path, const struct placement_algorithm *algorithm)
{
    struct diagnostics diagnostics = {0};
    struct yaml_value *document = yaml_read_file(path, PROBLEM_FILE_MAX_BYTES, &diagnostics);
    struct problem_file *file = document != NULL ? problem_file_read(document, &diagnostics) : NULL;

    yaml_free(document);
    (void)fputs(buf_text(&diagnostics.text), stderr);
    diagnostics_free(&diagnostics);

    enum exit_code code = file != NULL ? print_solution(file, algorithm) : EXIT_FAILED;

    problem_file_free(file);
    return code;
}

static enum exit_code refuse_algorithm(const char *name)
{
    struct buf names = {0};

    for (size_t i = 0; placement_algorithm_at(i) != NULL; i++)
        buf_printf(&names, "%s%s", i > 0 ? ", " : "",
                   placement_algorithm_name(placement_algorithm_at(i)));

    enum exit_code code = usage_error(
        &place_command, "the algorithm \"%s\" is unknown; use one of %s", name, buf_text(&names));

    buf_free(&names);
    return code;
}

static enum exit_code run_place(int argc, char **argv)
{
    static const struct option options[] = {{"algorithm", required_argument, NULL, 'a'}, {0}};
    const struct placement_algorithm *algorithm = placement_algorithm_default();
    int option = 0;

    while ((option = getopt_long(argc, argv, ":", options, NULL)) != -1) {
        if (option != 'a')
            return option_error(&place_command, option, argv);
        algorithm = placement_algorithm_find(str_from(optarg));
        if (algorithm == NULL)
            return refuse_algorithm(optarg);
    }
    if (argc - optind != 1)
        return usage_error(&place_command, "give one problem file");
    return solve_file(argv[optind], algorithm);
}

const struct command place_command = {
    .name = "place",
    .summary = "Decide which cache of a tree should hold which objects",
    .help = "usage: copse place PROBLEM.json [--algorithm NAME]\n"
            "\n"
            "Prints {\"cost\": ..., \"placement\": {cache: [ids]}}. The cost is the sum of each\n"
            "frequency times the distance to the nearest copy, or times the penalty without one.\n"
            "\n"
            "  --algorithm NAME\n"
            "      refined      amortizing, then caches repack alone and in pairs (the default)\n"
            "      amortizing   greedy, but gives up spare copies sooner\n"
            "      greedy       clusters swap their least useful copies for objects they lack\n"
            "      mfu          each cache takes what its own clients ask for most\n"
            "      distributed-local, distributed-global\n"
            "                   caches take turns, to serve their own clients or all clients\n"
            "      optimal      the least cost; adds \"exact\" and \"lower_bound\"\n"
            "      fair         the least \"worst_cost_per_request\" of any cache; adds the same\n"
            "\n"
            "A problem, in JSON or YAML:\n"
            "  {\"penalty\": 20,\n"
            "   \"tree\": {\"name\": \"site\", \"diameter\": 4, \"children\": [\n"
            "     {\"name\": \"a\", \"diameter\": 1, \"capacity\": 1},\n"
            "     {\"name\": \"b\", \"diameter\": 1, \"capacity\": 1}]},\n"
            "   \"objects\": [{\"id\": \"x\", \"size\": 1}, {\"id\": \"y\", \"size\": 1}],\n"
            "   \"demand\": [[\"a\", \"x\", 10], [\"b\", \"x\", 9], [\"b\", \"y\", 5]]}\n"
            "\n"
            "Examples:\n"
            "  copse place problem.json\n"
            "  copse place problem.json --algorithm optimal\n",
    .takes_files = true,
    .run = run_place,
};
