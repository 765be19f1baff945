/* peering/purge_stream.h - carries purges between the nodes through a bounded Redis stream.
 * The loop's thread only, unless a call says otherwise. */
#pragma once

#include "peering/bus.h"

struct purge_stream; /* Owned by its opener, who closes the bus first. */

/* Borrows the bus and the host. */
struct purge_stream *purge_stream_open(struct bus *bus, const struct group_host *host,
                                       struct purge_cursor cursor);
/* A new stream takes the purges that the former has sent of late, or has yet to send. */
void purge_stream_succeed(struct purge_stream *stream, struct purge_stream *former);
void purge_stream_close(struct purge_stream *stream);

/* For every new connection. */
void purge_stream_resume(struct purge_stream *stream);
/* Reads, and tries again whatever has failed. For every probe. */
void purge_stream_retry(struct purge_stream *stream);
/* A peer says that there is something to read. */
void purge_stream_poll(struct purge_stream *stream);
/* Starts to send what is queued. */
void purge_stream_flush(struct purge_stream *stream);
/* Sends one more batch, without waiting for its turn. For a node that is stopping. */
void purge_stream_send_last(struct purge_stream *stream);

/* Any thread. As their namesakes in group.h. */
void purge_stream_send(struct purge_stream *stream, struct str payload);
uint64_t purge_stream_unsent(struct purge_stream *stream);
struct purge_cursor purge_stream_cursor(struct purge_stream *stream);
bool purge_stream_caught_up(struct purge_stream *stream);
struct hearing purge_stream_hearing(struct purge_stream *stream);
/* Any thread. Fills in the counts of purges. */
void purge_stream_read_stats(struct purge_stream *stream, struct group_stats *stats);
