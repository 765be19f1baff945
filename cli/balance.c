/* cli/balance.c - the loads that WebFold and WebWave give a routing tree. */
#include <inttypes.h>
#include <jansson.h>
#include <stdio.h>

#include "base/log.h"
#include "cli/sim_options.h"
#include "placement/diffusion/load_file.h"
#include "replay/papers/heddaya.h"

#define LOAD_DIGITS 15
#define MOST_ROUNDS UINT64_C(1000000000000)

struct balance_options {
    const char *html_path;
    uint64_t max_rounds; /* 0 for the default. */
};

static json_t *loads_to_json(const double *loads, size_t count)
{
    json_t *list = json_array();

    for (size_t node = 0; node < count; node++)
        json_array_append_new(list, json_real(loads[node]));
    return list;
}

static void print_loads(const struct webwave_run *run, size_t count)
{
    json_t *json =
        json_pack("{s:o, s:o, s:I}", "webfold", loads_to_json(run->folded, count), "webwave",
                  loads_to_json(run->loads, count), "rounds", (json_int_t)run->rounds);

    /* main() looks for errors on the stream. */
    (void)json_dumpf(json, stdout, JSON_REAL_PRECISION(LOAD_DIGITS));
    (void)putchar('\n');
    json_decref(json);
}

static enum exit_code balance(const struct load_tree *tree, const struct balance_options *options)
{
    struct webwave_run *run = webwave_run(
        tree, options->max_rounds > 0 ? options->max_rounds : heddaya_default_rounds(tree));
    enum exit_code code = EXIT_OK;

    print_loads(run, tree->count);
    if (options->html_path != NULL) {
        struct document *document = heddaya_report_tree(tree, run);

        code = sim_write_page(options->html_path, document);
        document_free(document);
    }
    if (!run->converged) {
        log_error("WebWave did not converge: after %" PRIu64 " rounds a load is still %.3g from "
                  "WebFold's; allow more with --rounds",
                  run->rounds, run->distance);
        code = EXIT_FAILED;
    }
    webwave_run_free(run);
    return code;
}

static enum exit_code balance_file(const char *path, const struct balance_options *options)
{
    struct diagnostics diagnostics = {0};
    struct yaml_value *document = yaml_read_file(strcmp(path, "-") == 0 ? "/dev/stdin" : path,
                                                 LOAD_FILE_MAX_BYTES, &diagnostics);
    struct load_tree tree = {0};

    if (document != NULL)
        tree = load_file_read(document, &diagnostics);
    yaml_free(document);
    (void)fputs(buf_text(&diagnostics.text), stderr);
    diagnostics_free(&diagnostics);

    enum exit_code code = tree.count > 0 ? balance(&tree, options) : EXIT_FAILED;

    load_tree_free(&tree);
    return code;
}

static enum exit_code run_balance(int argc, char **argv)
{
    static const struct option known[] = {
        {"html", required_argument, NULL, 'H'}, {"rounds", required_argument, NULL, 'r'}, {0}};
    struct balance_options options = {0};
    struct error err;
    int option = 0;

    while ((option = getopt_long(argc, argv, ":", known, NULL)) != -1) {
        if (option == 'H' && strcmp(optarg, "-") == 0)
            return usage_error(&balance_command, "--html: the loads are printed, so give a file");
        if (option == 'H')
            options.html_path = optarg;
        else if (option != 'r')
            return option_error(&balance_command, option, argv);
        else if (!sim_parse_count(str_from(optarg), 1, MOST_ROUNDS, &options.max_rounds, &err))
            return usage_error(&balance_command, "--rounds: %s", err.text);
    }
    if (argc - optind != 1)
        return usage_error(&balance_command, "give one file, or - for standard input");
    return balance_file(argv[optind], &options);
}

const struct command balance_command = {
    .name = "balance",
    .summary = "Spread the load of a routing tree, by WebFold and by WebWave",
    .help =
        "usage: copse balance FILE [--html FILE] [--rounds N]\n"
        "\n"
        "Prints {\"webfold\": [...], \"webwave\": [...], \"rounds\": N}: each node's load at the\n"
        "best balance, and after the rounds that diffusion needs to come within 1e-7 of it.\n"
        "\n"
        "  --html FILE    also write a report that plots the convergence\n"
        "  --rounds N     give up after so many (default: 2 billion divided by the nodes)\n"
        "\n"
        "FILE, or \"-\" for standard input, gives each node's parent and the rate of the\n"
        "requests that begin there. Up to 100000 nodes are numbered from 0:\n"
        "  {\"parent\": [-1, 0, 0], \"rate\": [0, 4, 20]}\n"
        "\n"
        "Examples:\n"
        "  copse balance tree.json\n"
        "  copse balance tree.json --html convergence.html\n",
    .takes_files = true,
    .run = run_balance,
};
