/* proxy/http/parts.h - when the parts of a response may be fetched apart and joined again
 * (RFC 9110, 14.4 and 15.3.7.3; RFC 9111, 3.4). Pure. */
#pragma once

#include "proxy/http/fields.h"
#include "proxy/http/ranges.h"

/* Slices are named by their number, so this is part of the disk's format and the peers'. */
#define SLICE_SIZE ((uint64_t)MIB)

/* These describe the bytes of one message, and would be false of more or fewer. */
#define MESSAGE_BYTES_FIELDS                                         \
    (FIELD_BIT(FIELD_CONTENT_RANGE) | FIELD_BIT(FIELD_CONTENT_MD5) | \
     FIELD_BIT(FIELD_CONTENT_DIGEST))

/* Which bytes of how many a response carries. */
struct part {
    struct span span;
    uint64_t total;
};

/* Slices by number, from `first` up to but not including `end`. */
struct slice_run {
    uint64_t first;
    uint64_t end;
};

/* The slices that a span touches, which is not empty. */
struct slice_run slices_touching(struct span span);
/* The slices that lie wholly in a part. */
struct slice_run slices_within(const struct part *part);
struct span slices_span(struct slice_run run, uint64_t total);

/* For a 200 of known length, or a 206 of one range of a known total. `stated_length` is its
 * Content-Length, or UINT64_MAX. */
bool part_of_response(unsigned status, struct fields response, uint64_t stated_length,
                      struct part *part);
bool part_covers(const struct part *part, struct span span);

/* Appends a Range that takes in every slice that the client's touches. False, with nothing
 * appended, unless the client asks for exactly one range of bytes. */
bool parts_write_widened_range(struct fields request, struct buf *out);
bool parts_can_widen_range(struct fields request);

/* Whether equal validators prove equal bytes. */
bool parts_have_strong_validator(struct fields response, int64_t now_s);
/* Whether its Last-Modified would be such a validator. */
bool parts_have_strong_date(struct fields response, int64_t now_s);
/* What tells this version from others, as If-Range wants it. */
struct str parts_validator(struct fields response);
/* Whether a response to a request with that If-Range is of the same version as the stored one. */
bool parts_are_of_one_version(struct fields stored, unsigned status, struct fields response);
/* The same for a request without If-Range, to a mirror of a file that never changes. Mirrors copy a
 * file's date with it, but each kind of server makes its own tag. The stored date must be strong.
 */
bool parts_are_of_one_mirrored_file(struct fields stored, struct fields response);

/* What to make of a response to GET. */
enum part_use {
    PART_AS_IT_CAME,
    PART_IS_WHOLE, /* A 206 with every byte: take it for a 200. */
    PART_TO_SLICE,
    PART_TO_CUT,    /* Relay the client's range out of the wider one. */
    PART_OF_NO_USE, /* The wider range lacks the client's, or nobody can tell. */
};

struct part_case {
    struct fields request; /* The client's. */
    bool widened;
    unsigned status;
    struct fields response;
    uint64_t stated_length;
    bool may_slice;
    uint64_t largest_object;
    int64_t now_s;
};

/* Sets *part, unless the response is to be left as it came or is of no use. */
enum part_use part_use_of(const struct part_case *facts, struct part *part);
