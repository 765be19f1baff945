/* proxy/rules/checksum.h - compares a body, as it arrives, with the digest that its URL names.
 * Owned by its opener, on one thread. No I/O. */
#pragma once

#include "base/buf.h"

struct checksum;

/* Whether the text is a SHA-256 or SHA-512 digest in hexadecimal. */
bool checksum_is_digest(struct str hex);

/* Copies `hex`, of which the above holds. */
struct checksum *checksum_open(struct str hex);
/* Accepts NULL. */
void checksum_close(struct checksum *checksum);

void checksum_add(struct checksum *checksum, struct str bytes);
/* Whether the body would match if it ended with `last`, which is not added. If not, appends the
 * digest that it would have to `found`. */
bool checksum_matches_with(const struct checksum *checksum, struct str last, struct buf *found);
