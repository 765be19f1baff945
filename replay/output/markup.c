#include "replay/output/markup.h"

void markup_add_text(struct buf *out, const char *text)
{
    for (; *text != '\0'; text++) {
        if (str_contains(STR("<>&'\""), *text))
            buf_printf(out, "&#%d;", *text);
        else if ((unsigned char)*text < ' ')
            buf_add_char(out, '?');
        else
            buf_add_char(out, *text);
    }
}

void markup_add_cell(struct buf *out, const struct cell *cell, const struct column *column)
{
    struct buf text = {0};

    cell_describe(cell, column, &text);
    markup_add_text(out, buf_text(&text));
    buf_free(&text);
}
