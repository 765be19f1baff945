#include "proxy/worker.h"

#include "base/alloc.h"
#include "base/loop.h"
#include "base/machine.h"
#include "base/splicer.h"
#include "proxy/login/authenticator.h"
#include "proxy/status/host_sketch.h"

struct worker *worker_open(const struct commons *commons, size_t number, struct error *err)
{
    const struct settings *settings = commons->settings;
    struct resolver_settings dns = {settings->dns_servers.items, settings->dns_servers.count, 0};
    struct worker *worker = xcalloc(1, sizeof *worker);
    int cause = uv_loop_init(&worker->loop);

    if (cause != 0) {
        error_format(err, "cannot start an event loop: %s", uv_strerror(cause));
        free(worker);
        return NULL;
    }
    worker->resolver = resolver_open(&worker->loop, &dns, err);
    if (worker->resolver == NULL) {
        loop_finish(&worker->loop);
        free(worker);
        return NULL;
    }
    worker->commons = commons;
    worker->number = number;
    worker->mailbox = mailbox_open(&worker->loop);
    worker->fetcher =
        fetcher_open(&worker->loop, worker->mailbox, worker->resolver, commons->roots);
    worker->authenticator = authenticator_open(&worker->loop);
    worker->splicer = splicer_open();
    worker->hosts = host_sketch_open(random_salt());
    list_init(&worker->jobs);
    worker_follow_settings(worker);
    return worker;
}

void worker_follow_settings(struct worker *worker)
{
    const struct settings *settings = worker->commons->settings;

    if (settings->auth.users != NULL)
        authenticator_set_users(worker->authenticator, settings->auth.users);
}

void worker_finish(struct worker *worker)
{
    struct list *link;

    while ((link = list_pop(&worker->jobs)) != NULL) {
        struct job *job = CONTAINER_OF(link, struct job, link);

        job->abort(job);
    }
    fetcher_close(worker->fetcher);
    resolver_close(worker->resolver);
    mailbox_close(worker->mailbox);
    loop_finish(&worker->loop);
    authenticator_close(worker->authenticator);
    splicer_close(worker->splicer);
}

void worker_free(struct worker *worker)
{
    host_sketch_close(worker->hosts);
    buf_free(&worker->scratch);
    free(worker);
}

void job_begin(struct worker *worker, struct job *job, void (*abort)(struct job *job))
{
    job->abort = abort;
    list_append(&worker->jobs, &job->link);
}

void job_end(struct job *job)
{
    list_remove(&job->link);
}
