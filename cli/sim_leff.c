/* cli/sim_leff.c - `copse sim --paper leff`. */
#include <inttypes.h>
#include <stdlib.h>

#include "base/units.h"
#include "cli/sim_paper.h"
#include "replay/papers/leff.h"

#define MOST_SITES 100
#define MOST_OBJECTS 10000
#define MOST_ACCESSES 100000000
#define MOST_MS 1e6
#define ROUNDING 1e-5

static const char help[] =
    "usage: copse sim --paper leff [OPTION]...\n"
    "\n"
    "Recomputes the results of Leff, Wolf and Yu, \"Replication Algorithms in a\n"
    "Remote Caching Architecture\". The defaults are the paper's.\n"
    "\n"
    "  --table N,...        from 3 to 12, or \"all\" (default: all, without --figure)\n"
    "  --figure N,...       from 1 to 15, or \"all\"\n"
    "  --thorough           search longer for the fairest placement and its bound\n"
    "\n"
    "  --sites N            (default: 10)\n"
    "  --objects N          (default: 100)\n"
    "  --slots N            the objects that a site holds (default: 5% of them)\n"
    "  --local MS, --remote MS, --disk MS\n"
    "                       the time of an access (default: 1, 6 and 63)\n"
    "  --storemax PART,...  of a site's requests, what its own slots could serve;\n"
    "                       this sets theta (default: 30%,20%,10%,5%)\n"
    "  --rho N,...          1 if the sites rank the objects alike, up to the number\n"
    "                       of objects if at random (default: 1,10,50,100)\n"
    "  --eta X,...          1 if the sites are equally active, down to 0 for Zipf's\n"
    "                       law; most tables use the first (default: 1,0.5,0)\n"
    "  --accesses N         simulated for each site under LRU (default: 10000)\n"
    "\n" SIM_OPTIONS_HELP "\n"
    "Examples:\n"
    "  copse sim --paper leff --table 3\n"
    "  copse sim --paper leff --figure all --html report.html\n";

enum leff_option {
    LEFF_OPTION_TABLE = 256,
    LEFF_OPTION_FIGURE,
    LEFF_OPTION_THOROUGH,
    LEFF_OPTION_SITES,
    LEFF_OPTION_OBJECTS,
    LEFF_OPTION_SLOTS,
    LEFF_OPTION_LOCAL,
    LEFF_OPTION_REMOTE,
    LEFF_OPTION_DISK,
    LEFF_OPTION_STOREMAX,
    LEFF_OPTION_RHO,
    LEFF_OPTION_ETA,
    LEFF_OPTION_ACCESSES,
};

static const struct option known[] = {
    {"table", required_argument, NULL, LEFF_OPTION_TABLE},
    {"figure", required_argument, NULL, LEFF_OPTION_FIGURE},
    {"thorough", no_argument, NULL, LEFF_OPTION_THOROUGH},
    {"sites", required_argument, NULL, LEFF_OPTION_SITES},
    {"objects", required_argument, NULL, LEFF_OPTION_OBJECTS},
    {"slots", required_argument, NULL, LEFF_OPTION_SLOTS},
    {"local", required_argument, NULL, LEFF_OPTION_LOCAL},
    {"remote", required_argument, NULL, LEFF_OPTION_REMOTE},
    {"disk", required_argument, NULL, LEFF_OPTION_DISK},
    {"storemax", required_argument, NULL, LEFF_OPTION_STOREMAX},
    {"rho", required_argument, NULL, LEFF_OPTION_RHO},
    {"eta", required_argument, NULL, LEFF_OPTION_ETA},
    {"accesses", required_argument, NULL, LEFF_OPTION_ACCESSES},
    {0},
};

static bool take_count(struct str text, uint32_t least, uint32_t most, uint32_t *count,
                       struct error *err)
{
    uint64_t value = 0;

    if (!sim_parse_count(text, least, most, &value, err))
        return false;
    *count = (uint32_t)value;
    return true;
}

static bool take_time(struct str text, double *ms, struct error *err)
{
    return parse_number(text, ms, err) &&
           ((*ms > 0 && *ms <= MOST_MS) ||
            error_set(err, "a time must be above 0 and at most %.0f", MOST_MS));
}

static bool parse_rho(struct str text, double *rho, struct error *err)
{
    uint32_t count = 0;
    bool is_read = take_count(text, 1, MOST_OBJECTS, &count, err);

    *rho = count;
    return is_read;
}

static bool take_values(struct str list, bool (*parse)(struct str, double *, struct error *),
                        struct leff_values *values, struct error *err)
{
    do {
        struct str text = str_cut(&list, ',');
        double value = 0;

        if (!parse(text, &value, err))
            return false;
        for (size_t i = 0; i < values->count; i++) {
            if (values->at[i] == value)
                return error_set(err, "%.*s is given twice", STR_ARG(text));
        }
        if (values->count == LEFF_MAX_VALUES)
            return error_set(err, "give at most %d values", LEFF_MAX_VALUES);
        values->at[values->count++] = value;
    } while (list.len > 0);
    return true;
}

/* Sets a bit for each number. */
static bool take_numbers(struct str list, uint32_t least, uint32_t most, uint32_t *bits,
                         struct error *err)
{
    if (str_equal(list, STR("all"))) {
        *bits = leff_numbers(least, most);
        return true;
    }
    do {
        uint32_t number = 0;

        if (!take_count(str_cut(&list, ','), least, most, &number, err))
            return false;
        *bits |= leff_numbers(number, number);
    } while (list.len > 0);
    return true;
}

static bool take(void *context, int option, const char *value, struct error *err)
{
    struct leff_study *study = context;
    struct str text = str_from(value);

    switch ((enum leff_option)option) {
    case LEFF_OPTION_TABLE:
        return take_numbers(text, LEFF_FIRST_TABLE, LEFF_LAST_TABLE, &study->tables, err);
    case LEFF_OPTION_FIGURE:
        return take_numbers(text, 1, LEFF_LAST_FIGURE, &study->figures, err);
    case LEFF_OPTION_THOROUGH:
        study->base.is_thorough = true;
        return true;
    case LEFF_OPTION_SITES:
        return take_count(text, 2, MOST_SITES, &study->base.sites, err);
    case LEFF_OPTION_OBJECTS:
        return take_count(text, 2, MOST_OBJECTS, &study->base.objects, err);
    case LEFF_OPTION_SLOTS:
        return take_count(text, 1, MOST_OBJECTS, &study->base.slots, err);
    case LEFF_OPTION_LOCAL:
        return take_time(text, &study->base.local_ms, err);
    case LEFF_OPTION_REMOTE:
        return take_time(text, &study->base.remote_ms, err);
    case LEFF_OPTION_DISK:
        return take_time(text, &study->base.disk_ms, err);
    case LEFF_OPTION_STOREMAX:
        return take_values(text, parse_fraction, &study->storemaxes, err);
    case LEFF_OPTION_RHO:
        return take_values(text, parse_rho, &study->rhos, err);
    case LEFF_OPTION_ETA:
        return take_values(text, parse_fraction, &study->etas, err);
    case LEFF_OPTION_ACCESSES:
        return sim_parse_count(text, 1, MOST_ACCESSES, &study->base.accesses, err);
    }
    abort();
}

/* What no option can tell by itself. */
static bool check_study(const struct leff_study *study, struct error *err)
{
    const struct leff_workload *base = &study->base;
    double flat = leff_hot_share(base->objects, 0, base->slots);

    if (base->slots >= base->objects)
        return error_set(err, "--slots must be fewer than the %" PRIu32 " objects", base->objects);
    if (base->local_ms > base->remote_ms || base->remote_ms > base->disk_ms)
        return error_set(err, "--local, --remote and --disk must not fall, but are %g, %g and %g",
                         base->local_ms, base->remote_ms, base->disk_ms);
    for (size_t i = 0; i < study->rhos.count; i++) {
        if (study->rhos.at[i] > base->objects)
            return error_set(err, "--rho: %g is more than the %" PRIu32 " objects",
                             study->rhos.at[i], base->objects);
    }
    for (size_t i = 0; i < study->storemaxes.count; i++) {
        if (study->storemaxes.at[i] < flat * (1 - ROUNDING) || study->storemaxes.at[i] == 1)
            return error_set(err,
                             "--storemax must be under 100%%, and at least the %g%% that the "
                             "slots serve of flat demand",
                             100 * flat);
    }
    return true;
}

static enum exit_code run_study(struct leff_study *study, const struct sim_flags *options)
{
    struct error err;

    if (options->log_count > 0)
        return usage_error(&sim_command, "this paper makes its own workload, and takes no log");
    study->base.seed = options->seed;
    leff_study_complete(study);
    if (!check_study(study, &err))
        return usage_error(&sim_command, "%s", err.text);

    struct document *document = leff_study_run(study, &options->jobs);
    enum exit_code code = sim_print(options, document);

    document_free(document);
    return code;
}

static enum exit_code run(int argc, char **argv)
{
    struct leff_study study = leff_study_begin();
    struct sim_own_options own = {.known = known, .take = take, .context = &study};
    struct sim_flags options;
    enum exit_code code = sim_options_parse(argc, argv, &own, &options);

    if (code == EXIT_OK)
        code = run_study(&study, &options);
    sim_options_free(&options);
    return code;
}

const struct paper leff_paper = {"leff", help, run};
