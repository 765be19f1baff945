/* storage/disk/file_body.h - reading a body that is not in memory, without waiting for the disk.
 * No byte is handed out before its checksum has been found to hold. */
#pragma once

#include "storage/stream.h"

/* The descriptor of a file that starts with the body, if that has just been checked and is in the
 * kernel's memory; otherwise -1. Borrowed from the body. */
int file_body_descriptor(const struct body *body);

struct file_reader; /* Owned by its opener, on one thread. */

/* Takes a reference to the body, and borrows `wake` until it is closed. */
struct file_reader *file_reader_open(struct body *body, struct task *wake);
/* Accepts NULL. */
void file_reader_close(struct file_reader *reader);
/* Offsets may come in any order. `max` is not 0. Damage is READ_BROKEN, and drops the entry. */
struct read_result file_reader_read(struct file_reader *reader, uint64_t offset, char *out,
                                    size_t max);
