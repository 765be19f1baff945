#include "proxy/stored.h"

#include "base/hash.h"

/* A head is the struct up to its fields, their set, and then the fields themselves. */
#define FIXED_SIZE offsetof(struct stored, fields)

struct stored stored_of(const struct entry *entry)
{
    struct str head = entry_label(entry).head;
    struct stored stored;

    memcpy(&stored, head.ptr, FIXED_SIZE);
    memcpy(&stored.fields.present, head.ptr + FIXED_SIZE, sizeof stored.fields.present);
    stored.fields.packed = str_skip(head, FIXED_SIZE + sizeof stored.fields.present);
    return stored;
}

void draft_free(struct draft *draft)
{
    buf_free(&draft->head);
    buf_free(&draft->variant);
}

struct entry_label draft_label(struct draft *draft, struct str key, const struct stored *stored)
{
    buf_add(&draft->head, stored, FIXED_SIZE);
    buf_add(&draft->head, &stored->fields.present, sizeof stored->fields.present);
    buf_add_str(&draft->head, stored->fields.packed);
    return (struct entry_label){
        .id = hash_str(key),
        .key = key,
        .variant = buf_str(&draft->variant),
        .head = buf_str(&draft->head),
    };
}
