/* The input is a URL, and on a second line a reference from it. */
#include "proxy/http/url.h"
#include "tests/fuzz/fuzz.h"

/* A key is its own key, and names the same origin. */
static void check_key(struct str key, const struct url *origin)
{
    struct failure failure;
    struct buf again = {0};
    struct url url;

    assert(url_parse(key, &url, &failure));
    assert(str_equal_nocase(url.host, origin->host) && url.port == origin->port);
    assert(url.is_https == origin->is_https && key_is_https(key) == url.is_https);
    assert(key_without_scheme(key).ptr == url.authority.ptr);
    url_write_key(&url, &again);
    assert(str_equal(buf_str(&again), key));
    buf_free(&again);
}

static void fuzz(struct str input)
{
    struct str text = str_cut(&input, '\n');
    struct failure failure;
    struct buf key = {0};
    struct url url;

    if (url_parse_authority(text, &url, &failure))
        assert(url.port != 0 && url.host.len > 0 && is_one_line(url.host));
    if (!url_parse(text, &url, &failure))
        return;
    assert(lies_within(url.host, url.authority) && lies_within(url.path, text));
    url_write_key(&url, &key);
    check_key(buf_str(&key), &url);
    buf_truncate(&key, 0);
    if (url_write_related_key(&url, input, &key))
        check_key(buf_str(&key), &url);
    else
        assert(key.len == 0);
    buf_free(&key);
}
