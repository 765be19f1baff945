/* A node's number means nothing under another tree, so whoever hears a stranger says its own name.
 * The stranger hears this node too, and does the same. */
#include "peering/mismatches.h"

#include <stdatomic.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "base/log.h"

#define SAY_NAME_EVERY_MS SECOND_MS
#define FORGET_AFTER_MS (5 * SECOND_MS)

struct stranger {
    uint64_t incarnation;
    int64_t heard_ms;
};

struct mismatches {
    struct bus *bus;
    const char *own_name;
    int64_t name_due_ms;
    struct stranger strangers[TREE_MAX_CACHES];
    _Atomic size_t count;
};

struct mismatches *mismatches_open(struct bus *bus, const char *own_name)
{
    struct mismatches *mismatches = xcalloc(1, sizeof *mismatches);

    mismatches->bus = bus;
    mismatches->own_name = own_name;
    return mismatches;
}

void mismatches_close(struct mismatches *mismatches)
{
    free(mismatches);
}

static struct stranger *find(struct mismatches *mismatches, uint64_t incarnation)
{
    for (size_t i = 0; i < mismatches->count; i++) {
        if (mismatches->strangers[i].incarnation == incarnation)
            return &mismatches->strangers[i];
    }
    return NULL;
}

static void forget(struct mismatches *mismatches, struct stranger *stranger)
{
    *stranger = mismatches->strangers[--mismatches->count];
}

static void warn(struct str name, bool same_nodes)
{
    log_warning("the tree file of node %.*s differs from this node's in %s; give every node the "
                "same file",
                STR_ARG(name),
                same_nodes ? "its clusters, diameters or penalty, so plans depend on who makes them"
                           : "the nodes' names, addresses or order, so the two share no copies");
}

void mismatches_hear(struct mismatches *mismatches, const struct message *message, bool same_nodes,
                     int64_t now_ms)
{
    struct stranger *stranger = find(mismatches, message->incarnation);

    if (message->kind == MESSAGE_GOODBYE) {
        if (stranger != NULL)
            forget(mismatches, stranger);
        return;
    }
    if (stranger != NULL) {
        stranger->heard_ms = now_ms;
    } else if (message->kind == MESSAGE_NAME && mismatches->count < TREE_MAX_CACHES) {
        mismatches->strangers[mismatches->count] = (struct stranger){message->incarnation, now_ms};
        warn(message->body, same_nodes);
        mismatches->count++;
    }
    if (now_ms >= mismatches->name_due_ms) {
        bus_publish(mismatches->bus, MESSAGE_NAME, 0, str_from(mismatches->own_name));
        mismatches->name_due_ms = now_ms + SAY_NAME_EVERY_MS;
    }
}

void mismatches_expire(struct mismatches *mismatches, int64_t now_ms)
{
    for (size_t i = mismatches->count; i > 0; i--) {
        if (now_ms - mismatches->strangers[i - 1].heard_ms > FORGET_AFTER_MS)
            forget(mismatches, &mismatches->strangers[i - 1]);
    }
}

uint64_t mismatches_count(const struct mismatches *mismatches)
{
    return mismatches->count;
}
