/* A call to a peer through TLS. To libcurl the peer is a proxy, which it asks for a tunnel. */
#include "base/alloc.h"
#include "proxy/fetch/internal.h"

static struct curl_slist *list_fields(struct fields rest)
{
    struct curl_slist *list = NULL;
    struct buf line = {0};
    struct field field;

    while (fields_next(&rest, &field)) {
        buf_truncate(&line, 0);
        buf_printf(&line, "%.*s: %.*s", STR_ARG(field.name), STR_ARG(field.value));
        list = allocated(curl_slist_append(list, buf_text(&line)));
    }
    buf_free(&line);
    return list;
}

static bool set_text(CURL *easy, CURLoption option, const char *prefix, const char *text)
{
    struct buf value = {0};

    buf_printf(&value, "%s%s", prefix, text);

    CURLcode code = curl_easy_setopt(easy, option, buf_text(&value));

    buf_free(&value);
    return code == CURLE_OK;
}

/* The pinned key stands in for every check of the certificate. */
bool easy_set_channel(struct transfer *transfer, const struct transfer_channel *channel)
{
    CURL *easy = transfer->easy;

    transfer->text.channel_fields = list_fields(channel->fields);
    (void)curl_easy_setopt(easy, CURLOPT_SSLVERSION, (long)CURL_SSLVERSION_TLSv1_3);
    return (set_text(easy, CURLOPT_URL, "https://", channel->authority) &&
            set_text(easy, CURLOPT_PINNEDPUBLICKEY, "sha256//", channel->key_hash)) ||
           fail_with(&transfer->failure, FAULT_NOT_IMPLEMENTED,
                     "its libcurl cannot pin a key; use one that is built with GnuTLS");
}

void explain_unopened_channel(struct transfer *transfer, CURLcode code)
{
    struct failure *failure = &transfer->failure;
    const char *peer = buf_text(&transfer->authority);
    long status = 0;

    (void)curl_easy_getinfo(transfer->easy, CURLINFO_HTTP_CONNECTCODE, &status);
    if (status >= 300)
        (void)fail_with(failure, FAULT_CONNECT, "%s answers %ld when asked for TLS%s", peer, status,
                        status == 403 ? "; compare the nodes' clocks and secrets" : "");
    else if (code == CURLE_SSL_PINNEDPUBKEYNOTMATCH)
        (void)fail_with(failure, FAULT_CONNECT,
                        "the TLS key of %s is not the group's; compare the nodes' secrets", peer);
    else
        (void)fail_with(failure, FAULT_CONNECT, "TLS with %s could not be set up: %s", peer,
                        curl_easy_strerror(code));
}

bool transfer_opened_channel(const struct transfer *transfer)
{
    long connections = 0;

    if (transfer->now.in_channel)
        (void)curl_easy_getinfo(transfer->easy, CURLINFO_NUM_CONNECTS, &connections);
    return connections > 0;
}
