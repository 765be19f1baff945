#include "placement/algorithm.h"
#include "placement/problem_file.h"
#include "tests/fuzz/documents.h"

static void check_fits(const struct problem *problem, const struct placement_algorithm *algorithm)
{
    struct placement placement = placement_algorithm_run(algorithm, problem);
    uint64_t used[TREE_MAX_CACHES] = {0};

    for (size_t i = 0; i < placement.count; i++) {
        struct placed_copy copy = placement.copies[i];

        assert(copy.object < problem->object_count && copy.cache < tree_cache_count(problem->tree));
        assert(problem->objects[copy.object].size <=
               problem->capacities[copy.cache] - used[copy.cache]);
        used[copy.cache] += problem->objects[copy.object].size;
    }
    placement_free(&placement);
}

static void fuzz(struct str input)
{
    struct diagnostics found = {0};
    struct yaml_value *document = yaml_read_text("f", input, &found);
    struct problem_file *file = document != NULL ? problem_file_read(document, &found) : NULL;

    yaml_free(document);
    check_diagnostics(&found, file != NULL);
    if (file == NULL)
        return;
    check_tree(file->tree);
    for (size_t i = 0; placement_algorithm_at(i) != NULL; i++) {
        if (placement_algorithm_is_fast(placement_algorithm_at(i)) ||
            (tree_cache_count(file->tree) <= 4 && file->problem.object_count <= 4))
            check_fits(&file->problem, placement_algorithm_at(i));
    }
    problem_file_free(file);
}
