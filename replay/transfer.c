#include "replay/transfer.h"

#include <inttypes.h>

#include "base/clock.h"
#include "replay/content.h"

#define RECEIVE_BYTES (128 * KIB)
#define MAX_REFUSAL_BYTES (64 * KIB)

/* NOLINTNEXTLINE(readability-non-const-parameter): libcurl sets the type. */
static size_t read_field(char *bytes, size_t size, size_t count, void *context)
{
    struct transfer *transfer = context;
    struct str line = {bytes, size * count};

    line = str_cut(&line, '\n');
    line = str_cut(&line, '\r');
    transfer->heard_us = clock_steady_us();
    if (str_starts_with(line, STR("HTTP/"))) {
        /* There is more than one head after a 1xx response. */
        transfer->claims = (struct source_claims){0};
        (void)curl_easy_getinfo(transfer->easy, CURLINFO_RESPONSE_CODE, &transfer->status);
    } else {
        source_read_field(&transfer->claims, line);
    }
    return size * count;
}

/* Returning less than was given makes libcurl end the transfer. */
/* NOLINTNEXTLINE(readability-non-const-parameter): libcurl sets the type. */
static size_t read_body(char *bytes, size_t size, size_t count, void *context)
{
    struct transfer *transfer = context;
    struct str piece = {bytes, size * count};

    transfer->heard_us = clock_steady_us();
    if (transfer->status != 200) {
        piece = str_first(piece, MAX_REFUSAL_BYTES - transfer->refusal.len);
        buf_add_str(&transfer->refusal, piece);
        return piece.len;
    }

    struct str due = str_first(piece, transfer->object.size - transfer->received);
    size_t right = content_match(transfer->object.seed, transfer->received, due);

    transfer->received += right;
    transfer->mismatch = right < piece.len;
    return right;
}

static CURL *open_easy(char *message, struct error *err)
{
    CURL *easy = curl_easy_init();

    if (easy == NULL) {
        error_format(err, "cannot start libcurl");
        return NULL;
    }
    /* Left unset, these two would be taken from the environment. */
    (void)curl_easy_setopt(easy, CURLOPT_PROXY, "");
    (void)curl_easy_setopt(easy, CURLOPT_NOPROXY, "");
    (void)curl_easy_setopt(easy, CURLOPT_PROTOCOLS_STR, "http");
    (void)curl_easy_setopt(easy, CURLOPT_NOSIGNAL, 1L);
    (void)curl_easy_setopt(easy, CURLOPT_ERRORBUFFER, message);
    return easy;
}

/* The system's words for a failed connection are plainer than libcurl's. */
static const char *describe_failure(CURL *easy, CURLcode code, const char *message)
{
    long cause = 0;

    (void)curl_easy_getinfo(easy, CURLINFO_OS_ERRNO, &cause);
    if (code == CURLE_COULDNT_CONNECT && cause != 0)
        return strerrordesc_np((int)cause);
    return message[0] != '\0' ? message : curl_easy_strerror(code);
}

bool transfer_probe(const char *proxy, int64_t timeout_ms, struct error *err)
{
    char message[CURL_ERROR_SIZE] = "";
    CURL *easy = open_easy(message, err);
    struct buf url = {0};

    if (easy == NULL)
        return false;
    buf_printf(&url, "http://%s/", proxy);
    (void)curl_easy_setopt(easy, CURLOPT_URL, buf_text(&url));
    (void)curl_easy_setopt(easy, CURLOPT_CONNECT_ONLY, 1L);
    (void)curl_easy_setopt(easy, CURLOPT_CONNECTTIMEOUT_MS, (long)timeout_ms);

    CURLcode code = curl_easy_perform(easy);

    if (code != CURLE_OK)
        error_format(err, "cannot connect to proxy %s: %s; check that it runs and listens there",
                     proxy, describe_failure(easy, code, message));
    curl_easy_cleanup(easy);
    buf_free(&url);
    return code == CURLE_OK;
}

bool transfer_open(struct transfer *transfer, struct error *err)
{
    *transfer = (struct transfer){0};

    CURL *easy = open_easy(transfer->curl_message, err);

    if (easy == NULL)
        return false;
    (void)curl_easy_setopt(easy, CURLOPT_USERAGENT, "copse-replay/" PACKAGE_VERSION);
    (void)curl_easy_setopt(easy, CURLOPT_BUFFERSIZE, (long)RECEIVE_BYTES);
    (void)curl_easy_setopt(easy, CURLOPT_HEADERFUNCTION, read_field);
    (void)curl_easy_setopt(easy, CURLOPT_HEADERDATA, transfer);
    (void)curl_easy_setopt(easy, CURLOPT_WRITEFUNCTION, read_body);
    (void)curl_easy_setopt(easy, CURLOPT_WRITEDATA, transfer);
    transfer->easy = easy;
    return true;
}

void transfer_close(struct transfer *transfer)
{
    curl_easy_cleanup(transfer->easy);
    buf_free(&transfer->refusal);
}

void transfer_prepare(struct transfer *transfer, const char *proxy,
                      const struct origin_object *object)
{
    transfer->object = *object;
    transfer->claims = (struct source_claims){0};
    transfer->status = 0;
    transfer->received = 0;
    transfer->mismatch = false;
    buf_truncate(&transfer->refusal, 0);
    transfer->started_us = clock_steady_us();
    transfer->heard_us = transfer->started_us;
    (void)curl_easy_setopt(transfer->easy, CURLOPT_PROXY, proxy);
    (void)curl_easy_setopt(transfer->easy, CURLOPT_URL, object->url);
}

/* The first line of a refusal often gives the reason, unless it is a page of HTML. */
static void explain_status(const struct transfer *transfer, struct error *why)
{
    struct str body = buf_str(&transfer->refusal);
    struct str line = str_cut(&body, '\n');

    line = str_first(str_trim(str_cut(&line, '\r')), 200);
    if (line.len == 0 || line.ptr[0] == '<')
        error_format(why, "status %ld", transfer->status);
    else
        error_format(why, "status %ld (%.*s)", transfer->status, STR_ARG(line));
}

static void explain_wrong_body(const struct transfer *transfer, struct error *why)
{
    uint64_t size = transfer->object.size;

    if (transfer->received == size)
        error_format(why, "the body goes on after its %" PRIu64 " bytes", size);
    else
        error_format(why, "the body %s after %" PRIu64 " of %" PRIu64 " bytes",
                     transfer->mismatch ? "differs" : "ends", transfer->received, size);
}

enum outcome transfer_judge(const struct transfer *transfer, CURLcode code, struct error *why)
{
    if (transfer->status > 200 || (transfer->status != 200 && code == CURLE_OK)) {
        explain_status(transfer, why);
        return OUTCOME_ERROR;
    }
    if (code != CURLE_OK && !transfer->mismatch) {
        error_format(why, "%s", describe_failure(transfer->easy, code, transfer->curl_message));
        return OUTCOME_ERROR;
    }
    if (transfer->mismatch || transfer->received != transfer->object.size) {
        explain_wrong_body(transfer, why);
        return OUTCOME_WRONG_BODY;
    }
    return OUTCOME_RIGHT;
}
