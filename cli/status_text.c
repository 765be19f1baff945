#include "cli/status_text.h"

#include <stdio.h>

#include "base/units.h"
#include "cli/json_facts.h"
#include "cli/sparkline.h"

enum {
    WIDTH = 80,
    LABEL_WIDTH = 12,
    NODE_WIDTH = 27,
    HOST_WIDTH = 44,
    SPARK_WIDTH = 24,
    DEEPEST_INDENT = 16,
    SHOWN_HOSTS = 5,
};

static const char *const sources[] = {"local", "peer", "origin"};

static struct unit_text size_of(double bytes)
{
    return format_size((uint64_t)fmin(fmax(bytes, 0), (double)INT64_MAX));
}

/* In at most 9 columns. */
static struct unit_text count_of(double count)
{
    struct unit_text shown;

    (void)snprintf(shown.text, sizeof shown.text, count < 1e9 ? "%.0f" : "%.3g", count);
    return shown;
}

static struct unit_text percent(double part, double whole)
{
    struct unit_text shown = {"-"};

    if (whole > 0)
        (void)snprintf(shown.text, sizeof shown.text, "%.0f%%", 100 * part / whole);
    return shown;
}

static struct unit_text ratio(const json_t *object, const char *name)
{
    return percent(number(object, name), member(object, name) != NULL ? 1 : 0);
}

static struct unit_text fill_of(const json_t *tier)
{
    return percent(number(tier, "bytes"), number(tier, "limit"));
}

/* A name that is too long loses its start, since a host's end says whose it is. */
static void add_name(struct buf *out, const char *name, int width)
{
    struct buf escaped = {0};

    buf_add_escaped(&escaped, str_from(name), "");
    if (escaped.len <= (size_t)width)
        buf_printf(out, "%-*s", width, buf_text(&escaped));
    else
        buf_printf(out, "...%s", escaped.data + escaped.len - (width - 3));
    buf_free(&escaped);
}

/* A label and a value, which is escaped and broken between words. */
PRINTF_LIKE(3, 4)
static void add_row(struct buf *out, const char *label, const char *format, ...)
{
    struct buf value = {0};
    struct buf escaped = {0};
    va_list arguments;

    va_start(arguments, format);
    buf_vprintf(&value, format, arguments);
    va_end(arguments);
    buf_add_escaped(&escaped, buf_str(&value), "");
    for (struct str rest = buf_str(&escaped); rest.len > 0; label = "") {
        struct str line = str_first(rest, WIDTH - LABEL_WIDTH);
        const char *space = memrchr(line.ptr, ' ', line.len);

        if (line.len < rest.len && space != NULL && space > line.ptr)
            line.len = (size_t)(space - line.ptr);
        buf_printf(out, "%-*s%.*s\n", LABEL_WIDTH, label, STR_ARG(line));
        rest = str_trim(str_skip(rest, line.len));
    }
    buf_free(&escaped);
    buf_free(&value);
}

static struct unit_text duration_of(double seconds)
{
    struct unit_text shown;
    struct buf words = {0};

    add_duration(&words, seconds);
    (void)snprintf(shown.text, sizeof shown.text, "%s", buf_text(&words));
    buf_free(&words);
    return shown;
}

static const char *plural(double count)
{
    return count == 1 ? "" : "s";
}

static void write_tier(struct buf *out, const char *label, const json_t *tier)
{
    if (tier != NULL)
        add_row(out, label, "%s of %s (%s), %.0f object%s", size_of(number(tier, "bytes")).text,
                size_of(number(tier, "limit")).text, fill_of(tier).text, number(tier, "objects"),
                plural(number(tier, "objects")));
}

static void write_node(struct buf *out, const json_t *node)
{
    add_row(out, "Node", "%s: %s, up %s, Copse %s", text(node, "name"), text(node, "state"),
            duration_of(number(node, "uptime_s")).text, text(node, "version"));
    add_row(out, "Load", "%.1f requests a second, %.0f connection%s, %.0f tunnel%s",
            number(node, "requests_per_s"), number(node, "connections"),
            plural(number(node, "connections")), number(node, "tunnels"),
            plural(number(node, "tunnels")));
    write_tier(out, "Memory", member(node, "memory"));
    write_tier(out, "Disk", member(node, "disk"));
}

static double sum_of_sources(const json_t *counts)
{
    return number(counts, "local") + number(counts, "peer") + number(counts, "origin");
}

static void write_traffic(struct buf *out, const json_t *traffic)
{
    const json_t *requests = member(traffic, "requests");
    const json_t *bytes = member(traffic, "bytes");

    if (member(traffic, "hit_ratio") != NULL)
        add_row(out, "Saved", "%s: hits are %s of requests and %s of bytes",
                size_of(number(traffic, "saved_bytes")).text, ratio(traffic, "hit_ratio").text,
                ratio(traffic, "byte_hit_ratio").text);
    buf_printf(out, "\n%-12s%9s %6s %10s %6s\n", "Served from", "requests", "share", "bytes",
               "share");
    for (size_t i = 0; i < COUNT_OF(sources); i++)
        buf_printf(out, "  %-10s%9s %6s %10s %6s\n", sources[i],
                   count_of(number(requests, sources[i])).text,
                   percent(number(requests, sources[i]), sum_of_sources(requests)).text,
                   size_of(number(bytes, sources[i])).text,
                   percent(number(bytes, sources[i]), sum_of_sources(bytes)).text);
    if (number(traffic, "tunnels") > 0)
        buf_printf(out, "  %-10s%9s %17s\n", "tunnels", count_of(number(traffic, "tunnels")).text,
                   size_of(number(traffic, "tunnel_bytes")).text);
    if (number(traffic, "denied") + number(traffic, "failed") > 0)
        add_row(out, "Not served", "%.0f denied, %.0f failed", number(traffic, "denied"),
                number(traffic, "failed"));
}

static double in_period(const json_t *series, const char *source, size_t period)
{
    return json_number_value(json_array_get(member(series, source), period));
}

static double hits_in_period(const json_t *series, size_t period)
{
    return in_period(series, "local", period) + in_period(series, "peer", period);
}

/* The latest period is in the last column. Returns whether it goes back to the node's start. */
static bool write_history(struct buf *out, const json_t *history, double uptime_s, bool has_utf8)
{
    const json_t *requests = member(history, "requests");
    size_t length = json_array_size(member(requests, "local"));
    size_t per_column = MAX((length + SPARK_WIDTH - 1) / SPARK_WIDTH, 1);
    double loads[SPARK_WIDTH];
    double hit_ratios[SPARK_WIDTH];
    double peak = 0;
    double all = 0;
    double all_hits = 0;
    double saved = 0;

    for (size_t back = 0; back < SPARK_WIDTH; back++) {
        double load = 0;
        double hits = 0;

        for (size_t age = back * per_column; age < MIN((back + 1) * per_column, length); age++) {
            size_t period = length - 1 - age;

            hits += hits_in_period(requests, period);
            load += hits_in_period(requests, period) + in_period(requests, "origin", period);
            saved += hits_in_period(member(history, "bytes"), period);
        }
        loads[SPARK_WIDTH - 1 - back] = back * per_column < length ? load : NAN;
        hit_ratios[SPARK_WIDTH - 1 - back] = load > 0 ? hits / load : NAN;
        peak = fmax(peak, load);
        all += load;
        all_hits += hits;
    }
    buf_printf(out, "  %-10s", duration_of(fmin(uptime_s, number(history, "span_s"))).text);
    sparkline_write(loads, SPARK_WIDTH, peak, has_utf8, out);
    buf_add_str(out, STR("  "));
    sparkline_write(hit_ratios, SPARK_WIDTH, 1, has_utf8, out);
    buf_printf(out, " %6s %10s\n", percent(all_hits, all).text, size_of(saved).text);
    return uptime_s < number(history, "span_s");
}

static void write_histories(struct buf *out, const json_t *status, bool has_utf8)
{
    const json_t *histories = member(status, "history");
    double uptime_s = number(member(status, "node"), "uptime_s");

    buf_printf(out, "\n%-12s%*s  %*s %6s %10s\n", "In the last", SPARK_WIDTH, "requests",
               SPARK_WIDTH, "hit ratio", "hits", "saved");
    for (size_t i = 0; i < json_array_size(histories); i++) {
        if (write_history(out, json_array_get(histories, i), uptime_s, has_utf8))
            break;
    }
}

static void write_member(struct buf *out, const json_t *node, int indent)
{
    buf_printf(out, "%*s", indent, flag(node, "is_self") ? "* " : "");
    add_name(out, text(node, "name"), NODE_WIDTH - indent);
    buf_add_char(out, ' ');
    if (member(node, "uptime_s") == NULL) {
        add_name(out, text(node, "health"), 9);
        if (member(node, "heard_s") != NULL)
            buf_printf(out, "last heard %s ago\n", duration_of(number(node, "heard_s")).text);
        else
            buf_printf(out, "not heard from\n");
        return;
    }
    add_name(out, text(node, "health"), 8);
    buf_printf(out, " %8.1f %6s %5s %6s %5s %8s\n", number(node, "requests_per_s"),
               count_of(number(node, "connections")).text, ratio(node, "hit_ratio").text,
               fill_of(member(node, "memory")).text, fill_of(member(node, "disk")).text,
               duration_of(number(node, "uptime_s")).text);
}

/* The parser of JSON bounds the depth. NOLINTNEXTLINE(misc-no-recursion) */
static void write_branch(struct buf *out, const json_t *item, int indent)
{
    const json_t *children = member(item, "children");

    if (children == NULL) {
        write_member(out, item, indent);
        return;
    }
    buf_printf(out, "%*s", indent, "");
    add_name(out, text(item, "name"), NODE_WIDTH - indent);
    while (out->data[out->len - 1] == ' ')
        buf_truncate(out, out->len - 1);
    buf_printf(out, " (diameter %g)\n", number(item, "diameter"));
    for (size_t i = 0; i < json_array_size(children); i++)
        write_branch(out, json_array_get(children, i), MIN(indent + 2, DEEPEST_INDENT));
}

static void write_group(struct buf *out, const json_t *group)
{
    if (group == NULL)
        return;
    buf_add_char(out, '\n');
    add_row(out, "Group", "%.0f of %.0f nodes up, Redis %s", number(group, "nodes_up"),
            number(group, "nodes"), text(group, "redis"));
    if (number(group, "tree_mismatches") > 0)
        add_row(out, "", "another tree file is at %.0f node%s, which the log names",
                number(group, "tree_mismatches"), plural(number(group, "tree_mismatches")));
    buf_printf(out, "%*s %-8s %8s %6s %5s %6s %5s %8s\n", NODE_WIDTH, "", "health", "req/s",
               "conns", "hits", "memory", "disk", "up");
    write_branch(out, member(group, "tree"), 2);
}

static void write_plan(struct buf *out, const char *label, const json_t *plan)
{
    if (plan == NULL)
        return;
    buf_printf(out, "  %-10s", label);
    add_name(out, text(plan, "planner"), 17);
    buf_printf(out, " %8s %9s %10s %9s %10s\n", duration_of(number(plan, "duration_s")).text,
               count_of(number(plan, "requests")).text, ratio(plan, "predicted_saving").text,
               ratio(plan, "achieved_saving").text, size_of(number(plan, "moved_bytes")).text);
}

static void write_epoch(struct buf *out, const json_t *epoch)
{
    if (epoch == NULL)
        return;
    buf_add_char(out, '\n');
    add_row(out, "Epoch", "of %s, ends in %s; %s", duration_of(number(epoch, "length_s")).text,
            duration_of(number(epoch, "ends_in_s")).text,
            member(epoch, "current") != NULL ? "savings are of this node's clients' cost"
                                             : "no plan yet");
    if (member(epoch, "current") == NULL)
        return;
    buf_printf(out, "%-12s%-17s %8s %9s %10s %9s %10s\n", "", "planner", "in force", "requests",
               "predicted", "achieved", "moved");
    write_plan(out, "this plan", member(epoch, "current"));
    write_plan(out, "last plan", member(epoch, "last"));
}

static void write_hosts(struct buf *out, const char *title, const json_t *hosts)
{
    if (json_array_size(hosts) == 0)
        return;
    buf_printf(out, "\n%-*s %9s %5s %10s %5s\n", HOST_WIDTH + 2, title, "requests", "hits", "bytes",
               "hits");
    for (size_t i = 0; i < MIN(json_array_size(hosts), SHOWN_HOSTS); i++) {
        const json_t *host = json_array_get(hosts, i);

        buf_add_str(out, STR("  "));
        add_name(out, text(host, "host"), HOST_WIDTH);
        buf_printf(out, " %9s %5s %10s %5s\n", count_of(number(host, "requests")).text,
                   ratio(host, "hit_ratio").text, size_of(number(host, "bytes")).text,
                   ratio(host, "byte_hit_ratio").text);
    }
}

static void write_unkept(struct buf *out, const json_t *reasons)
{
    if (json_array_size(reasons) > 0)
        buf_add_str(out, STR("\nNot stored, because\n"));
    for (size_t i = 0; i < json_array_size(reasons); i++) {
        const json_t *reason = json_array_get(reasons, i);
        char label[sizeof(struct unit_text)];

        (void)snprintf(label, sizeof label, "%10.10s", count_of(number(reason, "responses")).text);
        add_row(out, label, "%s", text(reason, "text"));
    }
}

void status_write_text(const json_t *status, bool has_utf8, struct buf *out)
{
    write_node(out, member(status, "node"));
    write_traffic(out, member(status, "traffic"));
    write_histories(out, status, has_utf8);
    write_group(out, member(status, "group"));
    write_epoch(out, member(status, "epoch"));
    write_hosts(out, "Top hosts by requests", member(member(status, "top_hosts"), "by_requests"));
    write_hosts(out, "Top hosts by bytes", member(member(status, "top_hosts"), "by_bytes"));
    if (member(status, "top_hosts_withheld") != NULL) {
        buf_add_char(out, '\n');
        add_row(out, "Top hosts", "withheld: %s", text(status, "top_hosts_withheld"));
    }
    write_unkept(out, member(status, "not_stored"));
}
