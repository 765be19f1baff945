#include "base/yaml_json.h"

bool yaml_looks_like_json(struct str text)
{
    while (text.len > 0 && str_contains(STR(" \t\r\n"), text.ptr[0]))
        text = str_skip(text, 1);
    return str_starts_with(text, STR("{")) || str_starts_with(text, STR("["));
}

/* Takes a \uXXXX that is one of the 1024 from `first` on, and gives its place among them. */
static bool take_surrogate(struct str *text, uint64_t first, uint64_t *bits)
{
    if (!str_consume(text, STR("\\u")) || !str_hex_to_u64(str_first(*text, 4), bits))
        return false;
    *text = str_skip(*text, 4);
    *bits -= first;
    return *bits < 1024;
}

void yaml_join_surrogates(struct str json, struct buf *out)
{
    bool quoted = false;

    while (json.len > 0) {
        struct str rest = json;
        uint64_t high;
        uint64_t low;

        if (quoted && take_surrogate(&rest, 0xd800, &high) && take_surrogate(&rest, 0xdc00, &low)) {
            buf_printf(out, "\\U%08X", (unsigned)(0x10000 + (high << 10) + low));
            json = rest;
        } else {
            size_t length = quoted && json.ptr[0] == '\\' ? 2 : 1;

            quoted ^= json.ptr[0] == '"';
            buf_add_str(out, str_first(json, length));
            json = str_skip(json, length);
        }
    }
}
