#include "cli/sim_options.h"

#include <inttypes.h>
#include <libgen.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/diagnostics.h"
#include "base/log.h"
#include "base/units.h"
#include "replay/output/formats.h"

#define PAGE_START "<!doctype html"

enum shared_option {
    OPTION_LOG = 1000,
    OPTION_PAPER,
    OPTION_SEED,
    OPTION_JOBS,
    OPTION_JSON,
    OPTION_CSV,
    OPTION_HTML,
    OPTION_QUIET,
};

static const struct option shared_options[] = {
    {"log", required_argument, NULL, OPTION_LOG},
    {"paper", required_argument, NULL, OPTION_PAPER},
    {"seed", required_argument, NULL, OPTION_SEED},
    {"jobs", required_argument, NULL, OPTION_JOBS},
    {"json", no_argument, NULL, OPTION_JSON},
    {"csv", no_argument, NULL, OPTION_CSV},
    {"html", required_argument, NULL, OPTION_HTML},
    {"quiet", no_argument, NULL, OPTION_QUIET},
    {0},
};

bool sim_parse_count(struct str text, uint64_t least, uint64_t most, uint64_t *count,
                     struct error *err)
{
    return (str_to_u64(text, count) && *count >= least && *count <= most) ||
           error_set(err, "\"%.*s\" is not a whole number from %" PRIu64 " to %" PRIu64,
                     STR_ARG(text), least, most);
}

static bool choose_format(struct sim_flags *options, enum sim_format format, struct error *err)
{
    if (options->format != SIM_TABLE && options->format != format)
        return error_set(err, "give either --json or --csv");
    options->format = format;
    return true;
}

/* Someone who takes --html for a plain switch has just named a log. */
static bool holds_other_than_page(const char *path)
{
    struct stat status;
    char start[sizeof PAGE_START - 1];

    if (stat(path, &status) != 0 || !S_ISREG(status.st_mode) || status.st_size == 0)
        return false;

    FILE *file = fopen(path, "re");

    if (file == NULL)
        return true;

    size_t length = fread(start, 1, sizeof start, file);

    (void)fclose(file);
    return !str_equal_nocase((struct str){start, length}, STR(PAGE_START));
}

/* Before the work, which may be long. */
static bool check_page_path(const char *path, struct error *err)
{
    if (strcmp(path, "-") == 0)
        return true;
    if (*path == '\0' || str_starts_with(str_from(path), STR("--")))
        return error_set(err, "it needs the name of a file to write");
    if (holds_other_than_page(path))
        return error_set(err, "%s exists and is not an HTML page; name another file", path);

    char *copy = xstrdup(path);
    bool writable = access(access(path, F_OK) == 0 ? path : dirname(copy), W_OK) == 0 ||
                    error_set(err, "cannot write %s: %m", path);

    free(copy);
    return writable;
}

static bool take_shared(struct sim_flags *options, enum shared_option option, const char *value,
                        struct error *err)
{
    uint64_t count = 0;

    switch (option) {
    case OPTION_LOG:
        options->logs[options->log_count++] = value;
        break;
    case OPTION_PAPER: /* It has chosen our caller. */
        break;
    case OPTION_SEED:
        return sim_parse_count(str_from(value), 0, UINT64_MAX, &options->seed, err);
    case OPTION_JOBS:
        if (!sim_parse_count(str_from(value), 1, JOBS_MAX_THREADS, &count, err))
            return false;
        options->jobs.threads = (unsigned)count;
        break;
    case OPTION_JSON:
        return choose_format(options, SIM_JSON, err);
    case OPTION_CSV:
        return choose_format(options, SIM_CSV, err);
    case OPTION_HTML:
        options->html_path = value;
        return check_page_path(value, err);
    case OPTION_QUIET:
        options->jobs.quiet = true;
        break;
    }
    return true;
}

static size_t count_options(const struct option *known)
{
    size_t count = 0;

    while (known[count].name != NULL)
        count++;
    return count;
}

/* For the caller to free. */
static struct option *with_shared_options(const struct option *own)
{
    size_t own_count = count_options(own);
    struct option *all = xcalloc(own_count + COUNT_OF(shared_options), sizeof *all);

    memcpy(all, own, own_count * sizeof *all);
    memcpy(all + own_count, shared_options, sizeof shared_options);
    return all;
}

static const char *option_name(const struct option *known, int option)
{
    while (known->name != NULL && known->val != option)
        known++;
    return known->name != NULL ? known->name : "";
}

static enum exit_code refuse_option(const struct option *known, int result, char **argv)
{
    struct str given = str_from(argv[optind - 1]);

    if (result != '?' || optopt != 0 || !str_consume(&given, STR("--")))
        return option_error(&sim_command, result, argv);

    size_t count = count_options(known);
    const char **names = xcalloc(count, sizeof *names);
    char *word = str_dup(str_cut(&given, '='));

    for (size_t i = 0; i < count; i++)
        names[i] = known[i].name;

    const char *nearest = nearest_word(word, names, count);

    if (nearest != NULL)
        log_error("unknown option --%s; did you mean --%s?", word, nearest);
    else
        (void)option_error(&sim_command, result, argv);
    free(word);
    free(names);
    return EXIT_USAGE;
}

static enum exit_code take_options(int argc, char **argv, const struct option *known,
                                   const struct sim_own_options *own, struct sim_flags *options)
{
    char letters[32];

    /* With "-", logs come in the order given, whether or not --log stands before them. */
    (void)snprintf(letters, sizeof letters, "-:%s", own->letters != NULL ? own->letters : "");
    for (int option; (option = getopt_long(argc, argv, letters, known, NULL)) != -1;) {
        const char *value = optarg != NULL ? optarg : "";
        struct error err;

        if (option == '?' || option == ':')
            return refuse_option(known, option, argv);
        if (option == 1)
            option = OPTION_LOG;
        if (option >= OPTION_LOG ? !take_shared(options, (enum shared_option)option, value, &err)
                                 : !own->take(own->context, option, value, &err))
            return usage_error(&sim_command, "--%s: %s", option_name(known, option), err.text);
    }
    while (optind < argc)
        options->logs[options->log_count++] = argv[optind++];
    return EXIT_OK;
}

static bool prints_page(const struct sim_flags *options)
{
    return options->html_path != NULL && strcmp(options->html_path, "-") == 0;
}

enum exit_code sim_options_parse(int argc, char **argv, const struct sim_own_options *own,
                                 struct sim_flags *options)
{
    struct option *known = with_shared_options(own->known);

    *options = (struct sim_flags){.logs = xcalloc((size_t)argc + 1, sizeof(char *))};

    enum exit_code code = take_options(argc, argv, known, own, options);

    free(known);
    if (code == EXIT_OK && prints_page(options) && options->format != SIM_TABLE)
        return usage_error(&sim_command, "--html needs a file when --json or --csv is printed");
    return code;
}

void sim_options_free(struct sim_flags *options)
{
    free(options->logs);
}

static bool write_page(const char *path, const struct document *document)
{
    FILE *file = fopen(path, "we");

    if (file == NULL)
        return false;

    struct buf page = {0};

    document_as_html(document, &page);

    bool written = fwrite(page.data, 1, page.len, file) == page.len;

    buf_free(&page);
    return fclose(file) == 0 && written;
}

enum exit_code sim_write_page(const char *path, const struct document *document)
{
    if (write_page(path, document))
        return EXIT_OK;
    log_error("cannot write %s: %m", path);
    return EXIT_FAILED;
}

enum exit_code sim_print(const struct sim_flags *options, const struct document *document)
{
    struct buf text = {0};

    if (prints_page(options))
        document_as_html(document, &text);
    else if (options->format == SIM_JSON)
        document_as_json(document, &text);
    else if (options->format == SIM_CSV)
        document_as_csv(document, &text);
    else
        document_as_table(document, &text);
    (void)fputs(buf_text(&text), stdout);
    (void)fflush(stdout);
    buf_free(&text);
    if (options->html_path == NULL || prints_page(options))
        return EXIT_OK;
    return sim_write_page(options->html_path, document);
}

bool sim_parse_number(struct str text, double least, double most, double *number, struct error *err)
{
    return parse_number(text, number, err) &&
           ((*number >= least && *number <= most) ||
            error_set(err, "%.*s is not from %g to %g", STR_ARG(text), least, most));
}

struct tree *sim_read_tree(const char *path)
{
    struct diagnostics diagnostics = {0};
    struct yaml_value *document = yaml_read_file(path, TREE_MAX_FILE_BYTES, &diagnostics);
    struct tree *tree = document != NULL ? tree_read(document, TREE_OF_GROUP, &diagnostics) : NULL;

    (void)fputs(buf_text(&diagnostics.text), stderr);
    diagnostics_free(&diagnostics);
    yaml_free(document);
    return tree;
}
