/* base/file.h - small files, read whole. It blocks, so it is for start-up and commands. */
#pragma once

#include "base/buf.h"
#include "base/error.h"

/* Appends the file's bytes to `content`, which the caller frees whatever the result.
 * On failure leaves "cause; remedy" in err, for the caller to say which file. */
bool file_read(const char *path, size_t max_bytes, struct buf *content, struct error *err);
