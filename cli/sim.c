/* cli/sim.c - `copse sim`: finds out whether a log or a paper is to be simulated. */
#include "base/diagnostics.h"
#include "cli/sim_paper.h"

static const struct paper *const papers[] = {
    NULL,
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
    for (const struct paper *const *paper = papers; name != NULL && *paper != NULL; paper++) {
        if (strcmp((*paper)->name, name) == 0)
            return *paper;
    }
    return NULL;
}

static enum exit_code refuse_paper(const char *name)
{
    const char *names[COUNT_OF(papers)] = {0};
    size_t count = 0;
    struct buf remedy = {0};

    for (; papers[count] != NULL; count++)
        names[count] = papers[count]->name;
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
        return usage_error(&sim_command, "name a paper with --paper");
    return paper != NULL ? paper->run(argc, argv) : refuse_paper(name);
}

const struct command sim_command = {
    .name = "sim",
    .summary = "Simulate a group on an access log, or rerun a paper's experiments",
    .help = "usage: copse sim --paper NAME [OPTION]...\n\n" SIM_OPTIONS_HELP,
    .help_for = help_for,
    .run = run,
};
