#include "proxy/http/url.h"

#include "base/address.h"

#define HTTP_PORT 80
#define HTTPS_PORT 443
#define LONGEST_HOST 255

static size_t span_before_any(struct str text, const char *stops)
{
    for (; *stops != '\0'; stops++) {
        struct str rest = text;

        text = str_cut(&rest, *stops);
    }
    return text.len;
}

static bool is_host_name(struct str host)
{
    for (size_t i = 0; i < host.len; i++) {
        char c = host.ptr[i];

        if (!ascii_is_letter(c) && !ascii_is_digit(c) && c != '-' && c != '.' && c != '_')
            return false;
        if (c == '.' && (i == 0 || host.ptr[i - 1] == '.'))
            return false;
    }
    return host.len <= LONGEST_HOST;
}

static bool parse_authority(struct str authority, uint16_t default_port, struct url *url,
                            struct failure *failure)
{
    struct ip literal;

    *url = (struct url){.authority = authority};
    if (str_contains(authority, '@'))
        return fail_with(failure, FAULT_BAD_REQUEST,
                         "the URL holds a user name; send it in Authorization");
    if (default_port != 0 && str_ends_with(authority, STR(":")))
        authority.len--;
    if (!host_port_split(authority, default_port, &url->host, &url->port))
        return fail_with(failure, FAULT_BAD_REQUEST, "\"%.*s\" is not a host and a port",
                         STR_ARG(authority));

    bool bracketed = authority.ptr[0] == '[';

    if (bracketed ? !str_contains(url->host, ':') || !ip_parse(url->host, &literal)
                  : !is_host_name(url->host))
        return fail_with(failure, FAULT_BAD_REQUEST, "\"%.*s\" is not a host name or an address",
                         STR_ARG(url->host));
    return true;
}

bool url_has_known_scheme(struct str text)
{
    return str_equal_nocase(str_first(text, strlen("http://")), STR("http://")) ||
           str_equal_nocase(str_first(text, strlen("https://")), STR("https://"));
}

bool url_parse_typed(struct str text, struct url *url, struct failure *failure)
{
    struct str sent = str_cut(&text, '#');

    for (size_t i = 0; i < sent.len; i++) {
        if ((unsigned char)sent.ptr[i] <= ' ' || sent.ptr[i] == '\x7f')
            return fail_with(failure, FAULT_BAD_REQUEST,
                             "a URL holds no blanks or control characters; write a space as %%20");
    }
    if (!url_has_known_scheme(sent))
        return fail_with(failure, FAULT_BAD_REQUEST,
                         "the URL does not start with http:// or https://");
    return url_parse(sent, url, failure);
}

bool url_parse_authority(struct str text, struct url *url, struct failure *failure)
{
    return parse_authority(text, 0, url, failure);
}

static bool parse_after_scheme(struct str text, bool is_https, struct url *url,
                               struct failure *failure)
{
    size_t length = span_before_any(text, "/?#");

    if (!parse_authority(str_first(text, length), is_https ? HTTPS_PORT : HTTP_PORT, url, failure))
        return false;
    url->path = str_skip(text, length);
    url->is_https = is_https;
    return true;
}

bool url_parse(struct str text, struct url *url, struct failure *failure)
{
    struct str scheme = str_first(text, span_before_any(text, ":/"));
    struct str rest = str_skip(text, scheme.len);

    if (scheme.len == 0 || !str_consume(&rest, STR("://")))
        return fail_with(failure, FAULT_BAD_REQUEST,
                         "this is a proxy, and the request names no absolute URL; "
                         "set it as your client's HTTP proxy");

    bool is_https = str_equal_nocase(scheme, STR("https"));

    if (!is_https && !str_equal_nocase(scheme, STR("http")))
        return fail_with(failure, FAULT_NOT_IMPLEMENTED,
                         "only http and https URLs are fetched, not %.*s", STR_ARG(scheme));
    return parse_after_scheme(rest, is_https, url, failure);
}

static void write_origin(const struct url *url, struct buf *out)
{
    bool bracketed = str_contains(url->host, ':');

    buf_add_str(out, url->is_https ? STR("https://") : STR("http://"));
    if (bracketed)
        buf_add_char(out, '[');
    buf_add_lower(out, url->host);
    if (bracketed)
        buf_add_char(out, ']');
    if (url->port != (url->is_https ? HTTPS_PORT : HTTP_PORT)) {
        buf_add_char(out, ':');
        buf_add_decimal(out, url->port);
    }
}

void url_write_key(const struct url *url, struct buf *out)
{
    write_origin(url, out);
    if (!str_starts_with(url->path, STR("/")))
        buf_add_char(out, '/');
    buf_add_str(out, url->path);
}

bool key_is_https(struct str key)
{
    return str_starts_with(key, STR("https://"));
}

struct str key_without_scheme(struct str key)
{
    return str_skip(key, key_is_https(key) ? strlen("https://") : strlen("http://"));
}

static size_t last_slash(struct str text)
{
    const char *slash = text.len > 0 ? memrchr(text.ptr, '/', text.len) : NULL;

    return slash != NULL ? (size_t)(slash - text.ptr) : 0;
}

/* RFC 3986, 5.2.4. `path` begins with a slash. */
static void write_without_dot_segments(struct str path, struct buf *out)
{
    size_t root = out->len;

    while (path.len > 0) {
        struct str segment = str_first(path, 1 + span_before_any(str_skip(path, 1), "/"));
        bool up = str_equal(segment, STR("/.."));

        path = str_skip(path, segment.len);
        if (up)
            buf_truncate(out, root + last_slash(str_skip(buf_str(out), root)));
        if (!up && !str_equal(segment, STR("/.")))
            buf_add_str(out, segment);
        else if (path.len == 0)
            buf_add_char(out, '/');
    }
}

static void write_relative(const struct url *base, struct str reference, struct buf *out)
{
    struct str whole_base = str_first(base->path, span_before_any(base->path, "#"));
    struct str base_path = str_first(whole_base, span_before_any(whole_base, "?"));
    struct str path = str_first(reference, span_before_any(reference, "?"));
    struct buf merged = {0};

    if (path.len == 0) {
        buf_add_str(&merged, base_path.len > 0 ? base_path : STR("/"));
    } else if (path.ptr[0] != '/') {
        buf_add_str(&merged, str_first(base_path, last_slash(base_path)));
        buf_add_char(&merged, '/');
    }
    buf_add_str(&merged, path);
    write_origin(base, out);
    write_without_dot_segments(buf_str(&merged), out);
    buf_add_str(out, reference.len > 0 ? str_skip(reference, path.len)
                                       : str_skip(whole_base, base_path.len));
    buf_free(&merged);
}

bool url_write_related_key(const struct url *base, struct str reference, struct buf *out)
{
    struct failure ignored;
    struct url other;

    reference = str_cut(&reference, '#');
    size_t first_part = span_before_any(reference, ":/?");
    bool has_scheme = first_part < reference.len && reference.ptr[first_part] == ':';

    if (!has_scheme && !str_consume(&reference, STR("//"))) {
        write_relative(base, reference, out);
        return true;
    }

    bool is_sound = has_scheme ? url_parse(reference, &other, &ignored)
                               : parse_after_scheme(reference, base->is_https, &other, &ignored);

    if (!is_sound || other.is_https != base->is_https ||
        !str_equal_nocase(other.host, base->host) || other.port != base->port)
        return false;
    url_write_key(&other, out);
    return true;
}
