/* base/embedded.h - a file that scripts/embed has built into the program. */
#pragma once

#include <stddef.h>

struct embedded_file {
    const char *name; /* Without its folder. */
    const unsigned char *bytes;
    size_t size;
};
