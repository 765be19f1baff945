/* proxy/admin/page_files.h - the files in page/, which scripts/embed builds into the program. */
#pragma once

#include <stddef.h>

struct page_file {
    const char *name; /* Without its folder. */
    const unsigned char *bytes;
    size_t size;
};

/* Ends with a NULL name. */
extern const struct page_file page_files[];
