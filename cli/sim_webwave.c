/* cli/sim_webwave.c - `copse sim --paper webwave`. */
#include "cli/sim_paper.h"
#include "replay/papers/heddaya.h"

#define MOST_TREES 10000
#define MOST_NODES 1000

static const char help[] =
    "usage: copse sim --paper webwave [OPTION]...\n"
    "\n"
    "Runs Heddaya and Mirdad's WebWave on random routing trees, and counts the rounds\n"
    "until every load is within 1e-7 of WebFold's. The report plots the convergence.\n"
    "\n"
    "  --trees N            up to 10000 (default: 200)\n"
    "  --nodes N            the most in a tree, up to 1000 (default: 40)\n"
    "\n" SIM_OPTIONS_HELP "\n"
    "Examples:\n"
    "  copse sim --paper webwave --trees 20\n"
    "  copse sim --paper webwave --nodes 100 --html report.html\n";

static bool take(void *context, int option, const char *value, struct error *err)
{
    struct heddaya_study *study = context;

    if (option == 't')
        return sim_parse_count(str_from(value), 1, MOST_TREES, &study->trees, err);
    return sim_parse_count(str_from(value), 2, MOST_NODES, &study->max_nodes, err);
}

static enum exit_code run(int argc, char **argv)
{
    static const struct option known[] = {
        {"trees", required_argument, NULL, 't'}, {"nodes", required_argument, NULL, 'n'}, {0}};
    struct heddaya_study study = {.trees = 200, .max_nodes = 40};
    struct sim_own_options own = {.known = known, .take = take, .context = &study};
    struct sim_flags options;
    enum exit_code code = sim_options_parse(argc, argv, &own, &options);

    if (code == EXIT_OK && options.log_count > 0)
        code = usage_error(&sim_command, "this paper makes its own trees, and takes no log");
    if (code == EXIT_OK) {
        study.seed = options.seed;

        struct document *document = heddaya_study_run(&study);

        code = sim_print(&options, document);
        document_free(document);
    }
    sim_options_free(&options);
    return code;
}

const struct paper webwave_paper = {"webwave", help, run};
