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

struct segment_list {
    struct segment *items;
    uint32_t count;
    uint32_t capacity;
    struct backing *backing; /* NULL if the bytes are in memory. */
};

/* Packed, as every stored object has one, and most are small. */
struct body {
    atomic_uint references;
    uint16_t housed; /* By how many entries: a refreshed one shares the body of the old. */
    atomic_bool was_lent;
    bool has_list;
    struct meter *meter;
    _Atomic uint64_t seed;
    union {
        struct segment only;
        struct segment_list list;
    };
};

static struct segment *segments_of(const struct body *body)
{
    return body->has_list ? body->list.items : (struct segment *)&body->only;
}

static uint32_t segment_count(const struct body *body)
{
    return body->has_list ? body->list.count : 1;
}

static uint64_t list_footprint(const struct body *body)
{
    return body->has_list ? allocation_footprint(body->list.capacity * sizeof(struct segment)) : 0;
}

static void move_meter(const struct body *body, uint64_t before, uint64_t after)
{
    /* The difference may wrap around, and still adds up. */
    atomic_fetch_add_explicit(&body->meter->bytes, after - before, memory_order_relaxed);
}

static void grow_list(struct body *body)
{
    uint64_t before = list_footprint(body);
    uint32_t count = segment_count(body);
    struct segment *items = xcalloc((size_t)count * 2, sizeof *items);

    memcpy(items, segments_of(body), count * sizeof *items);
    if (body->has_list)
        free(body->list.items);
    body->has_list = true;
    body->list = (struct segment_list){items, count, count * 2, NULL};
    move_meter(body, before, list_footprint(body));
}

struct body *body_create(struct meter *meter)
{
    struct body *body = xmalloc(sizeof *body);

    *body = (struct body){.references = 1, .meter = meter};
    move_meter(body, 0, body_footprint(body));
    return body;
}

struct body *body_of_backing(struct meter *meter, struct backing *backing, uint64_t length)
{
    struct body *body = body_create(meter);

    body->only.start = length; /* As if every segment had been dropped. */
    grow_list(body);
    body->list.backing = backing;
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
    move_meter(body, body_footprint(body), 0);
    for (uint32_t i = 0; i < segment_count(body); i++)
        free_bytes(body, &segments_of(body)[i]);
    if (!body_is_in_memory(body))
        body->list.backing->close(body->list.backing);
    if (body->has_list)
        free(body->list.items);
    free(body);
}

static struct segment *last_segment(const struct body *body)
{
    return &segments_of(body)[segment_count(body) - 1];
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
    move_meter(body, allocation_footprint(segment->capacity), allocation_footprint(capacity));
    if (has_own_pages(capacity)) {
        move_to_own_pages(segment, capacity);
    } else if (capacity > 0) {
        segment->bytes = xreallocarray(segment->bytes, capacity, 1);
    } else {
        free(segment->bytes);
        segment->bytes = NULL;
    }
    segment->capacity = (uint32_t)capacity;
}

static void add_empty_segment(struct body *body)
{
    uint64_t start = body_length(body);

    if (!body->has_list || body->list.count == body->list.capacity)
        grow_list(body);
    body->list.items[body->list.count++] = (struct segment){.start = start};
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
    struct segment_list *list = &body->list;

    for (uint32_t i = first; i < first + count; i++)
        resize_segment(body, &list->items[i], 0);
    list->count -= count;
    memmove(&list->items[first], &list->items[first + count],
            (list->count - first) * sizeof *list->items);
}

void body_drop_before(struct body *body, uint64_t offset)
{
    uint32_t passed = 0;

    while (passed + 1 < segment_count(body) && segments_of(body)[passed + 1].start <= offset)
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

    if (segment_count(body) > 1 && held > 0 && held <= LARGEST_SEGMENT) {
        struct segment *first = &segments_of(body)[0];

        resize_segment(body, first, held);
        for (uint32_t i = 1; i < segment_count(body); i++) {
            memcpy(first->bytes + first->length, segments_of(body)[i].bytes,
                   segments_of(body)[i].length);
            first->length += segments_of(body)[i].length;
        }
        remove_segments(body, 1, segment_count(body) - 1);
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
    return segments_of(body)[0].start;
}

static const struct segment *segment_at(const struct body *body, uint64_t offset)
{
    uint32_t low = 0;
    uint32_t high = segment_count(body);

    while (high - low > 1) {
        uint32_t middle = low + (high - low) / 2;

        if (segments_of(body)[middle].start <= offset)
            low = middle;
        else
            high = middle;
    }
    return &segments_of(body)[low];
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
    uint64_t footprint = allocation_footprint(sizeof *body) + list_footprint(body);

    for (uint32_t i = 0; i < segment_count(body); i++)
        footprint += allocation_footprint(segments_of(body)[i].capacity);
    return footprint;
}

void body_house(struct body *body)
{
    if (body->housed++ == 0)
        move_meter(body, body_footprint(body), 0);
}

void body_unhouse(struct body *body)
{
    if (--body->housed == 0)
        move_meter(body, 0, body_footprint(body));
}

bool body_is_in_memory(const struct body *body)
{
    return body_backing(body) == NULL;
}

struct backing *body_backing(const struct body *body)
{
    return body->has_list ? body->list.backing : NULL;
}

uint64_t body_seed(const struct body *body)
{
    return body->seed;
}

void body_set_seed(struct body *body, uint64_t seed)
{
    body->seed = seed;
}
