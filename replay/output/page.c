/* replay/output/page.c - a document as one HTML page. */
#include "replay/output/formats.h"

void document_as_html(const struct document *document, struct buf *out)
{
    struct buf table = {0};

    document_as_table(document, &table);
    buf_add_str(out, STR("<!doctype html><pre>"));
    for (size_t i = 0; i < table.len; i++) {
        if (table.data[i] == '<' || table.data[i] == '&')
            buf_printf(out, "&#%d;", table.data[i]);
        else
            buf_add_char(out, table.data[i]);
    }
    buf_free(&table);
}
