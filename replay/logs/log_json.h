/* replay/logs/log_json.h - logs with a JSON object on each line. No I/O. Zeroed, it is ready.
 * One thread at a time. */
#pragma once

#include "base/buf.h"
#include "replay/logs/log_record.h"

struct log_json {
    struct log_record record; /* Of the last line. */
    struct buf values[LOG_FIELD_COUNT];
    struct buf scratch;
};

void log_json_free(struct log_json *json);

/* The entry's views last until the next call. */
bool log_json_read(struct log_json *json, struct str line, enum date_order *order,
                   struct log_entry *entry, struct error *err);
