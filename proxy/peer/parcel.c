#include "proxy/peer/parcel.h"

#include "base/hash.h"
#include "base/wire.h"
#include "proxy/rules/keys.h"

/* Clocks differ, so times travel as ages. */
void parcel_write_header(const struct entry *entry, int64_t now_ms, struct buf *out)
{
    struct entry_label label = entry_label(entry);
    struct buf header = {0};

    wire_put_str(&header, label.key);
    wire_put_str(&header, label.variant);
    wire_put_u64(&header, entry_length(entry));
    stored_encode(label.head, now_ms, &header);
    wire_put_str(out, buf_str(&header));
    buf_free(&header);
}

size_t parcel_header_size(struct str start)
{
    struct wire_reader in = {.rest = start};

    return PARCEL_LENGTH_SIZE + (size_t)wire_get_u32(&in);
}

static bool is_key(struct str key)
{
    struct failure ignored;
    struct url url;
    struct buf canonical = {0};

    if (key_is_merged(key))
        return true;
    if (!url_parse(key, &url, &ignored))
        return false;
    url_write_key(&url, &canonical);

    bool same = str_equal(buf_str(&canonical), key);

    buf_free(&canonical);
    return same;
}

bool parcel_read_header(struct str header, int64_t sent_ms, struct parcel *parcel,
                        struct error *err)
{
    struct wire_reader in = {.rest = str_skip(header, PARCEL_LENGTH_SIZE)};

    parcel->key = wire_get_str(&in);
    buf_add_str(&parcel->draft.variant, wire_get_str(&in));
    parcel->length = wire_get_u64(&in);
    if (in.failed || !is_key(parcel->key))
        return error_set(err, "its header is malformed");
    if (!stored_decode(in.rest, sent_ms, sent_ms, &parcel->draft.head, err))
        return false;
    parcel->label = (struct entry_label){
        .id = hash_str(parcel->key),
        .key = parcel->key,
        .variant = buf_str(&parcel->draft.variant),
        .head = buf_str(&parcel->draft.head),
    };
    parcel->held_ms = sent_ms - stored_of_head(parcel->label.head).fetched_ms;
    return true;
}

void parcel_free(struct parcel *parcel)
{
    draft_free(&parcel->draft);
    *parcel = (struct parcel){0};
}
