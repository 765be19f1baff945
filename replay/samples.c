#include "replay/samples.h"

#include <inttypes.h>
#include <stdio.h>

#include "base/buf.h"
#include "base/log.h"

#define EVIDENCE_BYTES 160

void samples_add(struct samples *samples, struct str evidence, const char *format, ...)
{
    uint64_t index = samples->count++;

    if (index >= SAMPLES_KEPT)
        return;

    struct buf raw = {0};
    struct buf escaped = {0};
    va_list arguments;

    va_start(arguments, format);
    buf_vprintf(&raw, format, arguments);
    va_end(arguments);
    if (evidence.len > 0) {
        buf_add_str(&raw, STR(": "));
        buf_add_str(&raw, str_first(evidence, EVIDENCE_BYTES));
    }
    if (evidence.len > EVIDENCE_BYTES)
        buf_add_str(&raw, STR("..."));
    buf_add_escaped(&escaped, buf_str(&raw), "");
    (void)snprintf(samples->text[index], sizeof samples->text[index], "%s", buf_text(&escaped));
    buf_free(&escaped);
    buf_free(&raw);
}

void samples_log(const struct samples *samples, const char *what)
{
    for (size_t i = 0; i < samples_kept(samples); i++)
        log_warning("%s", samples->text[i]);
    if (samples->count > SAMPLES_KEPT)
        log_warning("and %" PRIu64 " more %s", samples->count - SAMPLES_KEPT, what);
}
