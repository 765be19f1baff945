/* proxy/fill/download.h - a response on its way from a peer or an origin into an intake.
 * It lives inside its owner, on one worker. */
#pragma once

#include "proxy/fetch/transfer.h"
#include "proxy/inquiry.h"
#include "proxy/rules/checksum.h"
#include "proxy/worker.h"
#include "storage/intake.h"

enum download_state {
    DOWNLOAD_ASKING,
    DOWNLOAD_RECEIVING, /* The head has come. */
    DOWNLOAD_COMPLETE,
    DOWNLOAD_FAILED,
};

struct download {
    struct worker *worker;
    struct task *owner; /* Posted when the state changes, and when the transfer may resume. */
    enum download_state state;
    struct transfer *transfer;
    struct intake intake;
    bool stored;      /* Once complete. */
    bool has_trailer; /* Likewise. */
    struct failure failure;
    uint64_t to_skip; /* Bytes that will come although the intake has them already. */
    int64_t sent_ms;
    int64_t sent_us;
    struct checksum *checksum;   /* NULL unless the body must match a digest, */
    const struct inquiry *named; /* which this names. */
};

/* Notes the time. The caller then starts the transfer. */
void download_open(struct download *download, struct worker *worker, struct task *owner);
/* Harmless on one that is zeroed or closed. */
void download_close(struct download *download);

/* Once the intake is open. The body stays out of others' sight until it has matched the inquiry's
 * digest; one that does not fails before its last bytes are written. Borrows the inquiry. */
void download_verify(struct download *download, const struct inquiry *inquiry);
/* Whether the store is to have the body, but it has yet to match. */
bool download_is_withheld(const struct download *download);

/* After a failure in mid-body. The caller then starts a transfer that brings the rest. */
void download_reopen(struct download *download);

/* For the handler of the transfer. */
void download_move_to(struct download *download, enum download_state state);
/* That transfer's bytes begin at `offset`, which is no further than the intake has come. */
void download_skip_to_rest(struct download *download, uint64_t offset);
/* As intake_write(). */
bool download_write(struct download *download, struct str bytes);
void download_end(struct download *download, const struct failure *failure, struct fields trailer);

struct head_limits response_limits(const struct settings *settings);
/* For each transfer that ends. It counts those to the upstream proxy that had no head. */
void count_unanswered(struct worker *worker, const struct transfer *transfer);
/* Sends the client's request to its origin, with these fields. */
struct transfer *ask_origin(struct worker *worker, const struct inquiry *inquiry,
                            struct fields fields, const struct transfer_handler *handler,
                            void *context);
