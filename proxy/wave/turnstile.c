#include "proxy/wave/turnstile.h"

#include <pthread.h>

#include "base/alloc.h"
#include "base/rng.h"

#define WAYS 4 /* The places in which a document's count may stand. */

struct turnstile {
    pthread_mutex_t lock;
    struct table quotas;
    struct rng rng;
    uint64_t served;
    struct fate_count tallies[TURNSTILE_TALLIES];
};

struct turnstile *turnstile_open(void)
{
    struct turnstile *turnstile = xcalloc(1, sizeof *turnstile);

    pthread_mutex_init(&turnstile->lock, NULL);
    return turnstile;
}

void turnstile_close(struct turnstile *turnstile)
{
    pthread_mutex_destroy(&turnstile->lock);
    free(turnstile);
}

static uint32_t total_of(const struct fate_count *tally)
{
    return tally->requests[FATE_SERVED] + tally->requests[FATE_MISSED] +
           tally->requests[FATE_DECLINED];
}

static struct fate_count *tally_for(struct turnstile *turnstile, uint64_t id)
{
    struct fate_count *ways = &turnstile->tallies[id % (TURNSTILE_TALLIES / WAYS) * WAYS];
    struct fate_count *least = ways;

    for (struct fate_count *tally = ways; tally < ways + WAYS; tally++) {
        if (tally->id == id)
            return tally;
        if (total_of(tally) < total_of(least))
            least = tally;
    }
    *least = (struct fate_count){.id = id};
    return least;
}

static struct quota quota_for(const struct turnstile *turnstile, uint64_t id)
{
    const struct quota *found = table_get(&turnstile->quotas, id);

    return found != NULL ? *found : (struct quota){0};
}

struct quota turnstile_count(struct turnstile *turnstile, uint64_t id, enum fate fate)
{
    pthread_mutex_lock(&turnstile->lock);
    struct quota quota = quota_for(turnstile, id);

    tally_for(turnstile, id)->requests[fate]++;
    turnstile->served += fate == FATE_SERVED;
    pthread_mutex_unlock(&turnstile->lock);
    return quota;
}

struct quota turnstile_quota(struct turnstile *turnstile, uint64_t id)
{
    pthread_mutex_lock(&turnstile->lock);
    struct quota quota = quota_for(turnstile, id);
    pthread_mutex_unlock(&turnstile->lock);
    return quota;
}

bool turnstile_declines(struct turnstile *turnstile, uint64_t id)
{
    pthread_mutex_lock(&turnstile->lock);
    bool declines = rng_fraction(&turnstile->rng) < quota_for(turnstile, id).declined_share;
    pthread_mutex_unlock(&turnstile->lock);
    return declines;
}

size_t turnstile_collect(struct turnstile *turnstile, struct fate_count *tallies, uint64_t *served)
{
    size_t count = 0;

    pthread_mutex_lock(&turnstile->lock);
    for (size_t i = 0; i < TURNSTILE_TALLIES; i++) {
        if (total_of(&turnstile->tallies[i]) > 0)
            tallies[count++] = turnstile->tallies[i];
    }
    *served += turnstile->served;
    turnstile->served = 0;
    memset(turnstile->tallies, 0, sizeof turnstile->tallies);
    pthread_mutex_unlock(&turnstile->lock);
    return count;
}

void turnstile_set_quotas(struct turnstile *turnstile, struct table quotas)
{
    pthread_mutex_lock(&turnstile->lock);
    turnstile->quotas = quotas;
    pthread_mutex_unlock(&turnstile->lock);
}
