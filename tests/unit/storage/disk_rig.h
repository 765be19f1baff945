/* tests/unit/storage/disk_rig.h - a store with a real folder, which can be restarted and harmed. */
#pragma once

#include <fcntl.h>
#include <ftw.h>
#include <glob.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/clock.h"
#include "storage/disk/file_body.h"
#include "tests/unit/storage/store_rig.h"

#define ABSENT UINT64_MAX
#define BROKEN (UINT64_MAX - 1)

struct site {
    struct rig rig;
    struct bell bell;
    struct store_settings settings;
    struct disk_settings disk;
    char path[64];
};

static inline void encode_marked(struct str head, struct buf *out)
{
    buf_add_char(out, '!');
    buf_add_str(out, head);
}

static inline bool decode_marked(struct str encoded, struct buf *out)
{
    buf_add_str(out, str_skip(encoded, 1));
    return str_starts_with(encoded, STR("!"));
}

/* The host's counts of uses and its clock carry on. */
static inline void site_start(struct site *site)
{
    struct rig *rig = &site->rig;
    uint64_t uses = rig->uses;
    int64_t clock_us = rig->clock_us;
    struct error err;

    rig_open(rig, site->settings);
    rig->uses = uses;
    rig->clock_us = clock_us;
    if (!store_open_disk(rig->store, &site->disk, &err))
        fail_msg("%s", err.text);
    store_start_upkeep(rig->store);
    store_flush(rig->store);
}

static inline struct disk_stats site_stats(struct site *site)
{
    store_flush(site->rig.store);
    return store_read_stats(site->rig.store).disk;
}

static inline void site_stop(struct site *site)
{
    assert_int_equal(site_stats(site).waiting_bytes, 0);
    rig_check_books(&site->rig);
    store_leave_host(site->rig.store);
    store_close(site->rig.store);
}

static inline void site_restart(struct site *site)
{
    site_stop(site);
    site_start(site);
}

static inline void site_open(struct site *site, uint64_t memory, uint64_t disk)
{
    *site = (struct site){.settings = roomy_settings(), .path = "/tmp/copse-test-XXXXXX"};
    assert_non_null(mkdtemp(site->path));
    site->settings.capacity = memory;
    site->disk = (struct disk_settings){.path = site->path,
                                        .capacity = disk,
                                        .largest_body = disk / 2,
                                        .encode_head = encode_marked,
                                        .decode_head = decode_marked};
    bell_open(&site->bell);
    site_start(site);
}

static inline int remove_path(const char *path, const struct stat *status, int kind, struct FTW *at)
{
    (void)status, (void)kind, (void)at;
    return remove(path);
}

static inline void site_close(struct site *site)
{
    site_stop(site);
    bell_close(&site->bell);
    assert_int_equal(nftw(site->path, remove_path, 4, FTW_DEPTH | FTW_PHYS), 0);
}

struct files {
    size_t count;
    uint64_t bytes; /* As du counts them. */
    char first[160];
};

/* The files in the folder that match a shell pattern. */
static inline struct files site_files(const struct site *site, const char *pattern)
{
    struct files files = {0};
    glob_t found = {0};
    struct stat status;

    (void)snprintf(files.first, sizeof files.first, "%s/%s", site->path, pattern);
    (void)glob(files.first, GLOB_BRACE, NULL, &found);
    for (size_t i = found.gl_pathc; i-- > 0;) {
        (void)snprintf(files.first, sizeof files.first, "%s", found.gl_pathv[i]);
        assert_int_equal(stat(files.first, &status), 0);
        files.bytes += (uint64_t)status.st_blocks * 512;
        files.count++;
    }
    globfree(&found);
    return files;
}

static inline uint64_t site_space(struct site *site)
{
    store_flush(site->rig.store);
    return site_files(site, "{.,*,bodies/*}").bytes;
}

/* Writes into the first file that matches, or creates one of that name. */
static inline void scribble(const struct site *site, const char *pattern, uint64_t offset,
                            const char *text)
{
    int fd = open(site_files(site, pattern).first, O_WRONLY | O_CREAT | O_CLOEXEC, 0600);

    assert_int_equal(pwrite(fd, text, strlen(text), (off_t)offset), strlen(text));
    close(fd);
}

static inline struct entry_label numbered(uint64_t id)
{
    return (struct entry_label){id, STR("key"), STR(""), STR("head")};
}

static inline enum put_result site_put_body(struct site *site, struct entry_label label,
                                            struct body *body)
{
    struct entry *entry = entry_of_body(&label, body);
    int64_t now_us = clock_steady_us();
    enum put_result result = store_put(site->rig.store, entry, asked_at(now_us), now_us);

    entry_release(entry);
    return result;
}

/* Each id's bytes are the pattern from that offset on. */
static inline enum put_result site_put(struct site *site, struct entry_label label, uint64_t length)
{
    struct body *body = body_create(store_meter(site->rig.store));

    for (uint64_t at = 0; at < length; at += LONGEST_PATTERN - 1)
        body_append(body, pattern(label.id + at, MIN(length - at, LONGEST_PATTERN - 1)), 0);
    body_seal(body);

    enum put_result result = site_put_body(site, label, body);

    body_release(body);
    return result;
}

static inline struct entry *site_find(struct site *site, struct entry_label label)
{
    return rig_fetch(&site->rig, 0, &site->bell, label);
}

/* Returns the length, having checked every byte, or BROKEN. */
static inline uint64_t read_file_body(struct site *site, const struct entry *entry)
{
    struct file_reader *reader = file_reader_open(entry->body, &site->bell.task);
    struct read_result result;
    char bytes[50000];
    uint64_t at = 0;

    do {
        result = file_reader_read(reader, at, bytes, sizeof bytes);
        assert_true(is_pattern(bytes, entry->id + at, result.count));
        at += result.count;
        if (result.status == READ_WAIT)
            bell_wait(&site->bell);
    } while (result.status == READ_DATA || result.status == READ_WAIT);
    file_reader_close(reader);
    return result.status == READ_END ? at : BROKEN;
}

/* The same for an entry of either tier, which may be ABSENT. */
static inline uint64_t site_get(struct site *site, struct entry_label label)
{
    struct entry *entry = site_find(site, label);
    uint64_t length = 0;
    struct str view;

    if (entry == NULL)
        return ABSENT;
    assert_true(str_equal(entry_label(entry).head, label.head));
    if (!body_is_in_memory(entry->body))
        length = read_file_body(site, entry);
    for (; (view = body_view(entry->body, length)).len > 0; length += view.len)
        assert_true(is_pattern(view.ptr, label.id + length, view.len));
    store_touch(site->rig.store, entry, clock_steady_us());
    entry_release(entry);
    return length;
}
