#include "replay/logs/log_json.h"

#include <jansson.h>

#define MAX_DEPTH 4 /* Enough for http.response.body.bytes. */
#define FLAGS (JSON_DISABLE_EOF_CHECK | JSON_ALLOW_NUL)

void log_json_free(struct log_json *json)
{
    for (size_t i = 0; i < LOG_FIELD_COUNT; i++)
        buf_free(&json->values[i]);
    buf_free(&json->scratch);
}

static void offer(struct log_json *json, struct str name, const json_t *value)
{
    enum log_field field;

    if (!log_record_offer(&json->record, name, &field))
        return;

    struct buf *text = &json->values[field];

    buf_truncate(text, 0);
    if (json_is_string(value))
        buf_add(text, json_string_value(value), json_string_length(value));
    else if (json_is_integer(value))
        buf_printf(text, "%" JSON_INTEGER_FORMAT, json_integer_value(value));
    else if (json_is_real(value))
        buf_printf(text, "%.6f", json_real_value(value));
    json->record.value[field] = str_trim(buf_str(text));
}

/* A nested member is named by its whole path, which json->scratch holds so far. */
// NOLINTNEXTLINE(misc-no-recursion): MAX_DEPTH bounds it.
static void offer_members(struct log_json *json, json_t *object, unsigned depth)
{
    struct buf *path = &json->scratch;
    size_t path_len = path->len;

    for (void *at = json_object_iter(object); at != NULL; at = json_object_iter_next(object, at)) {
        json_t *value = json_object_iter_value(at);

        buf_add_str(path, str_from(json_object_iter_key(at)));
        if (json_is_object(value) && depth < MAX_DEPTH)
            offer_members(json, value, depth + 1);
        else if (!json_is_object(value) && !json_is_array(value))
            offer(json, buf_str(path), value);
        buf_truncate(path, path_len);
    }
}

/* Servers write bytes that are not UTF-8 as they came, and nginx and Apache write some as \xE9.
 * JSON allows neither, so both become %E9. */
static struct str escape_as_url(struct str line, struct buf *out)
{
    buf_truncate(out, 0);
    while (line.len > 0) {
        size_t len = str_starts_with(line, STR("\\\\")) ? 2 : 1;

        if (str_consume(&line, STR("\\x"))) {
            buf_add_char(out, '%');
        } else {
            buf_add_escaped(out, str_first(line, len), "");
            line = str_skip(line, len);
        }
    }
    return buf_str(out);
}

bool log_json_read(struct log_json *json, struct str line, enum date_order *order,
                   struct log_entry *entry, struct error *err)
{
    json_error_t fault;
    json_t *object = json_loadb(line.ptr, line.len, FLAGS, &fault);

    if (object == NULL) {
        line = escape_as_url(line, &json->scratch);
        object = json_loadb(line.ptr, line.len, FLAGS, &fault);
    }
    if (object == NULL)
        return error_set(err, "the line is not one whole JSON object (%s)", fault.text);
    json->record = (struct log_record){0};
    buf_truncate(&json->scratch, 0);
    offer_members(json, object, 1);
    json_decref(object);
    return log_record_is_complete(&json->record, err) &&
           log_record_to_entry(&json->record, order, entry, err);
}
