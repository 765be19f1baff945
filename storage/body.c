#include "storage/body.h"

#include <sys/mman.h>
#include <unistd.h>

#include "base/alloc.h"

struct segment {
    char *bytes;
    uint64_t start;
    uint32_t length;
    uint32_t capacity;
};

struct body {
    atomic_uint references;
    uint16_t housed; /* By how many entries: a refreshed one shares the body of the old. */
    atomic_bool was_lent;
    uint32_t count;
    uint32_t capacity;
    struct meter *meter;
    uint64_t footprint;
    struct segment *segments; /* Points at `only` until there are two. */
    struct segment only;
    struct backing *backing;
    _Atomic uint64_t seed;
};

static void set_footprint(struct body *body, uint64_t footprint)
{
    /* The difference may wrap around, and still adds up. */
    atomic_fetch_add_explicit(&body->meter->bytes, footprint - body->footprint,
                              memory_order_relaxed);
    body->footprint = footprint;
}

static uint64_t segment_footprint(const struct segment *segment)
{
    return allocation_footprint(segment->capacity);
}

static uint64_t list_footprint(const struct body *body)
{
    return body->capacity > 1 ? allocation_footprint(body->capacity * sizeof(struct segment)) : 0;
}

struct body *body_create(struct meter *meter)
{
    struct body *body = xmalloc(sizeof *body);

    *body = (struct body){.references = 1, .count = 1, .capacity = 1, .meter = meter};
    body->segments = &body->only;
    set_footprint(body, allocation_footprint(sizeof *body));
    return body;
}

struct body *body_of_backing(struct meter *meter, struct backing *backing, uint64_t length)
{
    struct body *body = body_create(meter);

    body->backing = backing;
    body->only.start = length; /* As if every segment had been dropped. */
    return body;
}

struct body *body_ref(struct body *body)
{
    atomic_fetch_add_explicit(&body->references, 1, memory_order_relaxed);
    return body;
}

static bool has_own_pages(uint64_t capacity)
{
    return capacity >= SMALLEST_LENT;
}

static size_t in_whole_pages(uint64_t size)
{
    size_t page = (size_t)getpagesize();

    return (size + page - 1) / page * page;
}

/* A socket may still refer to lent pages. It keeps them, and the allocator gets blank ones. If that
 * fails, as for locked memory, they must never be used again. */
static void free_bytes(const struct body *body, const struct segment *segment)
{
    if (!body->was_lent || !has_own_pages(segment->capacity) ||
        madvise(segment->bytes, in_whole_pages(segment->capacity), MADV_DONTNEED) == 0)
        free(segment->bytes);
}

void body_release(struct body *body)
{
    if (body == NULL || atomic_fetch_sub_explicit(&body->references, 1, memory_order_acq_rel) > 1)
        return;
    for (uint32_t i = 0; i < body->count; i++)
        free_bytes(body, &body->segments[i]);
    if (body->segments != &body->only)
        free(body->segments);
    if (body->backing != NULL)
        body->backing->close(body->backing);
    set_footprint(body, 0);
    free(body);
}

static struct segment *last_segment(const struct body *body)
{
    return &body->segments[body->count - 1];
}

static void move_to_own_pages(struct segment *segment, uint64_t capacity)
{
    char *pages = allocated(aligned_alloc((size_t)getpagesize(), in_whole_pages(capacity)));

    if (segment->length > 0)
        memcpy(pages, segment->bytes, segment->length);
    free(segment->bytes);
    segment->bytes = pages;
}

static void resize_segment(struct body *body, struct segment *segment, uint64_t capacity)
{
    uint64_t others = body->footprint - segment_footprint(segment);

    if (has_own_pages(capacity)) {
        move_to_own_pages(segment, capacity);
    } else if (capacity > 0) {
        segment->bytes = xreallocarray(segment->bytes, capacity, 1);
    } else {
        free(segment->bytes);
        segment->bytes = NULL;
    }
    segment->capacity = (uint32_t)capacity;
    set_footprint(body, others + segment_footprint(segment));
}

static void add_empty_segment(struct body *body)
{
    uint64_t start = body_length(body);

    if (body->count == body->capacity) {
        struct segment *segments = xcalloc((size_t)body->capacity * 2, sizeof *segments);

        memcpy(segments, body->segments, body->count * sizeof *segments);
        if (body->segments != &body->only)
            free(body->segments);
        set_footprint(body, body->footprint - list_footprint(body));
        body->segments = segments;
        body->capacity *= 2;
        set_footprint(body, body->footprint + list_footprint(body));
    }
    body->segments[body->count++] = (struct segment){.start = start};
}

void body_append(struct body *body, struct str bytes, uint64_t coming)
{
    while (bytes.len > 0) {
        struct segment *segment = last_segment(body);

        if (segment->length == segment->capacity) {
            if (segment->capacity > 0)
                add_empty_segment(body);
            segment = last_segment(body);
            resize_segment(body, segment, MIN(MAX(coming, bytes.len), LARGEST_SEGMENT));
        }
        size_t count = MIN(bytes.len, segment->capacity - segment->length);

        memcpy(segment->bytes + segment->length, bytes.ptr, count);
        segment->length += (uint32_t)count;
        bytes = str_skip(bytes, count);
        coming -= MIN(coming, count);
    }
}

/* Takes `count` segments out of the list, from `first` on. One at least stays. */
static void remove_segments(struct body *body, uint32_t first, uint32_t count)
{
    for (uint32_t i = first; i < first + count; i++)
        resize_segment(body, &body->segments[i], 0);
    body->count -= count;
    memmove(&body->segments[first], &body->segments[first + count],
            (body->count - first) * sizeof *body->segments);
}

void body_drop_before(struct body *body, uint64_t offset)
{
    uint32_t passed = 0;

    while (passed + 1 < body->count && body->segments[passed + 1].start <= offset)
        passed++;
    if (passed > 0)
        remove_segments(body, 0, passed);

    struct segment *last = last_segment(body);

    if (last->length == last->capacity && offset >= body_length(body)) {
        resize_segment(body, last, 0);
        *last = (struct segment){.start = body_length(body)};
    }
}

void body_seal(struct body *body)
{
    uint64_t held = body_length(body) - body_start(body);

    if (body->count > 1 && held > 0 && held <= LARGEST_SEGMENT) {
        struct segment *first = &body->segments[0];

        resize_segment(body, first, held);
        for (uint32_t i = 1; i < body->count; i++) {
            memcpy(first->bytes + first->length, body->segments[i].bytes, body->segments[i].length);
            first->length += body->segments[i].length;
        }
        remove_segments(body, 1, body->count - 1);
    }
    struct segment *last = last_segment(body);

    if (last->capacity > last->length)
        resize_segment(body, last, last->length);
}

uint64_t body_length(const struct body *body)
{
    return last_segment(body)->start + last_segment(body)->length;
}

uint64_t body_start(const struct body *body)
{
    return body->segments[0].start;
}

static const struct segment *segment_at(const struct body *body, uint64_t offset)
{
    uint32_t low = 0;
    uint32_t high = body->count;

    while (high - low > 1) {
        uint32_t middle = low + (high - low) / 2;

        if (body->segments[middle].start <= offset)
            low = middle;
        else
            high = middle;
    }
    return &body->segments[low];
}

struct str body_view(const struct body *body, uint64_t offset)
{
    const struct segment *segment = segment_at(body, offset);

    if (offset < segment->start || offset - segment->start >= segment->length)
        return (struct str){0};
    return str_skip((struct str){segment->bytes, segment->length}, offset - segment->start);
}

struct str body_lend(struct body *body, uint64_t offset)
{
    if (!has_own_pages(segment_at(body, offset)->capacity))
        return (struct str){0};
    if (!body->was_lent) /* Workers would fight over the line if each wrote it. */
        body->was_lent = true;
    return body_view(body, offset);
}

size_t body_copy(const struct body *body, uint64_t offset, char *out, size_t max)
{
    size_t copied = 0;

    while (copied < max) {
        struct str view = str_first(body_view(body, offset + copied), max - copied);

        if (view.len == 0)
            break;
        memcpy(out + copied, view.ptr, view.len);
        copied += view.len;
    }
    return copied;
}

uint64_t body_footprint(const struct body *body)
{
    return body->footprint;
}

void body_house(struct body *body)
{
    if (body->housed++ == 0)
        atomic_fetch_sub_explicit(&body->meter->bytes, body->footprint, memory_order_relaxed);
}

void body_unhouse(struct body *body)
{
    if (--body->housed == 0)
        atomic_fetch_add_explicit(&body->meter->bytes, body->footprint, memory_order_relaxed);
}

bool body_is_in_memory(const struct body *body)
{
    return body->backing == NULL;
}

struct backing *body_backing(const struct body *body)
{
    return body->backing;
}

uint64_t body_seed(const struct body *body)
{
    return body->seed;
}

void body_set_seed(struct body *body, uint64_t seed)
{
    body->seed = seed;
}
