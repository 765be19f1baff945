#include "cli/explain_text.h"

#include <math.h>

#include "base/units.h"
#include "cli/json_facts.h"

#define LABEL_WIDTH 12

/* Lines of a label and a value, of which the last is still being written. */
struct sheet {
    struct buf *out;
    struct buf line;
};

static void end_line(struct sheet *sheet)
{
    if (sheet->line.len == 0)
        return;
    buf_add_escaped(sheet->out, buf_str(&sheet->line), "");
    buf_add_char(sheet->out, '\n');
    buf_truncate(&sheet->line, 0);
}

/* Returns where the value goes. */
static struct buf *row(struct sheet *sheet, const char *label)
{
    end_line(sheet);
    buf_printf(&sheet->line, "%-*s", LABEL_WIDTH, label);
    return &sheet->line;
}

static void write_whereabouts(struct buf *line, const json_t *copy)
{
    uint64_t size = (uint64_t)json_integer_value(member(copy, "size"));

    if (flag(copy, "in_memory"))
        buf_printf(line, "in memory%s", flag(copy, "on_disk") ? " and on disk" : "");
    else
        buf_printf(line, "on disk");
    if (flag(copy, "arriving"))
        buf_printf(line, ", still arriving");
    if (member(copy, "status") != NULL)
        buf_printf(line, ", status %.0f", number(copy, "status"));
    else if (!flag(copy, "arriving"))
        buf_printf(line, ", where it could not be read just now");
    if (member(copy, "size") != NULL)
        buf_printf(line, ", %s%s", format_size(size).text, size < KIB ? " bytes" : "");
}

static void write_lease(struct buf *line, const json_t *lease)
{
    if (flag(lease, "held")) {
        buf_printf(line, "held for ");
        add_duration(line, number(lease, "left_s"));
        buf_printf(line, " unless renewed");
    } else {
        buf_printf(line, "none");
    }
    buf_printf(line, ": %s", text(lease, "reason"));
}

static void write_freshness(struct sheet *sheet, const json_t *copy)
{
    struct buf *line = row(sheet, "  freshness");

    buf_printf(line, "%s: age ", flag(copy, "fresh") ? "fresh" : "stale");
    add_duration(line, number(copy, "age_s"));
    buf_printf(line, ", lifetime ");
    add_duration(line, number(copy, "lifetime_s"));
    buf_printf(line, " (%s)", text(copy, "lifetime_from"));
    if (member(copy, "etag") != NULL)
        buf_printf(row(sheet, "  etag"), "%s", text(copy, "etag"));
    if (member(copy, "last_modified") != NULL)
        buf_printf(row(sheet, "  modified"), "%s", text(copy, "last_modified"));
    if (member(copy, "lease") != NULL)
        write_lease(row(sheet, "  lease"), member(copy, "lease"));
    buf_printf(row(sheet, "  next use"), "%s", text(copy, "next_use"));
}

static void write_rank(struct sheet *sheet, const json_t *foothold, const char *tier)
{
    if (foothold == NULL)
        return;

    struct buf *line = row(sheet, "  rank");

    if (member(foothold, "rank") != NULL)
        buf_printf(line, "%.4g %s, where the threshold is %.4g", number(foothold, "rank"), tier,
                   number(foothold, "threshold"));
    else
        buf_printf(line, "%.0f uses %s", number(foothold, "uses"), tier);
    if (flag(foothold, "placed"))
        buf_printf(line, "; in the part set aside for the plan");
}

static void write_copy(struct sheet *sheet, const json_t *copy)
{
    const json_t *slices = member(copy, "slices");

    write_whereabouts(row(sheet, "Copy"), copy);
    if (member(copy, "variant") != NULL)
        buf_printf(row(sheet, "  variant"), "%s", text(copy, "variant"));
    if (slices != NULL)
        buf_printf(row(sheet, "  slices"), "%.0f of %s%.0f are here", number(slices, "here"),
                   number(slices, "counted") < number(slices, "total") ? "the first " : "",
                   number(slices, "counted"));
    if (member(copy, "status") != NULL)
        write_freshness(sheet, copy);
    write_rank(sheet, member(copy, "memory"), "in memory");
    write_rank(sheet, member(copy, "disk"), "on disk");
}

static void write_copies(struct sheet *sheet, const json_t *answer)
{
    const json_t *copies = member(answer, "copies");
    const json_t *unkept = member(answer, "not_stored");

    for (size_t i = 0; i < json_array_size(copies); i++)
        write_copy(sheet, json_array_get(copies, i));
    if (json_array_size(copies) == 0)
        buf_printf(row(sheet, "Copy"), "none here");
    if (unkept == NULL)
        return;

    struct buf *line = row(sheet, "Not stored");

    if (member(unkept, "status") != NULL)
        buf_printf(line, "a %.0f, ", number(unkept, "status"));
    add_duration(line, number(unkept, "ago_s"));
    buf_printf(line, " ago: %s", text(unkept, "reason"));
}

static void write_holders(struct buf *line, const json_t *holders)
{
    for (size_t i = 0; i < json_array_size(holders); i++) {
        const json_t *holder = json_array_get(holders, i);

        buf_printf(line, "%s%s (distance %g)", i > 0 ? ", " : "", text(holder, "node"),
                   number(holder, "distance"));
    }
    if (json_array_size(holders) == 0)
        buf_printf(line, "no peer's digest has it");
}

static void write_worth(struct sheet *sheet, const json_t *answer)
{
    const json_t *demand = member(answer, "demand");
    const json_t *worth = member(answer, "worth");
    struct buf *line = row(sheet, "Demand");

    buf_printf(line, "%.6g from clients, %.6g from peers (requests, older ones damped)",
               round(number(demand, "clients") * 10) / 10,
               round(number(demand, "peers") * 10) / 10);
    line = row(sheet, "Worth");
    if (member(worth, "per_byte") != NULL) {
        buf_printf(line, "%.4g a byte%s", number(worth, "per_byte"),
                   json_array_size(member(answer, "copies")) == 0 ? ", if it were here" : "");
        line = row(sheet, "  why");
    }
    buf_printf(line, "%s", text(worth, "reason"));
}

static void write_plan(struct buf *line, const json_t *plan)
{
    if (plan == NULL) {
        buf_printf(line, "says nothing of it to this node");
        return;
    }
    buf_printf(line, "%s", flag(plan, "keep") ? "keeps a copy here" : "keeps no copy here");
    if (flag(plan, "pull"))
        buf_printf(line, ", fetched from a peer");
    if (member(plan, "home") != NULL)
        buf_printf(line, "; the nearest other is at %s", text(plan, "home"));
}

static void write_load(struct sheet *sheet, const json_t *load)
{
    if (load == NULL) {
        buf_printf(row(sheet, "Load"), "not hot here, so none of it is shifted");
        return;
    }
    buf_printf(row(sheet, "Load"), "%.0f served, %.0f passed up, %.0f missed (requests a second)",
               number(load, "served"), number(load, "passed_up"), number(load, "missed"));
    if (member(load, "parent") != NULL)
        buf_printf(row(sheet, "  share"), "%.0f%% of its hits are now left to %s",
                   100 * number(load, "share_to_pass_up"), text(load, "parent"));

    struct buf *line = row(sheet, "  in all");

    buf_printf(line, "this node serves %.0f a second", number(load, "node_load"));
    if (member(load, "parent_load") != NULL)
        buf_printf(line, ", and %s %.0f", text(load, "parent"), number(load, "parent_load"));
}

static void write_route(struct sheet *sheet, const json_t *route, const json_t *load)
{
    const json_t *path = member(route, "path");

    buf_printf(row(sheet, "Primary"), "%s", text(route, "primary"));

    struct buf *line = row(sheet, "Route");

    if (strcmp(text(route, "mode"), "tree") != 0) {
        buf_printf(line, "direct: the nearest peer that has it, or else the origin");
        return;
    }
    for (size_t i = 0; i < json_array_size(path); i++)
        buf_printf(line, "%s > ", text_of(json_array_get(path, i)));
    buf_printf(line, "the origin");
    write_load(sheet, load);
}

static void write_candidates(struct sheet *sheet, const json_t *strategy)
{
    const json_t *candidates = member(strategy, "candidates");

    buf_printf(row(sheet, "  predicted"), "%-12s %10s %10s %10s %10s", "", "cost", "seconds",
               "stale", "megabytes");
    for (size_t i = 0; i < json_array_size(candidates); i++) {
        const json_t *candidate = json_array_get(candidates, i);
        bool is_chosen = strcmp(text(candidate, "name"), text(strategy, "name")) == 0;

        buf_printf(row(sheet, ""), "%-12s %10.4g %10.4g %10.4g %10.4g%s", text(candidate, "name"),
                   number(candidate, "cost"), number(candidate, "turnaround_s"),
                   number(candidate, "stale"), number(candidate, "megabytes"),
                   is_chosen ? "  chosen" : "");
    }
}

static void write_strategy(struct sheet *sheet, const json_t *strategy)
{
    if (!flag(strategy, "chosen")) {
        buf_printf(row(sheet, "Strategy"), "%s: the node revalidates for itself",
                   text(strategy, "name"));
        buf_printf(row(sheet, "  why"), "%s", text(strategy, "reason"));
        return;
    }
    buf_printf(row(sheet, "Strategy"), "%s", text(strategy, "name"));
    for (struct str rest = str_from(text(strategy, "meaning")); rest.len > 0;) {
        struct str sentence = str_trim(str_cut(&rest, '.'));

        buf_printf(row(sheet, ""), "%.*s.", STR_ARG(sentence));
    }

    struct buf *line = row(sheet, "  chosen");

    add_duration(line, number(strategy, "ago_s"));
    buf_printf(line, " ago by %s, as the cheapest on the last %.0f requests or bursts",
               text(strategy, "chosen_by"), number(strategy, "requests"));
    buf_printf(row(sheet, "  trigger"), "%s", text(strategy, "reason"));
    write_candidates(sheet, strategy);
}

static void write_rule(struct sheet *sheet, const json_t *answer)
{
    const json_t *rule = member(answer, "rule");
    const json_t *actions = member(rule, "actions");

    if (flag(answer, "rules_gave_up"))
        buf_printf(row(sheet, "Rule"), "unknown: a pattern took too long, so nothing is stored");
    if (rule == NULL)
        return;
    buf_printf(row(sheet, "Rule"), "%s, at %s:%.0f", text(rule, "name"), text(rule, "file"),
               number(rule, "line"));
    for (size_t i = 0; i < json_array_size(actions); i++) {
        const char *action = json_string_value(json_array_get(actions, i));

        buf_printf(row(sheet, ""), "%s", action != NULL ? action : "");
    }
}

void explain_write_text(const json_t *answer, struct buf *out)
{
    struct sheet sheet = {.out = out};
    const json_t *route = member(answer, "route");

    buf_printf(row(&sheet, "Key"), "%s", text(answer, "key"));
    write_rule(&sheet, answer);
    buf_printf(row(&sheet, "Id"), "%s", text(answer, "id"));
    buf_printf(row(&sheet, "Node"), "%s%s", text(answer, "node"), route == NULL ? ", alone" : "");
    if (flag(answer, "announces_changes"))
        buf_printf(row(&sheet, "Origin"), "announces its changes, by publish.origins");
    write_copies(&sheet, answer);
    if (route != NULL)
        write_holders(row(&sheet, "Peers"), member(answer, "holders"));
    write_worth(&sheet, answer);
    if (route != NULL) {
        write_plan(row(&sheet, "Plan"), member(answer, "plan"));
        write_route(&sheet, route, member(answer, "load"));
    }
    write_strategy(&sheet, member(answer, "strategy"));
    end_line(&sheet);
    buf_free(&sheet.line);
}
