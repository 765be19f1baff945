#include "proxy/node.h"

#include <inttypes.h>
#include <signal.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "base/log.h"
#include "base/loop.h"
#include "base/units.h"
#include "proxy/admin/admin.h"
#include "proxy/fetch/roots.h"
#include "proxy/front/ports.h"
#include "proxy/group/steward.h"
#include "proxy/life/identity.h"
#include "proxy/life/notifier.h"
#include "proxy/life/reloader.h"
#include "proxy/purge/purger.h"
#include "proxy/server.h"
#include "proxy/status/monitor.h"

#define DRAIN_POLL_MS 10

static const int handled_signals[] = {SIGINT, SIGTERM, SIGHUP, SIGUSR1};

/* What the signals have asked for. It only moves down this list. */
enum course {
    COURSE_SERVE,
    COURSE_DRAIN,
    COURSE_END,
};

struct node {
    struct commons commons;
    size_t server_count;
    struct server **servers;
    struct worker **workers; /* The servers', and last the main thread's. */
    struct worker *main;
    struct steward *steward;
    struct admin *admin;
    struct reloader *reloader;
    struct notifier *notifier;
    uv_signal_t signals[COUNT_OF(handled_signals)];
    enum course course;
    bool reload_is_due;
};

static bool bind_ports(struct ports *ports, const struct settings *settings, struct error *err)
{
    for (size_t i = 0; i < settings->listen.count; i++) {
        if (!ports_bind(ports, &settings->listen.items[i], settings->workers, "listen", err))
            return false;
    }
    return settings->admin.port == 0 || ports_bind(ports, &settings->admin, 1, "admin", err);
}

/* It only takes note, as a signal may come while the node starts or stops. */
static void on_signal(uv_signal_t *handle, int number)
{
    struct node *node = handle->data;

    if (number == SIGHUP || number == SIGUSR1)
        log_file_reopen(node->commons.access_log);
    else
        node->course =
            number == SIGTERM && node->course == COURSE_SERVE ? COURSE_DRAIN : COURSE_END;
    node->reload_is_due |= number == SIGHUP;
    uv_stop(handle->loop);
}

static bool open_main_worker(struct node *node, struct error *err)
{
    node->main = worker_open(&node->commons, node->server_count, err);
    if (node->main == NULL)
        return false;
    node->workers[node->server_count] = node->main;
    for (size_t i = 0; i < COUNT_OF(handled_signals); i++) {
        (void)uv_signal_init(&node->main->loop, &node->signals[i]);
        node->signals[i].data = node;
        (void)uv_signal_start(&node->signals[i], on_signal, handled_signals[i]);
    }
    node->notifier = notifier_open(&node->main->loop);
    return true;
}

static bool start(struct node *node, struct error *err)
{
    const struct settings *settings = node->commons.settings;
    struct metrics_sources sources = {&node->commons, node->workers, node->server_count + 1};

    if (settings->access_log != NULL &&
        (node->commons.access_log =
             log_file_open(settings->access_log, settings->workers + 1, err)) == NULL)
        return false;
    if (!open_main_worker(node, err) || !commons_open_disk(&node->commons, err))
        return false;
    node->steward = steward_open(&node->commons, node->main);
    store_start_upkeep(node->commons.store);
    for (size_t i = 0; i < node->server_count; i++) {
        if ((node->servers[i] = server_open(&node->commons, i, err)) == NULL)
            return false;
        node->workers[i] = server_worker(node->servers[i]);
    }
    node->commons.monitor = monitor_open(&node->main->loop, &sources);
    purger_catch_up(node->commons.purger);
    if (settings->admin.port != 0 && (node->admin = admin_open(node->main, &sources, err)) == NULL)
        return false;
    for (size_t i = 0; i < node->server_count; i++) {
        if (!server_start(node->servers[i], err))
            return false;
    }
    return true;
}

static void stop(struct node *node)
{
    admin_close(node->admin);
    monitor_close(node->commons.monitor);
    node->commons.monitor = NULL;
    for (size_t i = 0; i < node->server_count; i++)
        server_close(node->servers[i]);
    if (node->steward != NULL)
        purger_drain(node->commons.purger);
    store_leave_host(node->commons.store);
    steward_close(node->steward);
    if (node->main == NULL)
        return;
    for (size_t i = 0; i < COUNT_OF(handled_signals); i++) {
        uv_close((uv_handle_t *)&node->signals[i], NULL);
        (void)signal(handled_signals[i], SIG_IGN); /* None may cut the last writes short. */
    }
    notifier_close(node->notifier);
    worker_finish(node->main);
    worker_free(node->main);
}

static void announce(const struct settings *settings)
{
    for (size_t i = 0; i < settings->listen.count; i++)
        log_info("%s is a proxy at http://%s, with %s of cache", settings->name,
                 endpoint_format(&settings->listen.items[i]).text,
                 format_size(settings->cache.memory).text);
    if (settings->admin.port != 0)
        log_info("its status page is at http://%s/", endpoint_format(&settings->admin).text);
}

static void serve(struct node *node, struct settings *settings)
{
    struct reloader_parts parts = {settings, &node->commons, node->steward, node->main,
                                   node->servers};

    node->reloader = reloader_open(&parts);
    announce(settings);
    notify_ready(node->notifier, "Serving");
    while (node->course == COURSE_SERVE) {
        if (!node->reload_is_due) {
            (void)uv_run(&node->main->loop, UV_RUN_DEFAULT);
            continue;
        }
        node->reload_is_due = false;
        notify_reloading(node->notifier);

        bool reloaded = reloader_run(node->reloader);

        notify_ready(node->notifier,
                     reloaded ? "Serving" : "Serving with the old settings, as a reload failed");
    }
    notify_stopping(node->notifier);
}

static uint64_t open_connections(const struct node *node)
{
    return gate_read_stats(node->commons.gate).connections;
}

static bool is_drained(const struct node *node)
{
    for (size_t i = 0; i < node->server_count; i++) {
        if (!server_is_drained(node->servers[i]))
            return false;
    }
    return open_connections(node) == 0; /* Only the gate knows of tunnels. */
}

static void on_drain_poll(void *context)
{
    struct node *node = context;

    uv_stop(&node->main->loop);
}

static void drain(struct node *node)
{
    int64_t patience_ms = node->commons.settings->timeouts.drain_ms;
    int64_t deadline_ms = clock_steady_ms() + patience_ms;
    struct timer *poll = timer_open(&node->main->loop, on_drain_poll, node);

    log_info("stopping; what is under way has %s to finish, or until a second signal",
             format_duration(patience_ms).text);
    node->commons.life.is_draining = true;
    if (node->commons.group != NULL)
        group_say_goodbye(node->commons.group);
    for (size_t i = 0; i < node->server_count; i++)
        server_drain(node->servers[i]);
    timer_repeat(poll, DRAIN_POLL_MS);
    while (node->course == COURSE_DRAIN && !is_drained(node) && clock_steady_ms() < deadline_ms)
        (void)uv_run(&node->main->loop, UV_RUN_DEFAULT);
    timer_close(poll);

    uint64_t left = open_connections(node);

    if (left > 0)
        log_warning("cutting off the connections that are still open: %" PRIu64, left);
}

static bool run(struct settings *settings, struct ports *ports, const struct roots *roots,
                struct error *err)
{
    struct node node = {
        .server_count = settings->workers, .commons.ports = ports, .commons.roots = roots};

    node.servers = xcalloc(node.server_count, sizeof(struct server *));
    node.workers = xcalloc(node.server_count + 1, sizeof(struct worker *));
    commons_open(&node.commons, settings);

    bool started = start(&node, err);

    if (started)
        serve(&node, settings);
    if (started && node.course == COURSE_DRAIN)
        drain(&node);
    stop(&node);
    commons_close(&node.commons);
    reloader_close(node.reloader);
    free(node.workers);
    free(node.servers);
    return started;
}

bool node_run(struct settings *settings, struct error *err)
{
    struct ports *ports = ports_open();
    struct roots *roots = roots_open(buf_str(&settings->https.trusted_pem));
    bool started = false;

    (void)signal(SIGPIPE, SIG_IGN);
    if (bind_ports(ports, settings, err) && identity_assume(settings, err) && fetchers_begin(err)) {
        started = run(settings, ports, roots, err);
        fetchers_end();
    }
    roots_close(roots);
    ports_close(ports);
    return started;
}
