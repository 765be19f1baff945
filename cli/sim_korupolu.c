/* cli/sim_korupolu.c - `copse sim --paper korupolu`. */
#include "base/log.h"
#include "base/units.h"
#include "cli/sim_paper.h"
#include "replay/papers/korupolu.h"

#define DEFAULT_REQUESTS 10000
#define MOST_REQUESTS 1000000
#define DEFAULT_DAMPING 0.75

enum korupolu_option {
    OPTION_FIGURE = 256,
    OPTION_LEVELS,
    OPTION_DEGREE,
    OPTION_GROWTH,
    OPTION_CACHE,
    OPTION_OBJECTS,
    OPTION_SHARING,
    OPTION_PATTERN,
    OPTION_IDLE,
    OPTION_REQUESTS,
    OPTION_EPOCH,
    OPTION_DAMPING,
};

static const struct option known[] = {
    {"figure", required_argument, NULL, OPTION_FIGURE},
    {"levels", required_argument, NULL, OPTION_LEVELS},
    {"degree", required_argument, NULL, OPTION_DEGREE},
    {"growth", required_argument, NULL, OPTION_GROWTH},
    {"cache", required_argument, NULL, OPTION_CACHE},
    {"objects", required_argument, NULL, OPTION_OBJECTS},
    {"sharing", required_argument, NULL, OPTION_SHARING},
    {"pattern", required_argument, NULL, OPTION_PATTERN},
    {"idle", required_argument, NULL, OPTION_IDLE},
    {"requests", required_argument, NULL, OPTION_REQUESTS},
    {"epoch", required_argument, NULL, OPTION_EPOCH},
    {"damping", required_argument, NULL, OPTION_DAMPING},
    {0},
};

static bool take_count(struct str text, unsigned least, unsigned most, unsigned *count,
                       struct error *err)
{
    uint64_t parsed = 0;

    if (!sim_parse_count(text, least, most, &parsed, err))
        return false;
    *count = (unsigned)parsed;
    return true;
}

static bool take_pattern(struct str text, enum korupolu_pattern *pattern, struct error *err)
{
    *pattern = str_equal(text, STR("zipf")) ? KORUPOLU_ZIPF : KORUPOLU_UNIFORM;
    return *pattern == KORUPOLU_ZIPF || str_equal(text, STR("uniform")) ||
           error_set(err, "unknown pattern \"%.*s\"; use uniform or zipf", STR_ARG(text));
}

static bool take(void *context, int option, const char *value, struct error *err)
{
    struct korupolu_experiment *experiment = context;
    struct korupolu_parameters *parameters = &experiment->parameters;
    struct str text = str_from(value);

    switch ((enum korupolu_option)option) {
    case OPTION_FIGURE:
        return take_count(text, KORUPOLU_FIRST_FIGURE, KORUPOLU_LAST_FIGURE, &experiment->figure,
                          err);
    case OPTION_LEVELS:
        return take_count(text, 1, KORUPOLU_MAX_LEVELS, &parameters->levels, err);
    case OPTION_DEGREE:
        return take_count(text, 1, TREE_MAX_CACHES, &parameters->degree, err);
    case OPTION_GROWTH:
        return sim_parse_number(text, 1, 1000, &parameters->growth, err);
    case OPTION_CACHE:
        return parse_fraction(text, &parameters->cache, err);
    case OPTION_OBJECTS:
        return take_count(text, 1, 100000, &parameters->local_objects, err);
    case OPTION_SHARING:
        return sim_parse_number(text, 0, 1000, &parameters->sharing, err);
    case OPTION_PATTERN:
        return take_pattern(text, &parameters->pattern, err);
    case OPTION_IDLE:
        return sim_parse_number(text, 0, 1000, &parameters->idle, err);
    case OPTION_REQUESTS:
        return sim_parse_count(text, 1, MOST_REQUESTS, &experiment->requests, err);
    case OPTION_EPOCH:
        return parse_duration(text, &experiment->options.epoch_ms, err) &&
               (experiment->options.epoch_ms >= 1000 || error_set(err, "it must be 1s or more"));
    case OPTION_DAMPING:
        return parse_fraction(text, &experiment->options.damping, err);
    }
    return false;
}

static bool check(const struct korupolu_experiment *experiment, bool has_log, struct error *err)
{
    unsigned figure = experiment->figure;

    if (figure >= KORUPOLU_FIRST_FIGURE_ON_A_LOG && !has_log)
        return error_set(err, "figure %u is drawn from a log; name one with --log", figure);
    if (figure != 0 && figure < KORUPOLU_FIRST_FIGURE_ON_A_LOG && has_log)
        return error_set(err, "figure %u is of the synthetic workload; a log is for 6 and 7",
                         figure);
    return korupolu_check(&experiment->parameters, err);
}

static enum exit_code rerun(struct korupolu_experiment experiment, const struct sim_flags *flags)
{
    struct trace log = {0};
    struct document *document = NULL;
    struct error err;

    if (!check(&experiment, flags->log_count > 0, &err))
        return usage_error(&sim_command, "%s", err.text);
    experiment.options.seed = flags->seed;
    experiment.jobs = flags->jobs;
    experiment.log = flags->log_count > 0 ? &log : NULL;
    if (experiment.log == NULL ||
        trace_load(&log, (char *const *)flags->logs, TRACE_MAX_REQUESTS, &err))
        document = korupolu_run(&experiment, &err);
    trace_free(&log);
    if (document == NULL) {
        log_error("%s", err.text);
        return EXIT_FAILED;
    }

    enum exit_code code = sim_print(flags, document);

    document_free(document);
    return code;
}

static enum exit_code run(int argc, char **argv)
{
    struct korupolu_experiment experiment = {
        .parameters = KORUPOLU_DEFAULTS,
        .requests = DEFAULT_REQUESTS,
        .options = sim_default_options(),
    };
    struct sim_own_options own = {.known = known, .take = take, .context = &experiment};
    struct sim_flags flags;

    experiment.options.damping = DEFAULT_DAMPING;

    enum exit_code code = sim_options_parse(argc, argv, &own, &flags);

    if (code == EXIT_OK)
        code = rerun(experiment, &flags);
    sim_options_free(&flags);
    return code;
}

const struct paper korupolu_paper = {
    .name = "korupolu",
    .help =
        "usage: copse sim --paper korupolu [--figure N] [--log LOG]... [OPTION]...\n"
        "\n"
        "Reruns the figures of Korupolu and Dahlin, \"Coordinated Placement and Replacement\n"
        "for Large-Scale Distributed Caches\".\n"
        "\n"
        "  --figure N           only one: 2 cache size, 3 sharing and idle caches, 4 growth\n"
        "                       and levels, 5 degree; on a log, 6 cache size and 7 epoch\n"
        "  --log LOG            for figures 6 and 7\n"
        "  --requests N         measured at each cache in figures 2 to 5 (default: 10000)\n"
        "  --epoch TIME         between placements in figure 6 (default: 6h)\n"
        "  --damping X          of each earlier epoch's counts (default: 0.75)\n" SIM_OPTIONS_HELP
        "\n"
        "The parameters of Table 4, for the figures that do not vary them:\n"
        "  --levels N           L, of the tree (default: 3)\n"
        "  --degree N           D, the children of each cluster (default: 3)\n"
        "  --growth X           lambda, from one level's diameter to the next (default: 4)\n"
        "  --cache PERCENT      C, of the objects that a cache asks for (default: 20%)\n"
        "  --objects N          m, local to each cache and cluster (default: 25)\n"
        "  --sharing X          r: objects of level i are asked for r^i as often (default: 0.75)\n"
        "  --pattern uniform|zipf\n"
        "                       of the objects' popularity (default: uniform)\n"
        "  --idle X             I, the size of each level-one cluster's idle cache, as a\n"
        "                       multiple of the others' (default: 1)\n"
        "\n"
        "Examples:\n"
        "  copse sim --paper korupolu --figure 2 --pattern zipf\n"
        "  copse sim --paper korupolu --figure 6 --log access.log --html report.html\n",
    .run = run,
};
