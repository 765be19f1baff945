#include "storage/claims.h"

#include <pthread.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "base/table.h"

#define UNSHAREABLE_SLOTS 4096
#define UNSHAREABLE_FOR_MS (2 * MINUTE_MS)

struct claim {
    uint64_t key;
    struct list waiters;
    struct task *holder;
};

struct unshareable {
    uint64_t key;
    int64_t until_ms;
};

struct claims {
    pthread_mutex_t lock;
    struct table pending;
    struct unshareable unshareable[UNSHAREABLE_SLOTS];
};

struct claims *claims_open(uint64_t salt)
{
    struct claims *claims = xcalloc(1, sizeof *claims);

    pthread_mutex_init(&claims->lock, NULL);
    claims->pending.salt = salt;
    return claims;
}

void claims_close(struct claims *claims)
{
    table_free(&claims->pending);
    pthread_mutex_destroy(&claims->lock);
    free(claims);
}

static struct claim *create_claim(struct claims *claims, uint64_t key)
{
    struct claim *claim = xmalloc(sizeof *claim);

    *claim = (struct claim){.key = key};
    list_init(&claim->waiters);
    table_put(&claims->pending, key, claim);
    return claim;
}

struct claim *claims_try(struct claims *claims, uint64_t key)
{
    pthread_mutex_lock(&claims->lock);
    struct claim *won = table_get(&claims->pending, key) == NULL ? create_claim(claims, key) : NULL;
    pthread_mutex_unlock(&claims->lock);
    return won;
}

static enum claim_result join(struct claims *claims, uint64_t key, struct claim **won,
                              struct claim_waiter *waiter, struct task *wake)
{
    struct claim *claim = table_get(&claims->pending, key);

    if (claim != NULL) {
        *waiter = (struct claim_waiter){.wake = wake};
        list_append(&claim->waiters, &waiter->link);
        if (claim->holder != NULL)
            task_post(claim->holder);
        return CLAIM_WAITING;
    }
    if (won == NULL)
        return CLAIM_NONE;
    *won = create_claim(claims, key);
    return CLAIM_WON;
}

enum claim_result claims_join(struct claims *claims, uint64_t key, struct claim **won,
                              struct claim_waiter *waiter, struct task *wake, int64_t now_ms)
{
    const struct unshareable *note = &claims->unshareable[key % UNSHAREABLE_SLOTS];
    enum claim_result result = CLAIM_NONE;

    pthread_mutex_lock(&claims->lock);
    if (note->key != key || note->until_ms <= now_ms)
        result = join(claims, key, won, waiter, wake);
    pthread_mutex_unlock(&claims->lock);
    return result;
}

struct entry *claims_stop_waiting(struct claims *claims, struct claim_waiter *waiter)
{
    if (waiter->wake == NULL)
        return NULL;
    pthread_mutex_lock(&claims->lock);
    list_remove(&waiter->link);
    struct entry *found = waiter->found;
    pthread_mutex_unlock(&claims->lock);
    *waiter = (struct claim_waiter){0};
    return found;
}

bool claims_is_taken(struct claims *claims, uint64_t key)
{
    pthread_mutex_lock(&claims->lock);
    bool taken = table_get(&claims->pending, key) != NULL;
    pthread_mutex_unlock(&claims->lock);
    return taken;
}

void claims_tell_holder(struct claims *claims, struct claim *claim, struct task *holder)
{
    pthread_mutex_lock(&claims->lock);
    claim->holder = holder;
    pthread_mutex_unlock(&claims->lock);
}

bool claims_has_holder(struct claims *claims, uint64_t key)
{
    pthread_mutex_lock(&claims->lock);
    const struct claim *claim = table_get(&claims->pending, key);
    bool has = claim != NULL && claim->holder != NULL;
    pthread_mutex_unlock(&claims->lock);
    return has;
}

bool claims_is_awaited(struct claims *claims, const struct claim *claim)
{
    pthread_mutex_lock(&claims->lock);
    bool awaited = !list_is_empty(&claim->waiters);
    pthread_mutex_unlock(&claims->lock);
    return awaited;
}

void claims_settle(struct claims *claims, struct claim *claim, struct entry *found)
{
    struct list *link;

    pthread_mutex_lock(&claims->lock);
    table_remove(&claims->pending, claim->key);
    while ((link = list_pop(&claim->waiters)) != NULL) {
        struct claim_waiter *waiter = CONTAINER_OF(link, struct claim_waiter, link);

        waiter->found = found != NULL ? entry_ref(found) : NULL;
        task_post(waiter->wake);
    }
    pthread_mutex_unlock(&claims->lock);
    free(claim);
}

void claims_note_answer(struct claims *claims, uint64_t key, bool shareable, int64_t now_ms)
{
    struct unshareable *note = &claims->unshareable[key % UNSHAREABLE_SLOTS];

    pthread_mutex_lock(&claims->lock);
    if (!shareable)
        *note = (struct unshareable){key, now_ms + UNSHAREABLE_FOR_MS};
    else if (note->key == key)
        note->until_ms = 0;
    pthread_mutex_unlock(&claims->lock);
}
