/* replay/logs/log_record.h - a request given as named values: what the usual names mean, and how
 * the values make an entry. Tables and JSON share it. No I/O; any thread may call. */
#pragma once

#include "replay/logs/log_line.h"
#include "replay/logs/log_time.h"

enum log_field {
    FIELD_TIME,
    FIELD_DATE,
    FIELD_CLIENT,
    FIELD_URL,
    FIELD_SIZE,
    FIELD_METHOD,
    FIELD_STATUS,
    FIELD_SITE,
    FIELD_HOST, /* The client if nothing else names one, and otherwise the site. */
    FIELD_QUERY,
};
#define LOG_FIELD_COUNT (FIELD_QUERY + 1)

/* Zeroed, it has no field. */
struct log_record {
    unsigned rank[LOG_FIELD_COUNT]; /* How surely the field's name means it; 0 if it is absent. */
    struct str value[LOG_FIELD_COUNT];
};

/* If `name` means a field, more surely than any name offered before, says which. Case and
 * punctuation do not matter. */
bool log_record_offer(struct log_record *record, struct str name, enum log_field *field);

/* Whether it has all the fields that an entry needs. */
bool log_record_is_complete(const struct log_record *record, struct error *err);

/* The record is complete. The entry's views are those of its values. */
bool log_record_to_entry(const struct log_record *record, enum date_order *order,
                         struct log_entry *entry, struct error *err);
