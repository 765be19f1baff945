#include "proxy/http/response_head.h"

#include "proxy/http/status.h"
#include "proxy/http/syntax.h"

#define TRAILER_STATUS 1 /* No response has it. */

void response_head_free(struct response_head *head)
{
    field_list_free(&head->fields);
    buf_free(&head->unfinished_field);
    *head = (struct response_head){0};
}

void response_head_clear(struct response_head *head)
{
    head->status = 0;
    head->bytes_read = 0;
    head->framing = (struct framing){0};
    field_list_clear(&head->fields);
    buf_truncate(&head->unfinished_field, 0);
}

void response_head_begin_trailer(struct response_head *head)
{
    response_head_clear(head);
    head->status = TRAILER_STATUS;
}

static bool read_status_line(struct response_head *head, struct str line, struct failure *failure)
{
    struct str version = str_cut(&line, ' ');
    uint64_t minor;
    uint64_t status;

    line = str_trim(line);
    struct str code = str_cut(&line, ' ');

    if (!str_consume(&version, STR("HTTP/1.")) || version.len != 1 ||
        !str_to_u64(version, &minor) || code.len != 3 || !str_to_u64(code, &status) || status < 100)
        return fail_with(failure, FAULT_BAD_RESPONSE, "its status line is not HTTP/1");
    head->minor_version = minor > 0;
    head->status = (unsigned)status;
    return true;
}

/* RFC 9110, 5.5: controls in a value become spaces. */
static void append_to_field(struct buf *field, struct str text)
{
    size_t start = field->len;

    buf_add_str(field, text);
    if (is_field_value(text))
        return;
    for (size_t i = start; i < field->len; i++) {
        if (!is_field_value((struct str){&field->data[i], 1}))
            field->data[i] = ' ';
    }
}

static bool is_framing_field(enum field_id id)
{
    return id == FIELD_CONTENT_LENGTH || id == FIELD_TRANSFER_ENCODING;
}

/* No client could make sense of a name that is no token. "identity" is RFC 2616's "no coding". */
static bool is_meaningful(const struct field *field)
{
    return is_token(field->name) && !(field->id == FIELD_TRANSFER_ENCODING &&
                                      str_equal_nocase(field->value, STR("identity")));
}

static bool finish_field(struct response_head *head, struct head_limits limits,
                         struct failure *failure)
{
    struct str value = buf_str(&head->unfinished_field);

    if (value.len == 0)
        return true;
    if (!str_contains(value, ':'))
        return fail_with(failure, FAULT_BAD_RESPONSE, "a line of its head has no colon");
    if (head->fields.count >= limits.fields)
        return fail_with(failure, FAULT_RESPONSE_TOO_LARGE,
                         "it has more than %zu fields (limits.fields)", limits.fields);

    struct str written_name = str_cut(&value, ':');
    struct str name = str_trim(written_name);
    struct field field = {field_id_of(name), name, str_trim(value)};

    /* libcurl, which finds the body's end, does not mend names as we do. */
    if (is_framing_field(field.id) && name.len != written_name.len)
        return fail_with(failure, FAULT_BAD_RESPONSE, "%.*s has a blank before its colon",
                         STR_ARG(name));
    if (is_meaningful(&field))
        field_list_add_copy(&head->fields, &field);
    buf_truncate(&head->unfinished_field, 0);
    return true;
}

static bool continue_field(struct response_head *head, struct str line, struct failure *failure)
{
    struct str so_far = buf_str(&head->unfinished_field);

    if (so_far.len == 0) /* RFC 9112, 2.2: blanks before the first field are skipped. */
        return true;
    if (is_framing_field(field_id_of(str_trim(str_cut(&so_far, ':')))))
        return fail_with(failure, FAULT_BAD_RESPONSE, "a field that gives its length is folded");
    buf_add_char(&head->unfinished_field, ' ');
    append_to_field(&head->unfinished_field, str_trim(line));
    return true;
}

static bool finish_head(struct response_head *head, struct failure *failure)
{
    struct error why;

    if (framing_read(fields_of(&head->fields), head->minor_version, &head->framing, &why))
        return true;
    head->framing = (struct framing){0};
    return !status_has_body(head->status) ||
           fail_with(failure, FAULT_BAD_RESPONSE, "its length is unclear: %s", why.text);
}

static bool read_line(struct response_head *head, struct str line, struct head_limits limits,
                      struct failure *failure)
{
    if (head->status == 0)
        return read_status_line(head, line, failure);
    if (line.len > 0 && (line.ptr[0] == ' ' || line.ptr[0] == '\t'))
        return continue_field(head, line, failure);
    if (!finish_field(head, limits, failure))
        return false;
    append_to_field(&head->unfinished_field, line);
    return line.len > 0 || finish_head(head, failure);
}

enum head_progress response_head_read_line(struct response_head *head, struct str line,
                                           struct head_limits limits, struct failure *failure)
{
    head->bytes_read += line.len;
    if (head->bytes_read > limits.bytes) {
        (void)fail_with(failure, FAULT_RESPONSE_TOO_LARGE,
                        "its head is larger than %zu bytes (limits.head_size)", limits.bytes);
        return HEAD_REFUSED;
    }
    if (str_ends_with(line, STR("\n")))
        line.len--;
    if (str_ends_with(line, STR("\r")))
        line.len--;
    if (!read_line(head, line, limits, failure))
        return HEAD_REFUSED;
    return line.len == 0 ? HEAD_COMPLETE : HEAD_INCOMPLETE;
}
