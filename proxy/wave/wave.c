#include "proxy/wave/wave.h"

#include <math.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "base/loop.h"
#include "proxy/group/keeper.h"
#include "proxy/wave/turnstile.h"

/* What the other threads see of a round's decisions. It never changes. */
struct verdicts {
    struct table by_id;
    struct quota quotas[SHIFTING_MAX_DOCUMENTS];
};

struct wave {
    const struct commons *commons;
    void (*review)(void *context);
    void *context;
    struct turnstile **turnstiles; /* By worker. */
    size_t turnstile_count;

    struct shifting *shifting;
    struct verdicts *verdicts;
    struct timer *timer;
    int64_t round_began_us;
};

/* Takes them, and they may be NULL. */
static void publish(struct wave *wave, struct verdicts *verdicts)
{
    struct table quotas = verdicts != NULL ? verdicts->by_id : (struct table){0};

    for (size_t i = 0; i < wave->turnstile_count; i++)
        turnstile_set_quotas(wave->turnstiles[i], quotas);
    turnstile_set_quotas(keeper_turnstile(wave->commons->keeper), quotas);
    if (wave->verdicts != NULL)
        table_free(&wave->verdicts->by_id);
    free(wave->verdicts);
    wave->verdicts = verdicts;
}

static struct verdicts *copy_verdicts(const struct shifting *shifting)
{
    struct verdicts *verdicts = xcalloc(1, sizeof *verdicts);
    size_t count;
    const struct hot_document *documents = shifting_documents(shifting, &count);

    for (size_t i = 0; i < count; i++) {
        verdicts->quotas[i] = documents[i].quota;
        (void)table_put(&verdicts->by_id, documents[i].id, &verdicts->quotas[i]);
    }
    return verdicts;
}

static uint32_t parent_of(void *context, uint64_t id, uint32_t node)
{
    return group_parent_of(((struct wave *)context)->commons->group, id, node);
}

static void on_round_over(void *context)
{
    struct wave *wave = context;
    struct fate_count *tallies =
        xcalloc(wave->turnstile_count * TURNSTILE_TALLIES, sizeof *tallies);
    int64_t now_us = clock_steady_us();
    struct shifting_round round = {
        .parent_of = parent_of,
        .context = wave,
        .seconds = (double)MAX(now_us - wave->round_began_us, 1) / 1e6,
        .tallies = tallies,
    };
    struct buf report = {0};

    wave->round_began_us = now_us;
    for (size_t i = 0; i < wave->turnstile_count; i++)
        round.tally_count +=
            turnstile_collect(wave->turnstiles[i], tallies + round.tally_count, &round.served);

    bool keeps_others = shifting_end_round(wave->shifting, &round);

    publish(wave, copy_verdicts(wave->shifting));
    if (keeps_others)
        wave->review(wave->context);
    shifting_write_report(wave->shifting, &report);
    group_tell_load(wave->commons->group, buf_str(&report));
    buf_free(&report);
    free(tallies);
}

static bool on_load_heard(void *context, uint32_t sender, struct str report)
{
    return shifting_hear_report(((struct wave *)context)->shifting, sender, report);
}

struct wave *wave_open(struct worker *main, void (*review)(void *context), void *context)
{
    const struct settings *settings = main->commons->settings;
    const struct membership_settings *group = &settings->group;

    if (main->commons->group == NULL || group->route != ROUTE_TREE)
        return NULL;

    struct wave *wave = xcalloc(1, sizeof *wave);

    wave->commons = main->commons;
    wave->review = review;
    wave->context = context;
    wave->turnstile_count = settings->workers + 1;
    wave->turnstiles = xcalloc(wave->turnstile_count, sizeof(struct turnstile *));
    for (size_t i = 0; i < wave->turnstile_count; i++)
        wave->turnstiles[i] = turnstile_open();
    wave->shifting = shifting_open(&(struct shifting_settings){
        tree_cache_count(group->tree), group->self, (double)group->pass_up_above});
    wave->round_began_us = clock_steady_us();
    wave->timer = timer_open(&main->loop, on_round_over, wave);
    timer_repeat(wave->timer, group->balance_period_ms);
    group_listen_for_loads(wave->commons->group, on_load_heard, wave);
    return wave;
}

void wave_close(struct wave *wave)
{
    if (wave == NULL)
        return;
    group_listen_for_loads(wave->commons->group, NULL, NULL);
    timer_close(wave->timer);
    publish(wave, NULL);
    shifting_close(wave->shifting);
    for (size_t i = 0; i < wave->turnstile_count; i++)
        turnstile_close(wave->turnstiles[i]);
    free(wave->turnstiles);
    free(wave);
}

static double own_load(const struct wave *wave)
{
    double load;

    (void)shifting_load_of(wave->shifting, wave->commons->settings->group.self, &load);
    return load;
}

bool wave_describe(const struct wave *wave, uint64_t id, struct wave_shares *shares)
{
    size_t count = 0;
    const struct hot_document *documents =
        wave != NULL ? shifting_documents(wave->shifting, &count) : NULL;

    for (size_t i = 0; i < count; i++) {
        if (documents[i].id != id)
            continue;
        *shares = (struct wave_shares){.document = documents[i], .load = own_load(wave)};
        shares->knows_parent_load =
            documents[i].parent != NO_CACHE &&
            shifting_load_of(wave->shifting, documents[i].parent, &shares->parent_load);
        return true;
    }
    return false;
}

struct wave_stats wave_read_stats(const struct wave *wave)
{
    if (wave == NULL)
        return (struct wave_stats){0};

    size_t count;
    const struct hot_document *documents = shifting_documents(wave->shifting, &count);
    struct wave_stats stats = {.load = (uint64_t)llround(own_load(wave)), .hot_documents = count};

    for (size_t i = 0; i < count; i++)
        stats.kept_documents += documents[i].quota.is_kept;
    return stats;
}

static struct turnstile *turnstile_of(const struct worker *worker)
{
    return worker->commons->wave->turnstiles[worker->number];
}

bool wave_declines(struct worker *worker, uint64_t id)
{
    return turnstile_declines(turnstile_of(worker), id);
}

void wave_count(struct worker *worker, uint64_t id, enum fate fate)
{
    static const enum counter counters[FATE_KINDS] = {
        [FATE_SERVED] = COUNT_WAVE_SERVED,
        [FATE_MISSED] = COUNT_WAVE_MISSED,
        [FATE_DECLINED] = COUNT_WAVE_DECLINED,
    };
    struct quota quota = turnstile_count(turnstile_of(worker), id, fate);

    worker_count(worker, counters[fate], 1);
    if (quota.is_kept && fate == FATE_SERVED)
        worker_count(worker, COUNT_WAVE_SHIFTED, 1);
}
