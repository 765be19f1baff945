/* The input is a URL, and from the second line on a list of rules. */
#include "proxy/rules/keys.h"
#include "proxy/rules/rulebook.h"
#include "tests/fuzz/documents.h"

static void check_key(const struct rulebook *book, const struct url *url)
{
    struct failure failure;
    struct buf plain = {0};
    struct buf made = {0};
    struct url parsed;
    struct ruling ruling = rulebook_apply(book, url, &made);
    struct str key = buf_str(&made);
    uint32_t keying = ruling.rule != NULL ? ruling.rule->treatment.keying : KEYING_PLAIN;

    url_write_key(url, &plain);
    assert(key_is_https(key) == url->is_https);
    assert(!str_contains(key, ' ')); /* Which would make it a slice's. */
    assert(key_is_merged(key) == ((keying & KEYING_MERGED) != 0));
    assert(url_parse(key, &parsed, &failure) == ((keying & KEYING_MERGED) == 0));
    assert(keying != KEYING_PLAIN || str_equal(key, buf_str(&plain)));
    assert(ruling.rule == NULL || rule_covers_host(ruling.rule, url));
    buf_free(&plain);
    buf_free(&made);
}

static void fuzz(struct str input)
{
    struct str text = str_cut(&input, '\n');
    struct diagnostics found = {0};
    struct yaml_value *list = yaml_read_text("rules.yaml", input, &found);
    struct rulebook book = {0};
    struct failure failure;
    struct url url;

    if (list != NULL)
        rulebook_read(&book, list, &found);
    check_diagnostics(&found, list != NULL && (list->kind == YAML_LIST ? book.count == list->count
                                                                       : found.errors == 0));
    yaml_free(list);
    if (url_parse_typed(text, &url, &failure))
        check_key(&book, &url);
    rulebook_free(&book);
}
