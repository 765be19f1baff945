/* proxy/strategy/own_request.h - the request with which a node fetches a copy again when no client
 * is asking. No I/O. */
#pragma once

#include "proxy/inquiry.h"

/* Whether an entry's variant depends on who asked. Nobody may ask again in that user's name. */
bool variant_is_personal(struct str variant);

/* A GET for that key and variant, which may reach no address more private than `origin`, where the
 * last copy came from. NULL if the variant is personal or the rules forbid the key. Borrows the
 * rules. */
struct inquiry *own_request(const struct access_rules *rules, struct str key, struct str variant,
                            const struct ip *origin);
