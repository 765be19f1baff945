/* base/file.h - small files, read and written whole. It blocks, so it is not for a loop. */
#pragma once

#include "base/buf.h"
#include "base/error.h"

/* Appends the file's bytes to `content`, which the caller frees whatever the result.
 * On failure leaves "cause; remedy" in err, for the caller to say which file. */
bool file_read(const char *path, size_t max_bytes, struct buf *content, struct error *err);
/* Returns 0, or the error's number. */
int file_write_and_sync(int fd, struct str content);
/* Writes PATH.new, for this user alone, and renames it: a crash leaves the old content or the new.
 * On failure leaves the cause in err. */
bool file_replace(const char *path, struct str content, struct error *err);
/* Creates what it can of the folders above the path, which it changes only meanwhile. */
void file_make_parents(char *path);
