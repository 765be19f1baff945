/* storage/intake.h - takes one object in as its bytes arrive: into the store if it may be kept and
 * there is room, and otherwise through to its readers. One that is too large for memory is relayed,
 * and spooled to the disk on its way. It lives inside the writer, on one thread.
 * Zeroed, it is closed. */
#pragma once

#include "storage/store.h"

struct intake {
    struct stream *stream;
    struct body *body;   /* Once all of it has come, if none was relayed away. */
    struct entry *entry; /* For as long as the object may be kept, or shared. */
    int64_t last_use_us; /* The writer may set it, for a copy that another cache has evicted. */
    bool withheld;       /* The writer may set it: then nobody finds the object before its end. */

    /* The rest is its own. */
    struct store *store;
    struct provenance provenance;
    struct task *writer;
    struct spool *spool;
    uint64_t arrived;
    bool listed;
    bool announced;
    bool paused; /* Whether the store may have `writer`. */
};

/* `label` is NULL for an object that may not be kept. `writer` is as for stream_create(). */
void intake_open(struct intake *intake, struct store *store, const struct entry_label *label,
                 uint64_t length, struct provenance provenance, struct task *writer);
/* Breaks the stream unless it is finished. Harmless on a closed intake. */
void intake_close(struct intake *intake);

/* Takes all the bytes, or none if the readers or the disk have to catch up first. */
bool intake_write(struct intake *intake, struct str bytes);
/* Lets others find the object while it arrives. One that is spooled cannot be found, but goes on
 * without readers from its next write on. Returns whether the object is being kept. */
bool intake_announce(struct intake *intake, int64_t now_us);
/* Whether what was written is as long as it was said to be, if it was. */
bool intake_has_announced_length(const struct intake *intake);
/* Returns whether the store kept it. */
bool intake_finish(struct intake *intake, struct str trailer, int64_t now_us);
/* Whether it is on its way into memory or onto the disk. */
bool intake_is_keeping(const struct intake *intake);
/* Whether neither the store nor any reader wants the rest. */
bool intake_is_unwanted(const struct intake *intake);
