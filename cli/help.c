#include "cli/help.h"

static bool starts_with_flag(struct str text)
{
    return text.len >= 2 && text.ptr[0] == '-' &&
           (text.ptr[1] == '-' || ascii_is_letter(text.ptr[1]));
}

/* Drops a comma from its end, and says whether there was one. */
static bool take_word(struct str *line, struct str *word)
{
    *word = str_cut(line, ' ');
    if (!str_ends_with(*word, STR(",")))
        return false;
    word->len--;
    return true;
}

/* Lines that go on with a description are indented further. */
static struct str options_in(struct str line)
{
    struct str trimmed = str_trim(line);

    return str_starts_with(line, STR("  ")) && !str_starts_with(line, STR("        ")) ? trimmed
                                                                                       : STR("");
}

bool help_next_option(struct help_options *options, struct help_option *option)
{
    while (!starts_with_flag(options->line)) {
        if (options->text.len == 0)
            return false;
        options->line = options_in(str_cut(&options->text, '\n'));
    }
    *option = (struct help_option){0};

    bool more_follow = take_word(&options->line, &option->flag);

    if (!more_follow) {
        more_follow = take_word(&options->line, &option->value);
    } else if (!str_starts_with(option->flag, STR("--"))) {
        struct str long_form = options->line;

        (void)str_cut(&long_form, ' ');
        (void)take_word(&long_form, &option->value);
    }
    if (!more_follow)
        options->line = STR("");
    return true;
}
