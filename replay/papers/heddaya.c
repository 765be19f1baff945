#include "replay/papers/heddaya.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>

#include "base/alloc.h"
#include "base/rng.h"

#define MOST_RATE 100
#define DEFAULT_STEPS UINT64_C(2000000000)
#define PLOTTED_TREES 6

/* The tree of that number: 2 nodes or more, each under an earlier one. A third of the rates are 0,
 * and the rest up to 100. The caller frees it. */
static struct load_tree heddaya_random_tree(const struct heddaya_study *study, uint64_t number)
{
    struct rng rng = {hash_pair(study->seed, number)};
    struct load_tree tree = load_tree_new(2 + rng_below(&rng, study->max_nodes - 1));

    for (size_t node = 0; node < tree.count; node++) {
        tree.parent[node] = node > 0 ? (uint32_t)rng_below(&rng, node) : NO_PARENT;
        tree.rate[node] = rng_below(&rng, 3) > 0 ? MOST_RATE * rng_fraction(&rng) : 0;
    }
    return tree;
}

uint64_t heddaya_default_rounds(const struct load_tree *tree)
{
    return DEFAULT_STEPS / tree->count;
}

static struct sheet *add_convergence(struct document *document)
{
    static const struct column columns[] = {
        {"tree", NULL, COLUMN_TEXT, 0},
        {"round", "Round", COLUMN_COUNT, 0},
        {"distance", "Distance from WebFold", COLUMN_NUMBER, 0},
    };
    struct sheet *sheet =
        document_add_sheet(document, "convergence", "Convergence", columns, COUNT_OF(columns));

    sheet->page_only = true;
    sheet_add_plot(sheet, &(struct plot){.title = "The furthest that a load is from WebFold's",
                                         .x = "round",
                                         .y = "distance",
                                         .series = "tree",
                                         .log_y = true});
    return sheet;
}

static void add_samples(struct sheet *sheet, const char *tree, const struct webwave_run *run)
{
    for (size_t i = 0; i < run->sample_count; i++) {
        sheet_add_text(sheet, tree);
        sheet_add_number(sheet, (double)run->samples[i].round);
        sheet_add_number(sheet, run->samples[i].distance);
    }
}

struct document *heddaya_report_tree(const struct load_tree *tree, const struct webwave_run *run)
{
    static const struct column columns[] = {
        {"node", "Node", COLUMN_COUNT, 0},        {"parent", "Parent", COLUMN_COUNT, 0},
        {"rate", "Rate", COLUMN_NUMBER, 0},       {"webfold", "WebFold", COLUMN_NUMBER, 0},
        {"webwave", "WebWave", COLUMN_NUMBER, 0},
    };
    struct document *document = document_new("Load balance on a routing tree");

    document_add_note(document, "WebWave %s: after %" PRIu64 " rounds it is %.3g from WebFold.",
                      run->converged ? "converged" : "did not converge", run->rounds,
                      run->distance);
    add_samples(add_convergence(document), "WebWave", run);

    struct sheet *loads =
        document_add_sheet(document, "loads", "Loads", columns, COUNT_OF(columns));

    for (size_t node = 0; node < tree->count; node++) {
        sheet_add_number(loads, (double)node);
        sheet_add_number(loads, tree->parent[node] != NO_PARENT ? (double)tree->parent[node] : NAN);
        sheet_add_number(loads, tree->rate[node]);
        sheet_add_number(loads, run->folded[node]);
        sheet_add_number(loads, run->loads[node]);
    }
    return document;
}

static struct sheet *add_trees(struct document *document)
{
    static const struct column columns[] = {
        {"tree", "Tree", COLUMN_COUNT, 0},
        {"nodes", "Nodes", COLUMN_COUNT, 0},
        {"rounds", "Rounds", COLUMN_COUNT, 0},
        {"distance", "Distance from WebFold", COLUMN_NUMBER, 9},
    };
    struct sheet *sheet =
        document_add_sheet(document, "trees", "Each tree", columns, COUNT_OF(columns));

    sheet_add_plot(sheet, &(struct plot){.title = "Rounds against the size of the tree",
                                         .x = "nodes",
                                         .y = "rounds",
                                         .style = PLOT_POINTS});
    return sheet;
}

static int by_value(const void *first, const void *second)
{
    return COMPARE(*(const uint64_t *)first, *(const uint64_t *)second);
}

struct document *heddaya_study_run(const struct heddaya_study *study)
{
    struct document *document = document_new("WebWave against WebFold on random trees");
    struct sheet *convergence = add_convergence(document);
    struct sheet *trees = add_trees(document);
    uint64_t *rounds = xcalloc(study->trees, sizeof *rounds);
    uint64_t converged = 0;

    for (uint64_t number = 1; number <= study->trees; number++) {
        struct load_tree tree = heddaya_random_tree(study, number);
        struct webwave_run *run = webwave_run(&tree, heddaya_default_rounds(&tree));
        char name[64];

        (void)snprintf(name, sizeof name, "tree %" PRIu64 ", %zu nodes", number, tree.count);
        if (number <= PLOTTED_TREES)
            add_samples(convergence, name, run);
        sheet_add_number(trees, (double)number);
        sheet_add_number(trees, (double)tree.count);
        sheet_add_number(trees, (double)run->rounds);
        sheet_add_number(trees, run->distance);
        rounds[number - 1] = run->rounds;
        converged += run->converged;
        webwave_run_free(run);
        load_tree_free(&tree);
    }
    qsort(rounds, study->trees, sizeof *rounds, by_value);
    document_add_note(document,
                      "WebWave converged on %" PRIu64 " of %" PRIu64 " trees. The median tree took "
                      "%" PRIu64 " rounds, and the slowest %" PRIu64 ".",
                      converged, study->trees, rounds[study->trees / 2], rounds[study->trees - 1]);
    free(rounds);
    return document;
}
