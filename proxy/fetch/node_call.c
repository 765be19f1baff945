#include "proxy/fetch/node_call.h"

#include <curl/curl.h>

#include "base/alloc.h"
#include "base/units.h"

#define PATIENCE_MS 10000L
#define LONGEST_ANSWER (4 * MIB)

static size_t take_answer(char *bytes, size_t size, size_t count, void *context)
{
    struct buf *answer = context;

    if (answer->len + size * count > LONGEST_ANSWER)
        return 0;
    buf_add(answer, bytes, size * count);
    return size * count;
}

struct endpoint node_call_address(struct endpoint listening)
{
    if (ip_is_unspecified(&listening.ip))
        (void)ip_parse(ip_is_v4(&listening.ip) ? STR("127.0.0.1") : STR("::1"), &listening.ip);
    return listening;
}

bool node_call_run(const struct node_call *call, unsigned *status, struct buf *answer,
                   struct error *err)
{
    CURL *easy = allocated(curl_easy_init());
    struct curl_slist *fields = NULL;
    long code = 0;

    for (size_t i = 0; i < call->field_count; i++)
        fields = allocated(curl_slist_append(fields, call->fields[i]));
    (void)curl_easy_setopt(easy, CURLOPT_URL, call->node);
    (void)curl_easy_setopt(easy, CURLOPT_PROTOCOLS_STR, "http");
    (void)curl_easy_setopt(easy, CURLOPT_DEFAULT_PROTOCOL, "http");
    (void)curl_easy_setopt(easy, CURLOPT_PROXY, "");
    (void)curl_easy_setopt(easy, CURLOPT_CUSTOMREQUEST, call->method);
    (void)curl_easy_setopt(easy, CURLOPT_REQUEST_TARGET, call->target);
    (void)curl_easy_setopt(easy, CURLOPT_HTTPHEADER, fields);
    (void)curl_easy_setopt(easy, CURLOPT_TIMEOUT_MS, PATIENCE_MS);
    (void)curl_easy_setopt(easy, CURLOPT_WRITEFUNCTION, take_answer);
    (void)curl_easy_setopt(easy, CURLOPT_WRITEDATA, answer);
    if (call->body != NULL)
        (void)curl_easy_setopt(easy, CURLOPT_POSTFIELDS, call->body);

    CURLcode result = curl_easy_perform(easy);

    (void)curl_easy_getinfo(easy, CURLINFO_RESPONSE_CODE, &code);
    *status = (unsigned)code;
    curl_easy_cleanup(easy);
    curl_slist_free_all(fields);
    curl_global_cleanup();
    return result == CURLE_OK || error_set(err, "%s", curl_easy_strerror(result));
}
