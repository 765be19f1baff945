/* peering/mac.h - HMAC-SHA256 under the group's secret. Pure; any thread may call. */
#pragma once

#include "base/str.h"

#define MAC_SIZE 32

struct mac {
    char bytes[MAC_SIZE];
};

/* A code made for one purpose is worthless for another. */
struct mac mac_compute(struct str secret, const char *purpose, struct str data);
/* Takes the same time wherever the two differ. */
bool mac_matches(struct str expected, struct str given);

static inline struct str mac_str(const struct mac *mac)
{
    return (struct str){mac->bytes, MAC_SIZE};
}
