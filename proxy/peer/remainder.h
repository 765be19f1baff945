/* proxy/peer/remainder.h - fetches from the origin what a peer left unsent.
 * It lives inside its owner, on one worker, and borrows all that it points at. */
#pragma once

#include "proxy/fill/download.h"

struct remainder {
    struct download *download; /* Reopened, with an open intake. */
    const struct inquiry *client;
    struct fields response; /* Of the 200 that was begun. They hold a strong validator. */
};

/* Starts the download's transfer. */
void remainder_fetch(struct remainder *remainder);
