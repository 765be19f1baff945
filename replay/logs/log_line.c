#include "replay/logs/log_line.h"

#include "replay/logs/log_time.h"

/* Takes the next run of bytes between spaces or tabs; it is empty at the end of the line. */
static struct str next_field(struct str *rest)
{
    struct str text = str_trim(*rest);
    size_t len = 0;

    while (len < text.len && text.ptr[len] != ' ' && text.ptr[len] != '\t')
        len++;
    *rest = str_skip(text, len);
    return str_first(text, len);
}

/* From the start of `first` to the end of `last`, which are views of one line. */
static struct str span(struct str first, struct str last)
{
    return (struct str){first.ptr, (size_t)(last.ptr - first.ptr) + last.len};
}

static bool parse_status(struct str text, unsigned *status)
{
    uint64_t number = 0;

    if (text.len > 3 || !str_to_u64(text, &number))
        return false;
    *status = (unsigned)number;
    return true;
}

static bool parse_logged_size(struct str text, uint64_t *size, struct error *err)
{
    *size = 0;
    if (text.len == 0)
        return error_set(err, "the line ends before the size");
    if (str_equal(text, STR("-")) || (str_to_u64(text, size) && *size <= LOG_MAX_SIZE))
        return true;
    return error_set(err, LOG_BAD_SIZE);
}

/* Such as HIER_DIRECT/192.0.2.1. */
static bool is_hierarchy_code(struct str field)
{
    size_t len = 0;

    while (len < field.len &&
           ((field.ptr[len] >= 'A' && field.ptr[len] <= 'Z') || field.ptr[len] == '_'))
        len++;
    return len > 0 && str_starts_with(str_skip(field, len), STR("/"));
}

/* The URL may hold spaces, so it runs to the user name that stands before the hierarchy code. */
static struct str find_squid_url(struct str rest)
{
    struct str first = next_field(&rest);
    struct str last = first;
    struct str user = next_field(&rest);

    for (struct str field = next_field(&rest); field.len > 0; field = next_field(&rest)) {
        if (is_hierarchy_code(field))
            return span(first, last);
        last = user;
        user = field;
    }
    return first;
}

/* What follows the time: elapsed client result/status size method URL user hierarchy/peer type */
static bool parse_squid(struct str rest, struct log_entry *entry, struct error *err)
{
    (void)next_field(&rest);
    entry->client = next_field(&rest);

    struct str result = next_field(&rest);

    (void)str_cut(&result, '/');
    if (!parse_status(result, &entry->status))
        return error_set(err, "the fourth field is not a result such as TCP_MISS/200");
    if (!parse_logged_size(next_field(&rest), &entry->size, err))
        return false;
    entry->method = next_field(&rest);
    entry->url = find_squid_url(rest);
    return entry->url.len > 0 || error_set(err, "the line ends before the URL");
}

/* [site] client ident user. A user name may hold spaces, and a client may be a list with commas,
 * so a site is known by the "-" of the ident standing third. */
static void parse_common_names(struct str names, struct log_entry *entry)
{
    struct str first = next_field(&names);
    struct str second = next_field(&names);
    struct str third = next_field(&names);
    bool has_site = !str_ends_with(first, STR(",")) && !str_equal(second, STR("-")) &&
                    str_equal(third, STR("-")) && next_field(&names).len > 0;

    entry->site = has_site ? first : STR("");
    entry->client = has_site ? second : first;
}

/* Servers log whatever the client sent: the URL may hold spaces, and the version may be absent. */
void log_line_parse_request(struct str request, struct log_entry *entry)
{
    entry->method = next_field(&request);
    request = str_trim(request);

    const char *space = request.len > 0 ? memrchr(request.ptr, ' ', request.len) : NULL;
    size_t url_len = space != NULL ? (size_t)(space - request.ptr) : request.len;
    bool has_version = str_starts_with(str_skip(request, url_len), STR(" HTTP/"));

    entry->url = has_version ? str_trim(str_first(request, url_len)) : request;
}

/* Old servers do not escape quotes, so the request ends at the first one before a status. */
static bool parse_common_request(struct str rest, struct log_entry *entry, struct error *err)
{
    if (!str_consume(&rest, STR("\"")))
        return error_set(err, "no quoted request follows the date");
    for (size_t i = 0; i + 1 < rest.len; i++) {
        if (rest.ptr[i] != '"' || (rest.ptr[i + 1] != ' ' && rest.ptr[i + 1] != '\t'))
            continue;

        struct str after = str_skip(rest, i + 1);
        struct str status = next_field(&after);

        if (status.len == 3 && parse_status(status, &entry->status)) {
            log_line_parse_request(str_first(rest, i), entry);
            return parse_logged_size(next_field(&after), &entry->size, err);
        }
    }
    return error_set(err, "no status follows the request");
}

/* names [date] "request" status size, and then anything, as in the Combined format. */
static bool parse_common(struct str line, struct log_entry *entry, struct error *err)
{
    struct str rest = line;
    enum date_order order = DATE_ORDER_AMBIGUOUS;

    /* The first field is passed over because it may be an IPv6 address in brackets. */
    (void)next_field(&rest);
    (void)str_cut(&rest, '[');
    if (!str_contains(rest, ']'))
        return error_set(
            err, "not in Squid's native format, nor Common or Combined, nor under a header");
    parse_common_names(str_first(line, (size_t)(rest.ptr - line.ptr) - 1), entry);
    if (!log_time_parse_date(str_cut(&rest, ']'), &order, &entry->time_ms))
        return error_set(err, "the date is not like [10/Oct/2000:13:55:36 -0700]");
    return parse_common_request(str_trim(rest), entry, err);
}

bool log_line_parse(struct str line, struct log_entry *entry, struct error *err)
{
    struct str rest = line;

    *entry = (struct log_entry){0};
    if (!log_time_parse_epoch(next_field(&rest), &entry->time_ms))
        return parse_common(line, entry, err);

    /* Anonymised Common logs number their clients, which then look like times. */
    struct error as_common;

    return parse_squid(rest, entry, err) || parse_common(line, entry, &as_common);
}

enum log_verdict log_entry_judge(const struct log_entry *entry)
{
    struct str url = entry->url;

    if (!str_equal_nocase(entry->method, STR("GET")) || url.len == 0)
        return LOG_OTHER_METHOD;
    if (entry->status != 200 && entry->status != 304)
        return LOG_OTHER_STATUS;
    if (entry->has_query || str_contains(url, '?') ||
        memmem(url.ptr, url.len, "cgi-bin", strlen("cgi-bin")) != NULL)
        return LOG_DYNAMIC;
    return LOG_CACHEABLE;
}
