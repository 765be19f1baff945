/* The way to an origin, and its pace. Both are pure, so these addresses are only ever compared. */
#include "tests/unit/unit.h"

#include "base/pace.h"
#include "proxy/fetch/pacer.h"
#include "proxy/passage.h"

#define SECOND_US INT64_C(1000000)
#define START_US (1000 * SECOND_US)

enum choice {
    REFUSED,
    DIRECT,
    BY_PROXY,
};

static char proxy_host[] = "proxy.test";
static const struct upstream_settings upstream = {.proxy.host = proxy_host};
static const struct destination_settings anywhere;
static const struct access_rules plain_rules = {.destinations = &anywhere, .upstream = &upstream};

static struct ip ip_of(struct str text)
{
    struct ip ip;

    assert_true(ip_parse(text, &ip));
    return ip;
}

/* `addresses` stand between blanks. */
static enum choice choose(const struct access_rules *rules, const char *client, const char *host,
                          const char *addresses, struct passage *passage)
{
    struct url url = {.host = str_from(host), .port = 80};
    struct ip from = ip_of(str_from(client));
    struct resolution found = {0};
    struct failure failure;

    for (struct str rest = str_from(addresses); rest.len > 0;)
        found.addresses[found.count++] = ip_of(str_cut(&rest, ' '));
    if (!passage_choose(&(struct journey){rules, &from, &url}, &found, passage, &failure))
        return REFUSED;
    return passage->by_proxy ? BY_PROXY : DIRECT;
}

TEST(the_proxy_is_given_only_what_the_client_may_reach)
{
    static const struct {
        const char *client, *host, *addresses;
        enum choice expected;
    } cases[] = {
        {"10.0.0.1", "a.test", "192.0.2.1 10.0.0.2", BY_PROXY},
        {"192.0.2.9", "a.test", "192.0.2.1 10.0.0.2", REFUSED},
        {"10.0.0.1", "a.test", "192.0.2.1 fe80::1", REFUSED},
        {"10.0.0.1", "a.test", "100::1", REFUSED},
        {"10.0.0.1", "a.test", "127.0.0.1", REFUSED},
        {"127.0.0.1", "a.test", "127.0.0.1", DIRECT},
        {"10.0.0.1", "a.test", "", BY_PROXY},
        {"10.0.0.1", "0x.7.test", "", BY_PROXY},
        {"192.0.2.9", "a.test", "", REFUSED},
        {"10.0.0.1", "127.1", "", REFUSED},
        {"10.0.0.1", "127.0.0.1.", "", REFUSED},
        {"10.0.0.1", "2130706433", "", REFUSED},
        {"10.0.0.1", "0X7f000001", "", REFUSED},
        {"10.0.0.1", "127.000000000000000000000000001", "", REFUSED},
    };
    struct passage passage;

    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_int_equal(
            choose(&plain_rules, cases[i].client, cases[i].host, cases[i].addresses, &passage),
            cases[i].expected);
}

TEST(a_copy_from_the_proxy_is_kept_from_clients_that_could_not_have_fetched_it)
{
    static const char *const answers[] = {"192.0.2.1 10.0.0.2", ""};
    struct url url = {.host = STR("a.test"), .port = 80};
    struct ip inside = ip_of(STR("10.0.0.7"));
    struct ip outside = ip_of(STR("192.0.2.9"));
    struct passage passage;
    struct failure failure;

    for (size_t i = 0; i < COUNT_OF(answers); i++) {
        assert_int_equal(choose(&plain_rules, "10.0.0.1", "a.test", answers[i], &passage),
                         BY_PROXY);
        assert_true(access_allows_server(&plain_rules, &inside, &url, &passage.origin, &failure));
        assert_false(access_allows_server(&plain_rules, &outside, &url, &passage.origin, &failure));
    }
}

TEST(an_allowed_domain_needs_no_address_except_on_the_admin_port)
{
    char name[] = "good.test";
    char *domain = name;
    struct network network = {ip_of(STR("192.0.2.0")), 120};
    struct destination_settings listed = {.allow = {&domain, 1, {&network, 1}}};
    struct access_rules rules = {.destinations = &listed, .upstream = &upstream};
    struct passage passage;

    assert_int_equal(choose(&rules, "192.0.2.9", "www.good.test", "", &passage), BY_PROXY);
    assert_int_equal(choose(&rules, "10.0.0.1", "other.test", "", &passage), REFUSED);
    rules.admin.port = 80;
    assert_int_equal(choose(&rules, "10.0.0.1", "www.good.test", "", &passage), REFUSED);
}

TEST(idle_time_is_saved_up_only_to_a_burst)
{
    assert_int_equal(pace_charge(0, START_US, 1000, 1000), START_US - PACE_BURST_US + SECOND_US);
    assert_int_equal(pace_charge(START_US, START_US, 1, GIB), START_US + 1);
    assert_int_equal(pace_wait_ms(START_US, START_US), 0);
    assert_int_equal(pace_wait_ms(START_US + 1, START_US), 1);
}

TEST(senders_of_large_and_small_pieces_get_equal_shares_of_the_rate)
{
    static const uint64_t pieces[] = {PACER_BLOCK, PACER_BLOCK, 1000, 100};
    struct pacer_turn turns[COUNT_OF(pieces)] = {0};
    struct pacer pacer = {0};
    uint64_t seconds = 10;

    pacer_set_rate(&pacer, MIB);
    for (uint64_t ms = 0; ms < seconds * 1000; ms++) {
        for (size_t i = 0; i < COUNT_OF(pieces); i++) {
            int64_t now_us = START_US + (int64_t)ms * 1000;

            while (pacer_ask(&pacer, &turns[i], pieces[i], UINT64_MAX, now_us) == 0)
                pacer_turn_use(&turns[i], pieces[i]);
        }
    }

    uint64_t share = seconds * MIB / COUNT_OF(pieces);
    uint64_t burst = MIB / 10 + PACER_BLOCK; /* It goes to the first. */
    uint64_t doubling = 8 * PACER_BLOCK;     /* The rounds in which 100 bytes grow to a block. */
    uint64_t total = 0;

    for (size_t i = 0; i < COUNT_OF(pieces); i++) {
        assert_in_range(turns[i].used, share - doubling, share + burst + doubling);
        total += turns[i].used;
    }
    assert_in_range(total, seconds * MIB, seconds * MIB + burst);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_proxy_is_given_only_what_the_client_may_reach),
        cmocka_unit_test(a_copy_from_the_proxy_is_kept_from_clients_that_could_not_have_fetched_it),
        cmocka_unit_test(an_allowed_domain_needs_no_address_except_on_the_admin_port),
        cmocka_unit_test(idle_time_is_saved_up_only_to_a_burst),
        cmocka_unit_test(senders_of_large_and_small_pieces_get_equal_shares_of_the_rate),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
