#include "base/alloc.h"

#include <string.h>

#include "base/log.h"
#include "base/macros.h"

#define SMALLEST_CLASS_STEP 16
#define CLASSES_PER_DOUBLING 4
/* From this class on it adds a page, so that blocks do not all start on the same cache lines. */
#define SMALLEST_PADDED_CLASS (16 * KIB)
#define PADDING (4 * KIB)

size_t allocation_footprint(size_t size)
{
    size_t step = SMALLEST_CLASS_STEP;

    while (size > 2 * CLASSES_PER_DOUBLING * step)
        step *= 2;

    size_t class_size = (size + step - 1) & ~(step - 1);

    return class_size >= SMALLEST_PADDED_CLASS ? class_size + PADDING : class_size;
}

void *allocated(void *memory)
{
    if (memory == NULL) {
        log_error("out of memory");
        abort();
    }
    return memory;
}

void *xmalloc(size_t size)
{
    return allocated(malloc(MAX(size, 1)));
}

void *xcalloc(size_t count, size_t size)
{
    return allocated(calloc(MAX(count, 1), MAX(size, 1)));
}

void *xreallocarray(void *memory, size_t count, size_t size)
{
    return allocated(reallocarray(memory, MAX(count, 1), MAX(size, 1)));
}

char *xstrdup(const char *text)
{
    return allocated(strdup(text));
}

void *xgrow(void *array, size_t *capacity, size_t needed, size_t item_size)
{
    if (array != NULL && needed <= *capacity)
        return array;
    *capacity = MAX(MAX(needed, 8), *capacity * 2);
    return xreallocarray(array, *capacity, item_size);
}
