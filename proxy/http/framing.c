#include "proxy/http/framing.h"

/* Repeats of one value are accepted (RFC 9110, 8.6). */
static bool read_length(struct fields fields, struct framing *framing, struct error *err)
{
    struct str line;

    while (fields_next_of(&fields, FIELD_CONTENT_LENGTH, &line)) {
        struct str rest = line;

        do {
            uint64_t length;

            if (!str_to_u64(str_trim(str_cut(&rest, ',')), &length) || length > INT64_MAX)
                return error_set(err, "Content-Length \"%.*s\" is not a length", STR_ARG(line));
            if (framing->kind == FRAMING_LENGTH && framing->length != length)
                return error_set(err, "Content-Length has two different values");
            *framing = (struct framing){FRAMING_LENGTH, length};
        } while (rest.len > 0);
    }
    return true;
}

bool framing_read(struct fields fields, unsigned minor_version, struct framing *framing,
                  struct error *err)
{
    struct str coding = fields_get(fields, FIELD_TRANSFER_ENCODING);

    *framing = (struct framing){FRAMING_UNSTATED, 0};
    if (!fields_have(fields, FIELD_TRANSFER_ENCODING))
        return read_length(fields, framing, err);
    if (fields_have(fields, FIELD_CONTENT_LENGTH))
        return error_set(err, "it has both Transfer-Encoding and Content-Length");
    if (minor_version == 0)
        return error_set(err, "HTTP/1.0 has no Transfer-Encoding");
    if (fields_count_of(fields, FIELD_TRANSFER_ENCODING) > 1 ||
        !str_equal_nocase(coding, STR("chunked")))
        return error_set(err, "Transfer-Encoding is not just \"chunked\"");
    framing->kind = FRAMING_CHUNKED;
    return true;
}
