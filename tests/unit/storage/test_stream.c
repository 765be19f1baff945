#include <pthread.h>
#include <unistd.h>

#include "tests/unit/storage/rig.h"

struct scene {
    struct meter meter;
    struct stream *stream;
    struct bell writer;
    struct bell bell;
    struct stream_reader fast;
    struct stream_reader slow;
};

static void scene_open(struct scene *scene, uint64_t length, enum stream_mode mode)
{
    *scene = (struct scene){.meter.limit = 100 * MIB};
    bell_open(&scene->writer);
    bell_open(&scene->bell);
    scene->stream = stream_create(&scene->meter, length, mode, &scene->writer.task);
    assert_true(stream_reader_open(&scene->fast, scene->stream, &scene->bell.task));
    assert_true(stream_reader_open(&scene->slow, scene->stream, &scene->bell.task));
}

static void scene_close(struct scene *scene)
{
    stream_reader_close(&scene->fast);
    stream_reader_close(&scene->slow);
    stream_release(scene->stream);
    bell_close(&scene->writer);
    bell_close(&scene->bell);
    assert_int_equal(scene->meter.bytes, 0);
}

/* Reads all that is there, which must end at `end`, and returns why there is no more. */
static enum read_status drain(struct stream_reader *reader, uint64_t at, uint64_t end)
{
    char bytes[7000];
    struct read_result got;

    for (; (got = stream_read(reader, at, bytes, sizeof bytes)).count > 0; at += got.count)
        assert_true(is_pattern(bytes, at, got.count));
    assert_int_equal(at, end);
    return got.status;
}

TEST(a_kept_stream_wakes_its_readers_and_becomes_a_body)
{
    struct scene scene;

    scene_open(&scene, LENGTH_UNKNOWN, STREAM_KEEP);
    assert_int_equal(drain(&scene.fast, 0, 0), READ_WAIT);
    assert_false(bell_rang(&scene.bell));
    write_pattern(scene.stream, MIB);
    assert_true(bell_rang(&scene.bell));
    assert_true(stream_has_room(scene.stream));
    assert_int_equal(drain(&scene.fast, 0, MIB), READ_WAIT);
    assert_int_equal(body_length(stream_finish(scene.stream, STR("trailer"))), MIB);
    assert_true(bell_rang(&scene.bell));
    stream_break(scene.stream);
    assert_int_equal(drain(&scene.slow, 0, MIB), READ_END);
    assert_str(stream_trailer(&scene.slow), "trailer");
    scene_close(&scene);
}

TEST(a_stream_of_another_length_than_announced_never_looks_whole)
{
    for (uint64_t written = 99; written <= 101; written += 2) {
        struct scene scene;
        struct stream_reader late;

        scene_open(&scene, 100, STREAM_KEEP);
        write_pattern(scene.stream, written);
        assert_null(stream_finish(scene.stream, STR("")));
        assert_int_equal(drain(&scene.fast, 0, written), READ_BROKEN);
        assert_false(stream_reader_open(&late, scene.stream, &scene.bell.task));
        scene_close(&scene);
    }
}

TEST(a_relay_holds_the_writer_to_a_window_and_frees_what_all_have_read)
{
    struct scene scene;
    struct stream_reader late;

    scene_open(&scene, LENGTH_UNKNOWN, STREAM_RELAY);
    write_pattern(scene.stream, STREAM_WINDOW);
    assert_false(stream_has_room(scene.stream));
    drain(&scene.fast, 0, STREAM_WINDOW);
    assert_true(bell_rang(&scene.writer));
    assert_true(stream_has_room(scene.stream));
    assert_true(scene.meter.bytes > STREAM_WINDOW);
    drain(&scene.slow, 0, STREAM_WINDOW);
    assert_true(scene.meter.bytes < KIB);
    assert_false(stream_reader_open(&late, scene.stream, &scene.bell.task));

    stream_reader_close(&scene.fast);
    assert_false(bell_rang(&scene.writer));
    stream_reader_close(&scene.slow);
    assert_true(bell_rang(&scene.writer));
    assert_null(stream_finish(scene.stream, STR("")));
    scene_close(&scene);
}

TEST(a_laggard_is_broken_off_only_when_memory_is_short)
{
    struct scene scene;

    scene_open(&scene, LENGTH_UNKNOWN, STREAM_RELAY);
    write_pattern(scene.stream, 5 * MIB);
    drain(&scene.fast, 0, 5 * MIB);
    assert_true(scene.meter.bytes > 5 * MIB);
    scene.meter.limit = MIB;
    drain(&scene.fast, 5 * MIB, 5 * MIB);
    assert_true(scene.meter.bytes < MIB);
    stream_finish(scene.stream, STR(""));
    assert_int_equal(drain(&scene.slow, 0, 0), READ_BROKEN);
    assert_int_equal(drain(&scene.fast, 5 * MIB, 5 * MIB), READ_END);
    scene_close(&scene);
}

TEST(waiting_for_a_far_range_makes_no_laggard_of_another_reader)
{
    struct scene scene;

    scene_open(&scene, 100 * MIB, STREAM_RELAY);
    scene.meter.limit = 0;
    write_pattern(scene.stream, 100);
    assert_int_equal(drain(&scene.fast, 50 * MIB, 50 * MIB), READ_WAIT);
    assert_int_equal(drain(&scene.slow, 0, 100), READ_WAIT);
    scene_close(&scene);
}

struct follower {
    pthread_t thread;
    struct bell bell;
    struct stream_reader reader;
    size_t bite;
    uint64_t right_bytes;
    enum read_status ending;
};

static void *follow(void *context)
{
    struct follower *self = context;
    char bytes[9000];

    for (;;) {
        struct read_result got = stream_read(&self->reader, self->right_bytes, bytes, self->bite);

        self->ending = got.status;
        if (got.status == READ_WAIT)
            bell_wait(&self->bell);
        else if (got.status == READ_DATA && is_pattern(bytes, self->right_bytes, got.count))
            self->right_bytes += got.count;
        else
            break;
    }
    stream_reader_close(&self->reader);
    return NULL;
}

TEST(readers_on_other_threads_get_every_byte_across_a_change_to_relaying)
{
    struct scene scene;
    struct follower followers[3] = {{.bite = 100}, {.bite = 4096}, {.bite = 9000}};
    struct rng rng = {1};

    alarm(60); /* A lost wake-up would hang. */
    scene_open(&scene, LENGTH_UNKNOWN, STREAM_KEEP);
    for (struct follower *each = followers; each < followers + COUNT_OF(followers); each++) {
        bell_open(&each->bell);
        assert_true(stream_reader_open(&each->reader, scene.stream, &each->bell.task));
        assert_int_equal(pthread_create(&each->thread, NULL, follow, each), 0);
    }
    for (int i = 0; i < 500; i++) {
        if (i == 100)
            stream_start_relaying(scene.stream);
        while (!stream_has_room(scene.stream))
            bell_wait(&scene.writer);
        write_pattern(scene.stream, rng_below(&rng, 20000));
    }
    stream_finish(scene.stream, STR(""));
    for (struct follower *each = followers; each < followers + COUNT_OF(followers); each++) {
        pthread_join(each->thread, NULL);
        bell_close(&each->bell);
        assert_int_equal(each->ending, READ_END);
        assert_int_equal(each->right_bytes, stream_arrived(scene.stream));
    }
    scene_close(&scene);
    alarm(0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_kept_stream_wakes_its_readers_and_becomes_a_body),
        cmocka_unit_test(a_stream_of_another_length_than_announced_never_looks_whole),
        cmocka_unit_test(a_relay_holds_the_writer_to_a_window_and_frees_what_all_have_read),
        cmocka_unit_test(a_laggard_is_broken_off_only_when_memory_is_short),
        cmocka_unit_test(waiting_for_a_far_range_makes_no_laggard_of_another_reader),
        cmocka_unit_test(readers_on_other_threads_get_every_byte_across_a_change_to_relaying),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
