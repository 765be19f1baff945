#include "base/resolver.h"

#include <stdio.h>

#include "base/alloc.h"
#include "tests/unit/base/fake_dns.h"
#include "tests/unit/event_loop.h"

#define SHORT_TIMEOUT_MS 100

struct rig {
    uv_loop_t loop;
    struct fake_dns dns;
    struct resolver *resolver;
};

struct waiter {
    struct name_lookup lookup;
    struct resolution result;
    unsigned calls;
    struct waiter *cancels;
};

static void open_rig(struct rig *rig, int64_t timeout_ms)
{
    struct error err;

    uv_loop_init(&rig->loop);
    fake_dns_start(&rig->dns, &rig->loop);

    struct resolver_settings settings = {&rig->dns.endpoint, 1, timeout_ms};

    rig->resolver = resolver_open(&rig->loop, &settings, &err);
    assert_non_null(rig->resolver);
}

static void close_rig(struct rig *rig)
{
    resolver_close(rig->resolver);
    fake_dns_stop(&rig->dns);
    loop_finish(&rig->loop);
}

static void on_done(struct name_lookup *lookup, const struct resolution *result)
{
    struct waiter *waiter = CONTAINER_OF(lookup, struct waiter, lookup);

    waiter->result = *result;
    waiter->calls++;
    if (waiter->cancels != NULL)
        resolver_cancel(&waiter->cancels->lookup);
}

static bool find(struct rig *rig, const char *host, struct waiter *waiter)
{
    *waiter = (struct waiter){.lookup.done = on_done};
    return resolver_find(rig->resolver, str_from(host), &waiter->result, &waiter->lookup);
}

static struct resolution ask_server(struct rig *rig, const char *host)
{
    struct waiter waiter;

    assert_false(find(rig, host, &waiter));
    RUN_UNTIL(&rig->loop, waiter.calls == 1);
    return waiter.result;
}

static struct resolution at_once(struct rig *rig, const char *host)
{
    struct waiter waiter;

    assert_true(find(rig, host, &waiter));
    assert_int_equal(waiter.calls, 0);
    return waiter.result;
}

static bool is_at_hand(struct rig *rig, const char *host)
{
    struct waiter waiter;

    if (find(rig, host, &waiter))
        return true;
    resolver_cancel(&waiter.lookup);
    return false;
}

static void assert_address(struct resolution result, size_t index, const char *text)
{
    assert_true(index < result.count);
    assert_string_equal(ip_format(&result.addresses[index]).text, text);
}

TEST(literals_localhost_and_bad_names_never_reach_dns)
{
    static const char *const bad[] = {"",           ".",         "a..b",    ".a",    "a b",
                                      "a/b",        "[::1]",     "a..",     "127.1", "0x7F000001",
                                      "2130706433", "010.0.0.1", "\xc3\xa9"};
    char long_label[70];
    char long_name[300] = "";
    struct rig rig;

    open_rig(&rig, 0);
    assert_address(at_once(&rig, "127.0.0.9"), 0, "127.0.0.9");
    assert_address(at_once(&rig, "::1"), 0, "::1");
    assert_address(at_once(&rig, "LocalHost."), 0, "127.0.0.1");
    assert_address(at_once(&rig, "app.localhost"), 1, "::1");
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        assert_string_equal(at_once(&rig, bad[i]).failure, "not a valid host name");
    (void)snprintf(long_label, sizeof long_label, "%064d.test", 0);
    assert_int_equal(at_once(&rig, long_label).count, 0);
    for (size_t i = 0; i < 255; i++)
        long_name[i] = i % 2 ? '.' : 'a';
    assert_int_equal(at_once(&rig, long_name).count, 0);
    ask_server(&rig, "notlocalhost");
    assert_int_equal(rig.dns.lookups, 1);
    close_rig(&rig);
}

TEST(an_answer_is_cached_under_any_spelling)
{
    struct rig rig;

    open_rig(&rig, 0);
    assert_address(ask_server(&rig, "www.test"), 0, "127.0.0.1");
    assert_address(at_once(&rig, "WWW.Test."), 0, "127.0.0.1");
    assert_int_equal(rig.dns.lookups, 1);
    close_rig(&rig);
}

TEST(the_lowest_ttl_ends_an_entry)
{
    struct rig rig;

    open_rig(&rig, 0);
    ask_server(&rig, "www.test");
    assert_address(ask_server(&rig, "alias.test"), 0, "127.0.0.1");
    ask_server(&rig, "brief.test");
    assert_true(is_at_hand(&rig, "brief.test"));
    RUN_UNTIL(&rig.loop, !is_at_hand(&rig, "brief.test"));
    assert_false(is_at_hand(&rig, "alias.test"));
    assert_true(is_at_hand(&rig, "www.test"));
    close_rig(&rig);
}

TEST(lookups_share_a_query_and_may_cancel_each_other)
{
    struct waiter waiters[4];
    struct rig rig;

    open_rig(&rig, 0);
    for (size_t i = 0; i < COUNT_OF(waiters); i++)
        assert_false(find(&rig, "www.test", &waiters[i]));
    resolver_cancel(&waiters[0].lookup);
    waiters[1].cancels = &waiters[2];
    RUN_UNTIL(&rig.loop, waiters[3].calls == 1);
    assert_int_equal(waiters[0].calls, 0);
    assert_int_equal(waiters[1].calls, 1);
    assert_int_equal(waiters[2].calls, 0);
    assert_int_equal(rig.dns.lookups, 1);
    close_rig(&rig);
}

TEST(a_missing_name_is_remembered_and_gets_no_search_domain)
{
    struct rig rig;

    setenv("LOCALDOMAIN", "search.test", 1);
    open_rig(&rig, 0);
    unsetenv("LOCALDOMAIN");
    assert_string_equal(ask_server(&rig, "missing").failure, "no such host");
    assert_string_equal(at_once(&rig, "missing").failure, "no such host");
    assert_string_equal(buf_text(&rig.dns.last_name), "missing.");
    assert_int_equal(rig.dns.lookups, 1);
    close_rig(&rig);
}

TEST(failures_say_why)
{
    struct rig rig;

    open_rig(&rig, SHORT_TIMEOUT_MS);

    struct resolution broken = ask_server(&rig, "broken.test");
    struct resolution silent = ask_server(&rig, "silent.test");

    assert_string_equal(broken.failure, "the DNS server failed or refused");
    assert_false(broken.timed_out);
    assert_int_equal(silent.count, 0);
    assert_true(silent.timed_out);
    close_rig(&rig);
}

TEST(a_dropped_aaaa_query_still_gives_the_ipv4_address)
{
    struct rig rig;

    open_rig(&rig, SHORT_TIMEOUT_MS);
    assert_address(ask_server(&rig, "v4only.test"), 0, "127.0.0.1");
    close_rig(&rig);
}

TEST(a_long_answer_keeps_both_families)
{
    struct rig rig;
    size_t v6_count = 0;

    open_rig(&rig, 0);

    struct resolution result = ask_server(&rig, "many.test");

    assert_int_equal(result.count, RESOLVER_MAX_ADDRESSES);
    for (size_t i = 0; i < result.count; i++)
        v6_count += !ip_is_v4(&result.addresses[i]);
    assert_int_equal(v6_count, 1);
    close_rig(&rig);
}

TEST(the_cache_forgets_the_least_recently_used)
{
    char name[32];
    struct rig rig;

    open_rig(&rig, 0);
    ask_server(&rig, "used.test");
    ask_server(&rig, "unused.test");
    for (int i = 0; i < RESOLVER_MAX_CACHED - 1; i++) {
        (void)snprintf(name, sizeof name, "n%d.test", i);
        at_once(&rig, "used.test");
        ask_server(&rig, name);
    }
    assert_true(is_at_hand(&rig, "n0.test"));
    assert_true(is_at_hand(&rig, "used.test"));
    assert_false(is_at_hand(&rig, "unused.test"));
    close_rig(&rig);
}

TEST(open_queries_are_limited_and_end_with_the_resolver)
{
    char name[32];
    struct rig rig;

    open_rig(&rig, 0);
    for (int i = 0; i < RESOLVER_MAX_QUERIES; i++) {
        (void)snprintf(name, sizeof name, "silent.n%d.test", i);
        assert_false(is_at_hand(&rig, name));
    }
    assert_contains(at_once(&rig, "www.test").failure, "too many");
    close_rig(&rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(literals_localhost_and_bad_names_never_reach_dns),
        cmocka_unit_test(an_answer_is_cached_under_any_spelling),
        cmocka_unit_test(the_lowest_ttl_ends_an_entry),
        cmocka_unit_test(lookups_share_a_query_and_may_cancel_each_other),
        cmocka_unit_test(a_missing_name_is_remembered_and_gets_no_search_domain),
        cmocka_unit_test(failures_say_why),
        cmocka_unit_test(a_dropped_aaaa_query_still_gives_the_ipv4_address),
        cmocka_unit_test(a_long_answer_keeps_both_families),
        cmocka_unit_test(the_cache_forgets_the_least_recently_used),
        cmocka_unit_test(open_queries_are_limited_and_end_with_the_resolver),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
