#include "base/mailbox.h"

#include <pthread.h>

#include "base/alloc.h"

/* Tasks beget tasks. After this many generations the loop gets to look at its sockets. */
#define ROUNDS_PER_TURN 4

struct mailbox {
    uv_prepare_t before_sleep;
    uv_idle_t stay_awake;
    uv_async_t doorbell;
    unsigned open_handles;

    pthread_mutex_t lock;
    struct list waiting;
    size_t waiting_count;
    bool running; /* Whether `thread` is known yet. */
    pthread_t thread;
};

static struct task *take_task(struct mailbox *mailbox)
{
    pthread_mutex_lock(&mailbox->lock);
    struct list *link = list_pop(&mailbox->waiting);
    if (link != NULL)
        mailbox->waiting_count--;
    pthread_mutex_unlock(&mailbox->lock);
    return link != NULL ? CONTAINER_OF(link, struct task, link) : NULL;
}

static size_t count_due(struct mailbox *mailbox)
{
    pthread_mutex_lock(&mailbox->lock);
    mailbox->thread = pthread_self();
    mailbox->running = true;
    size_t due = mailbox->waiting_count;
    pthread_mutex_unlock(&mailbox->lock);
    return due;
}

static void on_awake(uv_idle_t *handle)
{
    uv_idle_stop(handle);
}

static void run_tasks(struct mailbox *mailbox)
{
    size_t due = count_due(mailbox);
    struct task *task;

    for (int round = 0; due > 0 && round < ROUNDS_PER_TURN; round++) {
        for (; due > 0 && (task = take_task(mailbox)) != NULL; due--)
            task->run(task);
        due = count_due(mailbox);
    }
    if (due > 0)
        uv_idle_start(&mailbox->stay_awake, on_awake);
}

static void on_before_sleep(uv_prepare_t *handle)
{
    run_tasks(handle->data);
}

static void on_doorbell(uv_async_t *handle)
{
    run_tasks(handle->data);
}

struct mailbox *mailbox_open(uv_loop_t *loop)
{
    struct mailbox *mailbox = xcalloc(1, sizeof *mailbox);

    pthread_mutex_init(&mailbox->lock, NULL);
    list_init(&mailbox->waiting);
    uv_prepare_init(loop, &mailbox->before_sleep);
    uv_idle_init(loop, &mailbox->stay_awake);
    uv_async_init(loop, &mailbox->doorbell, on_doorbell);
    mailbox->before_sleep.data = mailbox;
    mailbox->stay_awake.data = mailbox;
    mailbox->doorbell.data = mailbox;
    mailbox->open_handles = 3;
    uv_prepare_start(&mailbox->before_sleep, on_before_sleep);
    return mailbox;
}

static void on_closed(uv_handle_t *handle)
{
    struct mailbox *mailbox = handle->data;

    if (--mailbox->open_handles > 0)
        return;
    pthread_mutex_destroy(&mailbox->lock);
    free(mailbox);
}

void mailbox_close(struct mailbox *mailbox)
{
    struct task *task;

    while ((task = take_task(mailbox)) != NULL)
        task->run(task);
    uv_close((uv_handle_t *)&mailbox->before_sleep, on_closed);
    uv_close((uv_handle_t *)&mailbox->stay_awake, on_closed);
    uv_close((uv_handle_t *)&mailbox->doorbell, on_closed);
}

void task_init(struct task *task, struct mailbox *mailbox, void (*run)(struct task *task))
{
    task->mailbox = mailbox;
    task->run = run;
    list_init(&task->link);
}

void task_post(struct task *task)
{
    struct mailbox *mailbox = task->mailbox;

    pthread_mutex_lock(&mailbox->lock);
    if (list_is_empty(&task->link)) {
        list_append(&mailbox->waiting, &task->link);
        mailbox->waiting_count++;
    }
    /* The loop's own thread is awake, and looks here before it sleeps: spare it the system call. */
    if (!mailbox->running || !pthread_equal(mailbox->thread, pthread_self()))
        uv_async_send(&mailbox->doorbell);
    pthread_mutex_unlock(&mailbox->lock);
}

void task_cancel(struct task *task)
{
    struct mailbox *mailbox = task->mailbox;

    pthread_mutex_lock(&mailbox->lock);
    if (!list_is_empty(&task->link)) {
        list_remove(&task->link);
        mailbox->waiting_count--;
    }
    pthread_mutex_unlock(&mailbox->lock);
}
