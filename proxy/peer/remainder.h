/* proxy/peer/remainder.h - fetches from the origin what a peer left unsent. On a worker. */
#pragma once

#include "proxy/peer/unpacker.h"

/* Starts the transfer of the unpacker's download, which has been reopened. The unpacker has a
 * client, and an entry with a strong validator. */
void remainder_fetch(struct unpacker *unpacker);
