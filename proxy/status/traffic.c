#include "proxy/status/traffic.h"

enum body_source body_source_of(enum outcome outcome)
{
    switch (outcome) {
    case OUTCOME_HIT:
    case OUTCOME_STALE_HIT:
    case OUTCOME_SHARED:
    case OUTCOME_UNCHANGED:
    case OUTCOME_STALE_ON_ERROR:
        return FROM_LOCAL;
    case OUTCOME_PEER:
        return FROM_PEER;
    case OUTCOME_MISS:
    case OUTCOME_CHANGED:
        return FROM_ORIGIN;
    case OUTCOME_LOCAL:
    case OUTCOME_DENIED:
    case OUTCOME_FAILED:
    case OUTCOME_TUNNEL:
        break;
    }
    return FROM_NONE;
}
