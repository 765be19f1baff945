/* proxy/purge/purger_saving.c - keeps the ledger up to date, without blocking the main thread. */
#include "base/clock.h"
#include "base/log.h"
#include "base/loop.h"
#include "proxy/purge/purger_private.h"

/* A cursor that is behind only makes a restarted node read some purges again. */
#define SAVING_PERIOD_MS (5 * SECOND_MS)

/* Returns whether the draft differs from what is saved. */
static bool draft_ledger(struct purger *purger)
{
    struct ledger *draft = &purger->draft;

    *draft = purger->saved;
    if (purger->commons->group != NULL)
        draft->cursor = group_purge_cursor(purger->commons->group);
    pthread_mutex_lock(&purger->lock);
    if (purger_has_told(purger, purger->last))
        purger->untold_since_ms = 0;
    draft->untold_since_ms = purger->untold_since_ms;
    purger->draft_changes = purger->changes;
    pthread_mutex_unlock(&purger->lock);
    return purger->path.len > 0 && (purger->draft_changes != purger->saved_changes ||
                                    memcmp(draft, &purger->saved, sizeof *draft) != 0);
}

static void write_draft(uv_work_t *work)
{
    struct purger *purger = CONTAINER_OF(work, struct purger, work);

    store_flush(purger->commons->store); /* The cursor must not run ahead of the disk. */
    purger->written =
        ledger_save(buf_text(&purger->path), &purger->draft, purger->bans, &purger->problem);
}

static void note_result(struct purger *purger)
{
    if (purger->written) {
        purger->saved = purger->draft;
        purger->saved_changes = purger->draft_changes;
    }
    if (purger->written && purger->failing)
        log_info("purges are saved again");
    if (!purger->written && !purger->failing)
        log_warning("purges are not saved for now, and a restart could undo them: %s: %s",
                    buf_text(&purger->path), purger->problem.text);
    purger->failing = !purger->written;
}

static void on_written(uv_work_t *work, int status)
{
    struct purger *purger = CONTAINER_OF(work, struct purger, work);

    (void)status;
    purger->is_saving = false;
    note_result(purger);
    if (purger->changes != purger->draft_changes)
        task_post(&purger->save);
}

static void save_if_changed(void *context)
{
    struct purger *purger = context;

    if (!purger->is_saving && !purger->draining && draft_ledger(purger))
        purger->is_saving =
            uv_queue_work(&purger->worker->loop, &purger->work, write_draft, on_written) == 0;
}

static void on_save(struct task *task)
{
    save_if_changed(CONTAINER_OF(task, struct purger, save));
}

static void load(struct purger *purger)
{
    const char *path = buf_text(&purger->path);
    struct error err;

    if (ledger_load(path, &purger->saved, purger->bans, &err))
        return;
    log_warning("%s: %s; what is cached is validated before its next use", path, err.text);
    purger_doubt_all(purger);
}

void purger_begin_saving(struct purger *purger)
{
    struct worker *worker = purger->worker;
    const char *dir = worker->commons->settings->cache.dir;

    task_init(&purger->save, worker->mailbox, on_save);
    purger->saving_timer = timer_open(&worker->loop, save_if_changed, purger);
    if (dir != NULL) {
        buf_printf(&purger->path, "%s/purges", dir);
        load(purger);
        timer_repeat(purger->saving_timer, SAVING_PERIOD_MS);
    }
}

void purger_end_saving(struct purger *purger)
{
    if (draft_ledger(purger)) {
        write_draft(&purger->work);
        note_result(purger);
    }
    task_cancel(&purger->save);
    timer_close(purger->saving_timer);
    buf_free(&purger->path);
}
