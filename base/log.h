/* base/log.h - messages for the operator, a line each on standard error. Any thread may call.
 * Control characters become '?', so text from outside cannot forge a line. Lines are cut at 1 KB.
 */
#pragma once

#include "base/macros.h"

PRINTF_LIKE(1, 2) void log_info(const char *format, ...);
PRINTF_LIKE(1, 2) void log_warning(const char *format, ...);
PRINTF_LIKE(1, 2) void log_error(const char *format, ...);
