/* proxy/admin/route_publish.c - POST /publish: an origin announces that documents have changed. */
#include "base/alloc.h"
#include "base/clock.h"
#include "base/loop.h"
#include "proxy/admin/routes.h"
#include "proxy/publish/leases.h"
#include "proxy/purge/purger.h"

#define POLL_MS 5

struct publication {
    struct admin_call *call;
    const struct commons *commons;
    struct buf keys; /* One a line. */
    struct purge_receipt receipt;
    int64_t began_ms;
    struct timer *poll;
};

static void end_publication(void *context)
{
    struct publication *publication = context;

    timer_close(publication->poll);
    buf_free(&publication->keys);
    free(publication);
}

static json_t *describe_keys(const struct publication *publication)
{
    const struct publish_settings *settings = &publication->commons->settings->publish;
    json_t *list = allocated(json_array());

    for (struct str rest = buf_str(&publication->keys); rest.len > 0;) {
        struct str key = str_cut(&rest, '\n');

        (void)json_array_append_new(list, json_pack("{so sb}", "url", admin_json_text(key),
                                                    "listed", origin_announces(settings, key)));
    }
    return list;
}

static void on_poll(void *context)
{
    struct publication *publication = context;
    const struct commons *commons = publication->commons;
    bool saved = purger_has_saved(commons->purger, publication->receipt);
    bool told = purger_has_told(commons->purger, publication->receipt);

    if (!(saved && told) && clock_steady_ms() - publication->began_ms < PURGE_PATIENCE_MS)
        return;
    admin_answer_json(publication->call, saved && told ? 200 : 202,
                      json_pack("{so sb sb sb so}", "node", admin_json_text(commons->name), "alone",
                                commons->group == NULL, "told", told, "saved", saved, "urls",
                                describe_keys(publication)));
    end_publication(publication);
}

static bool add_listed_keys(const struct rulebook *book, const json_t *urls, struct buf *keys,
                            struct error *err)
{
    if (json_array_size(urls) == 0)
        return error_set(err, "the body must be like {\"urls\": [\"http://example.com/\"]}");
    for (size_t i = 0; i < json_array_size(urls); i++) {
        const char *text = json_string_value(json_array_get(urls, i));
        struct failure failure;
        struct url url;

        if (text == NULL)
            return error_set(err, "URL %zu is not a string", i + 1);
        if (!url_parse_typed(str_from(text), &url, &failure))
            return error_set(err, "URL %zu: %s", i + 1, failure.why.text);
        (void)rulebook_apply(book, &url, keys);
        buf_add_char(keys, '\n');
    }
    return true;
}

static bool add_keys_of_body(const struct rulebook *book, struct str body, struct buf *keys,
                             struct error *err)
{
    json_error_t problem;
    json_t *document = json_loadb(body.ptr, body.len, JSON_REJECT_DUPLICATES, &problem);
    bool sound = document != NULL
                     ? add_listed_keys(book, json_object_get(document, "urls"), keys, err)
                     : error_set(err, "the body is not JSON: %s", problem.text);

    json_decref(document);
    return sound;
}

static size_t count_parameters(const struct admin_call *call)
{
    size_t count = 0;

    for (struct str query = admin_call_query(call); query.len > 0; count++)
        (void)str_cut(&query, '&');
    return count;
}

/* Answers if it returns false. To pass over a part of the request would lose an announcement. */
static bool read_keys(struct admin_call *call, struct buf *keys)
{
    struct str body = admin_call_body(call);
    struct error err;

    if (count_parameters(call) + (body.len > 0) > 1) {
        admin_answer_error(call, 400, "give either one percent-encoded ?url= or a body");
        return false;
    }
    if (body.len == 0)
        return admin_call_key(call, keys, &(struct ruling){0});
    if (add_keys_of_body(admin_call_worker(call)->commons->rules.book, body, keys, &err))
        return true;
    admin_answer_error(call, 400, "%s; nothing was published", err.text);
    return false;
}

/* To publish is to purge, so a caller who has shown no token needs the right to that. */
static bool may_publish(const struct settings *settings, const struct ip *caller)
{
    return settings->admin_token.len > 0 || network_list_contains(&settings->purge.allow, caller);
}

static void serve_publish(struct admin_call *call)
{
    struct worker *worker = admin_call_worker(call);
    struct buf keys = {0};

    if (!may_publish(worker->commons->settings, admin_call_client(call))) {
        admin_answer_error(call, 403, "without a token, only those in purge.allow may publish");
        return;
    }
    if (!read_keys(call, &keys)) {
        buf_free(&keys);
        return;
    }

    struct publication *publication = xmalloc(sizeof *publication);

    *publication = (struct publication){
        .call = call,
        .commons = worker->commons,
        .keys = keys,
        .began_ms = clock_steady_ms(),
        .poll = timer_open(&worker->loop, on_poll, publication),
    };
    for (struct str rest = buf_str(&keys); rest.len > 0;)
        publication->receipt = purger_publish(worker->commons->purger, str_cut(&rest, '\n'));
    admin_call_defer(call, end_publication, publication);
    timer_repeat(publication->poll, POLL_MS);
}

const struct admin_route admin_publish_route = {
    .method = METHOD_POST,
    .path = "/publish",
    .summary = "announces that ?url=, or each of {\"urls\": [...]}, has changed",
    .serve = serve_publish,
};
