#include "proxy/login/authenticator.h"

#include <gnutls/crypto.h>
#include <gnutls/gnutls.h>

#include "base/alloc.h"
#include "base/list.h"
#include "base/machine.h"

#define LONGEST_CREDENTIALS (2 * KIB)

/* Of a password, under a key that dies with the process. */
struct fingerprint {
    uint8_t bytes[32];
};

struct authenticator {
    uv_loop_t *loop;
    struct users *users;
    uint64_t key[2];
    struct fingerprint *accepted; /* By user. */
    struct list checks;
    size_t check_count;
};

/* One run of the slow hash, for all who present the same credentials meanwhile. */
struct check {
    uv_work_t work;
    struct list link;
    struct list logins;
    struct authenticator *authenticator;
    gnutls_datum_t decoded;
    struct str name;
    struct str password;
    struct fingerprint fingerprint;
    struct users *users; /* A reference to those that it checks against. */
    const struct user *user;
};

struct login {
    struct check *check;
    struct list link;
    void (*done)(void *context, const struct user *user);
    void *context;
};

struct authenticator *authenticator_open(uv_loop_t *loop)
{
    struct authenticator *authenticator = xmalloc(sizeof *authenticator);

    *authenticator = (struct authenticator){.loop = loop, .key = {random_salt(), random_salt()}};
    list_init(&authenticator->checks);
    return authenticator;
}

static void forget_users(struct authenticator *authenticator)
{
    users_free(authenticator->users);
    free(authenticator->accepted);
}

void authenticator_close(struct authenticator *authenticator)
{
    if (authenticator != NULL)
        forget_users(authenticator);
    free(authenticator);
}

/* Who among today's users is that user of an earlier file, with the same password. May be NULL. */
static const struct user *find_unchanged(const struct users *users, const struct user *earlier)
{
    const struct user *user = users_find(users, str_from(user_name(earlier)));

    return user != NULL && user_has_hash_of(user, earlier) ? user : NULL;
}

void authenticator_set_users(struct authenticator *authenticator, struct users *users)
{
    static const struct fingerprint none;
    struct fingerprint *accepted = xcalloc(users_count(users), sizeof *accepted);
    size_t earlier_count = authenticator->users != NULL ? users_count(authenticator->users) : 0;

    /* Or else every reload would have all passwords hashed again at once. */
    for (size_t i = 0; i < earlier_count; i++) {
        if (memcmp(&authenticator->accepted[i], &none, sizeof none) == 0)
            continue;

        const struct user *user = find_unchanged(users, users_at(authenticator->users, i));

        if (user != NULL)
            accepted[user_number(user)] = authenticator->accepted[i];
    }
    forget_users(authenticator);
    authenticator->users = users_ref(users);
    authenticator->accepted = accepted;
}

static void free_check(struct check *check)
{
    if (check->decoded.data != NULL)
        gnutls_memset(check->decoded.data, 0, check->decoded.size);
    gnutls_free(check->decoded.data);
    users_free(check->users);
    free(check);
}

static bool read_credentials(struct check *check, struct str credentials)
{
    const struct authenticator *authenticator = check->authenticator;
    struct str scheme = str_cut(&credentials, ' ');
    struct str token = str_trim(credentials);
    gnutls_datum_t encoded = {(unsigned char *)token.ptr, (unsigned)token.len};
    gnutls_datum_t decoded;

    if (!str_equal_nocase(scheme, STR("Basic")) || token.len == 0 ||
        token.len > LONGEST_CREDENTIALS || gnutls_base64_decode2(&encoded, &decoded) < 0)
        return false;
    check->decoded = decoded;
    check->password = (struct str){(const char *)decoded.data, decoded.size};
    if (!str_contains(check->password, ':'))
        return false;
    check->name = str_cut(&check->password, ':');
    return gnutls_hmac_fast(GNUTLS_MAC_SHA256, authenticator->key, sizeof authenticator->key,
                            decoded.data, decoded.size, check->fingerprint.bytes) == 0;
}

static const struct user *recognise(const struct check *check)
{
    const struct authenticator *authenticator = check->authenticator;
    const struct user *user = users_find(authenticator->users, check->name);

    if (user == NULL || gnutls_memcmp(&authenticator->accepted[user_number(user)],
                                      &check->fingerprint, sizeof check->fingerprint) != 0)
        return NULL;
    return user;
}

static void check_password(uv_work_t *work)
{
    struct check *check = CONTAINER_OF(work, struct check, work);

    check->user = users_authenticate(check->users, check->name, check->password);
}

static void on_checked(uv_work_t *work, int status)
{
    struct check *check = CONTAINER_OF(work, struct check, work);
    struct list *link;

    (void)status;
    if (check->user != NULL) /* There may have been a reload meanwhile. */
        check->user = find_unchanged(check->authenticator->users, check->user);
    list_remove(&check->link);
    check->authenticator->check_count--;
    if (check->user != NULL)
        check->authenticator->accepted[user_number(check->user)] = check->fingerprint;
    while ((link = list_pop(&check->logins)) != NULL) {
        struct login *login = CONTAINER_OF(link, struct login, link);

        login->done(login->context, check->user);
        free(login);
    }
    free_check(check);
}

static struct check *find_same(const struct check *wanted)
{
    LIST_EACH (link, &wanted->authenticator->checks) {
        struct check *check = CONTAINER_OF(link, struct check, link);

        if (check->users == wanted->authenticator->users &&
            gnutls_memcmp(&check->fingerprint, &wanted->fingerprint, sizeof check->fingerprint) ==
                0)
            return check;
    }
    return NULL;
}

/* Takes the check. Returns the one to wait for, or NULL if too many are under way. */
static struct check *start_or_join(struct check *check)
{
    struct authenticator *authenticator = check->authenticator;
    struct check *same = find_same(check);

    if (same != NULL || authenticator->check_count >= MOST_PENDING_LOGINS) {
        free_check(check);
        return same;
    }
    check->users = users_ref(authenticator->users);
    list_init(&check->logins);
    list_append(&authenticator->checks, &check->link);
    authenticator->check_count++;
    (void)uv_queue_work(authenticator->loop, &check->work, check_password, on_checked);
    return check;
}

enum login_result login_start(struct authenticator *authenticator, struct str credentials,
                              const struct user **user, struct login **login,
                              void (*done)(void *context, const struct user *user), void *context)
{
    struct check *check = xcalloc(1, sizeof *check);

    check->authenticator = authenticator;

    bool readable = read_credentials(check, credentials);

    *user = readable ? recognise(check) : NULL;
    if (!readable || *user != NULL) {
        free_check(check);
        return readable ? LOGIN_ACCEPTED : LOGIN_MISSING;
    }
    check = start_or_join(check);
    if (check == NULL)
        return LOGIN_BUSY;
    *login = xmalloc(sizeof **login);
    **login = (struct login){.check = check, .done = done, .context = context};
    list_append(&check->logins, &(*login)->link);
    return LOGIN_PENDING;
}

void login_cancel(struct login *login)
{
    if (login == NULL)
        return;

    struct check *check = login->check;

    list_remove(&login->link);
    free(login);
    /* A cancelled check finds nobody, so no one may join it any more. */
    if (list_is_empty(&check->logins) && uv_cancel((uv_req_t *)&check->work) == 0)
        list_remove(&check->link);
}
