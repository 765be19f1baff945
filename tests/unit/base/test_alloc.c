#include "tests/unit/unit.h"

#include <dlfcn.h>

#include "base/alloc.h"

TEST(a_footprint_is_jemallocs_size_class_and_its_padding)
{
    size_t (*class_of)(size_t size, int flags);

    free(xmalloc(1)); /* So that the linker keeps the allocator. */
    *(void **)&class_of = dlsym(RTLD_DEFAULT, "nallocx");
    if (class_of == NULL) /* Built with a sanitizer, or --without-jemalloc. */
        skip();

    /* The one class below 16 bytes is counted as 16. */
    for (size_t size = 9; size <= 64 * MIB; size = class_of(size, 0) + 1) {
        size_t class_size = class_of(size, 0);
        size_t expected = class_size + (class_size >= 16 * KIB ? 4 * KIB : 0);

        assert_int_equal(allocation_footprint(size), expected);
        assert_int_equal(allocation_footprint(class_size), expected);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_footprint_is_jemallocs_size_class_and_its_padding),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
