/* storage/disk/folder.h - the cache's folder, and the files in it. Owned by its opener.
 * Every call may block. One thread may write, while any reads. What fails leaves errno set. */
#pragma once

#include <dirent.h>
#include <sys/types.h>

#include "base/error.h"
#include "storage/disk/format.h"

struct folder;

/* Each class has a file of either kind. */
enum slot_file {
    FILE_OF_CARDS,
    FILE_OF_RECORDS,
};

/* Makes the folder if need be, and keeps other processes out of it. */
struct folder *folder_open(const char *path, struct error *err);
/* Waits until the cards and records are on the medium. */
void folder_close(struct folder *folder);
const char *folder_path(const struct folder *folder);
bool folder_free_space(const struct folder *folder, uint64_t *bytes);

/* Counting one that is there in part. */
uint64_t folder_slot_count(const struct folder *folder, enum slot_file file, unsigned class);
/* Reads from the start of a slot on. Returns how much there was, or -1. */
ssize_t folder_read(const struct folder *folder, enum slot_file file, uint32_t slot, char *out,
                    size_t max);
bool folder_write(struct folder *folder, enum slot_file file, uint32_t slot, struct str bytes);
/* Shortens both files of a class to so many slots. */
bool folder_cut(struct folder *folder, unsigned class, uint32_t count);

/* A body's file is named after its record. */
struct body_name {
    uint64_t id;
    uint64_t serial;
};

/* Both return a descriptor, or -1. */
int folder_open_body(const struct folder *folder, struct body_name name);
int folder_create_body(struct folder *folder, struct body_name name);
bool folder_rename_body(struct folder *folder, struct body_name from, struct body_name to);
void folder_delete_body(struct folder *folder, struct body_name name);
/* NULL on failure; otherwise for closedir(). The walk passes over files that are not ours. */
DIR *folder_list_bodies(const struct folder *folder);
bool folder_next_body(DIR *listing, struct body_name *name);

/* Like pread() and pwrite(), but they stop short only at the file's end. */
ssize_t read_fully(int fd, uint64_t offset, char *out, size_t max);
bool write_fully(int fd, uint64_t offset, struct str bytes);
