/* proxy/login/password.h - the password hashes that htpasswd and mkpasswd write: bcrypt, yescrypt,
 * SHA-crypt, MD5-crypt, $apr1$ and {SHA}. Any thread may call. */
#pragma once

#include "base/error.h"
#include "base/str.h"

#define PASSWORD_MAX_BYTES 255 /* The most that htpasswd takes. */
#define PASSWORD_MAX_HASH 255

/* Quick. On failure leaves "cause; remedy" in err, which never quotes the hash. */
bool password_hash_is_usable(struct str hash, struct error *err);
/* Slow by design, so keep it off an event loop. `hash` is usable. A password that is too long or
 * holds a NUL matches nothing. The comparison takes the same time wherever the two differ. */
bool password_matches(const char *hash, struct str password);
