#include "proxy/authenticator.h"

#include <gnutls/crypto.h>
#include <gnutls/gnutls.h>

#include "base/alloc.h"
#include "base/machine.h"

#define LONGEST_CREDENTIALS (2 * KIB)

/* Of a password, under a key that dies with the process. */
struct fingerprint {
    uint8_t bytes[32];
};

struct authenticator {
    uv_loop_t *loop;
    const struct users *users;
    uint64_t key[2];
    struct fingerprint *accepted; /* By user. */
    size_t pending;
};

struct login {
    uv_work_t work;
    struct authenticator *authenticator;
    gnutls_datum_t decoded;
    struct str name;
    struct str password;
    struct fingerprint fingerprint;
    const struct user *user;
    void (*done)(void *context, const struct user *user); /* NULL once cancelled. */
    void *context;
};

struct authenticator *authenticator_open(uv_loop_t *loop, const struct users *users)
{
    struct authenticator *authenticator = xmalloc(sizeof *authenticator);

    *authenticator = (struct authenticator){
        .loop = loop,
        .users = users,
        .key = {random_salt(), random_salt()},
        .accepted = xcalloc(users_count(users), sizeof(struct fingerprint)),
    };
    return authenticator;
}

void authenticator_close(struct authenticator *authenticator)
{
    if (authenticator != NULL)
        free(authenticator->accepted);
    free(authenticator);
}

static void free_login(struct login *login)
{
    if (login->decoded.data != NULL)
        gnutls_memset(login->decoded.data, 0, login->decoded.size);
    gnutls_free(login->decoded.data);
    free(login);
}

static bool read_credentials(struct login *login, struct str credentials)
{
    const struct authenticator *authenticator = login->authenticator;
    struct str scheme = str_cut(&credentials, ' ');
    struct str token = str_trim(credentials);
    gnutls_datum_t encoded = {(unsigned char *)token.ptr, (unsigned)token.len};
    gnutls_datum_t decoded;

    if (!str_equal_nocase(scheme, STR("Basic")) || token.len == 0 ||
        token.len > LONGEST_CREDENTIALS || gnutls_base64_decode2(&encoded, &decoded) < 0)
        return false;
    login->decoded = decoded;
    login->password = (struct str){(const char *)decoded.data, decoded.size};
    if (!str_contains(login->password, ':'))
        return false;
    login->name = str_cut(&login->password, ':');
    return gnutls_hmac_fast(GNUTLS_MAC_SHA256, authenticator->key, sizeof authenticator->key,
                            decoded.data, decoded.size, login->fingerprint.bytes) == 0;
}

static const struct user *recognise(const struct login *login)
{
    const struct authenticator *authenticator = login->authenticator;
    const struct user *user = users_find(authenticator->users, login->name);

    if (user == NULL || gnutls_memcmp(&authenticator->accepted[user_number(user)],
                                      &login->fingerprint, sizeof login->fingerprint) != 0)
        return NULL;
    return user;
}

static void check_password(uv_work_t *work)
{
    struct login *login = CONTAINER_OF(work, struct login, work);

    login->user = users_authenticate(login->authenticator->users, login->name, login->password);
}

static void on_checked(uv_work_t *work, int status)
{
    struct login *login = CONTAINER_OF(work, struct login, work);

    (void)status;
    login->authenticator->pending--;
    if (login->user != NULL)
        login->authenticator->accepted[user_number(login->user)] = login->fingerprint;
    if (login->done != NULL)
        login->done(login->context, login->user);
    free_login(login);
}

enum login_result login_start(struct authenticator *authenticator, struct str credentials,
                              const struct user **user, struct login **login,
                              void (*done)(void *context, const struct user *user), void *context)
{
    struct login *attempt = xmalloc(sizeof *attempt);
    enum login_result result = LOGIN_MISSING;

    *attempt = (struct login){.authenticator = authenticator, .done = done, .context = context};
    if (read_credentials(attempt, credentials)) {
        *user = recognise(attempt);
        result = *user != NULL ? LOGIN_ACCEPTED : LOGIN_BUSY;
    }
    if (result != LOGIN_BUSY || authenticator->pending >= MOST_PENDING_LOGINS) {
        free_login(attempt);
        return result;
    }
    authenticator->pending++;
    (void)uv_queue_work(authenticator->loop, &attempt->work, check_password, on_checked);
    *login = attempt;
    return LOGIN_PENDING;
}

void login_cancel(struct login *login)
{
    if (login == NULL)
        return;
    login->done = NULL;
    (void)uv_cancel((uv_req_t *)&login->work);
}
