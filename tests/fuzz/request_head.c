#include "proxy/http/request_head.h"
#include "tests/fuzz/heads.h"

/* Splits as libmicrohttpd does before it hands us the parts. */
static bool read_head(struct request_head *head, struct str input, struct failure *failure)
{
    struct str line = str_cut(&input, '\n');
    struct str method = str_cut(&line, ' ');

    buf_add_str(&head->target, str_cut(&line, ' '));
    if (!request_head_begin(head, method, line, failure))
        return false;
    while ((line = str_cut(&input, '\n')).len > 0) {
        struct str name = str_cut(&line, ':');

        (void)str_consume(&line, STR(" "));
        if (!request_head_add_field(head, name, line, 16, failure))
            return false;
    }
    return request_head_finish(head, failure);
}

static void fuzz(struct str input)
{
    struct request_head head = {0};
    struct failure failure;

    if (read_head(&head, input, &failure)) {
        struct fields fields = fields_of(&head.fields);
        bool chunked = head.framing.kind == FRAMING_CHUNKED;

        check_fields(fields);
        assert(head.fields.count <= 16 && fields_count_of(fields, FIELD_HOST) <= 1);
        assert(is_token(buf_str(&head.method_name)) && is_one_line(buf_str(&head.target)));
        assert(chunked == fields_have(fields, FIELD_TRANSFER_ENCODING));
        assert((head.framing.kind == FRAMING_LENGTH) == fields_have(fields, FIELD_CONTENT_LENGTH));
        assert(!chunked || head.minor_version == 1);
    } else {
        assert(fault_status(failure.fault) >= 400 && failure.why.text[0] != '\0');
    }
    request_head_free(&head);
}
