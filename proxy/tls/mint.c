#include "proxy/tls/mint.h"

#include <pthread.h>

#include "base/alloc.h"
#include "base/hash.h"
#include "base/machine.h"
#include "base/table.h"
#include "proxy/http/url.h"

/* One host. */
struct slot {
    struct list link; /* In `pending` until it has a leaf, and then in `ready`. */
    struct list orders;
    struct leaf *leaf;
    uint64_t hash;
    char *host;
};

struct mint_order {
    struct task task;
    struct mint *mint;
    struct list link; /* In its slot, until the two below are set. */
    struct leaf *leaf;
    struct error problem;
    mint_done *done;
    void *context;
};

struct mint {
    const struct settings *settings;
    uint64_t salt;

    pthread_mutex_t lock; /* Of all below. Taken before a mailbox's. */
    pthread_cond_t has_work;
    pthread_t thread;
    bool has_thread; /* A node that inspects nothing needs none. */
    bool is_closing;
    struct authority *authority; /* Which signed all that is ready. */
    struct table slots;
    struct list pending; /* The first is being made. */
    struct list ready;   /* The least recently used first. */
    size_t pending_count;
    struct mint_stats stats;
};

struct mint *mint_open(const struct settings *settings)
{
    struct mint *mint = xcalloc(1, sizeof *mint);

    mint->settings = settings;
    mint->salt = random_salt();
    pthread_mutex_init(&mint->lock, NULL);
    pthread_cond_init(&mint->has_work, NULL);
    list_init(&mint->pending);
    list_init(&mint->ready);
    return mint;
}

static struct slot *first_slot(const struct list *list)
{
    return CONTAINER_OF(list->next, struct slot, link);
}

static void forget(struct mint *mint, struct slot *slot)
{
    mint->stats.held -= slot->leaf != NULL;
    (void)table_remove(&mint->slots, slot->hash);
    list_remove(&slot->link);
    leaf_release(slot->leaf);
    free(slot->host);
    free(slot);
}

static void forget_all(struct mint *mint, struct list *list)
{
    LIST_EACH (link, list)
        forget(mint, CONTAINER_OF(link, struct slot, link));
}

void mint_close(struct mint *mint)
{
    pthread_mutex_lock(&mint->lock);
    mint->is_closing = true;
    pthread_cond_signal(&mint->has_work);
    pthread_mutex_unlock(&mint->lock);
    if (mint->has_thread)
        pthread_join(mint->thread, NULL);
    forget_all(mint, &mint->pending);
    forget_all(mint, &mint->ready);
    table_free(&mint->slots);
    authority_release(mint->authority);
    pthread_cond_destroy(&mint->has_work);
    pthread_mutex_destroy(&mint->lock);
    free(mint);
}

/* Takes the leaf, which may be NULL. */
static void settle(struct mint *mint, struct slot *slot, struct leaf *leaf,
                   const struct error *problem)
{
    struct list *link;

    while ((link = list_pop(&slot->orders)) != NULL) {
        struct mint_order *order = CONTAINER_OF(link, struct mint_order, link);

        if (leaf != NULL)
            order->leaf = leaf_ref(leaf);
        else
            order->problem = *problem;
        task_post(&order->task);
    }
    mint->pending_count--;
    if (leaf == NULL) {
        mint->stats.failed++;
        forget(mint, slot);
        return;
    }
    slot->leaf = leaf;
    list_remove(&slot->link);
    list_append(&mint->ready, &slot->link);
    mint->stats.made++;
    if (++mint->stats.held > MINT_MOST_LEAVES)
        forget(mint, first_slot(&mint->ready));
}

/* Lets go of the lock meanwhile. Only this thread removes a pending slot. */
static void make_next(struct mint *mint)
{
    struct slot *slot = first_slot(&mint->pending);
    struct authority *authority = authority_ref(mint->authority);
    struct error problem;

    pthread_mutex_unlock(&mint->lock);
    struct leaf *leaf = leaf_make(authority, str_from(slot->host), clock_wall_ms(), &problem);
    pthread_mutex_lock(&mint->lock);

    if (authority == mint->authority)
        settle(mint, slot, leaf, &problem);
    else
        leaf_release(leaf); /* A reload came between, so it is made again. */
    authority_release(authority);
}

static void *make_until_closed(void *context)
{
    struct mint *mint = context;

    pthread_mutex_lock(&mint->lock);
    while (!mint->is_closing) {
        if (list_is_empty(&mint->pending))
            pthread_cond_wait(&mint->has_work, &mint->lock);
        else
            make_next(mint);
    }
    pthread_mutex_unlock(&mint->lock);
    return NULL;
}

static void follow_settings(struct mint *mint)
{
    struct authority *authority = mint->settings->https.authority;

    if (authority == mint->authority)
        return;
    forget_all(mint, &mint->ready);
    authority_release(mint->authority);
    mint->authority = authority_ref(authority);
}

static bool has_room(struct mint *mint)
{
    if (!mint->has_thread)
        mint->has_thread = pthread_create(&mint->thread, NULL, make_until_closed, mint) == 0;
    return mint->has_thread && mint->pending_count < MINT_MOST_PENDING;
}

static struct slot *enqueue(struct mint *mint, struct str host, uint64_t hash)
{
    struct slot *slot = xmalloc(sizeof *slot);

    *slot = (struct slot){.hash = hash, .host = str_dup(host)};
    list_init(&slot->orders);
    list_append(&mint->pending, &slot->link);
    (void)table_put(&mint->slots, hash, slot);
    mint->pending_count++;
    pthread_cond_signal(&mint->has_work);
    return slot;
}

/* Sets *found if the result is MINT_READY or MINT_PENDING. */
static enum mint_result find_or_enqueue(struct mint *mint, struct str host, struct slot **found,
                                        struct error *err)
{
    int64_t now_ms = clock_wall_ms();
    uint64_t hash = XXH3_64bits_withSeed(host.ptr, host.len, mint->salt);
    struct slot *slot = table_get(&mint->slots, hash);
    bool is_same = slot != NULL && str_equal(host, str_from(slot->host));

    *found = slot;
    if (slot != NULL && slot->leaf == NULL)
        return is_same ? MINT_PENDING : MINT_BUSY;
    if (is_same && leaf_is_current(slot->leaf, now_ms))
        return MINT_READY;
    if (slot != NULL)
        forget(mint, slot);
    if (!leaf_may_be_made(mint->authority, host, now_ms, err))
        return MINT_REFUSED;
    if (!has_room(mint))
        return MINT_BUSY;
    *found = enqueue(mint, host, hash);
    return MINT_PENDING;
}

static void on_settled(struct task *task)
{
    struct mint_order *order = CONTAINER_OF(task, struct mint_order, task);

    order->done(order->context, order->leaf, order->leaf == NULL ? order->problem.text : NULL);
    free(order);
}

enum mint_result mint_ask(struct mint *mint, struct str host, struct mailbox *mailbox,
                          mint_done *done, void *context, struct leaf **leaf,
                          struct mint_order **order, struct error *err)
{
    struct buf name = {0};
    struct slot *slot;

    buf_add_lower(&name, host_without_final_dot(host));
    pthread_mutex_lock(&mint->lock);
    follow_settings(mint);

    enum mint_result result = find_or_enqueue(mint, buf_str(&name), &slot, err);

    if (result == MINT_READY) {
        *leaf = leaf_ref(slot->leaf);
        list_remove(&slot->link);
        list_append(&mint->ready, &slot->link);
    } else if (result == MINT_PENDING) {
        *order = xmalloc(sizeof **order);
        **order = (struct mint_order){.mint = mint, .done = done, .context = context};
        task_init(&(*order)->task, mailbox, on_settled);
        list_append(&slot->orders, &(*order)->link);
    } else {
        mint->stats.failed++;
    }
    pthread_mutex_unlock(&mint->lock);
    if (result == MINT_BUSY)
        error_format(err, "too many hosts are waiting for a certificate");
    buf_free(&name);
    return result;
}

void mint_cancel(struct mint_order *order)
{
    if (order == NULL)
        return;
    pthread_mutex_lock(&order->mint->lock);
    list_remove(&order->link);
    pthread_mutex_unlock(&order->mint->lock);
    task_cancel(&order->task);
    leaf_release(order->leaf);
    free(order);
}

struct mint_stats mint_read_stats(struct mint *mint)
{
    pthread_mutex_lock(&mint->lock);
    struct mint_stats stats = mint->stats;
    pthread_mutex_unlock(&mint->lock);
    return stats;
}
