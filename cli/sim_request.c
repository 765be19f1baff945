#include "cli/sim_request.h"

#include "base/alloc.h"
#include "base/clock.h"
#include "base/units.h"
#include "replay/sim/scheme.h"

#define MOST_LEVELS 10
#define MOST_GROWTH 1000
#define MOST_CACHE_PERCENT 100000
#define MOST_DIGEST_DELAY_MS (30 * DAY_MS)
#define MOST_OVERHEAD GIB

enum own_option {
    OPTION_CONFIG = 'c',
    OPTION_SET = 's',
    OPTION_SCHEME = 256,
    OPTION_LIST,
    OPTION_CACHE,
    OPTION_OBJECTIVE,
    OPTION_TREE,
    OPTION_LEVELS,
    OPTION_DEGREE,
    OPTION_GROWTH,
    OPTION_IDLE,
    OPTION_WEIGHT,
    OPTION_WARM_UP,
    OPTION_DIGEST_DELAY,
    OPTION_OVERHEAD,
    OPTION_LIMIT,
};

static const struct option known[] = {
    SETTINGS_OPTIONS,
    {"scheme", required_argument, NULL, OPTION_SCHEME},
    {"list", no_argument, NULL, OPTION_LIST},
    {"cache", required_argument, NULL, OPTION_CACHE},
    {"objective", required_argument, NULL, OPTION_OBJECTIVE},
    {"tree", required_argument, NULL, OPTION_TREE},
    {"levels", required_argument, NULL, OPTION_LEVELS},
    {"degree", required_argument, NULL, OPTION_DEGREE},
    {"growth", required_argument, NULL, OPTION_GROWTH},
    {"idle", required_argument, NULL, OPTION_IDLE},
    {"weight", required_argument, NULL, OPTION_WEIGHT},
    {"warm-up", required_argument, NULL, OPTION_WARM_UP},
    {"digest-delay", required_argument, NULL, OPTION_DIGEST_DELAY},
    {"overhead", required_argument, NULL, OPTION_OVERHEAD},
    {"limit", required_argument, NULL, OPTION_LIMIT},
    {0},
};

static const char *const everyday_schemes[] = {
    "default",         "alone-lru", "siblings-lru", "siblings-gdsf",
    "siblings-s3fifo", "hash-lru",  "hash-gdsf",    "infinite",
};

static bool refuse_word(struct str text, const char *kind, const char *const *names, size_t count,
                        struct error *err)
{
    char *word = str_dup(str_first(text, 100));
    struct buf remedy = {0};

    suggest_word(&remedy, word, names, count);
    error_format(err, "unknown %s \"%s\"; %s", kind, word, buf_text(&remedy));
    buf_free(&remedy);
    free(word);
    return false;
}

static void keep_scheme(struct sim_request *request, const struct scheme *scheme)
{
    for (size_t i = 0; i < request->scheme_count; i++) {
        if (request->schemes[i] == scheme)
            return;
    }
    if (scheme != NULL && request->scheme_count < STUDY_MAX_SCHEMES)
        request->schemes[request->scheme_count++] = scheme;
}

static bool add_scheme(struct sim_request *request, struct str name, struct error *err)
{
    const char *names[STUDY_MAX_SCHEMES + 1] = {"all"};
    bool all = str_equal(name, STR("all"));
    size_t count = 0;

    for (; count < STUDY_MAX_SCHEMES && scheme_at(count) != NULL; count++) {
        names[count + 1] = scheme_at(count)->name;
        if ((all && !scheme_at(count)->is_slow) || scheme_at(count) == scheme_find(name))
            keep_scheme(request, scheme_at(count));
    }
    return all || scheme_find(name) != NULL || refuse_word(name, "scheme", names, count + 1, err);
}

static bool parse_cache_size(struct str text, struct cache_size *size, struct error *err)
{
    if (str_ends_with(text, STR("%")))
        return parse_number(str_trim(str_first(text, text.len - 1)), &size->percent, err) &&
               ((size->percent > 0 && size->percent <= MOST_CACHE_PERCENT) ||
                error_set(err, "a percentage must be above 0 and at most %d", MOST_CACHE_PERCENT));
    if (!parse_size(text, &size->bytes, err))
        return error_set(err, "\"%.*s\" is neither a percentage like 10%% nor a size like 20G",
                         STR_ARG(text));
    return size->bytes > 0 || error_set(err, "a size must be above 0");
}

static bool add_size(struct sim_request *request, struct str text, struct error *err)
{
    if (request->size_count == STUDY_MAX_SIZES)
        return error_set(err, "there are more than %d sizes", STUDY_MAX_SIZES);
    return parse_cache_size(text, &request->sizes[request->size_count++], err);
}

static bool add_each(struct sim_request *request, struct str list,
                     bool (*add)(struct sim_request *, struct str, struct error *),
                     struct error *err)
{
    do {
        if (!add(request, str_trim(str_cut(&list, ',')), err))
            return false;
    } while (list.len > 0);
    return true;
}

static bool set_objective(struct sim_request *request, struct str name, struct error *err)
{
    static const char *const names[] = {
        [OBJECTIVE_BYTES] = "bytes",
        [OBJECTIVE_REQUESTS] = "requests",
    };

    request->objective_given = true;
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        if (str_equal(name, str_from(names[i]))) {
            request->options.objective = (enum objective)i;
            return true;
        }
    }
    return refuse_word(name, "objective", names, COUNT_OF(names), err);
}

static bool extend_list(struct buf *list, struct str items, struct error *err)
{
    if (list->len > 0)
        buf_add_char(list, ',');
    buf_add_str(list, items);
    return items.len > 0 || error_set(err, "it names no cache");
}

static bool take(void *context, int option, const char *value, struct error *err)
{
    struct sim_request *request = context;
    struct sim_options *options = &request->options;
    struct str text = str_from(value);

    request->shape_given = request->shape_given || option == OPTION_LEVELS ||
                           option == OPTION_DEGREE || option == OPTION_GROWTH;
    switch ((enum own_option)option) {
    case OPTION_CONFIG:
        if (request->settings.path != NULL)
            return error_set(err, "only one file of settings is read");
        request->settings.path = value;
        break;
    case OPTION_SET:
        request->settings.overrides[request->settings.override_count++] = value;
        break;
    case OPTION_SCHEME:
        return add_each(request, text, add_scheme, err);
    case OPTION_LIST:
        request->list_schemes = true;
        break;
    case OPTION_CACHE:
        return add_each(request, text, add_size, err);
    case OPTION_OBJECTIVE:
        return set_objective(request, text, err);
    case OPTION_TREE:
        request->tree_path = value;
        break;
    case OPTION_LEVELS:
        return sim_parse_count(text, 0, MOST_LEVELS, &request->levels, err);
    case OPTION_DEGREE:
        return sim_parse_count(text, 1, TREE_MAX_CACHES, &request->degree, err);
    case OPTION_GROWTH:
        return parse_number(text, &request->growth, err) &&
               ((request->growth >= 1 && request->growth <= MOST_GROWTH) ||
                error_set(err, "it must be from 1 to %d", MOST_GROWTH));
    case OPTION_IDLE:
        return extend_list(&request->idle, text, err);
    case OPTION_WEIGHT:
        return extend_list(&request->weights, text, err);
    case OPTION_WARM_UP:
        return parse_fraction(text, &options->warm_up, err) &&
               (options->warm_up < 1 || error_set(err, "that leaves nothing to measure"));
    case OPTION_DIGEST_DELAY:
        return parse_duration(text, &options->digest_delay_ms, err) &&
               (options->digest_delay_ms <= MOST_DIGEST_DELAY_MS ||
                error_set(err, "it may be at most %s", format_duration(MOST_DIGEST_DELAY_MS).text));
    case OPTION_OVERHEAD:
        return parse_size(text, &options->overhead, err) &&
               (options->overhead <= MOST_OVERHEAD ||
                error_set(err, "it may be at most %s", format_size(MOST_OVERHEAD).text));
    case OPTION_LIMIT:
        return sim_parse_count(text, 1, TRACE_MAX_REQUESTS, &request->limit, err);
    }
    return true;
}

static bool has_too_many_caches(const struct sim_request *request)
{
    uint64_t caches = 1;

    for (uint64_t level = 0; level < request->levels && caches <= TREE_MAX_CACHES; level++)
        caches *= request->degree;
    return caches > TREE_MAX_CACHES;
}

enum exit_code sim_request_parse(int argc, char **argv, struct sim_request *request)
{
    struct sim_own_options own = {known, "c:", take, request};

    *request = (struct sim_request){
        .settings = settings_options_open(argc),
        .limit = UINT64_MAX,
        .levels = 2,
        .degree = 3,
        .growth = 4,
        .options = sim_default_options(),
    };

    enum exit_code code = sim_options_parse(argc, argv, &own, &request->flags);

    if (code != EXIT_OK || request->list_schemes)
        return code;
    if (request->flags.log_count == 0)
        return usage_error(&sim_command, "name a log, or \"-\" for standard input");
    if (request->tree_path != NULL && request->shape_given)
        return usage_error(&sim_command, "--tree replaces --levels, --degree and --growth");
    if (has_too_many_caches(request))
        return usage_error(&sim_command, "--levels and --degree make more than %d caches",
                           TREE_MAX_CACHES);
    request->options.seed = request->flags.seed;
    if (request->scheme_count > 0)
        return EXIT_OK;
    for (size_t i = 0; i < COUNT_OF(everyday_schemes); i++)
        keep_scheme(request, scheme_find(str_from(everyday_schemes[i])));
    return EXIT_OK;
}

void sim_request_free(struct sim_request *request)
{
    sim_options_free(&request->flags);
    settings_options_close(&request->settings);
    buf_free(&request->idle);
    buf_free(&request->weights);
}
