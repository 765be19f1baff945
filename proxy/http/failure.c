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

bool fault_is_upstream(enum fault fault)
{
    return fault_status(fault) == 502 || fault_status(fault) == 504;
}
