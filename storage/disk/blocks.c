#include "storage/disk/blocks.h"

#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/hash.h"
#include "base/wire.h"
#include "storage/disk/folder.h"

#define NUMBER_SIZE sizeof(uint64_t)

uint64_t blocks_file_size(uint64_t body_length)
{
    uint64_t count = (body_length + BODY_BLOCK - 1) / BODY_BLOCK;

    return body_length + (count + 1) * NUMBER_SIZE;
}

static uint64_t checksum_of(const struct blocks *blocks, uint64_t offset, struct str block)
{
    return XXH3_64bits_withSeed(block.ptr, block.len, hash_pair(blocks->seed, offset));
}

bool blocks_append(struct blocks *blocks, struct str block, struct buf *checksums)
{
    uint64_t offset = blocks->length;

    wire_put_u64(checksums, checksum_of(blocks, offset, block));
    blocks->length += block.len;
    return write_fully(blocks->fd, offset, block);
}

bool blocks_finish(const struct blocks *blocks, struct buf *checksums)
{
    wire_put_u64(checksums, blocks->seed);
    return write_fully(blocks->fd, blocks->length, buf_str(checksums));
}

static bool has_number_at(const struct blocks *blocks, uint64_t offset, uint64_t expected)
{
    char bytes[NUMBER_SIZE];
    struct wire_reader in = {.rest = {bytes, sizeof bytes}};

    return read_fully(blocks->fd, offset, bytes, sizeof bytes) == sizeof bytes &&
           wire_get_u64(&in) == expected;
}

bool blocks_match(const struct blocks *blocks)
{
    return has_number_at(blocks, blocks_file_size(blocks->length) - NUMBER_SIZE, blocks->seed);
}

struct str blocks_read(const struct blocks *blocks, uint64_t offset, char out[BODY_BLOCK])
{
    struct str block = {out, MIN(BODY_BLOCK, blocks->length - offset)};
    bool sound = read_fully(blocks->fd, offset, out, block.len) == (ssize_t)block.len &&
                 has_number_at(blocks, blocks->length + offset / BODY_BLOCK * NUMBER_SIZE,
                               checksum_of(blocks, offset, block));

    return sound ? block : (struct str){0};
}

uint64_t blocks_fingerprint(const struct blocks *blocks)
{
    struct stat status;

    if (fstat(blocks->fd, &status) != 0 ||
        (uint64_t)status.st_size != blocks_file_size(blocks->length))
        return 0;

    uint64_t changed = hash_pair((uint64_t)status.st_ctim.tv_sec, (uint64_t)status.st_ctim.tv_nsec);

    return hash_pair(hash_pair(blocks->seed, status.st_ino), changed) | 1;
}

bool blocks_are_resident(const struct blocks *blocks)
{
    size_t page_size = (size_t)sysconf(_SC_PAGESIZE);
    size_t page_count = (blocks->length + page_size - 1) / page_size;
    void *mapping = mmap(NULL, blocks->length, PROT_READ, MAP_SHARED, blocks->fd, 0);

    if (mapping == MAP_FAILED)
        return false;

    unsigned char *pages = xmalloc(page_count);
    bool resident = mincore(mapping, blocks->length, pages) == 0;

    for (size_t i = 0; resident && i < page_count; i++)
        resident = pages[i] & 1;
    free(pages);
    munmap(mapping, blocks->length);
    return resident;
}
