#include "proxy/purge/bans.h"

#include <pthread.h>
#include <stdatomic.h>

#include "base/alloc.h"
#include "base/hash.h"
#include "base/locks.h"
#include "base/table.h"

#define HOST_SLOTS 4096
#define WRITE_SLOTS 65536

struct url_ban {
    uint64_t id;
    int64_t at_ms;
};

struct wide_ban {
    struct purge_order order;
    char *text; /* What the order borrows. */
};

struct bans {
    /* The last write to any id of a slot. Unlike the store's record, it errs toward refusing. */
    _Atomic int64_t written_ms[WRITE_SLOTS];
    _Atomic int64_t writes_settled_ms;

    /* Written under the lock, and read without. */
    _Atomic int64_t newest_ms; /* Of the doubt and the wide bans. */
    _Atomic int64_t doubted_until_ms;
    _Atomic int64_t newest_url_ms;
    _Atomic int64_t forgotten_url_ms;
    _Atomic int64_t newest_of_host_ms[HOST_SLOTS];

    pthread_rwlock_t lock;
    struct reader_locks judges; /* Any one of them will do for reading the wide bans. */
    struct wide_ban wide[MOST_WIDE_BANS];
    size_t wide_count;
    struct url_ban urls[MOST_URL_BANS]; /* A ring. */
    uint64_t urls_added;
    struct table url_by_id;
};

struct bans *bans_open(size_t reader_count, uint64_t salt)
{
    struct bans *bans = xcalloc(1, sizeof *bans);
    pthread_rwlockattr_t fair;

    bans->judges = reader_locks_make(reader_count);
    bans->url_by_id.salt = salt;
    /* Or a stream of misses could hold off a purge. */
    pthread_rwlockattr_init(&fair);
    pthread_rwlockattr_setkind_np(&fair, PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP);
    pthread_rwlock_init(&bans->lock, &fair);
    pthread_rwlockattr_destroy(&fair);
    return bans;
}

void bans_close(struct bans *bans)
{
    for (size_t i = 0; i < bans->wide_count; i++)
        free(bans->wide[i].text);
    table_free(&bans->url_by_id);
    reader_locks_free(&bans->judges);
    pthread_rwlock_destroy(&bans->lock);
    free(bans);
}

static void raise_to(_Atomic int64_t *time_ms, int64_t at_ms)
{
    int64_t seen_ms = *time_ms;

    while (seen_ms < at_ms && !atomic_compare_exchange_weak(time_ms, &seen_ms, at_ms))
        continue;
}

static _Atomic int64_t *slot_of_host(struct bans *bans, struct str host)
{
    return &bans->newest_of_host_ms[hash_str(host) % HOST_SLOTS];
}

static void add_url(struct bans *bans, const struct purge_order *order)
{
    struct url_ban *ban = table_get(&bans->url_by_id, order->id);

    if (ban == NULL) {
        ban = &bans->urls[bans->urls_added % MOST_URL_BANS];
        if (bans->urls_added++ >= MOST_URL_BANS) {
            raise_to(&bans->forgotten_url_ms, ban->at_ms);
            (void)table_remove(&bans->url_by_id, ban->id);
        }
        *ban = (struct url_ban){.id = order->id};
        (void)table_put(&bans->url_by_id, order->id, ban);
    }
    ban->at_ms = MAX(ban->at_ms, order->at_ms);
    raise_to(&bans->newest_url_ms, order->at_ms);
}

static struct wide_ban *find_wide(struct bans *bans, const struct purge_order *order)
{
    for (size_t i = 0; i < bans->wide_count; i++) {
        const struct purge_order *known = &bans->wide[i].order;

        if (known->scope == order->scope && str_equal(known->text, order->text))
            return &bans->wide[i];
    }
    return NULL;
}

static struct wide_ban *forget_oldest_wide(struct bans *bans)
{
    struct wide_ban *oldest = &bans->wide[0];

    for (size_t i = 1; i < bans->wide_count; i++) {
        if (bans->wide[i].order.at_ms < oldest->order.at_ms)
            oldest = &bans->wide[i];
    }
    raise_to(&bans->doubted_until_ms, oldest->order.at_ms);
    free(oldest->text);
    return oldest;
}

static void add_wide(struct bans *bans, const struct purge_order *order)
{
    struct str host = order->scope == PURGE_HOST ? order->text : purge_host_of(order->text);
    struct wide_ban *ban = find_wide(bans, order);

    if (ban == NULL) {
        ban = bans->wide_count < MOST_WIDE_BANS ? &bans->wide[bans->wide_count++]
                                                : forget_oldest_wide(bans);
        *ban = (struct wide_ban){*order, str_dup(order->text)};
        ban->order.text.ptr = ban->text;
    }
    ban->order.at_ms = MAX(ban->order.at_ms, order->at_ms);
    raise_to(slot_of_host(bans, host), order->at_ms);
    raise_to(&bans->newest_ms, order->at_ms);
}

void bans_add(struct bans *bans, const struct purge_order *order)
{
    if (order->scope == PURGE_WRITTEN) {
        raise_to(&bans->written_ms[order->id % WRITE_SLOTS], order->at_ms);
        return;
    }
    pthread_rwlock_wrlock(&bans->lock);
    if (purge_is_of_one_url(order)) {
        add_url(bans, order);
    } else {
        reader_locks_take_all(&bans->judges);
        add_wide(bans, order);
        reader_locks_release_all(&bans->judges);
    }
    pthread_rwlock_unlock(&bans->lock);
}

void bans_settle_writes(struct bans *bans, int64_t before_ms)
{
    bans->writes_settled_ms = before_ms;
}

void bans_doubt(struct bans *bans, int64_t until_ms)
{
    pthread_rwlock_wrlock(&bans->lock);
    raise_to(&bans->doubted_until_ms, until_ms);
    raise_to(&bans->newest_ms, until_ms);
    pthread_rwlock_unlock(&bans->lock);
}

int64_t bans_doubted_until(const struct bans *bans)
{
    return bans->doubted_until_ms;
}

int64_t bans_complete_since(const struct bans *bans)
{
    int64_t doubted_ms = bans->doubted_until_ms;
    int64_t forgotten_ms = bans->forgotten_url_ms;

    return MAX(doubted_ms, forgotten_ms);
}

static bool is_aimed_at(const struct purge_order *wide, struct str host, struct str key)
{
    return wide->scope == PURGE_HOST ? str_equal(host, wide->text)
                                     : str_starts_with(key, wide->text);
}

static bool host_has_ban_since(struct bans *bans, struct str key, int64_t from_ms)
{
    return *slot_of_host(bans, purge_host_of(key)) >= from_ms;
}

/* Under either kind of lock. */
static bool wide_ban_covers(const struct bans *bans, struct str key, int64_t from_ms,
                            int64_t until_ms)
{
    struct str host = purge_host_of(key);

    for (size_t i = 0; i < bans->wide_count; i++) {
        const struct purge_order *order = &bans->wide[i].order;

        if (order->at_ms >= from_ms && order->at_ms < until_ms && is_aimed_at(order, host, key))
            return true;
    }
    return false;
}

static bool url_ban_covers(const struct bans *bans, struct str key, int64_t from_ms,
                           int64_t until_ms)
{
    const struct url_ban *ban = table_get(&bans->url_by_id, hash_str(key));

    return ban != NULL && ban->at_ms >= from_ms && ban->at_ms < until_ms;
}

enum standing bans_judge(struct bans *bans, size_t reader, struct str key, int64_t fetched_ms)
{
    if (bans->newest_ms < fetched_ms)
        return STANDING_GOOD;
    if (host_has_ban_since(bans, key, fetched_ms)) {
        reader_locks_take(&bans->judges, reader);
        bool is_purged = wide_ban_covers(bans, key, fetched_ms, INT64_MAX);
        reader_locks_release(&bans->judges, reader);

        if (is_purged)
            return STANDING_PURGED;
    }
    return bans->doubted_until_ms < fetched_ms ? STANDING_GOOD : STANDING_DOUBTED;
}

bool bans_cover(struct bans *bans, struct str key, int64_t from_ms, int64_t until_ms)
{
    bool may_be_wide = bans->newest_ms >= from_ms && host_has_ban_since(bans, key, from_ms);

    if (!may_be_wide && bans->newest_url_ms < from_ms)
        return false;
    pthread_rwlock_rdlock(&bans->lock);
    bool covers = (may_be_wide && wide_ban_covers(bans, key, from_ms, until_ms)) ||
                  url_ban_covers(bans, key, from_ms, until_ms);
    pthread_rwlock_unlock(&bans->lock);
    return covers;
}

int64_t bans_last_purge_ms(struct bans *bans, struct str key)
{
    struct str host = purge_host_of(key);
    uint64_t id = hash_str(key);
    int64_t written_ms = bans->written_ms[id % WRITE_SLOTS];
    int64_t last_ms = written_ms >= bans->writes_settled_ms ? written_ms : 0;

    pthread_rwlock_rdlock(&bans->lock);
    const struct url_ban *ban = table_get(&bans->url_by_id, id);

    if (ban != NULL)
        last_ms = MAX(last_ms, ban->at_ms);
    for (size_t i = 0; i<bans->wide_count && * slot_of_host(bans, host)> last_ms; i++) {
        if (is_aimed_at(&bans->wide[i].order, host, key))
            last_ms = MAX(last_ms, bans->wide[i].order.at_ms);
    }
    pthread_rwlock_unlock(&bans->lock);
    return last_ms;
}

bool bans_admit(struct bans *bans, struct str key, int64_t fetched_ms)
{
    int64_t written_ms = bans->written_ms[hash_str(key) % WRITE_SLOTS];
    struct str url = str_cut(&key, ' '); /* A slice's key goes on after its URL. */

    if (written_ms >= fetched_ms && written_ms >= bans->writes_settled_ms)
        return false;
    return bans->doubted_until_ms < fetched_ms && !bans_cover(bans, url, fetched_ms, INT64_MAX);
}

void bans_each(struct bans *bans, void (*visit)(void *context, const struct purge_order *order),
               void *context)
{
    pthread_rwlock_rdlock(&bans->lock);
    for (size_t i = 0; i < bans->wide_count; i++)
        visit(context, &bans->wide[i].order);
    for (uint64_t i = bans->urls_added - bans->url_by_id.count; i < bans->urls_added; i++) {
        const struct url_ban *ban = &bans->urls[i % MOST_URL_BANS];

        visit(context,
              &(struct purge_order){.scope = PURGE_URL, .id = ban->id, .at_ms = ban->at_ms});
    }
    pthread_rwlock_unlock(&bans->lock);
}
