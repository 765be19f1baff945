/* proxy/peer/unpacker.h - takes a parcel in, piece by piece, and passes its body to the intake of a
 * download. It lives inside its owner, on one worker. Zeroed, it is closed. */
#pragma once

#include "proxy/fill/download.h"
#include "proxy/inquiry.h"
#include "proxy/peer/parcel.h"
#include "proxy/reply/content.h"

struct unpacker {
    struct download *download;
    uint64_t id;            /* What the parcel must hold. */
    struct ip sender;       /* A peer vouches only for what it could reach through us. */
    struct inquiry *client; /* If not NULL, it must also be a fresh answer to this. */
    int64_t last_use_us;    /* Of a copy that its last holder evicted; else 0. */
    bool in_channel;        /* Else it must not hold an https object. */
    bool unsuitable;        /* The download failed through no fault of the peer's. */
    struct entry *entry;    /* Once the header has come: the copy, whether it is kept or not. */

    /* The rest is its own. */
    struct buf header;
    bool has_header;
};

/* Takes all the bytes, or none if readers must catch up. The header moves the download on to
 * receiving, or fails it. */
bool unpacker_feed(struct unpacker *unpacker, struct str bytes);
/* The parcel has ended, cut off by `failure` unless that is NULL. */
void unpacker_end(struct unpacker *unpacker, const struct failure *failure);
/* After a failure, makes it take another parcel of the same version, and the rest from that. */
void unpacker_restart(struct unpacker *unpacker);
void unpacker_close(struct unpacker *unpacker);

/* Adds a parcel of the entry. False if it is still arriving and can no longer be read; `wake` is
 * as for stream_reader_open(). */
bool content_add_parcel(struct content *content, const struct entry *entry, struct task *wake);
