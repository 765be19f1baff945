/* proxy/http/failure.h - why a request gets an answer of our own making. Pure. */
#pragma once

#include "base/error.h"

/* Name, status, and the error type of Proxy-Status (RFC 9209, 2.3). */
#define FAULTS(X)                                                   \
    X(BAD_REQUEST, 400, "http_request_error")                       \
    X(DENIED, 403, "http_request_denied")                           \
    X(DESTINATION_DENIED, 403, "destination_ip_prohibited")         \
    X(NOT_FOUND, 404, "http_request_error")                         \
    X(OFFLINE_PROBE, 404, "destination_unavailable")                \
    X(WRONG_METHOD, 405, "http_request_error")                      \
    X(UNAUTHENTICATED, 407, "http_request_denied")                  \
    X(TOO_SLOW, 408, "http_request_error")                          \
    X(UNMET_EXPECTATION, 417, "http_request_error")                 \
    X(MISDIRECTED, 421, "http_request_error")                       \
    X(HEAD_TOO_LARGE, 431, "http_request_error")                    \
    X(NOT_IMPLEMENTED, 501, "http_request_error")                   \
    X(DNS, 502, "dns_error")                                        \
    X(CONNECT, 502, "connection_refused")                           \
    X(TLS, 502, "tls_protocol_error")                               \
    X(CERTIFICATE, 502, "tls_certificate_error")                    \
    X(CUT_OFF, 502, "http_response_incomplete")                     \
    X(BAD_RESPONSE, 502, "http_protocol_error")                     \
    X(WRONG_DIGEST, 502, "http_protocol_error")                     \
    X(RESPONSE_TOO_LARGE, 502, "http_response_header_section_size") \
    X(PROXY_LOGIN, 502, "proxy_configuration_error")                \
    X(NO_LEAF, 502, "proxy_configuration_error")                    \
    X(PROXY_REFUSAL, 502, "destination_unavailable")                \
    X(BUSY, 503, "connection_limit_reached")                        \
    X(NO_TUNNELS, 503, "destination_unavailable")                   \
    X(DNS_TIMEOUT, 504, "dns_timeout")                              \
    X(CONNECT_TIMEOUT, 504, "connection_timeout")                   \
    X(RESPONSE_TIMEOUT, 504, "http_response_timeout")               \
    X(NOT_STORED, 504, "proxy_internal_response")                   \
    X(OFFLINE, 504, "destination_unavailable")                      \
    X(CANNOT_VALIDATE, 504, "destination_unavailable")              \
    X(LOOP, 508, "proxy_loop_detected")

enum fault {
#define X(name, status, type) FAULT_##name,
    FAULTS(X)
#undef X
};

struct failure {
    enum fault fault;
    struct error why;
};

/* Fills a failure, as an expression that is false. */
#define fail_with(failure, kind, ...) \
    ((failure)->fault = (kind), error_set(&(failure)->why, __VA_ARGS__))

unsigned fault_status(enum fault fault);
const char *fault_type(enum fault fault);
bool fault_is_of_tls(enum fault fault);
bool fault_is_of_offline_mode(enum fault fault);
/* Whether the origin was not to be asked, and no copy would do. */
bool fault_is_unasked(enum fault fault);
/* Whether the origin could not be heard, as opposed to our refusing to ask it. */
bool fault_is_upstream(enum fault fault);
