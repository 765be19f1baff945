/* proxy/login/users.h - who may use the proxy, from the text of an htpasswd file. No I/O.
 * Once parsed they never change, and any thread may call. */
#pragma once

#include "base/diagnostics.h"

#define USERS_MAX_FILE_BYTES (16 * MIB)
#define USERS_MAX 100000
#define USER_MAX_NAME 255

struct users; /* Reference-counted. */
struct user;  /* Lives as long as its `users`. */

/* Lines of "name:hash"; a third field, blank lines and "#" comments are ignored.
 * Returns NULL after reporting every mistake. No message quotes a password or a hash. */
struct users *users_parse(const char *file_name, struct str text, struct diagnostics *diagnostics);
/* Both accept NULL. The second gives up one reference. */
struct users *users_ref(struct users *users);
void users_free(struct users *users);

size_t users_count(const struct users *users);
const struct user *users_at(const struct users *users, size_t number);
/* Case counts. NULL for an unknown name. */
const struct user *users_find(const struct users *users, struct str name);
/* It holds no control character, but may hold spaces and bytes beyond ASCII. */
const char *user_name(const struct user *user);
/* From 0, below users_count(): an index for what the caller remembers of each user. */
size_t user_number(const struct user *user);

/* Whether both have the very same hash, and so the same password. */
bool user_has_hash_of(const struct user *user, const struct user *other);

/* Both are slow by design, so keep them off an event loop. */
bool user_check_password(const struct user *user, struct str password);
/* The user, or NULL. An unknown name takes as long as a wrong password of some real user, always
 * the same one, so that timing does not tell which names exist. */
const struct user *users_authenticate(const struct users *users, struct str name,
                                      struct str password);
