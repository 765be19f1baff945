#include "storage/disk/file_body.h"

#include <errno.h>
#include <sys/uio.h>
#include <unistd.h>

#include "base/alloc.h"
#include "storage/disk/internal.h"

/* Up to this size, damage is found before the first byte is sent, and so is only a miss. */
#define LARGEST_CHECKED_AHEAD (256 * MIB)
/* Closing a deleted file frees its blocks, which for a large one takes too long for a worker. */
#define LARGEST_CLOSED_IN_PLACE (4 * MIB)

struct file_body {
    struct backing backing;
    struct chore closing;
    struct disk *disk;
    struct body_name name;
    struct blocks blocks;
    bool checked;
};

struct file_reader {
    struct chore chore;
    struct body *body;
    struct file_body *file;

    pthread_mutex_t lock;
    struct task *wake; /* NULL once it is closed. */
    bool busy;         /* The rest is then the chore's. */
    bool broken;
    uint64_t start; /* Of the block. */
    struct str block;
    char *room;
};

static struct file_body *file_of(const struct body *body)
{
    return CONTAINER_OF(body_backing(body), struct file_body, backing);
}

static _Atomic uint64_t *note_on(struct disk *disk, const struct blocks *blocks)
{
    return &disk->checked[blocks->seed % CHECKED_FILES];
}

void file_body_vouch(struct disk *disk, const struct blocks *blocks)
{
    *note_on(disk, blocks) = blocks_fingerprint(blocks);
}

/* Reading it all also brings it into the kernel's memory. */
static bool is_sound(struct disk *disk, const struct blocks *blocks, uint64_t fingerprint)
{
    if (*note_on(disk, blocks) == fingerprint && blocks_are_resident(blocks))
        return true;

    char *room = xmalloc(BODY_BLOCK);
    bool sound = true;

    for (uint64_t offset = 0; sound && offset < blocks->length; offset += BODY_BLOCK)
        sound = blocks_read(blocks, offset, room).len > 0;
    free(room);
    *note_on(disk, blocks) = sound ? fingerprint : 0;
    return sound;
}

static void run_closing(struct chore *chore)
{
    struct file_body *file = CONTAINER_OF(chore, struct file_body, closing);

    close(file->blocks.fd);
    free(file);
}

static void on_close(struct backing *backing)
{
    struct file_body *file = CONTAINER_OF(backing, struct file_body, backing);

    if (file->blocks.length > LARGEST_CLOSED_IN_PLACE)
        crew_add(file->disk->readers, &file->closing, run_closing);
    else
        run_closing(&file->closing);
}

struct body *file_body_open(struct disk *disk, const struct record *record, bool *damaged)
{
    struct body_name name = {record->id, record->serial};
    struct blocks blocks = {folder_open_body(disk->folder, name), record->file_seed,
                            record->body_length};

    if (blocks.fd < 0) {
        *damaged = errno != EMFILE && errno != ENFILE && errno != ENOMEM;
        return NULL;
    }
    uint64_t fingerprint = blocks_fingerprint(&blocks);
    bool check_ahead = blocks.length <= LARGEST_CHECKED_AHEAD;

    *damaged = fingerprint == 0 ||
               !(check_ahead ? is_sound(disk, &blocks, fingerprint) : blocks_match(&blocks));
    if (*damaged) {
        close(blocks.fd);
        return NULL;
    }
    struct file_body *file = xmalloc(sizeof *file);

    *file = (struct file_body){
        .backing.close = on_close,
        .disk = disk,
        .name = name,
        .blocks = blocks,
        .checked = check_ahead,
    };

    struct body *body = body_of_backing(&disk->store->meter, &file->backing, blocks.length);

    body_set_seed(body, blocks.seed);
    return body;
}

int file_body_descriptor(const struct body *body)
{
    return file_of(body)->checked ? file_of(body)->blocks.fd : -1;
}

struct file_reader *file_reader_open(struct body *body, struct task *wake)
{
    struct file_reader *reader = xmalloc(sizeof *reader);

    *reader = (struct file_reader){.body = body_ref(body), .file = file_of(body), .wake = wake};
    pthread_mutex_init(&reader->lock, NULL);
    return reader;
}

static void destroy(struct file_reader *reader)
{
    if (reader->room != NULL)
        reader->file->disk->store->meter.bytes -= BODY_BLOCK;
    pthread_mutex_destroy(&reader->lock);
    body_release(reader->body);
    free(reader->room);
    free(reader);
}

void file_reader_close(struct file_reader *reader)
{
    if (reader == NULL)
        return;
    pthread_mutex_lock(&reader->lock);
    bool busy = reader->busy;

    reader->wake = NULL;
    pthread_mutex_unlock(&reader->lock);
    if (!busy)
        destroy(reader);
}

static void drop_damaged(const struct file_body *file)
{
    struct disk *disk = file->disk;

    *note_on(disk, &file->blocks) = 0;
    store_lock(disk->store);
    struct item *item = catalog_find(&disk->catalog, file->name.id, file->name.serial);

    if (item != NULL)
        item_remove_damaged(disk, item);
    store_unlock(disk->store);
}

static void run_fetch(struct chore *chore)
{
    struct file_reader *reader = CONTAINER_OF(chore, struct file_reader, chore);

    reader->block = blocks_read(&reader->file->blocks, reader->start, reader->room);
    reader->broken = reader->block.len == 0;
    if (reader->broken)
        drop_damaged(reader->file);
    pthread_mutex_lock(&reader->lock);
    bool closed = reader->wake == NULL;

    reader->busy = false;
    if (!closed)
        task_post(reader->wake);
    pthread_mutex_unlock(&reader->lock);
    if (closed)
        destroy(reader);
}

static void fetch_block(struct file_reader *reader, uint64_t offset)
{
    struct disk *disk = reader->file->disk;

    if (reader->room == NULL) {
        reader->room = xmalloc(BODY_BLOCK);
        disk->store->meter.bytes += BODY_BLOCK;
    }
    reader->start = offset - offset % BODY_BLOCK;
    reader->busy = true;
    crew_add(disk->readers, &reader->chore, run_fetch);
}

static bool is_busy(struct file_reader *reader)
{
    pthread_mutex_lock(&reader->lock);
    bool busy = reader->busy;
    pthread_mutex_unlock(&reader->lock);
    return busy;
}

/* Returns 0 if the kernel would have to wait for the disk, or cannot tell. */
static size_t read_if_at_hand(const struct file_body *file, uint64_t offset, struct iovec out)
{
    ssize_t count = preadv2(file->blocks.fd, &out, 1, (off_t)offset, RWF_NOWAIT);

    return (size_t)MAX(count, 0);
}

struct read_result file_reader_read(struct file_reader *reader, uint64_t offset, char *out,
                                    size_t max)
{
    const struct file_body *file = reader->file;
    size_t count = 0;

    if (offset >= file->blocks.length)
        return (struct read_result){READ_END, 0};
    if (is_busy(reader))
        return (struct read_result){READ_WAIT, 0};
    if (reader->broken)
        return (struct read_result){READ_BROKEN, 0};
    max = MIN(max, file->blocks.length - offset);
    if (offset >= reader->start && offset - reader->start < reader->block.len) {
        struct str rest = str_first(str_skip(reader->block, offset - reader->start), max);

        count = rest.len;
        memcpy(out, rest.ptr, count);
    } else if (file->checked && reader->room == NULL) {
        /* After one miss, what the kernel has may have come from the disk unchecked. */
        count = read_if_at_hand(file, offset, (struct iovec){out, max});
    }
    if (count == 0)
        fetch_block(reader, offset);
    return (struct read_result){count > 0 ? READ_DATA : READ_WAIT, count};
}
