#include "proxy/peer/unpacker.h"

#include "base/clock.h"
#include "proxy/http/parts.h"
#include "proxy/publish/leases.h"

static void fail(struct unpacker *unpacker, const char *cause)
{
    struct failure failure;

    (void)fail_with(&failure, FAULT_BAD_RESPONSE, "the parcel was refused: %s", cause);
    download_end(unpacker->download, &failure, (struct fields){0});
}

static bool suits(const struct unpacker *unpacker, const struct parcel *parcel)
{
    const struct access_rules *rules = &unpacker->download->worker->commons->rules;
    struct stored stored = stored_of(unpacker->entry);

    if (!bans_admit(rules->bans, parcel->key, stored.fetched_ms) ||
        !access_allows_copy(rules, &unpacker->sender, parcel->key, &stored.origin))
        return false;
    return unpacker->client == NULL ||
           (inquiry_accepts(unpacker->client, unpacker->entry) &&
            inquiry_judge(unpacker->client, unpacker->entry) == STANDING_GOOD &&
            (inquiry_takes_any_age(unpacker->client) ||
             leases_judge(unpacker->download->worker->commons, unpacker->entry,
                          &unpacker->client->directives, clock_wall_ms()) == REUSE_FRESH));
}

static void take_parcel(struct unpacker *unpacker, const struct parcel *parcel)
{
    struct download *download = unpacker->download;
    struct store *store = download->worker->commons->store;
    /* Ages are in whole milliseconds, so allow for one more. */
    struct provenance provenance = {download->sent_us,
                                    download->sent_us - (parcel->held_ms + 1) * 1000};

    intake_open(&download->intake, store, &parcel->label, parcel->length, provenance,
                download->owner);
    /* The origin may have to supply the rest, so a peer's word is not enough. */
    if (unpacker->client != NULL && unpacker->client->digest.len > 0)
        download_verify(download, unpacker->client);
    download->intake.last_use_us = unpacker->last_use_us;
    unpacker->entry = entry_of_stream(&parcel->label, download->intake.stream);
    unpacker->unsuitable =
        !suits(unpacker, parcel) || store_is_outdated(store, parcel->label.id, provenance);
    if (unpacker->unsuitable)
        fail(unpacker, "the copy is of no use here");
    else
        download_move_to(download, DOWNLOAD_RECEIVING);
}

static void continue_with(struct unpacker *unpacker, const struct parcel *parcel)
{
    struct entry_label begun = entry_label(unpacker->entry);
    struct stored other = stored_of_head(parcel->label.head);

    unpacker->unsuitable =
        other.form != FORM_WHOLE || other.status != 200 || !str_equal(begun.key, parcel->key) ||
        !str_equal(begun.variant, parcel->label.variant) ||
        entry_length(unpacker->entry) != parcel->length ||
        !parts_are_of_one_version(stored_of(unpacker->entry).fields, 200, other.fields);
    if (unpacker->unsuitable)
        fail(unpacker, "it is of another version");
    else
        download_skip_to_rest(unpacker->download, 0);
}

static void take_header(struct unpacker *unpacker)
{
    struct parcel parcel = {0};
    struct error err;

    if (!parcel_read_header(buf_str(&unpacker->header), unpacker->download->sent_ms, &parcel, &err))
        fail(unpacker, err.text);
    else if (key_is_https(parcel.key) && !unpacker->in_channel)
        fail(unpacker, "it holds an https object, and came without TLS");
    else if (parcel.label.id != unpacker->id)
        fail(unpacker, "it holds another object");
    else if (unpacker->entry != NULL)
        continue_with(unpacker, &parcel);
    else
        take_parcel(unpacker, &parcel);
    unpacker->has_header = true;
    parcel_free(&parcel);
}

/* Moves bytes into the header until it has `size`, and returns whether it does. */
static bool gather(struct buf *header, struct str *bytes, size_t size)
{
    size_t missing = size - MIN(size, header->len);

    buf_add_str(header, str_first(*bytes, missing));
    *bytes = str_skip(*bytes, missing);
    return header->len >= size;
}

bool unpacker_feed(struct unpacker *unpacker, struct str bytes)
{
    struct download *download = unpacker->download;
    struct buf *header = &unpacker->header;
    size_t offered = bytes.len;

    if (download->state == DOWNLOAD_FAILED)
        return true;
    if (!unpacker->has_header && gather(header, &bytes, PARCEL_LENGTH_SIZE)) {
        size_t size = parcel_header_size(buf_str(header));

        if (size > LARGEST_PARCEL_HEADER)
            fail(unpacker, "its header is too large");
        else if (gather(header, &bytes, size))
            take_header(unpacker);
    }
    if (!unpacker->has_header || download->state != DOWNLOAD_RECEIVING || bytes.len == 0 ||
        download_write(download, bytes))
        return true;
    download->to_skip += offered - bytes.len; /* The end of the header will come again too. */
    return false;
}

void unpacker_end(struct unpacker *unpacker, const struct failure *failure)
{
    struct download *download = unpacker->download;

    if (failure == NULL &&
        (!unpacker->has_header || (download->state == DOWNLOAD_RECEIVING &&
                                   !intake_has_announced_length(&download->intake))))
        fail(unpacker, "its length is wrong");
    else
        download_end(download, failure, (struct fields){0});
}

void unpacker_restart(struct unpacker *unpacker)
{
    buf_truncate(&unpacker->header, 0);
    unpacker->has_header = false;
    unpacker->unsuitable = false;
}

void unpacker_close(struct unpacker *unpacker)
{
    entry_release(unpacker->entry);
    buf_free(&unpacker->header);
    *unpacker = (struct unpacker){0};
}

bool content_add_parcel(struct content *content, const struct entry *entry, struct task *wake)
{
    struct buf header = {0};

    if (entry->body != NULL)
        content_use_body(content, entry->body, wake);
    else if (!content_use_stream(content, entry->stream, wake))
        return false;
    parcel_write_header(entry, clock_wall_ms(), &header);
    content_add_text(content, buf_str(&header));
    content_add_span(content, 0, entry_length(entry));
    buf_free(&header);
    return true;
}
