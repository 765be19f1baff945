/* proxy/reply/answer.h - from a response, stored or arriving, to the reply that one client gets:
 * whole, in ranges, or as a 304. No I/O. */
#pragma once

#include "proxy/http/ranges.h"
#include "proxy/http/request_head.h"
#include "proxy/peer/waybill.h"
#include "proxy/reply/reply.h"
#include "storage/entry.h"

/* Borrows all that it points at. */
struct answer {
    unsigned status;
    unsigned minor_version;
    struct fields fields;
    uint64_t length;        /* May be LENGTH_UNKNOWN. */
    struct body *body;      /* If all of it is here, */
    struct stream *stream;  /* or else this, */
    struct entry *sliced;   /* or else the slices of this head. None, if it has no body. */
    struct slicer **slicer; /* If not NULL, where one that is at work on them may be taken from. */
    struct span part;       /* If not empty, the body or stream holds only these bytes. */
    struct entry *entry;    /* If it is that of an entry, whose Age is then stated. */
    /* Whether the client's conditions and ranges are ours to apply: the origin has not. */
    bool negotiable;
    struct pedigree pedigree; /* Unless it is that of an entry. */
};

struct answer answer_of_entry(struct entry *entry);
struct pedigree answer_pedigree(const struct answer *answer);

/* The reply borrows the fields of an entry, and copies any others. `wake` is as for
 * stream_reader_open(). False, with the reply left empty, if the stream cannot be read.
 * *spans are those of the body that the content will read; if it is sliced, give it a source. */
bool answer_compose(const struct answer *answer, const struct request_head *request,
                    struct task *wake, int64_t now_ms, struct reply *reply, struct ranges *spans);
/* Whether the request asks for bytes far beyond what an arriving entry has so far. */
bool answer_would_lag(const struct entry *entry, struct fields request);
