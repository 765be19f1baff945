#include "proxy/fetch/proxy_address.h"

#include "base/alloc.h"
#include "proxy/http/base64.h"
#include "proxy/http/url.h"

#define FORM "write http://[USER:PASSWORD@]HOST:PORT"

bool proxy_address_set_login(struct proxy_address *address, struct str login, struct error *err)
{
    if (login.len > LONGEST_PROXY_LOGIN)
        return error_set(err, "the login is longer than %d bytes; shorten it", LONGEST_PROXY_LOGIN);
    if (!str_contains(login, ':'))
        return error_set(err, "the login has no colon; write it as USER:PASSWORD");
    for (size_t i = 0; i < login.len; i++) {
        if ((unsigned char)login.ptr[i] < ' ')
            return error_set(err, "the login holds a control character; write USER:PASSWORD on "
                                  "one line");
    }
    buf_truncate(&address->authorization, 0);
    buf_add_str(&address->authorization, STR("Basic "));
    return base64_encode(login.ptr, login.len, &address->authorization) ||
           error_set(err, "there is no memory to encode the login");
}

static bool read_escaped_login(struct str text, struct proxy_address *address, struct error *err)
{
    struct buf login = {0};
    bool sound = true;

    while (sound && text.len > 0) {
        uint64_t byte = (uint8_t)text.ptr[0];
        size_t width = byte == '%' ? 3 : 1;

        if (width > text.len ||
            (width > 1 && !str_hex_to_u64(str_skip(str_first(text, 3), 1), &byte)))
            sound = error_set(err, "the login has a bad %% escape; write %% itself as %%25");
        buf_add_char(&login, (char)byte);
        text = str_skip(text, width);
    }
    sound = sound && proxy_address_set_login(address, buf_str(&login), err);
    buf_free(&login);
    return sound;
}

bool proxy_address_parse(struct str text, struct proxy_address *address, struct error *err)
{
    struct failure ignored;
    struct url url;

    if (str_equal_nocase(str_first(text, strlen("http://")), STR("http://")))
        text = str_skip(text, strlen("http://"));
    else if (memmem(text.ptr, text.len, "://", 3) != NULL)
        return error_set(err, "only a proxy that speaks plain HTTP can be used; " FORM);

    /* Up to the last @, so that no part of a carelessly written password is taken for a host. */
    const char *at = memrchr(text.ptr, '@', text.len);
    size_t login_length = at != NULL ? (size_t)(at - text.ptr) : 0;
    struct str authority = str_skip(text, login_length + (at != NULL));

    if (str_ends_with(authority, STR("/")))
        authority.len--;
    if (!url_parse_authority(authority, &url, &ignored))
        return error_set(err, "it is not a host with a port from 1 to 65535; " FORM);
    if (at != NULL && !read_escaped_login(str_first(text, login_length), address, err))
        return false;
    address->host = str_dup(url.host);
    address->port = url.port;
    buf_printf(&address->title, "the upstream proxy %.*s", STR_ARG(authority));
    return true;
}

struct proxy_address proxy_address_copy(const struct proxy_address *address)
{
    struct proxy_address copy = {.host = xstrdup(address->host), .port = address->port};

    buf_add_str(&copy.title, buf_str(&address->title));
    buf_add_str(&copy.authorization, buf_str(&address->authorization));
    return copy;
}

void proxy_address_free(struct proxy_address *address)
{
    free(address->host);
    buf_free(&address->title);
    buf_free(&address->authorization);
    *address = (struct proxy_address){0};
}
