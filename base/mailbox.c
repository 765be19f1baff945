#include "base/mailbox.h"

#include <pthread.h>

#include "base/alloc.h"

struct mailbox {
    uv_async_t doorbell;
    pthread_mutex_t lock;
    struct list waiting;
    size_t waiting_count;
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

/* Tasks posted meanwhile wait for the next turn, so that one cannot starve the loop. */
static void on_doorbell(uv_async_t *doorbell)
{
    struct mailbox *mailbox = doorbell->data;
    struct task *task;

    pthread_mutex_lock(&mailbox->lock);
    size_t due = mailbox->waiting_count;
    pthread_mutex_unlock(&mailbox->lock);
    for (; due > 0 && (task = take_task(mailbox)) != NULL; due--)
        task->run(task);
}

struct mailbox *mailbox_open(uv_loop_t *loop)
{
    struct mailbox *mailbox = xcalloc(1, sizeof *mailbox);

    pthread_mutex_init(&mailbox->lock, NULL);
    list_init(&mailbox->waiting);
    uv_async_init(loop, &mailbox->doorbell, on_doorbell);
    mailbox->doorbell.data = mailbox;
    return mailbox;
}

static void on_closed(uv_handle_t *doorbell)
{
    struct mailbox *mailbox = doorbell->data;

    pthread_mutex_destroy(&mailbox->lock);
    free(mailbox);
}

void mailbox_close(struct mailbox *mailbox)
{
    struct task *task;

    while ((task = take_task(mailbox)) != NULL)
        task->run(task);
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
    pthread_mutex_unlock(&mailbox->lock);
    uv_async_send(&mailbox->doorbell);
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
