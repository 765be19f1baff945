/* Certificates over time, and the mint's bounds. tests/scenario/test_authority.py has how clients
 * judge them. */
#include "tests/unit/unit.h"

#include <stdio.h>

#include "proxy/tls/founding.h"
#include "proxy/tls/mint.h"

#define NOW_MS INT64_C(1900000000000)

struct shop {
    uv_loop_t loop;
    struct mailbox *mailbox;
    struct settings settings;
    struct mint *mint;
    struct leaf *last; /* The last that was delivered. */
    size_t waiting;
};

static struct authority *found(int64_t now_ms, int64_t lifetime_ms)
{
    struct charter charter = {.name = "Test", .lifetime_ms = lifetime_ms};
    struct buf certificate = {0};
    struct buf key = {0};
    struct error err;

    assert_true(authority_found(&charter, now_ms, &certificate, &key, &err));

    struct authority *authority = authority_read(buf_str(&certificate), &err);

    assert_non_null(authority);
    assert_true(authority_set_key(authority, buf_str(&key), &err));
    buf_free(&certificate);
    buf_free(&key);
    return authority;
}

static int64_t expiry_of(const struct leaf *leaf)
{
    gnutls_x509_crt_t certificate;

    assert_int_equal(gnutls_pcert_export_x509(&leaf->chain[0], &certificate), 0);

    int64_t expires_ms = gnutls_x509_crt_get_expiration_time(certificate) * SECOND_MS;

    gnutls_x509_crt_deinit(certificate);
    return expires_ms;
}

static void open_shop(struct shop *shop)
{
    *shop = (struct shop){.settings.https.authority = found(clock_wall_ms(), 100 * DAY_MS)};
    assert_int_equal(uv_loop_init(&shop->loop), 0);
    shop->mailbox = mailbox_open(&shop->loop);
    shop->mint = mint_open(&shop->settings);
}

static void close_shop(struct shop *shop)
{
    mint_close(shop->mint);
    mailbox_close(shop->mailbox);
    (void)uv_run(&shop->loop, UV_RUN_DEFAULT);
    assert_int_equal(uv_loop_close(&shop->loop), 0);
    leaf_release(shop->last);
    authority_release(shop->settings.https.authority);
}

static void on_made(void *context, struct leaf *leaf, const char *problem)
{
    struct shop *shop = context;

    assert_null(problem);
    assert_true(shop->waiting > 0);
    leaf_release(shop->last);
    shop->last = leaf;
    if (--shop->waiting == 0)
        uv_stop(&shop->loop);
}

static enum mint_result ask(struct shop *shop, const char *host, struct mint_order **order)
{
    struct mint_order *unused;
    struct leaf *leaf = NULL;
    struct error err;
    enum mint_result result = mint_ask(shop->mint, str_from(host), shop->mailbox, on_made, shop,
                                       &leaf, order != NULL ? order : &unused, &err);

    shop->waiting += result == MINT_PENDING;
    leaf_release(leaf);
    return result;
}

static enum mint_result ask_numbered(struct shop *shop, size_t number)
{
    char host[40];

    (void)snprintf(host, sizeof host, "host-%zu.test", number);
    return ask(shop, host, NULL);
}

static void collect(struct shop *shop)
{
    while (shop->waiting > 0)
        (void)uv_run(&shop->loop, UV_RUN_DEFAULT);
}

TEST(a_leaf_is_renewed_halfway_and_when_the_clock_is_set_back)
{
    struct authority *authority = found(NOW_MS, 100 * DAY_MS);
    struct error err;
    struct leaf *leaf = leaf_make(authority, STR("a.test"), NOW_MS, &err);

    assert_int_equal(expiry_of(leaf), NOW_MS + 14 * DAY_MS);
    assert_true(leaf_is_current(leaf, NOW_MS + 7 * DAY_MS - 1));
    assert_false(leaf_is_current(leaf, NOW_MS + 7 * DAY_MS));
    assert_false(leaf_is_current(leaf, NOW_MS - DAY_MS));
    leaf_release(leaf);
    authority_release(authority);
}

TEST(a_leaf_ends_with_its_authority)
{
    struct authority *authority = found(NOW_MS, DAY_MS);
    struct error err;
    struct leaf *leaf = leaf_make(authority, STR("a.test"), NOW_MS, &err);

    assert_int_equal(expiry_of(leaf), NOW_MS + DAY_MS);
    assert_false(leaf_is_current(leaf, NOW_MS + DAY_MS));
    assert_null(leaf_make(authority, STR("a.test"), NOW_MS + DAY_MS, &err));
    assert_contains(err.text, "expired");
    leaf_release(leaf);
    authority_release(authority);
}

TEST(one_host_in_any_spelling_is_made_once_and_a_cancelled_order_is_not_delivered)
{
    struct mint_order *order;
    struct shop shop;

    open_shop(&shop);
    assert_int_equal(ask(&shop, "a.test", &order), MINT_PENDING);
    (void)ask(&shop, "A.Test", NULL);
    (void)ask(&shop, "a.test.", NULL);
    mint_cancel(order);
    shop.waiting--;
    collect(&shop);
    assert_int_equal(ask(&shop, "a.test", NULL), MINT_READY);
    assert_int_equal(mint_read_stats(shop.mint).made, 1);
    close_shop(&shop);
}

TEST(what_is_no_plain_name_is_refused)
{
    static const char *const hosts[] = {"*.a.test", "", ".a.test", "a..test", "a b.test"};
    struct shop shop;

    open_shop(&shop);
    for (size_t i = 0; i < COUNT_OF(hosts); i++)
        assert_int_equal(ask(&shop, hosts[i], NULL), MINT_REFUSED);
    assert_int_equal(mint_read_stats(shop.mint).failed, COUNT_OF(hosts));
    close_shop(&shop);
}

TEST(a_flood_of_names_fills_neither_the_queue_nor_the_memory)
{
    struct shop shop;
    size_t busy = 0;

    open_shop(&shop);
    for (size_t number = 0; number < MINT_MOST_LEAVES + 10; number++) {
        while (ask_numbered(&shop, number) == MINT_BUSY) {
            busy++;
            collect(&shop);
            assert_int_equal(ask_numbered(&shop, 0), MINT_READY);
        }
    }
    collect(&shop);
    assert_true(busy > 0);
    assert_int_equal(mint_read_stats(shop.mint).held, MINT_MOST_LEAVES);
    assert_int_equal(ask_numbered(&shop, 0), MINT_READY);
    assert_int_equal(ask_numbered(&shop, 1), MINT_PENDING);
    collect(&shop);
    close_shop(&shop);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_leaf_is_renewed_halfway_and_when_the_clock_is_set_back),
        cmocka_unit_test(a_leaf_ends_with_its_authority),
        cmocka_unit_test(
            one_host_in_any_spelling_is_made_once_and_a_cancelled_order_is_not_delivered),
        cmocka_unit_test(what_is_no_plain_name_is_refused),
        cmocka_unit_test(a_flood_of_names_fills_neither_the_queue_nor_the_memory),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
