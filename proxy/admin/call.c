#include "proxy/admin/call.h"

#include "base/alloc.h"
#include "base/clock.h"

struct admin_call {
    struct exchange *exchange;
    struct worker *worker;
    const struct metrics_sources *sources;
    void (*serve)(struct admin_call *call);
    struct content upload;
    struct task read_more;
    struct buf body;
    void (*abandoned)(void *context); /* Set while an answer is owed. */
    void *context;
    struct reply reply;
};

static void stop_reading(struct admin_call *call)
{
    content_free(&call->upload);
    task_cancel(&call->read_more);
}

static void on_ended(void *adopter, struct exchange_summary summary)
{
    struct admin_call *call = adopter;

    (void)summary;
    if (call->abandoned != NULL)
        call->abandoned(call->context);
    stop_reading(call);
    buf_free(&call->body);
    reply_free(&call->reply);
    free(call);
}

static void refuse_long_body(struct admin_call *call)
{
    admin_answer_error(call, 413, "the admin port takes a body of at most %u bytes",
                       (unsigned)ADMIN_LONGEST_BODY);
}

static void read_body(struct task *task)
{
    struct admin_call *call = CONTAINER_OF(task, struct admin_call, read_more);
    char bytes[4 * KIB];
    struct read_result result;

    do {
        result = content_read(&call->upload, bytes, sizeof bytes);
        if (result.status == READ_DATA)
            buf_add(&call->body, bytes, result.count);
    } while (result.status == READ_DATA && call->body.len <= ADMIN_LONGEST_BODY);
    if (result.status == READ_WAIT)
        return;
    stop_reading(call);
    if (result.status == READ_END)
        call->serve(call);
    else if (result.status == READ_DATA)
        refuse_long_body(call);
    else
        admin_answer_error(call, 400, "the request's body was cut off");
}

enum guard_verdict admin_call_verdict(const struct admin_call *call)
{
    const struct settings *settings = call->worker->commons->settings;
    struct guard guard = {settings->admin.ip, buf_str(&settings->admin_token)};

    return guard_judge(&guard, fields_of(&exchange_head(call->exchange)->fields));
}

struct admin_call *admin_call_open(struct exchange *exchange, struct worker *worker,
                                   const struct metrics_sources *sources)
{
    struct admin_call *call = xcalloc(1, sizeof *call);

    call->exchange = exchange;
    call->worker = worker;
    call->sources = sources;
    task_init(&call->read_more, worker->mailbox, read_body);
    exchange_adopt(exchange, on_ended, call);
    return call;
}

void admin_call_run(struct admin_call *call, void (*serve)(struct admin_call *call))
{
    if (!request_has_body(exchange_head(call->exchange))) {
        serve(call);
        return;
    }
    call->serve = serve;
    exchange_read_upload(call->exchange, &call->upload, &call->read_more);
    exchange_invite_upload(call->exchange);
    task_post(&call->read_more);
}

const struct metrics_sources *admin_call_sources(const struct admin_call *call)
{
    return call->sources;
}

struct worker *admin_call_worker(const struct admin_call *call)
{
    return call->worker;
}

const struct ip *admin_call_client(const struct admin_call *call)
{
    return exchange_client(call->exchange);
}

const char *admin_call_refusal(const struct admin_call *call)
{
    enum guard_verdict verdict = admin_call_verdict(call);

    return verdict == GUARD_PASSED ? NULL : guard_reason(verdict);
}

struct str admin_call_path(const struct admin_call *call)
{
    struct str target = buf_str(&exchange_head(call->exchange)->target);

    return str_cut(&target, '?');
}

struct str admin_call_field(const struct admin_call *call, enum field_id id)
{
    return fields_get(fields_of(&exchange_head(call->exchange)->fields), id);
}

struct str admin_call_query(const struct admin_call *call)
{
    struct str query = buf_str(&exchange_head(call->exchange)->target);

    (void)str_cut(&query, '?');
    return query;
}

struct str admin_call_body(const struct admin_call *call)
{
    return buf_str(&call->body);
}

/* As browsers do, leaves alone a % that two hexadecimal digits do not follow. */
static void add_decoded(struct buf *out, struct str text)
{
    while (text.len > 0) {
        uint64_t byte;

        if (text.ptr[0] == '%' && text.len >= 3 &&
            str_hex_to_u64((struct str){text.ptr + 1, 2}, &byte)) {
            buf_add_char(out, (char)byte);
            text = str_skip(text, 3);
        } else {
            buf_add(out, text.ptr[0] == '+' ? " " : text.ptr, 1);
            text = str_skip(text, 1);
        }
    }
}

bool admin_call_parameter(const struct admin_call *call, const char *name, struct buf *value)
{
    struct str query = admin_call_query(call);

    while (query.len > 0) {
        struct str parameter = str_cut(&query, '&');

        if (str_equal(str_cut(&parameter, '='), str_from(name))) {
            add_decoded(value, parameter);
            return true;
        }
    }
    return false;
}

bool admin_call_key(struct admin_call *call, struct buf *key, struct ruling *ruling)
{
    struct buf text = {0};
    struct failure failure;
    struct url url;
    bool is_valid = admin_call_parameter(call, "url", &text)
                        ? url_parse_typed(buf_str(&text), &url, &failure)
                        : error_set(&failure.why, "name the document with ?url=, percent-encoded");

    if (is_valid)
        *ruling = rulebook_apply(admin_call_worker(call)->commons->rules.book, &url, key);
    else
        admin_answer_error(call, 400, "%s", failure.why.text);
    buf_free(&text);
    return is_valid;
}

void admin_call_defer(struct admin_call *call, void (*abandoned)(void *context), void *context)
{
    call->abandoned = abandoned;
    call->context = context;
}

void admin_call_add_field(struct admin_call *call, struct str name, struct str value)
{
    field_list_add(&call->reply.added, name, value);
}

static void send_reply(struct admin_call *call)
{
    call->abandoned = NULL;
    exchange_reply(call->exchange, &call->reply);
}

void admin_answer_text(struct admin_call *call, unsigned status, const char *type, struct str text)
{
    reply_with_text(&call->reply, status, type, text, clock_wall_ms());
    send_reply(call);
}

void admin_answer_failure(struct admin_call *call, const struct failure *failure)
{
    reply_with_failure(&call->reply, failure, call->worker->commons->name, clock_wall_ms());
    send_reply(call);
}

static int append_json(const char *bytes, size_t count, void *text)
{
    buf_add(text, bytes, count);
    return 0;
}

void admin_answer_json(struct admin_call *call, unsigned status, json_t *value)
{
    struct buf text = {0};

    (void)json_dump_callback(allocated(value), append_json, &text,
                             JSON_INDENT(2) | JSON_ENSURE_ASCII | JSON_REAL_PRECISION(6));
    buf_add_char(&text, '\n');
    admin_answer_text(call, status, "application/json", buf_str(&text));
    buf_free(&text);
    json_decref(value);
}

void admin_answer_error(struct admin_call *call, unsigned status, const char *format, ...)
{
    struct buf text = {0};
    va_list arguments;

    va_start(arguments, format);
    buf_vprintf(&text, format, arguments);
    va_end(arguments);
    admin_answer_json(call, status, json_pack("{so}", "error", admin_json_text(buf_str(&text))));
    buf_free(&text);
}

json_t *admin_json_text(struct str text)
{
    struct buf escaped = {0};

    buf_add_escaped(&escaped, text, "");

    json_t *value = allocated(json_string(buf_text(&escaped)));

    buf_free(&escaped);
    return value;
}
