/* base/splicer.h - moves bytes to a socket by reference, through a pipe that is empty between
 * calls. Owned by its opener. One thread. The process must ignore SIGPIPE. */
#pragma once

#include <sys/types.h>

#include "base/buf.h"

/* The most that one call moves. A user's pipes may hold 64 MiB in all, unless it is root. */
#define SPLICER_CAPACITY (512 * KIB)

struct splicer;

/* NULL where the system forbids splicing, or grants no such pipe. */
struct splicer *splicer_open(void);
/* Accepts NULL. */
void splicer_close(struct splicer *splicer);

/* As send() on a socket that does not block, with MSG_MORE if `more`. The kernel reads the pages
 * at any later time, so they must never be written again. */
ssize_t splicer_send(struct splicer *splicer, int socket, struct str pages, bool more);
/* As recv() on `from`. What `to` does not take at once is appended to *left_over. Sets
 * *was_reset if `to` has been reset, which a socket reports only once. */
ssize_t splicer_relay(struct splicer *splicer, int from, int to, size_t max, struct buf *left_over,
                      bool *was_reset);
