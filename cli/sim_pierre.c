/* cli/sim_pierre.c - `copse sim --paper pierre`. */
#include "base/log.h"
#include "base/units.h"
#include "cli/sim_paper.h"
#include "placement/strategies/trigger.h"
#include "replay/papers/pierre.h"
#include "replay/study/layout.h"

#define BATCH_REQUESTS ((size_t)4000000)
#define DEFAULT_BUSY 5000
#define DEFAULT_WARM_UP 0.2
#define MOST_WEIGHT 1e9
#define MOST_SKEW 10
/* The default trees have two levels, and the distances 1, 4, 16 and 64. */
#define NETWORKS_DEGREE 16
#define GROUP_DEGREE 3

enum pierre_option {
    OPTION_UPDATES = 256,
    OPTION_CHANGE_EVERY,
    OPTION_WEIGHTS,
    OPTION_LIFETIME,
    OPTION_TREE,
    OPTION_SKEW,
    OPTION_ROUND_TRIP,
    OPTION_RATE,
    OPTION_WARM_UP,
    OPTION_BUSY,
};

static const struct option known[] = {
    {"updates", required_argument, NULL, OPTION_UPDATES},
    {"change-every", required_argument, NULL, OPTION_CHANGE_EVERY},
    {"weights", required_argument, NULL, OPTION_WEIGHTS},
    {"lifetime", required_argument, NULL, OPTION_LIFETIME},
    {"tree", required_argument, NULL, OPTION_TREE},
    {"skew", required_argument, NULL, OPTION_SKEW},
    {"round-trip", required_argument, NULL, OPTION_ROUND_TRIP},
    {"rate", required_argument, NULL, OPTION_RATE},
    {"warm-up", required_argument, NULL, OPTION_WARM_UP},
    {"busy", required_argument, NULL, OPTION_BUSY},
    {0},
};

static const struct outcome_weights default_weights[] = {
    {1, 1, 1},      {1, 0, 1},    {1, 1000, 0},  {1, 1000, 0.1},
    {1, 1000, 0.3}, {1, 1000, 1}, {1, 1000, 10}, {0, 1000, 1},
};

struct pierre_request {
    struct pierre_experiment experiment;
    struct updates updates;
    const char *updates_path;
    const char *tree_path;
};

static bool take_seconds(struct str text, double *seconds, struct error *err)
{
    int64_t ms = 0;

    if (!parse_duration(text, &ms, err))
        return false;
    *seconds = (double)ms / 1000;
    return ms > 0 || error_set(err, "it must be 1ms or more");
}

static bool take_weights(struct str text, struct pierre_plan *plan, struct error *err)
{
    double parts[3];

    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        if (str_contains(text, ',') != (i + 1 < COUNT_OF(parts)))
            return error_set(err, "give three numbers, such as 1,1000,0.5: the cost of a second, a "
                                  "stale delivery and a megabyte");
        if (!sim_parse_number(str_trim(str_cut(&text, ',')), 0, MOST_WEIGHT, &parts[i], err))
            return false;
    }
    if (parts[0] + parts[1] + parts[2] == 0)
        return error_set(err, "at least one weight must be above 0");
    if (plan->weight_count == PIERRE_MAX_WEIGHTS)
        return error_set(err, "it can be given %d times at most", PIERRE_MAX_WEIGHTS);
    plan->weights[plan->weight_count++] = (struct outcome_weights){parts[0], parts[1], parts[2]};
    return true;
}

static bool take_rate(struct str text, double *bytes_per_second, struct error *err)
{
    uint64_t bytes = 0;

    if (!parse_size(text, &bytes, err))
        return false;
    *bytes_per_second = (double)bytes;
    return bytes > 0 || error_set(err, "it must be above 0");
}

static bool take(void *context, int option, const char *value, struct error *err)
{
    struct pierre_request *request = context;
    struct pierre_experiment *experiment = &request->experiment;
    struct str text = str_from(value);

    switch ((enum pierre_option)option) {
    case OPTION_UPDATES:
        request->updates_path = value;
        return true;
    case OPTION_CHANGE_EVERY:
        request->updates.source = UPDATES_GENERATED;
        return take_seconds(text, &request->updates.median_interval, err);
    case OPTION_WEIGHTS:
        return take_weights(text, &experiment->plan, err);
    case OPTION_LIFETIME:
        experiment->plan.strategies = group_strategies;
        experiment->plan.strategy_count = GROUP_STRATEGY_COUNT;
        experiment->plan.first_strategy = GROUP_EACH;
        return take_seconds(text, &experiment->lifetime, err);
    case OPTION_TREE:
        request->tree_path = value;
        return true;
    case OPTION_SKEW:
        return sim_parse_number(text, 0, MOST_SKEW, &experiment->skew, err);
    case OPTION_ROUND_TRIP:
        return take_seconds(text, &experiment->network.round_trip, err);
    case OPTION_RATE:
        return take_rate(text, &experiment->network.bytes_per_second, err);
    case OPTION_WARM_UP:
        return parse_fraction(text, &experiment->warm_up, err) &&
               ((experiment->warm_up > 0 && experiment->warm_up < 1) ||
                error_set(err, "it ranks the caches, so it must be above 0 and below 100%%"));
    case OPTION_BUSY:
        return sim_parse_count(text, 2 * pierre_chunk_lengths[0], TRACE_MAX_REQUESTS,
                               &experiment->plan.busy_requests, err);
    }
    return false;
}

static bool find_updates(struct pierre_request *request, const struct trace *log, struct error *err)
{
    int64_t shortest_ms = (log->last_time_ms - log->first_time_ms) / UPDATES_MAX_INTERVALS;

    if (request->updates_path != NULL)
        return updates_read(&request->updates, request->updates_path, log, err);
    if (request->updates.source == UPDATES_GENERATED &&
        request->updates.median_interval * 1000 < (double)shortest_ms)
        return error_set(err, "--change-every: too many changes for so long a log; use %s or more",
                         format_duration((shortest_ms / 1000 + 1) * 1000).text);
    return true;
}

static struct document *rerun_on(struct pierre_request *request, const struct tree *tree,
                                 const struct trace *log, struct error *err)
{
    struct pierre_experiment experiment = request->experiment;
    struct pierre_tally tally = {0};

    if (!find_updates(request, log, err))
        return NULL;
    experiment.log = log;
    experiment.tree = tree;
    experiment.updates = &request->updates;
    if (experiment.plan.weight_count == 0) {
        memcpy(experiment.plan.weights, default_weights, sizeof default_weights);
        experiment.plan.weight_count = COUNT_OF(default_weights);
    }
    pierre_measure(&experiment, &tally);
    if (tally.documents > 0)
        return pierre_report(&experiment, &tally);
    error_format(err, "no document has %d requests after the warm-up; use a longer log",
                 STRATEGY_LEAST_REQUESTS);
    return NULL;
}

static enum exit_code rerun(struct pierre_request *request, const struct sim_flags *flags)
{
    if (flags->log_count == 0)
        return usage_error(&sim_command, "this paper is rerun on a log; name one with --log");
    if (request->updates_path != NULL && request->updates.source == UPDATES_GENERATED)
        return usage_error(&sim_command, "use --updates or --change-every, not both");

    unsigned degree = request->experiment.lifetime >= 0 ? GROUP_DEGREE : NETWORKS_DEGREE;
    struct tree *tree = request->tree_path != NULL ? sim_read_tree(request->tree_path)
                                                   : layout_regular_tree(2, degree, 4);
    struct trace log = {0};
    struct document *document = NULL;
    enum exit_code code = EXIT_FAILED;
    struct error err;

    if (tree == NULL)
        return EXIT_FAILED;
    request->experiment.jobs = flags->jobs;
    request->experiment.seed = flags->seed;
    request->updates.seed = flags->seed;
    if (trace_load(&log, (char *const *)flags->logs, TRACE_MAX_REQUESTS, &err))
        document = rerun_on(request, tree, &log, &err);
    if (document != NULL) {
        code = sim_print(flags, document);
        document_free(document);
    } else {
        log_error("%s", err.text);
    }
    updates_free(&request->updates);
    trace_free(&log);
    tree_free(tree);
    return code;
}

static enum exit_code run(int argc, char **argv)
{
    struct pierre_request request = {
        .experiment.network = NETWORK_MODEL_DEFAULT,
        .experiment.plan.strategies = paper_strategies,
        .experiment.plan.strategy_count = PAPER_STRATEGY_COUNT,
        .experiment.plan.first_strategy = STRATEGY_SI,
        .experiment.plan.busy_requests = DEFAULT_BUSY,
        .experiment.lifetime = NO_LIFETIME,
        .experiment.skew = 1,
        .experiment.warm_up = DEFAULT_WARM_UP,
        .experiment.batch_requests = BATCH_REQUESTS,
    };
    struct sim_own_options own = {.known = known, .take = take, .context = &request};
    struct sim_flags flags;
    enum exit_code code = sim_options_parse(argc, argv, &own, &flags);

    if (code == EXIT_OK)
        code = rerun(&request, &flags);
    sim_options_free(&flags);
    return code;
}

const struct paper pierre_paper = {
    .name = "pierre",
    .help = "usage: copse sim --paper pierre --log LOG... [OPTION]...\n"
            "\n"
            "Reruns Pierre, van Steen and Tanenbaum, \"Dynamically Selecting Optimal Distribution\n"
            "Strategies for Web Documents\". Updates are inferred from logged sizes, unless:\n"
            "\n"
            "  --updates FILE       lists them, each as a line of TIME URL [SIZE]\n"
            "  --change-every TIME  generates them, this far apart for the median document\n"
            "\n"
            "  --log LOG            a log, gzipped or not; may be repeated\n"
            "  --weights T,S,B      the cost of a second, a stale delivery and a megabyte;\n"
            "                       may be repeated (default: eight of them)\n"
            "  --lifetime TIME      try the daemon's strategies, on documents fresh for so long\n"
            "  --tree FILE          the caches (default: 256, or 9 with --lifetime)\n"
            "  --skew X             cache k gets 1/k^X as many clients as the first (default: 1)\n"
            "  --round-trip TIME    to the origin (default: 100ms)\n"
            "  --rate SIZE          from the origin, in a second (default: 1000000)\n"
            "  --warm-up PART       the requests that are past, and not measured (default: 20%)\n"
            "  --busy N             the requests of a document in Figure 6 (default: "
            "5000)\n" SIM_OPTIONS_HELP "\n"
            "Examples:\n"
            "  copse sim --paper pierre --log access.log --html report.html\n"
            "  copse sim --paper pierre --log access.log --change-every 1d --lifetime 1h\n",
    .run = run,
};
