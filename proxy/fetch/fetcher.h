/* proxy/fetch/fetcher.h - one loop's HTTP client: libcurl, and its pool of connections.
 * Owned by its opener. The loop's thread only. */
#pragma once

#include "base/mailbox.h"
#include "base/resolver.h"

struct fetcher;
struct roots;

/* Once for the process, while it has one thread. */
bool fetchers_begin(struct error *err);
void fetchers_end(void);

/* Borrows all four. */
struct fetcher *fetcher_open(uv_loop_t *loop, struct mailbox *mailbox, struct resolver *resolver,
                             const struct roots *roots);
/* Every transfer has been closed. */
void fetcher_close(struct fetcher *fetcher);
