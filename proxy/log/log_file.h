/* proxy/log/log_file.h - appends lines to a file from a thread of its own, so that a slow disk
 * stalls nobody. Each worker adds to its own lane, so none waits for another. Owned by its opener.
 */
#pragma once

#include "base/error.h"
#include "base/str.h"

#define LOG_FILE_BACKLOG (4 * MIB) /* Of one lane. */

struct log_file;

/* "-" is standard output. On failure returns NULL and says why. */
struct log_file *log_file_open(const char *path, size_t lane_count, struct error *err);
/* Writes what is waiting. After a second it gives up, and says how much is lost. Accepts NULL. */
void log_file_close(struct log_file *file);

/* `line` ends in a line feed. It is dropped and counted if the lane is full. Lanes are merged by
 * `steady_us`. From the lane's thread. */
void log_file_add(struct log_file *file, size_t lane, int64_t steady_us, struct str line);

/* Any thread may call these two. */

/* After rotation: lines not yet written go to what the path names now, which is created if need
 * be. If that fails they go on to the old file. Never blocks. Accepts NULL. */
void log_file_reopen(struct log_file *file);
uint64_t log_file_lost_lines(struct log_file *file);
