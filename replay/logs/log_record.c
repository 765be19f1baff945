#include "replay/logs/log_record.h"

#include "base/macros.h"

#define NAME_MAX_BYTES 32
#define TIME_MAX_BYTES 80

/* The surest first, each between spaces. docs/logs.md lists them. */
static const struct str names[LOG_FIELD_COUNT] = {
    [FIELD_TIME] = STR_INIT(" timestamp ts datetime timeiso8601 timelocal msec "
                            "edgestarttimestamp startutc eventtime unixtime epoch timeutc "
                            "timestamputc timestampms timems starttime time requesttime when "),
    [FIELD_DATE] = STR_INIT(" date day "),
    [FIELD_CLIENT] = STR_INIT(" cip clientip client clientaddress clientaddr clientid clienthost "
                              "remoteaddr remoteaddress remoteip remotehost requestclientip "
                              "requestremoteip httprequestremoteip ip ipaddress srcip sourceip "
                              "src source user userid "),
    [FIELD_URL] = STR_INIT(" url csuri requesturl httprequestrequesturl urloriginal "
                           "requesturi clientrequesturi uri csuristem csuripath requestline "
                           "request requestpath urlpath path resource object objectid key "),
    [FIELD_SIZE] = STR_INIT(" bodybytessent size scbytes bytes bytessent sentbytes "
                            "responsesize responsebytes replysize objectsize sizebytes "
                            "edgeresponsebytes httpresponsebodybytes httprequestresponsesize "
                            "downstreamcontentsize bytesout contentsize contentlength length "),
    [FIELD_METHOD] = STR_INIT(" method csmethod requestmethod httpmethod clientrequestmethod "
                              "httprequestmethod httprequestrequestmethod verb "),
    [FIELD_STATUS] = STR_INIT(" scstatus statuscode httpstatus httpstatuscode responsestatus "
                              "responsecode edgeresponsestatus httpresponsestatuscode "
                              "httprequeststatus downstreamstatus httpcode status response code "),
    [FIELD_SITE] = STR_INIT(" xhostheader cshost httphost requesthost clientrequesthost vhost "
                            "virtualhost urldomain domain site servername ssitename "),
    [FIELD_HOST] = STR_INIT(" host hostname "),
    [FIELD_QUERY] = STR_INIT(" csuriquery query querystring urlquery args "),
};

bool log_record_offer(struct log_record *record, struct str name, enum log_field *field)
{
    char plain[NAME_MAX_BYTES + 2] = {' '};
    size_t len = 1;

    for (size_t i = 0; i < name.len; i++) {
        if (!ascii_is_letter(name.ptr[i]) && !ascii_is_digit(name.ptr[i]))
            continue;
        if (len > NAME_MAX_BYTES)
            return false;
        plain[len++] = ascii_lower(name.ptr[i]);
    }
    plain[len++] = ' ';
    for (*field = 0; *field < LOG_FIELD_COUNT; (*field)++) {
        struct str list = names[*field];
        const char *found = memmem(list.ptr, list.len, plain, len);

        if (found == NULL)
            continue;

        unsigned rank = (unsigned)(list.ptr + list.len - found);

        if (rank <= record->rank[*field])
            return false;
        record->rank[*field] = rank;
        return true;
    }
    return false;
}

static bool has(const struct log_record *record, enum log_field field)
{
    return record->rank[field] > 0;
}

bool log_record_is_complete(const struct log_record *record, struct error *err)
{
    if (!has(record, FIELD_TIME) && !has(record, FIELD_DATE))
        return error_set(err, "no field is named for the time, such as \"time\" or \"timestamp\"");
    if (!has(record, FIELD_CLIENT) && !has(record, FIELD_HOST))
        return error_set(err, "no field is named for the client, such as \"client\" or \"c-ip\"");
    if (!has(record, FIELD_URL))
        return error_set(err, "no field is named for the URL, such as \"url\" or \"cs-uri-stem\"");
    return has(record, FIELD_SIZE) ||
           error_set(err, "no field is named for the size, such as \"size\" or \"sc-bytes\"");
}

static bool is_blank(struct str value)
{
    return value.len == 0 || str_equal(value, STR("-"));
}

static struct str unless_blank(struct str value)
{
    return is_blank(value) ? STR("") : value;
}

static bool parse_whole_time(struct str text, enum date_order *order, int64_t *time_ms)
{
    if (str_ends_with(text, STR("]")) && str_consume(&text, STR("[")))
        text.len--;
    return log_time_parse_epoch(text, time_ms) || log_time_parse_date(text, order, time_ms);
}

static bool parse_split_time(struct str date, struct str time, enum date_order *order,
                             int64_t *time_ms)
{
    char joined[TIME_MAX_BYTES];
    size_t len = date.len + 1 + time.len;

    if (date.len == 0 || time.len == 0 || len > sizeof joined)
        return false;
    memcpy(joined, date.ptr, date.len);
    joined[date.len] = ' ';
    memcpy(joined + date.len + 1, time.ptr, time.len);
    return log_time_parse_date((struct str){joined, len}, order, time_ms);
}

static bool parse_time(const struct log_record *record, enum date_order *order, int64_t *time_ms,
                       struct error *err)
{
    struct str date = record->value[FIELD_DATE];
    struct str time = record->value[FIELD_TIME];
    bool has_clock = str_contains(time, ':');

    /* Beside a whole date, a number named "time" is how long the request took. */
    if ((has_clock ? parse_split_time(date, time, order, time_ms)
                   : log_time_parse_date(date, order, time_ms)) ||
        parse_whole_time(has(record, FIELD_TIME) ? time : date, order, time_ms))
        return true;
    return error_set(err, "the time is neither seconds since 1970 nor like 2000-10-10 13:55:36");
}

/* What spreadsheets put between thousands. */
static bool take_group_mark(struct str *text)
{
    static const struct str marks[] = {
        STR_INIT(","),
        STR_INIT("."),
        STR_INIT(" "),
        STR_INIT("'"),
        STR_INIT("\xa0"),
        STR_INIT("\xc2\xa0"),
        STR_INIT("\xe2\x80\xaf"),
        STR_INIT("\xe2\x80\x99"),
    };

    for (size_t i = 0; i < COUNT_OF(marks); i++) {
        if (str_consume(text, marks[i]))
            return true;
    }
    return false;
}

/* Also "1934.0" and "1,934". It is whole, so a mark before three digits cannot be a point. */
static bool parse_whole_number(struct str text, uint64_t *number)
{
    size_t len = 0;
    uint64_t group = 0;

    while (len < text.len && ascii_is_digit(text.ptr[len]))
        len++;
    if (!str_to_u64(str_first(text, len), number))
        return false;
    text = str_skip(text, len);
    while (*number <= LOG_MAX_SIZE && take_group_mark(&text)) {
        if ((len > 3 || text.len != 3) && str_to_u64(text, &group))
            return group == 0;
        if (len > 3 || text.len < 3 || !str_to_u64(str_first(text, 3), &group))
            return false;
        *number = *number * 1000 + group;
        text = str_skip(text, 3);
    }
    return text.len == 0 && *number <= LOG_MAX_SIZE;
}

/* Also Squid's "TCP_MISS/200". */
static bool parse_status(struct str text, unsigned *status, struct error *err)
{
    uint64_t number = 0;

    if (str_contains(text, '/'))
        (void)str_cut(&text, '/');
    if (!is_blank(text) && (!parse_whole_number(text, &number) || number > 999))
        return error_set(err, "the status is not a number such as 200");
    *status = (unsigned)number;
    return true;
}

static bool is_request_line(struct str text)
{
    size_t len = 0;

    while (len < text.len && text.ptr[len] >= 'A' && text.ptr[len] <= 'Z')
        len++;
    return len >= 3 && len < text.len && text.ptr[len] == ' ';
}

bool log_record_to_entry(const struct log_record *record, enum date_order *order,
                         struct log_entry *entry, struct error *err)
{
    const struct str *value = record->value;
    bool host_is_site = has(record, FIELD_CLIENT) && !has(record, FIELD_SITE);

    *entry = (struct log_entry){
        .client = value[has(record, FIELD_CLIENT) ? FIELD_CLIENT : FIELD_HOST],
        .method = has(record, FIELD_METHOD) ? value[FIELD_METHOD] : STR("GET"),
        .site = unless_blank(value[host_is_site ? FIELD_HOST : FIELD_SITE]),
        .url = unless_blank(value[FIELD_URL]),
        .has_query = !is_blank(value[FIELD_QUERY]),
        .status = 200,
    };
    if (is_request_line(entry->url))
        log_line_parse_request(entry->url, entry);
    if (!parse_time(record, order, &entry->time_ms, err))
        return false;
    if (has(record, FIELD_STATUS) && !parse_status(value[FIELD_STATUS], &entry->status, err))
        return false;
    return is_blank(value[FIELD_SIZE]) || parse_whole_number(value[FIELD_SIZE], &entry->size) ||
           error_set(err, LOG_BAD_SIZE);
}
