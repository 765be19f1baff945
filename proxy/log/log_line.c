/* Every request comes here, so it does without printf(), which is slow, and gmtime_r(), which
 * takes a lock. */
#include "proxy/log/log_line.h"

#include "base/clock.h"

#define LONGEST_TEXT (4 * KIB)
/* What is percent-encoded besides controls and bytes above ASCII. The rest is also valid JSON. */
#define IN_PHRASE "\"\\"
#define IN_WORD " " IN_PHRASE
#define BEFORE_DATE "[]" IN_WORD

struct calendar_day {
    unsigned year;
    unsigned month; /* From 1, like the day. */
    unsigned day;
};

/* Where the response came from. */
struct hierarchy {
    const char *code;
    const char *name; /* Of a node or proxy, or NULL. */
    const struct ip *address;
};

/* A line has some sixty short pieces. Inlined, one of known length is a few stores. */
__attribute__((always_inline)) static inline void put(struct buf *out, struct str text)
{
    size_t end = out->len + text.len;
    char *data = out->data;

    if (data == NULL || end >= out->capacity) {
        buf_add_str(out, text);
        return;
    }
    memcpy(data + out->len, text.ptr, text.len);
    data[end] = '\0';
    out->len = end;
}

static inline void put_char(struct buf *out, char c)
{
    put(out, (struct str){&c, 1});
}

/* Counts in years that begin in March, so that a leap day is the last of its year. */
static struct calendar_day day_of(int64_t time_ms)
{
    enum {
        BEFORE_1970 = 719468,
        IN_400_YEARS = 146097,
        IN_4_YEARS = 1461,
        IN_5_MONTHS = 153
    };
    unsigned quarter_days = 4 * (unsigned)(time_ms / DAY_MS + BEFORE_1970) + 3;
    unsigned in_century = quarter_days % IN_400_YEARS / 4 * 4 + 3;
    unsigned fifth_days = 5 * (in_century % IN_4_YEARS / 4) + 2;
    unsigned year = quarter_days / IN_400_YEARS * 100 + in_century / IN_4_YEARS;
    unsigned month = fifth_days / IN_5_MONTHS + 3;
    unsigned day = fifth_days % IN_5_MONTHS / 5 + 1;

    return month <= 12 ? (struct calendar_day){year, month, day}
                       : (struct calendar_day){year + 1, month - 12, day};
}

static void write_padded(int64_t number, unsigned width, char padding, struct buf *out)
{
    char digits[20];
    unsigned count = 0;

    for (uint64_t rest = (uint64_t)number; rest > 0 || count == 0; rest /= 10)
        digits[count++] = (char)('0' + rest % 10);
    for (; width > count; width--)
        put_char(out, padding);
    while (count > 0)
        put_char(out, digits[--count]);
}

static void write_digits(char before, int64_t number, unsigned width, struct buf *out)
{
    put_char(out, before);
    write_padded(number, width, '0', out);
}

static void write_time_of_day(char before, int64_t time_ms, struct buf *out)
{
    write_digits(before, time_ms % DAY_MS / HOUR_MS, 2, out);
    write_digits(':', time_ms % HOUR_MS / MINUTE_MS, 2, out);
    write_digits(':', time_ms % MINUTE_MS / SECOND_MS, 2, out);
}

static void write_address(const struct ip *ip, struct buf *out)
{
    if (!ip_is_v4(ip)) {
        put(out, str_from(ip_format(ip).text));
        return;
    }
    buf_add_decimal(out, ip->bytes[sizeof ip->bytes - 4]);
    for (size_t i = sizeof ip->bytes - 3; i < sizeof ip->bytes; i++)
        write_digits('.', ip->bytes[i], 1, out);
}

static void write_text(struct str text, const char *escaped, struct buf *out)
{
    if (text.len > 0)
        buf_add_escaped(out, str_first(text, LONGEST_TEXT), escaped);
}

static struct str or_dash(struct str text)
{
    return text.len > 0 ? text : STR("-");
}

/* The "?" stays without its query, since it tells analysers that the URL is dynamic. */
static void write_url(struct str url, const struct log_style *style, struct buf *out)
{
    struct str query = url;
    struct str shown = str_cut(&query, '?');
    bool has_query = shown.len < url.len;
    const char *slashes = shown.len > 0 ? memmem(shown.ptr, shown.len, "://", 3) : NULL;
    size_t host_start = slashes != NULL ? (size_t)(slashes - shown.ptr) + 3 : 0;
    struct str rest = str_skip(shown, host_start);
    struct str authority = str_cut(&rest, '/');
    const char *at = authority.len > 0 ? memrchr(authority.ptr, '@', authority.len) : NULL;

    if (at != NULL) {
        write_text(str_first(shown, host_start), IN_WORD, out);
        shown = str_skip(shown, (size_t)(at - shown.ptr) + 1);
        shown = host_start > 0 ? shown : or_dash(shown);
    }
    write_text(shown, IN_WORD, out);
    if (has_query)
        put_char(out, '?');
    if (style->keeps_queries)
        write_text(query, IN_WORD, out);
}

static struct str request_field(const struct log_line *line, struct str name)
{
    struct fields rest = line->request_fields;
    struct field field;

    while (fields_next(&rest, &field)) {
        if (str_equal_nocase(field.name, name))
            return field.value;
    }
    return STR("");
}

static struct str media_type(const struct log_line *line)
{
    struct str type = line->content_type;

    return str_trim(str_cut(&type, ';'));
}

static void write_result(const struct log_line *line, struct buf *out)
{
    put(out, str_from(outcome_squid_code(line->disposition->outcome)));
    if (line->aborted)
        put(out, STR("_ABORTED"));
}

static struct hierarchy hierarchy_of(const struct disposition *disposition)
{
    if (disposition->peer != NULL)
        return (struct hierarchy){"SIBLING_HIT", .name = disposition->peer};
    if (disposition->parent != NULL && disposition->outcome == OUTCOME_PEER)
        return (struct hierarchy){"PARENT_HIT", .name = disposition->parent};
    if (disposition->parent != NULL)
        return (struct hierarchy){"FIRSTUP_PARENT", .name = disposition->parent};
    if (disposition->has_server)
        return (struct hierarchy){disposition->by_proxy ? "DEFAULT_PARENT" : "HIER_DIRECT",
                                  .address = &disposition->server};
    return (struct hierarchy){.code = "HIER_NONE"};
}

static void write_hierarchy(struct hierarchy hierarchy, struct str between, struct str none,
                            struct buf *out)
{
    put(out, str_from(hierarchy.code));
    put(out, between);
    if (hierarchy.address != NULL)
        write_address(hierarchy.address, out);
    else
        write_text(hierarchy.name != NULL ? str_from(hierarchy.name) : none, IN_WORD, out);
}

static void write_squid(const struct log_line *line, const struct log_style *style, struct buf *out)
{
    buf_add_decimal(out, (uint64_t)(line->ended_ms / SECOND_MS));
    write_digits('.', line->ended_ms % SECOND_MS, 3, out);
    put_char(out, ' ');
    write_padded(line->elapsed_ms, 6, ' ', out);
    put_char(out, ' ');
    write_address(&line->client, out);
    put_char(out, ' ');
    write_result(line, out);
    write_digits('/', line->status, 3, out);
    put_char(out, ' ');
    buf_add_decimal(out, line->bytes);
    put_char(out, ' ');
    write_text(or_dash(line->method), IN_WORD, out);
    put_char(out, ' ');
    write_url(or_dash(line->target), style, out);
    put_char(out, ' ');
    write_text(or_dash(line->user), IN_WORD, out);
    put_char(out, ' ');
    write_hierarchy(hierarchy_of(line->disposition), STR("/"), STR("-"), out);
    put_char(out, ' ');
    write_text(or_dash(media_type(line)), IN_WORD, out);
}

static void write_common_date(int64_t time_ms, struct buf *out)
{
    static const char months[][4] = {"Jan", "Feb", "Mar", "Apr", "May", "Jun",
                                     "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"};
    struct calendar_day date = day_of(time_ms);

    write_digits('[', date.day, 2, out);
    put_char(out, '/');
    put(out, str_from(months[date.month - 1]));
    write_digits('/', date.year, 4, out);
    write_time_of_day(':', time_ms, out);
    put(out, STR(" +0000]"));
}

/* It ends with the two codes, as Squid's does. */
static void write_combined(const struct log_line *line, const struct log_style *style,
                           struct buf *out)
{
    write_address(&line->client, out);
    put(out, STR(" - "));
    write_text(or_dash(line->user), BEFORE_DATE, out);
    put_char(out, ' ');
    write_common_date(line->ended_ms, out);
    put(out, STR(" \""));
    write_text(or_dash(line->method), IN_WORD, out);
    put_char(out, ' ');
    write_url(or_dash(line->target), style, out);
    put(out, line->minor_version == 0 ? STR(" HTTP/1.0\"") : STR(" HTTP/1.1\""));
    write_digits(' ', line->status, 3, out);
    put_char(out, ' ');
    buf_add_decimal(out, line->bytes);
    put(out, STR(" \""));
    write_url(or_dash(request_field(line, STR("Referer"))), style, out);
    put(out, STR("\" \""));
    write_text(or_dash(request_field(line, STR("User-Agent"))), IN_PHRASE, out);
    put(out, STR("\" "));
    write_result(line, out);
    put_char(out, ':');
    put(out, str_from(hierarchy_of(line->disposition).code));
}

static void write_iso_date(int64_t time_ms, struct buf *out)
{
    struct calendar_day date = day_of(time_ms);

    buf_add_decimal(out, date.year);
    write_digits('-', date.month, 2, out);
    write_digits('-', date.day, 2, out);
    write_time_of_day('T', time_ms, out);
    write_digits('.', time_ms % SECOND_MS, 3, out);
    put_char(out, 'Z');
}

static void write_json(const struct log_line *line, const struct log_style *style, struct buf *out)
{
    put(out, STR("{\"time\":\""));
    write_iso_date(line->ended_ms, out);
    put(out, STR("\",\"elapsed_ms\":"));
    buf_add_decimal(out, (uint64_t)line->elapsed_ms);
    put(out, STR(",\"client\":\""));
    write_address(&line->client, out);
    put(out, STR("\",\"result\":\""));
    write_result(line, out);
    put(out, STR("\",\"status\":"));
    buf_add_decimal(out, line->status);
    put(out, STR(",\"bytes\":"));
    buf_add_decimal(out, line->bytes);
    put(out, STR(",\"method\":\""));
    write_text(line->method, IN_WORD, out);
    put(out, STR("\",\"url\":\""));
    write_url(line->target, style, out);
    put(out, STR("\",\"user\":\""));
    write_text(line->user, IN_PHRASE, out);
    put(out, STR("\",\"hierarchy\":\""));
    write_hierarchy(hierarchy_of(line->disposition), STR("\",\"upstream\":\""), STR(""), out);
    put(out, STR("\",\"content_type\":\""));
    write_text(media_type(line), IN_PHRASE, out);
    put(out, STR("\",\"referer\":\""));
    write_url(request_field(line, STR("Referer")), style, out);
    put(out, STR("\",\"user_agent\":\""));
    write_text(request_field(line, STR("User-Agent")), IN_PHRASE, out);
    put(out, STR("\"}"));
}

void log_line_write(const struct log_line *line, const struct log_style *style, struct buf *out)
{
    switch (style->format) {
    case ACCESS_LOG_SQUID:
        write_squid(line, style, out);
        break;
    case ACCESS_LOG_COMBINED:
        write_combined(line, style, out);
        break;
    case ACCESS_LOG_JSON:
        write_json(line, style, out);
        break;
    }
    put_char(out, '\n');
}
