#include "replay/logs/log_parser.h"

void log_parser_free(struct log_parser *parser)
{
    log_table_free(&parser->table);
    log_json_free(&parser->json);
}

/* A spreadsheet saves an empty row as its separators. */
static bool is_empty_row(struct str line)
{
    for (size_t i = 0; i < line.len; i++) {
        if (!str_contains(STR(" \t,;|\"\x1a"), line.ptr[i]))
            return false;
    }
    return true;
}

static bool read_entry(struct log_parser *parser, struct str line, struct log_entry *entry,
                       struct error *err)
{
    struct str text = str_trim(line);
    struct error as_line;

    if (text.ptr[0] == '{') {
        parser->record = &parser->json.record;
        return log_json_read(&parser->json, text, &parser->date_order, entry, err);
    }
    if (str_starts_with(text, STR("[{")) || str_equal(text, STR("[")))
        return error_set(err, "this is a JSON array; make lines of it with jq -c '.[]'");
    parser->record = NULL;
    if (parser->table.separator == '\0')
        return log_line_parse(text, entry, err);
    if (log_table_read_row(&parser->table, line, &parser->date_order, entry, err)) {
        parser->record = &parser->table.record;
        return true;
    }
    /* A log in another format may have been joined on. */
    return log_line_parse(text, entry, &as_line);
}

enum parse_result log_parser_read(struct log_parser *parser, struct str line,
                                  struct log_entry *entry, struct error *err)
{
    /* A file that was truncated under its writer starts with a hole of zeros. */
    while (line.len > 0 && line.ptr[0] == '\0')
        line = str_skip(line, 1);
    if (is_empty_row(line))
        return PARSED_NOTHING;

    struct str text = str_trim(line);
    bool is_comment = text.ptr[0] == '#';

    if (!is_comment && read_entry(parser, line, entry, err))
        return PARSED_ENTRY;
    if (parser->date_order == DATE_ORDER_AMBIGUOUS) {
        error_format(err, "the date may start with its day or with its month; write dates like "
                          "2000-10-31");
        return PARSED_HOPELESS;
    }
    if (text.ptr[0] != '{' && log_table_read_header(&parser->table, is_comment ? text : line))
        return PARSED_NOTHING;
    /* Excel announces its separator so. */
    return is_comment || str_starts_with(text, STR("sep=")) ? PARSED_NOTHING : PARSED_UNREADABLE;
}
