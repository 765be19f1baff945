#include "storage/entry.h"

#include "base/alloc.h"
#include "base/table.h"

/* A slot in the index, and one in a heap that grows by doubling. */
#define LISTING_BYTES (TABLE_BYTES_PER_ITEM + 2 * sizeof(void *))

/* Never less than the struct, which is assigned whole. */
static size_t size_for(const struct entry_label *label)
{
    return MAX(offsetof(struct entry, text) + label->head.len + label->key.len + label->variant.len,
               sizeof(struct entry));
}

static struct entry *create(const struct entry_label *label)
{
    struct entry *entry = xmalloc(size_for(label));

    *entry = (struct entry){
        .id = label->id,
        .references = 1,
        .head_length = (uint32_t)label->head.len,
        .key_length = (uint32_t)label->key.len,
        .variant_length = (uint32_t)label->variant.len,
    };
    (void)str_copy_to(str_copy_to(str_copy_to(entry->text, label->head), label->key),
                      label->variant);
    return entry;
}

struct entry *entry_of_body(const struct entry_label *label, struct body *body)
{
    struct entry *entry = create(label);

    entry->body = body_ref(body);
    return entry;
}

struct entry *entry_of_stream(const struct entry_label *label, struct stream *stream)
{
    struct entry *entry = create(label);

    entry->stream = stream_ref(stream);
    return entry;
}

struct entry *entry_ref(struct entry *entry)
{
    atomic_fetch_add_explicit(&entry->references, 1, memory_order_relaxed);
    return entry;
}

void entry_release(struct entry *entry)
{
    if (entry == NULL || atomic_fetch_sub_explicit(&entry->references, 1, memory_order_acq_rel) > 1)
        return;
    body_release(entry->body);
    stream_release(entry->stream);
    free(entry);
}

uint64_t entry_length(const struct entry *entry)
{
    return entry->body != NULL ? body_length(entry->body) : stream_length(entry->stream);
}

uint64_t entry_footprint(const struct entry *entry)
{
    struct entry_label label = entry_label(entry);

    return allocation_footprint(size_for(&label)) + LISTING_BYTES + body_footprint(entry->body);
}
