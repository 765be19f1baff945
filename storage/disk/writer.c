/* Brings the files into line with the catalog. One thread does it, in the order of the changes, so
 * a card is cleared before its successor is written, and written after what it points to. */
#include <errno.h>
#include <unistd.h>

#include "base/alloc.h"
#include "storage/disk/internal.h"

#define FILE_SYSTEM_BLOCK (4 * KIB)
#define DIRECTORY_ENTRY 64

/* Not an errno: there is nothing to write any more, or nothing to write it from. */
#define CALLED_OFF (-1)

struct clearing {
    struct chore chore;
    struct disk *disk;
    uint32_t slot;
    struct body_name file;
};

struct write *disk_prepare(struct disk *disk, struct entry *entry)
{
    struct entry_label label = entry_label(entry);
    uint64_t length = entry->body != NULL ? body_length(entry->body) : 0;

    if (length > disk->settings.largest_body)
        return NULL;

    struct write *write = xcalloc(1, sizeof *write);

    write->disk = disk;
    write->entry = entry_ref(entry);
    disk->settings.encode_head(label.head, &write->head);
    write->record = (struct record){
        .id = label.id,
        .body_length = length,
        .key = label.key,
        .variant = label.variant,
        .head = buf_str(&write->head),
    };

    uint64_t size = record_size(&write->record);

    write->has_file = entry->body == NULL || !body_is_in_memory(entry->body) ||
                      length > LARGEST_INLINE_BODY || class_for(size + length) == CLASS_COUNT;
    write->class = class_for(write->has_file ? size : size + length);
    write->weight = sizeof *write + size + (entry->body != NULL ? entry_footprint(entry) : 0);
    if (write->class < CLASS_COUNT)
        return write;
    disk_forgo(write);
    return NULL;
}

void disk_forgo(struct write *write)
{
    if (write == NULL)
        return;
    entry_release(write->entry);
    buf_free(&write->head);
    free(write);
}

uint64_t write_size_on_disk(const struct write *write)
{
    uint64_t size = CARD_SIZE + class_slot_size(write->class);
    uint64_t blocks = (blocks_file_size(write->record.body_length) - 1) / FILE_SYSTEM_BLOCK + 1;

    return write->has_file ? size + blocks * FILE_SYSTEM_BLOCK + DIRECTORY_ENTRY : size;
}

bool writer_put_cards(struct disk *disk, uint32_t first_slot, uint32_t count)
{
    struct buf cards = {0};

    store_lock(disk->store);
    for (uint32_t slot = first_slot; slot < first_slot + count; slot++) {
        const struct item *item = catalog_at(&disk->catalog, slot);

        if (item != NULL && item->state == ITEM_WRITTEN) {
            struct card card = item_card(item);

            card_encode(&card, &cards);
        } else if (slot_number(slot) < disk->catalog.shelves[slot_class(slot)].extent) {
            card_encode(NULL, &cards);
        }
    }
    store_unlock(disk->store);

    bool written =
        cards.len == 0 || folder_write(disk->folder, FILE_OF_CARDS, first_slot, buf_str(&cards));

    if (!written) {
        int error = errno;

        store_lock(disk->store);
        backlog_note_failure(disk, error);
        catalog_mark(&disk->catalog, first_slot); /* To be tried again. */
        store_unlock(disk->store);
    }
    buf_free(&cards);
    return written;
}

static void run_clearing(struct chore *chore)
{
    struct clearing *clearing = CONTAINER_OF(chore, struct clearing, chore);

    if (clearing->slot != NO_SLOT)
        (void)writer_put_cards(clearing->disk, clearing->slot, 1);
    if (clearing->file.serial != 0)
        folder_delete_body(clearing->disk->folder, clearing->file);
    free(clearing);
}

void writer_clear(struct disk *disk, uint32_t slot, struct body_name file)
{
    struct clearing *clearing = xmalloc(sizeof *clearing);

    *clearing = (struct clearing){.disk = disk, .slot = slot, .file = file};
    crew_add(disk->writer, &clearing->chore, run_clearing);
}

static struct body_name name_of(const struct write *write)
{
    return (struct body_name){write->record.id, write->record.serial};
}

/* A new head for the same body, as after a 304, costs no more than a new name for its file. */
static void take_inheritance(struct write *write)
{
    struct folder *folder = write->disk->folder;
    struct body_name old = {write->record.id, write->inherited};
    struct blocks blocks = {
        .fd = folder_open_body(folder, old),
        .seed = body_seed(write->entry->body),
        .length = write->record.body_length,
    };

    if (blocks.fd >= 0 && blocks.seed != 0 && blocks_match(&blocks) &&
        folder_rename_body(folder, old, name_of(write)))
        write->record.file_seed = blocks.seed;
    else
        folder_delete_body(folder, old);
    if (blocks.fd >= 0)
        close(blocks.fd);
}

/* Copies the bytes into *scratch only if they are not in one run. */
static struct str run_of(const struct body *body, uint64_t offset, size_t max, char **scratch)
{
    size_t length = MIN(max, body_length(body) - offset);
    struct str view = str_first(body_view(body, offset), length);

    if (view.len == length)
        return view;
    if (*scratch == NULL)
        *scratch = xmalloc(max);
    return (struct str){*scratch, body_copy(body, offset, *scratch, length)};
}

static int write_blocks(struct blocks *blocks, const struct body *body)
{
    struct buf checksums = {0};
    char *scratch = NULL;
    bool written = true;

    while (written && blocks->length < body_length(body))
        written =
            blocks_append(blocks, run_of(body, blocks->length, BODY_BLOCK, &scratch), &checksums);

    int error = written && blocks_finish(blocks, &checksums) ? 0 : errno;

    free(scratch);
    buf_free(&checksums);
    return error;
}

static int write_body_file(struct write *write)
{
    struct body *body = write->entry->body;

    if (!body_is_in_memory(body))
        return CALLED_OFF;

    struct blocks blocks = {
        .fd = folder_create_body(write->disk->folder, name_of(write)),
        .seed = write->record.serial,
    };

    if (blocks.fd < 0)
        return errno;

    int error = write_blocks(&blocks, body);

    if (error == 0) {
        file_body_vouch(write->disk, &blocks);
        body_set_seed(body, blocks.seed);
        write->record.file_seed = blocks.seed;
    }
    close(blocks.fd);
    return error;
}

static int write_record(const struct write *write, uint32_t slot)
{
    struct record record = write->record;
    struct buf bytes = {0};
    char *scratch = NULL;

    if (!write->has_file)
        record.body = run_of(write->entry->body, 0, record.body_length, &scratch);
    record_encode(&record, &bytes);

    int error =
        folder_write(write->disk->folder, FILE_OF_RECORDS, slot, buf_str(&bytes)) ? 0 : errno;

    free(scratch);
    buf_free(&bytes);
    return error;
}

/* Only this thread moves items, so the answer holds for as long as the item does. */
static uint32_t find_slot(const struct write *write)
{
    struct disk *disk = write->disk;

    store_lock(disk->store);
    const struct item *item = catalog_find(&disk->catalog, write->record.id, write->record.serial);
    uint32_t slot = item != NULL ? catalog_slot_of(&disk->catalog, item) : NO_SLOT;
    store_unlock(disk->store);
    return slot;
}

static void conclude(const struct write *write, int error)
{
    struct disk *disk = write->disk;

    store_lock(disk->store);
    struct item *item = catalog_find(&disk->catalog, write->record.id, write->record.serial);

    if (error == 0)
        backlog_note_success(disk);
    else if (error != CALLED_OFF)
        backlog_note_failure(disk, error);
    if (item != NULL && error == 0) {
        item->state = ITEM_WRITTEN;
        memory_stop_holding(disk->store, item->id, item->serial);
    } else if (item != NULL) {
        item_remove(disk, item);
    }
    backlog_subtract(disk, write->weight);
    tidy_if_due(disk);
    store_unlock(disk->store);
}

static void run_write(struct chore *chore)
{
    struct write *write = CONTAINER_OF(chore, struct write, chore);

    /* Even if the item has gone: its successor may count on the file's new name. */
    if (write->inherited != 0)
        take_inheritance(write);

    uint32_t slot = find_slot(write);
    int error = slot != NO_SLOT ? 0 : CALLED_OFF;

    if (error == 0 && write->has_file && write->record.file_seed == 0)
        error = write_body_file(write);
    if (error == 0)
        error = write_record(write, slot);
    conclude(write, error);
    if (error == 0)
        (void)writer_put_cards(write->disk, slot, 1);
    disk_forgo(write);
}

void writer_add(struct disk *disk, struct write *write)
{
    backlog_add(disk, write->weight);
    crew_add(disk->writer, &write->chore, run_write);
}
