#include "proxy/http/failure.h"

static const struct {
    unsigned status;
    const char *type;
} faults[] = {
#define X(name, status, type) [FAULT_##name] = {status, type},
    FAULTS(X)
#undef X
};

unsigned fault_status(enum fault fault)
{
    return faults[fault].status;
}

const char *fault_type(enum fault fault)
{
    return faults[fault].type;
}

bool fault_is_of_tls(enum fault fault)
{
    return fault == FAULT_TLS || fault == FAULT_CERTIFICATE;
}

bool fault_is_of_offline_mode(enum fault fault)
{
    return fault == FAULT_OFFLINE || fault == FAULT_OFFLINE_PROBE || fault == FAULT_NO_TUNNELS;
}

bool fault_is_unasked(enum fault fault)
{
    return fault == FAULT_NOT_STORED || fault_is_of_offline_mode(fault);
}

bool fault_is_upstream(enum fault fault)
{
    return fault_status(fault) == 502 || fault_status(fault) == 504;
}
