/* replay/output/page.c - a document as one HTML page. */
#include "replay/output/formats.h"
#include "replay/output/markup.h"

static const char head[] = "<!doctype html>\n"
                           "<html lang='en'>\n"
                           "<meta charset='utf-8'>\n"
                           "<meta name='viewport' content='width=device-width, initial-scale=1'>\n"
                           "<meta http-equiv='Content-Security-Policy'"
                           " content=\"default-src 'none'; style-src 'unsafe-inline'\">\n";

static const char style[] =
    ":root { color-scheme: light dark; --ink: #1b1f23; --soft: #565f69; --rule: #dfe3e8;\n"
    "  --paper: #fff; }\n"
    "@media (prefers-color-scheme: dark) {\n"
    "  :root { --ink: #e6e9ec; --soft: #a5aeb8; --rule: #343b43; --paper: #14171a; } }\n"
    "body { font: 16px/1.5 system-ui, sans-serif; color: var(--ink); background: var(--paper);\n"
    "  max-width: 68rem; margin: 0 auto; padding: 1rem 1rem 3rem; }\n"
    "h1 { font-size: 1.6rem; line-height: 1.2; }\n"
    "h2 { font-size: 1.2rem; margin: 2.2rem 0 .6rem; }\n"
    "h1, h2, p, figcaption { overflow-wrap: anywhere; }\n"
    "p { max-width: 48rem; margin: .5rem 0; }\n"
    "summary { color: var(--soft); cursor: pointer; margin-top: .5rem; }\n"
    ".table { overflow-x: auto; margin-bottom: 1rem; }\n"
    "table { border-collapse: collapse; font-size: .9rem; font-variant-numeric: tabular-nums; }\n"
    "th, td { padding: .3rem .7rem; text-align: right; border-bottom: 1px solid var(--rule); }\n"
    "th { color: var(--soft); font-weight: 600; vertical-align: bottom; }\n"
    "td { white-space: nowrap; }\n"
    ".text { text-align: left; }\n"
    "tr > :first-child { position: sticky; left: 0; padding-left: 0; background: var(--paper); }\n"
    ".plots { display: grid; gap: 1.5rem 2rem;\n"
    "  grid-template-columns: repeat(auto-fit, minmax(min(100%, 26rem), 1fr)); }\n"
    "figure { margin: 0; max-width: 44rem; break-inside: avoid; }\n"
    "figcaption { font-weight: 600; }\n"
    ".plot { height: 19rem; padding: 34px 16px 46px 48px; }\n"
    ".plot > svg { width: 100%; height: 100%; }\n"
    "svg { overflow: visible; }\n"
    "text { font-size: 12px; fill: var(--soft); }\n"
    ".grid { stroke: var(--rule); }\n"
    "path { fill: var(--hue); }\n"
    "polyline { fill: none; stroke: var(--hue); stroke-width: 1.5;\n"
    "  vector-effect: non-scaling-stroke; }\n"
    ".stress .n0 polyline { stroke-width: 3; }\n"
    "ul { display: flex; flex-wrap: wrap; gap: .1rem 1rem; list-style: none; margin: .3rem 0 0;\n"
    "  padding: 0; font-size: .85rem; cursor: default; }\n"
    "li svg { width: 22px; height: 12px; margin-right: .35rem; }\n"
    "figure:has(li:hover, li:focus) g { opacity: .15; }\n"
    "@media (max-width: 30rem) { th, td { padding: .3rem .4rem; } }\n";

static const struct {
    const char *light;
    const char *dark;
} colours[MARKUP_COLOURS] = {
    {"#0b7a3e", "#4ade80"}, {"#b45309", "#fbbf24"}, {"#1d63d8", "#60a5fa"},
    {"#d1242f", "#f87171"}, {"#8250df", "#b79cff"}, {"#0891b2", "#3ddbe8"},
    {"#d6409f", "#f9a8d4"}, {"#57606a", "#b4bcc6"}, {"#8a8a00", "#c9d94a"},
};

static void add_series_style(struct buf *out)
{
    for (size_t i = 0; i < MARKUP_COLOURS; i++)
        buf_printf(out,
                   ".s%zu { --hue: %s; } "
                   "@media (prefers-color-scheme: dark) { .s%zu { --hue: %s; } }\n",
                   i, colours[i].light, i, colours[i].dark);
    for (size_t i = 0; i < MARKUP_NUMBERED_SERIES; i++)
        buf_printf(out, "figure:has(li.n%zu:is(:hover, :focus)) g.n%zu { opacity: 1; }\n", i, i);
}

static void add_element(struct buf *out, const char *name, const char *text)
{
    buf_printf(out, "<%s>", name);
    markup_add_text(out, text);
    buf_printf(out, "</%s>\n", name);
}

static void add_notes(struct buf *out, const struct notes *notes)
{
    for (size_t i = 0; i < notes->count; i++)
        add_element(out, "p", notes->lines[i]);
}

/* Line 0 is the heading, and line 1 the first row. */
static void add_table_line(struct buf *out, const struct sheet *sheet, size_t line)
{
    const char *element = line == 0 ? "th" : "td";

    buf_printf(out, "<tr>");
    for (size_t i = 0; i < sheet->column_count; i++) {
        const struct column *column = &sheet->columns[i];

        if (column->title == NULL)
            continue;
        buf_printf(out, "<%s%s>", element, column->type == COLUMN_TEXT ? " class='text'" : "");
        if (line == 0)
            markup_add_text(out, column->title);
        else
            markup_add_cell(out, sheet_cell(sheet, line - 1, i), column);
        buf_printf(out, "</%s>", element);
    }
    buf_printf(out, "</tr>\n");
}

static void add_table(struct buf *out, const struct sheet *sheet)
{
    buf_printf(out, "<div class='table' tabindex='0'><table>\n");
    for (size_t line = 0; line <= sheet_row_count(sheet); line++)
        add_table_line(out, sheet, line);
    buf_printf(out, "</table></div>\n");
}

static void add_sheet(struct buf *out, const struct sheet *sheet, bool with_title)
{
    if (with_title)
        add_element(out, "h2", sheet->title);
    if (sheet->plot_count > 0) {
        buf_printf(out, "<div class='plots'>\n");
        for (size_t i = 0; i < sheet->plot_count; i++)
            markup_add_plot(out, sheet, &sheet->plots[i]);
        buf_printf(out, "</div>\n<details><summary>The plotted values</summary>\n");
    }
    add_table(out, sheet);
    if (sheet->plot_count > 0)
        buf_printf(out, "</details>\n");
    add_notes(out, &sheet->notes);
}

void document_as_html(const struct document *document, struct buf *out)
{
    const char *last_title = "";

    buf_add_str(out, str_from(head));
    add_element(out, "title", document->title);
    buf_printf(out, "<style>\n%s", style);
    add_series_style(out);
    buf_printf(out, "</style>\n");
    add_element(out, "h1", document->title);
    add_notes(out, &document->notes);
    for (size_t i = 0; i < document->sheet_count; i++) {
        const struct sheet *sheet = document->sheets[i];

        add_sheet(out, sheet, strcmp(sheet->title, last_title) != 0);
        last_title = sheet->title;
    }
    buf_printf(out, "</html>\n");
}
