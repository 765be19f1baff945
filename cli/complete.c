#include "cli/complete.h"

#include <stdio.h>

#include "cli/help.h"
#include "cli/sim_paper.h"
#include "placement/algorithm.h"
#include "proxy/settings.h"
#include "replay/sim/scheme.h"

/* The word being typed, such as "--scheme=default,si". */
struct typing {
    struct str word;
    struct str part; /* Its end, which is to be completed: "si". */
};

static void offer(struct typing typing, struct str candidate, const char *ending)
{
    if (str_starts_with(candidate, typing.part))
        printf("%.*s%.*s%s\n", STR_ARG(str_first(typing.word, typing.word.len - typing.part.len)),
               STR_ARG(candidate), ending);
}

static void offer_word(struct typing typing, const char *word)
{
    offer(typing, str_from(word), "");
}

/* Frees the lines. */
static void offer_lines(struct typing typing, struct buf *lines, const char *ending)
{
    for (struct str rest = buf_str(lines); rest.len > 0;)
        offer(typing, str_cut(&rest, '\n'), ending);
    buf_free(lines);
}

static void offer_files(void)
{
    puts("<file>");
}

static void offer_values_of_setting(struct typing typing, struct str key)
{
    struct buf values = {0};

    settings_list_values(key, &values);
    offer_lines(typing, &values, "");
    if (settings_is_path(key))
        offer_files();
}

static void offer_settings(struct typing typing)
{
    struct buf keys = {0};

    if (str_contains(typing.part, '=')) {
        struct str key = str_cut(&typing.part, '=');

        offer_values_of_setting(typing, key);
        return;
    }
    settings_list_keys(&keys);
    offer_lines(typing, &keys, "=");
}

static void offer_schemes(struct typing typing)
{
    while (str_contains(typing.part, ','))
        (void)str_cut(&typing.part, ',');
    for (size_t i = 0; scheme_at(i) != NULL; i++)
        offer_word(typing, scheme_at(i)->name);
    offer_word(typing, "all");
}

static void offer_algorithms(struct typing typing)
{
    for (size_t i = 0; placement_algorithm_at(i) != NULL; i++)
        offer_word(typing, placement_algorithm_name(placement_algorithm_at(i)));
}

static void offer_papers(struct typing typing)
{
    for (const struct paper *const *paper = sim_papers; *paper != NULL; paper++)
        offer_word(typing, (*paper)->name);
}

static void offer_objectives(struct typing typing)
{
    offer_values_of_setting(typing, STR("cache.objective"));
}

static void offer_values(struct typing typing, struct help_option option)
{
    static const struct {
        struct str flag;
        void (*offer)(struct typing typing);
    } listed[] = {
        {STR_INIT("--set"), offer_settings},         {STR_INIT("--scheme"), offer_schemes},
        {STR_INIT("--algorithm"), offer_algorithms}, {STR_INIT("--paper"), offer_papers},
        {STR_INIT("--objective"), offer_objectives},
    };

    for (size_t i = 0; i < COUNT_OF(listed); i++) {
        if (str_equal(option.flag, listed[i].flag))
            listed[i].offer(typing);
    }
    if (str_equal(option.value, STR("FILE")) || str_equal(option.value, STR("LOG")))
        offer_files();
    for (struct str rest = option.value; str_contains(option.value, '|') && rest.len > 0;)
        offer(typing, str_cut(&rest, '|'), "");
}

static bool find_option_with_value(const char *help, struct str flag, struct help_option *option)
{
    struct help_options options = {.text = str_from(help)};

    while (help_next_option(&options, option)) {
        if (str_equal(option->flag, flag))
            return option->value.len > 0;
    }
    return false;
}

static void offer_flags(struct typing typing, const char *help)
{
    struct help_options options = {.text = str_from(help)};
    struct help_option option;

    while (help_next_option(&options, &option)) {
        if (str_starts_with(option.flag, STR("--")) || str_equal(option.flag, typing.word))
            offer(typing, option.flag, "");
    }
    offer_word(typing, "--help");
}

static void offer_commands(struct typing typing)
{
    for (const struct command *const *command = commands; *command != NULL; command++)
        offer_word(typing, (*command)->name);
    if (str_starts_with(typing.word, STR("-"))) {
        offer_word(typing, "--help");
        offer_word(typing, "--version");
    }
}

static void offer_arguments(struct typing typing, const struct command *command, int count,
                            char **before)
{
    struct str previous = str_from(before[count - 1]);
    const char *help = command_help(command, count, before);
    struct typing after_flag = typing;
    struct str joined_flag = str_cut(&after_flag.part, '=');
    struct help_option option;

    if (find_option_with_value(help, previous, &option))
        offer_values(typing, option);
    else if (str_contains(typing.word, '=') && find_option_with_value(help, joined_flag, &option))
        offer_values(after_flag, option);
    else if (command->action != NULL && count == 1 && !str_starts_with(typing.word, STR("-")))
        offer_word(typing, command->action);
    else if (command->takes_files && !str_starts_with(typing.word, STR("-")))
        offer_files();
    else
        offer_flags(typing, help);
}

void print_completions(int count, char **words)
{
    struct str word = count > 0 ? str_from(words[count - 1]) : STR("");
    struct typing typing = {word, word};

    if (count <= 1 || (count == 2 && strcmp(words[0], "help") == 0))
        offer_commands(typing);
    else if (command_find(words[0]) != NULL)
        offer_arguments(typing, command_find(words[0]), count - 1, words);
}
