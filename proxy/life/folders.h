/* proxy/life/folders.h - lets root reach a folder without being led astray by another user's
 * symbolic link. Before any other thread exists. */
#pragma once

#include <sys/types.h>

/* Creates the folder and those above it if need be, for all to enter. Returns a descriptor for the
 * caller to close. Returns -1 at a link in a folder that others than root can change, and on
 * entering a folder of `user`, who needs no help there. */
int folder_open_as_root(const char *path, uid_t user);
