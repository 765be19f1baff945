/* proxy/admin/page_files.h - the files in page/, which scripts/embed builds into the program. */
#pragma once

#include "base/embedded.h"

/* Ends with a NULL name. */
extern const struct embedded_file page_files[];
