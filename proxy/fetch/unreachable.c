#include "proxy/fetch/unreachable.h"

#include "base/units.h"

void explain_unresolved(struct failure *failure, struct str server, const struct resolution *result)
{
    (void)fail_with(failure, result->timed_out ? FAULT_DNS_TIMEOUT : FAULT_DNS,
                    "cannot resolve the name of %.*s: %s", STR_ARG(server),
                    result->failure != NULL ? result->failure : "DNS does not answer");
}

void explain_connect_error(struct failure *failure, struct str server, int cause)
{
    (void)fail_with(failure, FAULT_CONNECT, "cannot connect to %.*s: %s", STR_ARG(server),
                    cause != 0 ? strerror(cause) : "no address answers");
}

void explain_connect_timeout(struct failure *failure, struct str server, int64_t waited_ms)
{
    (void)fail_with(failure, FAULT_CONNECT_TIMEOUT,
                    "cannot connect to %.*s: timed out after %s (timeouts.connect)",
                    STR_ARG(server), format_duration(waited_ms).text);
}

void explain_silence(struct failure *failure, struct str server, int64_t waited_ms)
{
    (void)fail_with(failure, FAULT_RESPONSE_TIMEOUT,
                    "%.*s timed out: it sent nothing for %s (timeouts.origin)", STR_ARG(server),
                    format_duration(waited_ms).text);
}

void explain_offline(struct failure *failure)
{
    (void)fail_with(failure, FAULT_OFFLINE,
                    "it is offline, and has no copy that answers this request (upstream.offline)");
}

void explain_failed_handshake(struct failure *failure, struct str server)
{
    (void)fail_with(failure, FAULT_TLS,
                    "the TLS handshake with %.*s failed; it must speak TLS 1.2 or later there",
                    STR_ARG(server));
}

void explain_cut_off(struct failure *failure, struct str server)
{
    (void)fail_with(failure, FAULT_CUT_OFF, "%.*s broke off before its response was complete",
                    STR_ARG(server));
}

void explain_oversized_head(struct failure *failure, struct str server)
{
    (void)fail_with(failure, FAULT_RESPONSE_TOO_LARGE,
                    "the head from %.*s is too large (limits.head_size)", STR_ARG(server));
}

void explain_refused_response(struct failure *failure, struct str server)
{
    struct error cause = failure->why;

    error_format(&failure->why, "the response of %.*s was refused: %s", STR_ARG(server),
                 cause.text);
}
