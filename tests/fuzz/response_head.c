#include "proxy/http/response_head.h"
#include "tests/fuzz/heads.h"

static bool read_head(struct response_head *head, struct str input, struct head_limits limits)
{
    enum head_progress progress = HEAD_INCOMPLETE;
    struct failure failure;

    while (progress == HEAD_INCOMPLETE && str_contains(input, '\n')) {
        struct str line = str_cut(&input, '\n');

        line.len++;
        progress = response_head_read_line(head, line, limits, &failure);
    }
    return progress == HEAD_COMPLETE;
}

/* A head that we have mended needs no more mending, and means the same. */
static void fuzz(struct str input)
{
    struct response_head head = {0};
    struct response_head again = {0};
    struct buf written = {0};

    if (read_head(&head, input, (struct head_limits){1000, 16})) {
        assert(head.status >= 100 && head.status <= 999 && head.fields.count <= 16);
        check_fields(fields_of(&head.fields));
        buf_printf(&written, "HTTP/1.%u %u \r\n", head.minor_version, head.status);
        fields_write(fields_of(&head.fields), ALL_FIELDS, &written);
        buf_add_str(&written, STR("\r\n"));
        assert(read_head(&again, buf_str(&written), (struct head_limits){2000, 17}));
        assert(str_equal(buf_str(&head.fields.packed), buf_str(&again.fields.packed)));
        assert(head.framing.kind == again.framing.kind);
        assert(head.framing.length == again.framing.length);
    }
    buf_free(&written);
    response_head_free(&head);
    response_head_free(&again);
}
