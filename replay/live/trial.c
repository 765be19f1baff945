#include "replay/live/trial.h"

#include <inttypes.h>

#include "base/clock.h"
#include "replay/live/content.h"

#define RECEIVE_BYTES (128 * KIB)
#define MAX_REFUSAL_BYTES (64 * KIB)

/* NOLINTNEXTLINE(readability-non-const-parameter): libcurl sets the type. */
static size_t read_field(char *bytes, size_t size, size_t count, void *context)
{
    struct trial *trial = context;
    struct str line = {bytes, size * count};

    line = str_cut(&line, '\n');
    line = str_cut(&line, '\r');
    trial->heard_us = clock_steady_us();
    if (str_starts_with(line, STR("HTTP/"))) {
        /* There is more than one head after a 1xx response. */
        trial->claims = (struct source_claims){0};
        (void)curl_easy_getinfo(trial->easy, CURLINFO_RESPONSE_CODE, &trial->status);
    } else {
        source_read_field(&trial->claims, line);
    }
    return size * count;
}

/* Returning less than was given makes libcurl end the transfer. */
/* NOLINTNEXTLINE(readability-non-const-parameter): libcurl sets the type. */
static size_t read_body(char *bytes, size_t size, size_t count, void *context)
{
    struct trial *trial = context;
    struct str piece = {bytes, size * count};

    trial->heard_us = clock_steady_us();
    if (trial->status != 200) {
        piece = str_first(piece, MAX_REFUSAL_BYTES - trial->refusal.len);
        buf_add_str(&trial->refusal, piece);
        return piece.len;
    }

    struct str due = str_first(piece, trial->object.size - trial->received);
    size_t right = content_match(trial->object.seed, trial->received, due);

    trial->received += right;
    trial->mismatch = right < piece.len;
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

bool trial_probe(const char *proxy, int64_t timeout_ms, struct error *err)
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

bool trial_open(struct trial *trial, struct error *err)
{
    *trial = (struct trial){0};

    CURL *easy = open_easy(trial->curl_message, err);

    if (easy == NULL)
        return false;
    (void)curl_easy_setopt(easy, CURLOPT_USERAGENT, "copse-replay/" PACKAGE_VERSION);
    (void)curl_easy_setopt(easy, CURLOPT_BUFFERSIZE, (long)RECEIVE_BYTES);
    (void)curl_easy_setopt(easy, CURLOPT_HEADERFUNCTION, read_field);
    (void)curl_easy_setopt(easy, CURLOPT_HEADERDATA, trial);
    (void)curl_easy_setopt(easy, CURLOPT_WRITEFUNCTION, read_body);
    (void)curl_easy_setopt(easy, CURLOPT_WRITEDATA, trial);
    trial->easy = easy;
    return true;
}

void trial_close(struct trial *trial)
{
    curl_easy_cleanup(trial->easy);
    buf_free(&trial->refusal);
}

void trial_prepare(struct trial *trial, const char *proxy, const struct origin_object *object)
{
    trial->object = *object;
    trial->claims = (struct source_claims){0};
    trial->status = 0;
    trial->received = 0;
    trial->mismatch = false;
    buf_truncate(&trial->refusal, 0);
    trial->started_us = clock_steady_us();
    trial->heard_us = trial->started_us;
    (void)curl_easy_setopt(trial->easy, CURLOPT_PROXY, proxy);
    (void)curl_easy_setopt(trial->easy, CURLOPT_URL, object->url);
}

/* The first line of a refusal often gives the reason, unless it is a page of HTML. */
static void explain_status(const struct trial *trial, struct error *why)
{
    struct str body = buf_str(&trial->refusal);
    struct str line = str_cut(&body, '\n');

    line = str_first(str_trim(str_cut(&line, '\r')), 200);
    if (line.len == 0 || line.ptr[0] == '<')
        error_format(why, "status %ld", trial->status);
    else
        error_format(why, "status %ld (%.*s)", trial->status, STR_ARG(line));
}

static void explain_wrong_body(const struct trial *trial, struct error *why)
{
    uint64_t size = trial->object.size;

    if (trial->received == size)
        error_format(why, "the body goes on after its %" PRIu64 " bytes", size);
    else
        error_format(why, "the body %s after %" PRIu64 " of %" PRIu64 " bytes",
                     trial->mismatch ? "differs" : "ends", trial->received, size);
}

enum verdict trial_judge(const struct trial *trial, CURLcode code, struct error *why)
{
    if (trial->status > 200 || (trial->status != 200 && code == CURLE_OK)) {
        explain_status(trial, why);
        return VERDICT_ERROR;
    }
    if (code != CURLE_OK && !trial->mismatch) {
        error_format(why, "%s", describe_failure(trial->easy, code, trial->curl_message));
        return VERDICT_ERROR;
    }
    if (trial->mismatch || trial->received != trial->object.size) {
        explain_wrong_body(trial, why);
        return VERDICT_WRONG_BODY;
    }
    return VERDICT_RIGHT;
}
