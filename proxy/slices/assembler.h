/* proxy/slices/assembler.h - joins slices into the bytes of one client's reply.
 * The content that it feeds owns it. On its worker's thread. */
#pragma once

#include "proxy/reply/content.h"
#include "proxy/slices/slicer.h"

/* How the preparation went. It lasts for the call. */
struct assembly {
    const struct failure *failure; /* NULL if the reply can begin. */
    bool found_change;             /* The failure is that the origin has another version. */
    /* Where the first slice came from that was not here; a hit if all were. */
    struct disposition disposition;
};

struct assembler_order {
    struct inquiry *inquiry;
    struct entry *head;
    struct slicer *slicer;       /* Taken: one that is at work for this client, or NULL. */
    const struct ranges *wanted; /* The spans that the content will read. Copied. */
    struct task *wake;           /* As for stream_reader_open(). */
    /* Called once, possibly inside assembler_start(), and may free the content. Until a reply has
     * begun, a response that the origin no longer has can still be given up for the new one. */
    void (*prepared)(void *context, const struct assembly *assembly);
    void *context;
};

void assembler_start(struct worker *worker, const struct assembler_order *order,
                     struct content *content);
