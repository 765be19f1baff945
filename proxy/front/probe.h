/* proxy/front/probe.h - what the kernel knows of a TCP socket that someone else reads.
 * Any thread may call. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum input {
    INPUT_NONE_YET,
    INPUT_WAITING,
    INPUT_ENDED,
};

enum input socket_input(int fd);
/* Whether it has received something, and never sent anything. */
bool socket_is_unanswered(int fd);
/* Read or not. The end of its input counts as one. */
uint64_t socket_bytes_received(int fd);
/* The bytes that the other end has sent or acknowledged so far. */
uint64_t socket_progress(int fd);
