/* The states of a PURGE, which this node answers itself. */
#include "base/clock.h"
#include "base/loop.h"
#include "proxy/request_private.h"
#include "proxy/rules/keys.h"

#define POLL_MS 5

static bool find_field(const struct inquiry *inquiry, struct str name, struct str *value)
{
    struct fields fields = inquiry_fields(inquiry);
    struct field field;

    while (fields_next(&fields, &field)) {
        if (str_equal_nocase(field.name, name)) {
            *value = field.value;
            return true;
        }
    }
    return false;
}

/* A browser or a proxy at an allowed address acts for others. With any method but GET and HEAD, a
 * browser sends Origin, and no script can keep it from that. */
static bool is_from_operator(const struct inquiry *inquiry, struct failure *failure)
{
    static const char *const telltales[] = {"Origin", "Sec-Fetch-Mode", "Via"};
    struct str ignored;

    for (size_t i = 0; i < COUNT_OF(telltales); i++) {
        if (find_field(inquiry, str_from(telltales[i]), &ignored))
            return fail_with(failure, FAULT_DENIED,
                             "no web page or other proxy may purge, and the request has %s",
                             telltales[i]);
    }
    return true;
}

static bool is_from_allowed(const struct request *rq, struct failure *failure)
{
    if (network_list_contains(&rq->worker->commons->settings->purge.allow, &rq->inquiry->client))
        return true;
    return fail_with(failure, FAULT_DENIED, "your address, %s, may not purge (purge.allow)",
                     ip_format(&rq->inquiry->client).text);
}

static bool read_scope(const struct inquiry *inquiry, enum purge_scope *scope,
                       struct failure *failure)
{
    struct str word;

    if (!find_field(inquiry, STR(PURGE_SCOPE_FIELD), &word) || str_equal_nocase(word, STR("url")))
        *scope = PURGE_URL;
    else if (str_equal_nocase(word, STR("prefix")))
        *scope = PURGE_PREFIX;
    else if (str_equal_nocase(word, STR("host")))
        *scope = PURGE_HOST;
    else
        return fail_with(failure, FAULT_BAD_REQUEST,
                         PURGE_SCOPE_FIELD " must be url, prefix or host");
    if (*scope == PURGE_PREFIX && inquiry->key.len > PURGE_MAX_PREFIX)
        return fail_with(failure, FAULT_BAD_REQUEST, "the prefix is longer than %d bytes",
                         PURGE_MAX_PREFIX);
    return true;
}

/* Not inquiry_parse_target(): a host that clients may no longer reach can still be purged. */
static bool read_key(struct inquiry *inquiry, struct failure *failure)
{
    if (!url_parse(buf_str(&inquiry->head.target), &inquiry->url, failure))
        return false;
    url_write_key(&inquiry->url, &inquiry->key);
    return true;
}

static void describe(const struct request *rq, bool saved, bool told, struct buf *out)
{
    const struct commons *commons = rq->worker->commons;
    struct str key = buf_str(&rq->inquiry->key);

    buf_printf(out, "%.*s purged ", STR_ARG(commons->name));
    if (rq->purge.scope != PURGE_URL)
        buf_printf(out, "every URL %s ", rq->purge.scope == PURGE_HOST ? "of" : "that starts with");
    buf_add_escaped(out, rq->purge.scope == PURGE_HOST ? purge_host_of(key) : key, "");
    buf_add_str(out, commons->group != NULL && told ? STR(" and told its group.\n") : STR(".\n"));
    purge_describe_delay(told, saved, out);
}

static void on_poll(void *context)
{
    struct request *rq = context;
    const struct purger *purger = rq->worker->commons->purger;
    bool saved = purger_has_saved(purger, rq->purge.receipt);
    bool told = purger_has_told(purger, rq->purge.receipt);
    struct buf text = {0};

    if (!(saved && told) && clock_steady_us() - rq->account.started_us < PURGE_PATIENCE_MS * 1000)
        return;
    timer_stop(rq->purge.poll);
    describe(rq, saved, told, &text);
    reply_with_text(&rq->reply, saved && told ? 200 : 202, "text/plain; charset=utf-8",
                    buf_str(&text), clock_wall_ms());
    buf_free(&text);
    (void)request_send_own(rq);
}

bool request_is_purge(const struct request *rq)
{
    return str_equal(buf_str(&rq->inquiry->head.method_name), STR("PURGE"));
}

/* A merged copy does not say which mirror it came from, so all go that could be this one's. */
static void purge_merged_of_host(const struct request *rq)
{
    const struct commons *commons = rq->worker->commons;
    const struct rulebook *book = commons->rules.book;
    struct buf start = {0};

    for (size_t i = 0; i < book->count; i++) {
        if (book->rules[i]->key == NULL || !rule_covers_host(book->rules[i], &rq->inquiry->url))
            continue;
        for (int is_https = 0; is_https <= 1; is_https++) {
            buf_truncate(&start, 0);
            rule_write_key_start(book->rules[i], is_https, &start);
            (void)purger_purge(commons->purger, PURGE_PREFIX, buf_str(&start));
        }
    }
    buf_free(&start);
}

static void purge_merged_of_prefix(const struct request *rq)
{
    const struct commons *commons = rq->worker->commons;
    const struct rulebook *book = commons->rules.book;
    const struct url *url = &rq->inquiry->url;
    struct buf prefix = {0};

    for (size_t i = 0; i < book->count; i++) {
        const struct rule *rule = book->rules[i];

        buf_truncate(&prefix, 0);
        if (rule->key != NULL && rule_covers_host(rule, url) &&
            rule_write_key_prefix(rule, url, &prefix) && prefix.len <= PURGE_MAX_PREFIX)
            (void)purger_purge(commons->purger, PURGE_PREFIX, buf_str(&prefix));
    }
    buf_free(&prefix);
}

static void purge_key_by_rules(const struct request *rq)
{
    const struct commons *commons = rq->worker->commons;
    struct buf key = {0};

    (void)rulebook_apply(commons->rules.book, &rq->inquiry->url, &key);
    if (!str_equal(buf_str(&key), buf_str(&rq->inquiry->key)))
        (void)purger_purge(commons->purger, PURGE_URL, buf_str(&key));
    buf_free(&key);
}

enum request_state request_purge(struct request *rq)
{
    struct failure failure;

    if (!is_from_allowed(rq, &failure) || !is_from_operator(rq->inquiry, &failure) ||
        !read_key(rq->inquiry, &failure) || !read_scope(rq->inquiry, &rq->purge.scope, &failure))
        return request_refuse(rq, &failure);
    if (rq->purge.scope == PURGE_URL)
        purge_key_by_rules(rq);
    else if (rq->purge.scope == PURGE_HOST)
        purge_merged_of_host(rq);
    else
        purge_merged_of_prefix(rq);
    /* The URL's own key too, for nodes without the rule. This receipt covers the others. */
    rq->purge.receipt =
        purger_purge(rq->worker->commons->purger, rq->purge.scope, buf_str(&rq->inquiry->key));
    rq->purge.poll = timer_open(&rq->worker->loop, on_poll, rq);
    timer_repeat(rq->purge.poll, POLL_MS);
    return RQ_WAIT;
}
