/* proxy/tls/founding.h - makes a new authority. No I/O. Any thread may call. */
#pragma once

#include "proxy/settings.h"

struct charter {
    const char *name;
    int64_t lifetime_ms;
    struct destination_list only; /* Empty: it may sign for any host. */
};

/* Appends both in PEM form. */
bool authority_found(const struct charter *charter, int64_t now_ms, struct buf *certificate,
                     struct buf *key, struct error *err);
