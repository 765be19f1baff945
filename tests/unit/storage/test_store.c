#include <pthread.h>
#include <stdio.h>

#include "tests/unit/storage/disk_rig.h"

TEST(keys_of_one_id_are_kept_apart)
{
    struct rig rig;
    bool known;

    rig_open(&rig, roomy_settings());
    rig_put(&rig, label_of("a1", ""), STR("one"), asked_at(1));
    rig_put(&rig, label_of("a2", ""), STR("two"), asked_at(2));
    assert_stored(&rig, label_of("a1", ""), "one");
    assert_null(
        store_find(rig.store, 0, &(struct store_query){.id = 'a', .key = STR("a")}, &known));
    assert_false(known);
    store_purge(rig.store, 'a', STR("a1"), 3);
    assert_stored(&rig, label_of("a1", ""), NULL);
    assert_stored(&rig, label_of("a2", ""), "two");
    rig_close(&rig);
}

TEST(the_oldest_variant_goes_at_the_limit)
{
    static const char *const variants[] = {"w", "x", "y", "w", "z"};
    struct rig rig;

    rig_open(&rig, roomy_settings());
    for (size_t i = 0; i < COUNT_OF(variants); i++)
        rig_put(&rig, label_of("a", variants[i]), str_from(variants[i]), asked_at(1));
    assert_stored(&rig, label_of("a", "x"), NULL);
    assert_stored(&rig, label_of("a", "w"), "w");
    assert_int_equal(rig.listed, 3);
    store_purge(rig.store, 'a', STR("a"), 2);
    assert_int_equal(rig.listed, 0);
    rig_close(&rig);
}

TEST(a_purge_keeps_out_what_was_fetched_before_it)
{
    struct entry_label label = label_of("a", "");
    struct rig rig;

    rig_open(&rig, roomy_settings());
    store_purge(rig.store, label.id, label.key, 10);
    store_purge(rig.store, label.id, label.key, 5); /* From a thread that was held up. */
    assert_int_equal(rig_put(&rig, label, STR("x"), asked_at(10)), PUT_OUTDATED);
    assert_int_equal(rig_put(&rig, label, STR("x"), (struct provenance){20, 9}), PUT_OUTDATED);
    assert_int_equal(rig_put(&rig, label, STR("x"), asked_at(11)), PUT_STORED);
    rig_close(&rig);
}

TEST(a_slow_fetch_does_not_undo_a_later_one)
{
    struct rig rig;

    rig_open(&rig, roomy_settings());
    rig_put(&rig, label_of("a", ""), STR("new"), asked_at(2));
    assert_int_equal(rig_put(&rig, label_of("a", ""), STR("old"), asked_at(1)), PUT_OUTDATED);
    assert_int_equal(rig_put(&rig, label_of("a", "x"), STR("old"), asked_at(1)), PUT_STORED);
    assert_stored(&rig, label_of("a", ""), "new");
    rig_close(&rig);
}

TEST(a_reference_outlives_removal_and_is_metered)
{
    struct rig rig;

    rig_open(&rig, roomy_settings());
    rig_put(&rig, label_of("a", ""), STR("bytes"), asked_at(1));
    struct entry *entry = rig_find(&rig, 0, label_of("a", ""));

    store_remove(rig.store, entry);
    store_remove(rig.store, entry);
    assert_str(body_view(entry->body, 0), "bytes");
    assert_int_equal(store_read_stats(rig.store).loose_bytes, body_footprint(entry->body));
    entry_release(entry);
    rig_close(&rig);
}

#define KEYS 24
#define VARIANTS 2
#define CAPACITY (12 * KIB)

/* One user of a store. What it finds must be what it last put there, or nothing. */
struct model {
    struct store_review review;
    struct rig *rig;
    size_t reader;
    struct bell *bell; /* For a store with a disk. */
    bool must_keep;    /* Whether there is room for everything. */
    struct rng rng;
    int64_t now_us;
    struct buf latest[KEYS][VARIANTS]; /* Empty if there may be no entry. */
    uint64_t hits;
    uint64_t wrong;
};

static void model_put(struct model *model, struct entry_label label, struct buf *latest)
{
    struct buf bytes = {0};

    buf_printf(&bytes, "%.*s %.*s %d", STR_ARG(label.key), STR_ARG(label.variant),
               (int)model->now_us);
    buf_add_str(&bytes, pattern(0, rng_below(&model->rng, 2 * KIB)));

    enum put_result result = rig_put(model->rig, label, buf_str(&bytes), asked_at(model->now_us));

    if (result != PUT_OUTDATED) /* Another thread's purge of the id can make it so. */
        buf_truncate(latest, 0);
    if (result == PUT_STORED)
        buf_add_str(latest, buf_str(&bytes));
    buf_free(&bytes);
}

static void model_find(struct model *model, struct entry_label label, struct buf *latest)
{
    struct entry *entry = rig_fetch(model->rig, model->reader, model->bell, label);

    if (entry == NULL) {
        model->wrong += model->must_keep && latest->len > 0;
        if (model->bell == NULL) /* Another thread's load can hide it for a moment. */
            buf_truncate(latest, 0);
        return;
    }
    model->hits++;
    model->wrong += !str_equal(body_view(entry->body, 0), buf_str(latest));
    store_touch(model->rig->store, entry, model->now_us);
    entry_release(entry);
}

/* Each model has keys of its own, on ids that all share. */
static void model_step(struct model *model)
{
    uint64_t key = rng_below(&model->rng, KEYS);
    uint64_t variant = rng_below(&model->rng, VARIANTS);
    uint64_t dice = rng_below(&model->rng, 20);
    char name[32];

    (void)snprintf(name, sizeof name, "%c%d/%zu", (int)('a' + (model->must_keep ? key : key / 2)),
                   (int)key, model->reader);
    struct entry_label label = label_of(name, variant == 0 ? "" : "v");

    model->now_us = ++model->rig->clock_us;
    if (model->now_us % 16 == 0) /* Or all would still be waiting in memory, and none be read. */
        store_flush(model->rig->store);
    if (dice < 7) {
        model_put(model, label, &model->latest[key][variant]);
    } else if (dice < 17) {
        model_find(model, label, &model->latest[key][variant]);
    } else if (dice < 19) {
        if (!store_review_step(model->rig->store, &model->review))
            model->review = (struct store_review){0};
    } else {
        store_purge(model->rig->store, label.id, label.key, model->now_us);
        for (size_t i = 0; i < VARIANTS; i++)
            buf_truncate(&model->latest[key][i], 0);
    }
}

static void model_close(struct model *model)
{
    assert_int_equal(model->wrong, 0);
    for (size_t key = 0; key < KEYS; key++) {
        for (size_t variant = 0; variant < VARIANTS; variant++)
            buf_free(&model->latest[key][variant]);
    }
}

static struct store_settings tight_settings(uint64_t seed)
{
    struct store_settings settings = roomy_settings();

    settings.capacity = CAPACITY;
    settings.placed_capacity = seed % 2 * CAPACITY / 3;
    settings.policy = (enum replacement)(seed % 3);
    return settings;
}

TEST(any_history_keeps_the_limit_the_books_and_each_keys_bytes)
{
    for (uint64_t seed = 0; seed < 30; seed++) {
        struct store_settings settings = tight_settings(seed);
        struct rig rig;
        struct model model = {.rig = &rig, .rng = {seed}};

        rig_open(&rig, settings);
        for (uint64_t step = 0; step < 2000; step++) {
            rig.mood = 1 + step / 100;
            model_step(&model);
            rig_check_books(&rig);
            assert_true(store_read_stats(rig.store).bytes <= CAPACITY);
            assert_true(store_read_stats(rig.store).placed_bytes <= settings.placed_capacity);
        }
        assert_true(model.hits > 50 && rig.evicted > 50);
        for (struct store_review review = {0}; store_review_step(rig.store, &review);)
            continue;
        assert_int_equal(rig.uses, model.hits);
        model_close(&model);
        rig_close(&rig);
    }
}

static void *run_model(void *model)
{
    for (int step = 0; step < 20000; step++)
        model_step(model);
    return NULL;
}

TEST(so_do_several_threads_at_once)
{
    struct model models[READERS];
    pthread_t threads[READERS];
    struct rig rig;

    rig_open(&rig, tight_settings(3));
    rig.mood = 1;
    for (size_t i = 0; i < READERS; i++) {
        models[i] = (struct model){.rig = &rig, .reader = i, .rng = {i}};
        assert_int_equal(pthread_create(&threads[i], NULL, run_model, &models[i]), 0);
    }
    for (size_t i = 0; i < READERS; i++)
        pthread_join(threads[i], NULL);
    for (size_t i = 0; i < READERS; i++)
        model_close(&models[i]);
    assert_true(rig.evicted > 0 && store_read_stats(rig.store).bytes <= CAPACITY);
    rig_close(&rig);
}

static void open_tight_site(struct site *site, uint64_t seed, uint64_t disk)
{
    site_open(site, CAPACITY, disk);
    site->settings.policy = tight_settings(seed).policy;
    site->disk.placed_capacity = seed % 2 * disk / 3;
    site_restart(site);
}

TEST(so_does_one_with_a_disk_and_restarts_which_loses_nothing_that_fits)
{
    for (uint64_t seed = 0; seed < 12; seed++) {
        struct site site;
        struct model model = {
            .rig = &site.rig, .bell = &site.bell, .rng = {seed}, .must_keep = seed % 4 == 0};

        open_tight_site(&site, seed, model.must_keep ? MIB : 3 * CAPACITY);
        for (uint64_t step = 1; step <= 1500; step++) {
            model_step(&model);
            assert_true(store_read_stats(site.rig.store).disk.bytes <= site.disk.capacity);
            if (step % 500 != 0)
                continue;

            struct disk_stats before = site_stats(&site);

            assert_true(before.reads > 10 && (model.must_keep || before.evictions > 10));
            assert_int_equal(before.damaged, 0);
            site_restart(&site);
            assert_int_equal(site_stats(&site).entries, before.entries);
        }
        assert_true(model.hits > 50);
        assert_in_range(site.rig.uses, model.must_keep ? model.hits * 9 / 10 : 1, model.hits);
        model_close(&model);
        site_close(&site);
    }
}

TEST(and_several_threads_on_one_disk)
{
    struct model models[READERS];
    struct bell bells[READERS];
    pthread_t threads[READERS];
    struct site site;

    open_tight_site(&site, 3, 3 * CAPACITY);
    for (size_t i = 0; i < READERS; i++) {
        bell_open(&bells[i]);
        models[i] = (struct model){.rig = &site.rig, .reader = i, .bell = &bells[i], .rng = {i}};
        assert_int_equal(pthread_create(&threads[i], NULL, run_model, &models[i]), 0);
    }
    for (size_t i = 0; i < READERS; i++)
        pthread_join(threads[i], NULL);
    for (size_t i = 0; i < READERS; i++) {
        model_close(&models[i]);
        bell_close(&bells[i]);
    }
    assert_true(site_stats(&site).reads > 100);
    assert_int_equal(site_stats(&site).damaged, 0);
    site_close(&site);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(keys_of_one_id_are_kept_apart),
        cmocka_unit_test(the_oldest_variant_goes_at_the_limit),
        cmocka_unit_test(a_purge_keeps_out_what_was_fetched_before_it),
        cmocka_unit_test(a_slow_fetch_does_not_undo_a_later_one),
        cmocka_unit_test(a_reference_outlives_removal_and_is_metered),
        cmocka_unit_test(any_history_keeps_the_limit_the_books_and_each_keys_bytes),
        cmocka_unit_test(so_do_several_threads_at_once),
        cmocka_unit_test(so_does_one_with_a_disk_and_restarts_which_loses_nothing_that_fits),
        cmocka_unit_test(and_several_threads_on_one_disk),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
