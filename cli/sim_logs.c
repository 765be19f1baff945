/* cli/sim_logs.c - `copse sim` on an operator's logs. */
#include <stdio.h>

#include "base/log.h"
#include "cli/sim_request.h"
#include "replay/sim/scheme.h"
#include "replay/study/findings.h"

#define DEFAULT_CACHE_PERCENT 10

static enum exit_code list_schemes(const struct sim_flags *flags)
{
    static const struct column columns[] = {
        {"scheme", "Name", COLUMN_TEXT, 0},
        {"description", "What it is", COLUMN_TEXT, 0},
    };
    struct document *document = document_new("Ways of running a group of caches");
    struct sheet *sheet =
        document_add_sheet(document, "schemes", "For --scheme", columns, COUNT_OF(columns));

    for (size_t i = 0; scheme_at(i) != NULL; i++) {
        sheet_add_text(sheet, scheme_at(i)->name);
        sheet_add_text(sheet, scheme_at(i)->description);
    }

    enum exit_code code = sim_print(flags, document);

    document_free(document);
    return code;
}

/* NULL after printing every mistake. */
static struct sim_options options_for(const struct sim_request *request,
                                      const struct settings *settings)
{
    const struct placement_settings *placement = &settings->placement;
    struct sim_options options = request->options;

    if (!request->objective_given)
        options.objective = settings->cache.objective;
    options.policy = settings->cache.policy;
    options.algorithm = placement->algorithm;
    options.epoch_ms = placement->epoch_ms;
    options.damping = placement->damping;
    options.hybrid = placement->hybrid;
    options.share = placement->share;
    options.plan_depth = (unsigned)placement->plan_depth;
    return options;
}

static bool settings_give_size(const struct settings_options *given)
{
    for (size_t i = 0; i < given->override_count; i++) {
        struct str assignment = str_from(given->overrides[i]);

        if (str_starts_with(assignment, STR("cache.memory=")) ||
            str_starts_with(assignment, STR("cache.disk=")))
            return true;
    }
    return given->path != NULL;
}

static void choose_sizes(struct study *study, const struct sim_request *request,
                         const struct cache_settings *cache)
{
    const struct sim_flags *flags = &request->flags;

    for (size_t i = 0; i < request->size_count; i++) {
        const struct cache_size *size = &request->sizes[i];

        study_add_size(study,
                       size->percent > 0 ? study_bytes_at(study, size->percent) : size->bytes);
    }
    if (request->size_count == 0 && settings_give_size(&request->settings)) {
        double each = (double)(cache->dir != NULL ? cache->disk : cache->memory);
        double total = each * layout_total_weight(study->layout);

        study_add_size(study, (uint64_t)MIN(total, (double)STUDY_MAX_BYTES));
    } else if (request->size_count == 0) {
        study_add_size(study, study_bytes_at(study, DEFAULT_CACHE_PERCENT));
    }
    /* Plots need several sizes, and so does a person who has not yet chosen one. */
    if ((flags->html_path != NULL && study->size_count == 1) ||
        (flags->format == SIM_TABLE && request->size_count == 0))
        study_add_sweep(study);
}

static enum exit_code print_findings(const struct study *study, const struct sim_flags *flags)
{
    const char *path = flags->logs[0];
    const char *slash = strrchr(path, '/');
    struct buf source = {0};

    if (strcmp(path, "-") == 0)
        buf_add_str(&source, STR("standard input"));
    else
        buf_add_str(&source, str_from(slash != NULL ? slash + 1 : path));
    if (flags->log_count > 1)
        buf_printf(&source, " and %zu more", flags->log_count - 1);

    struct document *document = study_findings(study, buf_text(&source));
    enum exit_code code = sim_print(flags, document);

    document_free(document);
    buf_free(&source);
    return code;
}

static enum exit_code study_layout(const struct sim_request *request,
                                   const struct settings *settings, const struct layout *layout)
{
    struct trace trace = {0};
    struct study study = {
        .trace = &trace,
        .layout = layout,
        .options = options_for(request, settings),
        .schemes = request->schemes,
        .scheme_count = request->scheme_count,
    };
    struct error err;
    bool ok = trace_load(&trace, (char *const *)request->flags.logs, request->limit, &err);

    if (ok) {
        choose_sizes(&study, request, &settings->cache);
        ok = study_run(&study, &request->flags.jobs, &err);
    }
    if (!ok)
        log_error("%s", err.text);

    enum exit_code code = ok ? print_findings(&study, &request->flags) : EXIT_FAILED;

    study_free(&study);
    trace_free(&trace);
    return code;
}

static enum exit_code study_tree(const struct sim_request *request, const struct settings *settings,
                                 const struct tree *tree)
{
    struct layout layout;
    struct error err;
    enum exit_code code;

    layout_init(&layout, tree);
    if (request->idle.len > 0 && !layout_set_idle(&layout, buf_str(&request->idle), &err))
        code = usage_error(&sim_command, "--idle: %s", err.text);
    else if (request->weights.len > 0 &&
             !layout_set_weights(&layout, buf_str(&request->weights), &err))
        code = usage_error(&sim_command, "--weight: %s", err.text);
    else
        code = study_layout(request, settings, &layout);
    layout_free(&layout);
    return code;
}

static enum exit_code study_with(const struct sim_request *request, const struct settings *settings)
{
    if (settings->group.joined && request->tree_path == NULL && !request->shape_given)
        return study_tree(request, settings, settings->group.tree);

    struct tree *tree = request->tree_path != NULL
                            ? sim_read_tree(request->tree_path)
                            : layout_regular_tree((unsigned)request->levels,
                                                  (unsigned)request->degree, request->growth);
    enum exit_code code = tree != NULL ? study_tree(request, settings, tree) : EXIT_FAILED;

    tree_free(tree);
    return code;
}

enum exit_code sim_study_logs(int argc, char **argv)
{
    struct sim_request request;
    struct settings *settings = NULL;
    enum exit_code code = sim_request_parse(argc, argv, &request);

    if (code == EXIT_OK && request.list_schemes)
        code = list_schemes(&request.flags);
    else if (code == EXIT_OK)
        code = settings_options_load(&request.settings, &settings);
    if (settings != NULL)
        code = study_with(&request, settings);
    settings_free(settings);
    sim_request_free(&request);
    return code;
}
