/* proxy/settings/values.c - the types of setting that are quantities, text or choices. */
#include "proxy/settings/types.h"

#include <inttypes.h>
#include <limits.h>
#include <stdio.h>

#include "base/alloc.h"
#include "proxy/settings.h"

#define MAX_REALM 128
#define MAX_WEIGHT 1000000

static bool is_any_of(struct str text, const char *const *words, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (str_equal_nocase(text, str_from(words[i])))
            return true;
    }
    return false;
}

bool means_off(struct str text)
{
    static const char *const words[] = {"off", "false", "no", "none"};

    return is_any_of(text, words, COUNT_OF(words));
}

bool is_name_character(char c)
{
    return ascii_is_letter(c) || ascii_is_digit(c) || c == '-' || c == '_' || c == '.';
}

static bool check_range(struct reading *reading, uint64_t value)
{
    const struct setting *setting = reading->setting;

    if (value >= setting->least && value <= setting->most)
        return true;
    return reading_fail(reading, "%.*s is too %s; use %s to %s", READING_TEXT(reading),
                        value < setting->least ? "low" : "high",
                        setting->type->format(setting->least).text,
                        setting->type->format(setting->most).text);
}

static struct unit_text format_count(uint64_t count)
{
    struct unit_text out;

    (void)snprintf(out.text, sizeof out.text, "%" PRIu64, count);
    return out;
}

static bool read_count(struct reading *reading)
{
    uint64_t *count = reading->field;

    if (!str_to_u64(reading->text, count))
        return reading_fail(reading, "\"%.*s\" is not a whole number; use %" PRIu64 " to %" PRIu64,
                            READING_TEXT(reading), reading->setting->least, reading->setting->most);
    return check_range(reading, *count);
}

const struct setting_type count_type = {.read = read_count, .format = format_count};

static bool read_size(struct reading *reading)
{
    uint64_t *bytes = reading->field;

    return parse_size(reading->text, bytes, &reading->problem) && check_range(reading, *bytes);
}

const struct setting_type size_type = {.read = read_size, .format = format_size};

static struct unit_text format_ms(uint64_t ms)
{
    return format_duration((int64_t)ms);
}

static bool read_duration(struct reading *reading)
{
    int64_t *ms = reading->field;

    return parse_duration(reading->text, ms, &reading->problem) &&
           check_range(reading, (uint64_t)*ms);
}

const struct setting_type duration_type = {.read = read_duration, .format = format_ms};

static bool read_fraction(struct reading *reading)
{
    return parse_fraction(reading->text, reading->field, &reading->problem);
}

const struct setting_type fraction_type = {.read = read_fraction};

static bool read_weight(struct reading *reading)
{
    double *weight = reading->field;

    if (parse_number(reading->text, weight, &reading->problem) && *weight >= 0 &&
        *weight <= MAX_WEIGHT)
        return true;
    return reading_fail(reading, "\"%.*s\" is not a weight; use a number from 0 to %d",
                        READING_TEXT(reading), MAX_WEIGHT);
}

const struct setting_type weight_type = {.read = read_weight};

static bool read_switch(struct reading *reading)
{
    static const char *const words_for_on[] = {"on", "true", "yes"};
    bool *on = reading->field;

    *on = is_any_of(reading->text, words_for_on, COUNT_OF(words_for_on));
    return *on || means_off(reading->text) ||
           reading_fail(reading, "\"%.*s\" is unknown; use on or off", READING_TEXT(reading));
}

const struct setting_type switch_type = {.read = read_switch};

static void release_text(void *field)
{
    char **text = field;

    free(*text);
    *text = NULL;
}

static bool keep_text(struct reading *reading, struct str text)
{
    *(char **)reading->field = str_dup(text);
    return true;
}

static bool read_name(struct reading *reading)
{
    if (reading->text.len > TREE_MAX_NAME)
        return reading_fail(reading, "it is too long; use at most %d characters", TREE_MAX_NAME);
    for (size_t i = 0; i < reading->text.len; i++) {
        if (!is_name_character(reading->text.ptr[i]))
            return reading_fail(reading,
                                "\"%.*s\" cannot stand in an HTTP header; use only letters, "
                                "digits, \"-\", \"_\" and \".\"",
                                READING_TEXT(reading));
    }
    return keep_text(reading, reading->text);
}

const struct setting_type name_type = {.read = read_name, .release = release_text};

static bool read_realm(struct reading *reading)
{
    if (reading->text.len > MAX_REALM)
        return reading_fail(reading, "it is too long; use at most %d characters", MAX_REALM);
    for (size_t i = 0; i < reading->text.len; i++) {
        char c = reading->text.ptr[i];

        if (c < ' ' || c > '~' || c == '"' || c == '\\')
            return reading_fail(reading,
                                "\"%.*s\" cannot stand in an HTTP header; use printable ASCII "
                                "without double quotes or backslashes",
                                READING_TEXT(reading));
    }
    return keep_text(reading, reading->text);
}

const struct setting_type realm_type = {.read = read_realm, .release = release_text};

static bool read_path(struct reading *reading)
{
    struct buf path = {0};

    if (reading->directory.len + reading->text.len >= PATH_MAX)
        return reading_fail(reading, "the path is too long; use fewer than %d bytes", PATH_MAX);
    if (str_starts_with(reading->text, STR("~/")))
        return reading_fail(reading, "only a shell knows what \"~\" means; write the whole path");
    if (!str_starts_with(reading->text, STR("/")))
        buf_add_str(&path, reading->directory);
    buf_add_str(&path, reading->text);
    *(char **)reading->field = path.data;
    return true;
}

const struct setting_type path_type = {.read = read_path, .release = release_text};

static bool read_listed_path(struct reading *reading)
{
    struct path_list *list = reading->field;
    char *path = NULL;

    reading->field = &path;

    bool is_read = read_path(reading);

    reading->field = list;
    if (!is_read)
        return false;
    list->items = xreallocarray(list->items, list->count + 1, sizeof *list->items);
    list->items[list->count++] = path;
    return true;
}

static void release_paths(void *field)
{
    struct path_list *list = field;

    for (size_t i = 0; i < list->count; i++)
        free(list->items[i]);
    free(list->items);
    *list = (struct path_list){0};
}

const struct setting_type paths_type = {
    .is_list = true, .read = read_listed_path, .release = release_paths};

static bool read_log(struct reading *reading)
{
    static const char *const words_for_on[] = {"on", "true", "yes", "stdout"};

    if (is_any_of(reading->text, words_for_on, COUNT_OF(words_for_on)))
        return reading_fail(reading,
                            "\"%.*s\" would be a file of that name; use \"-\" for standard output, "
                            "a path, or off",
                            READING_TEXT(reading));
    /* The device cannot be opened if it is the journal's socket, or a pipe of another user. */
    if (str_equal(reading->text, STR("-")) || str_equal(reading->text, STR("/dev/stdout")))
        return keep_text(reading, STR("-"));
    return means_off(reading->text) || read_path(reading);
}

const struct setting_type log_type = {.read = read_log, .release = release_text};

static bool reject_word(struct reading *reading, const char *const *words, size_t count)
{
    char *word = str_dup(reading->text);
    struct buf remedy = {0};

    suggest_word(&remedy, word, words, count);
    error_format(&reading->problem, "\"%.*s\" is unknown; %s", READING_TEXT(reading),
                 buf_text(&remedy));
    buf_free(&remedy);
    free(word);
    return false;
}

/* An enum without negative values is an unsigned int. */
static bool read_choice(struct reading *reading)
{
    const struct setting_type *type = reading->setting->type;

    for (unsigned i = 0; i < type->word_count; i++) {
        if (str_equal_nocase(reading->text, str_from(type->words[i]))) {
            *(unsigned *)reading->field = i;
            return true;
        }
    }
    return reject_word(reading, type->words, type->word_count);
}

static const char *const log_formats[] = {
    [ACCESS_LOG_SQUID] = "squid",
    [ACCESS_LOG_COMBINED] = "combined",
    [ACCESS_LOG_JSON] = "json",
};

const struct setting_type log_format_type = {
    .read = read_choice, .words = log_formats, .word_count = COUNT_OF(log_formats)};

static const char *const policies[] = {
    [POLICY_GREEDY_DUAL] = "greedy-dual",
    [POLICY_GREEDY_DUAL_CLASSIC] = "greedy-dual-classic",
    [POLICY_HIERARCHICAL_GREEDY_DUAL] = "hierarchical-greedy-dual",
    [POLICY_LRU] = "lru",
    [POLICY_LFU] = "lfu",
};

const struct setting_type policy_type = {
    .read = read_choice, .words = policies, .word_count = COUNT_OF(policies)};

static const char *const objectives[] = {
    [OBJECTIVE_BYTES] = "bytes",
    [OBJECTIVE_REQUESTS] = "requests",
};

const struct setting_type objective_type = {
    .read = read_choice, .words = objectives, .word_count = COUNT_OF(objectives)};

static const char *const hybrids[] = {
    [HYBRID_OVERLAY] = "overlay",
    [HYBRID_PARTITION] = "partition",
};

const struct setting_type hybrid_type = {
    .read = read_choice, .words = hybrids, .word_count = COUNT_OF(hybrids)};

static const char *const routes[] = {
    [ROUTE_DIRECT] = "direct",
    [ROUTE_TREE] = "tree",
};

const struct setting_type route_type = {
    .read = read_choice, .words = routes, .word_count = COUNT_OF(routes)};

static const char *const encryptions[] = {
    [ENCRYPT_HTTPS] = "https",
    [ENCRYPT_ALL] = "all",
};

const struct setting_type encryption_type = {
    .read = read_choice, .words = encryptions, .word_count = COUNT_OF(encryptions)};

static bool reject_algorithm(struct reading *reading)
{
    size_t count = 0;

    while (placement_algorithm_at(count) != NULL)
        count++;

    const char **names = xcalloc(count + 1, sizeof *names);
    size_t usable = 0;

    for (size_t i = 0; i < count; i++) {
        if (placement_algorithm_is_fast(placement_algorithm_at(i)))
            names[usable++] = placement_algorithm_name(placement_algorithm_at(i));
    }
    names[usable++] = "none";
    (void)reject_word(reading, names, usable);
    free(names);
    return false;
}

static bool read_algorithm(struct reading *reading)
{
    const struct placement_algorithm **algorithm = reading->field;

    *algorithm = placement_algorithm_find(reading->text);
    if (*algorithm == NULL)
        return means_off(reading->text) || reject_algorithm(reading);
    if (placement_algorithm_is_fast(*algorithm))
        return true;
    error_format(&reading->problem,
                 "%.*s is too slow to plan for a running group; use %s, and compare the two with "
                 "copse place",
                 READING_TEXT(reading), placement_algorithm_name(placement_algorithm_default()));
    return false;
}

const struct setting_type algorithm_type = {.read = read_algorithm};

static bool reject_rule(struct reading *reading)
{
    return reading_fail(reading, "a rule has keys of its own; write it in the settings file");
}

static void read_rules(void *field, const struct yaml_value *value, struct diagnostics *diagnostics)
{
    rulebook_read(field, value, diagnostics);
}

static void release_rules(void *field)
{
    rulebook_free(field);
}

const struct setting_type rules_type = {
    .is_list = true, .read = reject_rule, .read_nested = read_rules, .release = release_rules};
