/* proxy/login/authenticator.h - Basic proxy authentication (RFC 7617). A password is hashed on
 * libuv's threads the first time, and recognised at once from then on. Owned by its opener. The
 * loop's thread only. */
#pragma once

#include <uv.h>

#include "proxy/login/users.h"

#define MOST_PENDING_LOGINS 256 /* With different credentials. */

struct authenticator;
struct login; /* A check that is under way. Valid until it is done or cancelled. */

/* It knows no users yet. */
struct authenticator *authenticator_open(uv_loop_t *loop);
/* Adds a reference. Forgets the logins of those who are gone or have another password, and refuses
 * their pending ones. */
void authenticator_set_users(struct authenticator *authenticator, struct users *users);
/* After the loop has finished. Accepts NULL. */
void authenticator_close(struct authenticator *authenticator);

enum login_result {
    LOGIN_ACCEPTED, /* *user is set. */
    LOGIN_MISSING,  /* There are no Basic credentials. */
    LOGIN_PENDING,  /* *login is set, and `done` will be given the user, or NULL. */
    LOGIN_BUSY,
};

/* `credentials` is the value of Proxy-Authorization. A user is valid until the callback ends. */
enum login_result login_start(struct authenticator *authenticator, struct str credentials,
                              const struct user **user, struct login **login,
                              void (*done)(void *context, const struct user *user), void *context);
/* Accepts NULL. */
void login_cancel(struct login *login);
