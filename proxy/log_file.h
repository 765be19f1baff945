/* proxy/log_file.h - appends lines to a file from a thread of its own, so that a slow disk stalls
 * nobody. Owned by its opener. Any thread may add. */
#pragma once

#include "base/error.h"
#include "base/str.h"

#define LOG_FILE_BACKLOG (8 * MIB)

struct log_file;

/* "-" is standard output. On failure returns NULL and says why. */
struct log_file *log_file_open(const char *path, struct error *err);
/* Writes what is waiting, unless that takes seconds. Accepts NULL. */
void log_file_close(struct log_file *file);

/* `line` ends in a line feed. It is dropped and counted if the backlog is full. */
void log_file_add(struct log_file *file, struct str line);
uint64_t log_file_lost_lines(struct log_file *file);
