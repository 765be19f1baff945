/* cli/sim.c - `copse sim`: finds out whether a log or a paper is to be simulated. */
#include "base/diagnostics.h"
#include "cli/sim_paper.h"
#include "cli/sim_request.h"

static const char help[] =
    "usage: copse sim LOG... [OPTION]...\n"
    "       copse sim --paper NAME [OPTION]...\n"
    "\n"
    "Plays an access log through a simulated group of caches, and reports what the\n"
    "group would save: under the daemon's own policy and under others, at several\n"
    "sizes. No host named in the log is contacted.\n"
    "\n"
    "  --log LOG            a log, gzipped or not; \"-\" is standard input\n"
    "  --limit N            use only the first N cacheable requests\n"
    "  --scheme NAME,...    what to compare (default: the everyday ones); \"all\" is\n"
    "                       every one but the slowest\n"
    "  --list               print the schemes\n"
    "  --cache SIZE,...     the whole group's space: a size such as 20G, or a\n"
    "                       percentage of the log's distinct bytes (default: 10%)\n"
    "  --objective NAME     what costs: bytes or requests (default: cache.objective)\n"
    "\n"
    "  --levels N           of clusters above the caches c1, c2... (default: 2)\n"
    "  --degree N           the children of a cluster (default: 3)\n"
    "  --growth N           each level costs N times the one below (default: 4)\n"
    "  --tree FILE          a group's tree file, in place of those three\n"
    "  --idle CACHE,...     caches that have no clients\n"
    "  --weight CACHE=N,... caches with N times the others' space\n"
    "\n"
    "  --warm-up PART       the requests that are not measured (default: 20%)\n"
    "  --digest-delay TIME  use real digests, this late (default: peers know all)\n"
    "  --overhead SIZE      what a copy takes beyond its size (default: 0)\n"
    "  -c, --config FILE    a node's settings: its policy, placement, size and tree\n"
    "  --set KEY=VALUE      one setting, such as placement.epoch=1h\n"
    "\n"
    "  --paper NAME         rerun korupolu, leff, pierre or webwave; add --help\n" SIM_OPTIONS_HELP
    "\n"
    "Examples:\n"
    "  copse sim access.log --html report.html\n"
    "  copse sim access.log.gz --tree tree.yaml --cache 50G,200G --scheme default\n";

const struct paper *const sim_papers[] = {
    &korupolu_paper, &leff_paper, &pierre_paper, &webwave_paper, NULL,
};

/* Papers have options of their own, so this one is needed before getopt_long() can run. */
static const char *paper_named(int argc, char **argv)
{
    for (int i = 1; i < argc && strcmp(argv[i], "--") != 0; i++) {
        struct str argument = str_from(argv[i]);

        if (str_equal(argument, STR("--paper")))
            return i + 1 < argc ? argv[i + 1] : "";
        if (str_consume(&argument, STR("--paper=")))
            return argument.ptr;
    }
    return NULL;
}

static const struct paper *find_paper(const char *name)
{
    for (const struct paper *const *paper = sim_papers; name != NULL && *paper != NULL; paper++) {
        if (strcmp((*paper)->name, name) == 0)
            return *paper;
    }
    return NULL;
}

static enum exit_code refuse_paper(const char *name)
{
    const char *names[COUNT_OF(sim_papers)] = {0};
    size_t count = 0;
    struct buf remedy = {0};

    for (; sim_papers[count] != NULL; count++)
        names[count] = sim_papers[count]->name;
    suggest_word(&remedy, name, names, count);
    (void)usage_error(&sim_command, "--paper: unknown paper \"%s\"; %s", name, buf_text(&remedy));
    buf_free(&remedy);
    return EXIT_USAGE;
}

static const char *help_for(int argc, char **argv)
{
    const struct paper *paper = find_paper(paper_named(argc, argv));

    return paper != NULL ? paper->help : sim_command.help;
}

static enum exit_code run(int argc, char **argv)
{
    const char *name = paper_named(argc, argv);
    const struct paper *paper = find_paper(name);

    if (name == NULL)
        return sim_study_logs(argc, argv);
    return paper != NULL ? paper->run(argc, argv) : refuse_paper(name);
}

const struct command sim_command = {
    .name = "sim",
    .summary = "Simulate a group on an access log, or rerun a paper's experiments",
    .help = help,
    .help_for = help_for,
    .takes_files = true,
    .run = run,
};
