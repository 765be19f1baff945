#include "proxy/life/reloader.h"

#include <errno.h>
#include <inttypes.h>

#include "base/alloc.h"
#include "base/log.h"

struct reloader {
    struct reloader_parts parts;
    pthread_barrier_t barrier;
    /* Work under way may hold on to these; see peer/peer_ref.h. */
    struct tree **former_trees;
    size_t former_tree_count;
    size_t former_tree_room;
};

struct reloader *reloader_open(const struct reloader_parts *parts)
{
    struct reloader *reloader = xcalloc(1, sizeof *reloader);

    reloader->parts = *parts;
    (void)pthread_barrier_init(&reloader->barrier, NULL, (unsigned)parts->settings->workers + 1);
    return reloader;
}

void reloader_close(struct reloader *reloader)
{
    if (reloader == NULL)
        return;
    for (size_t i = 0; i < reloader->former_tree_count; i++)
        tree_free(reloader->former_trees[i]);
    free(reloader->former_trees);
    (void)pthread_barrier_destroy(&reloader->barrier);
    free(reloader);
}

static void park_workers(struct reloader *reloader)
{
    for (size_t i = 0; i < reloader->parts.settings->workers; i++)
        server_park(reloader->parts.servers[i], &reloader->barrier);
    (void)pthread_barrier_wait(&reloader->barrier);
}

static void release_workers(struct reloader *reloader)
{
    (void)pthread_barrier_wait(&reloader->barrier);
}

/* Takes the tree out of `fresh`. */
static void change_tree(struct reloader *reloader, struct membership_settings *fresh)
{
    struct membership_settings *group = &reloader->parts.settings->group;

    reloader->former_trees = xgrow(reloader->former_trees, &reloader->former_tree_room,
                                   reloader->former_tree_count + 1, sizeof(struct tree *));
    reloader->former_trees[reloader->former_tree_count++] = group->tree;
    steward_leave_group(reloader->parts.steward);
    group->tree = fresh->tree;
    group->self = fresh->self;
    fresh->tree = NULL;
    steward_rejoin_group(reloader->parts.steward);
}

static void put_in_force(struct reloader *reloader, struct settings *fresh)
{
    const struct reloader_parts *parts = &reloader->parts;
    struct settings *settings = parts->settings;
    struct gate_limits limits = affordable_limits(&fresh->limits);
    bool has_new_tree = settings->group.joined && fresh->group.joined &&
                        !tree_equal(settings->group.tree, fresh->group.tree);

    park_workers(reloader);
    settings_exchange(settings, fresh);
    gate_set_limits(parts->commons->gate, limits);
    store_meter(parts->commons->store)->limit = settings->limits.fill_memory;
    pacer_set_rate(parts->commons->pacer, settings->upstream.bandwidth);
    if (has_new_tree)
        change_tree(reloader, &fresh->group);
    release_workers(reloader);

    worker_follow_settings(parts->main);
    if (has_new_tree) {
        steward_settle(parts->steward);
        log_info("the tree has changed, and has %" PRIu32 " nodes; joining the group anew",
                 tree_cache_count(settings->group.tree));
    }
}

static void log_diagnostics(const struct diagnostics *diagnostics)
{
    for (struct str rest = buf_str(&diagnostics->text); rest.len > 0;) {
        struct str line = str_cut(&rest, '\n');

        log_info("%.*s", STR_ARG(line));
    }
}

static void log_failure(const struct settings *settings, const struct diagnostics *diagnostics)
{
    if (settings->user != NULL && strstr(buf_text(&diagnostics->text), strerror(EACCES)) != NULL)
        log_info("the node now runs as the user %s; let that user read the file, or restart",
                 settings->user);
    log_error("the settings were not reloaded, for %u mistake%s; the old ones stay in force",
              diagnostics->errors, diagnostics->errors == 1 ? "" : "s");
}

bool reloader_run(struct reloader *reloader)
{
    struct life_stats *stats = &reloader->parts.commons->life;
    struct diagnostics diagnostics = {0};
    struct settings *fresh = settings_load_again(reloader->parts.settings, &diagnostics);

    log_diagnostics(&diagnostics);
    stats->last_reload_failed = fresh == NULL;
    if (fresh == NULL) {
        stats->failed_reloads++;
        log_failure(reloader->parts.settings, &diagnostics);
    } else {
        put_in_force(reloader, fresh);
        stats->reloads++;
        log_info("the settings were reloaded");
    }
    settings_free(fresh);
    diagnostics_free(&diagnostics);
    return !stats->last_reload_failed;
}
