/* The rules are pure, so these addresses are only ever compared. */
#include "tests/unit/unit.h"

#include <time.h>

#include "base/clock.h"
#include "proxy/access.h"
#include "proxy/admin/guard.h"
#include "proxy/log/log_line.h"
#include "tests/unit/base/addresses.h"

static const struct destination_settings anywhere;

static bool allows(const struct access_rules *rules, const char *client, const char *server,
                   uint16_t port)
{
    struct url url = {.host = STR("site.test"), .port = port};
    struct ip from = ip_of(client);
    struct ip to = ip_of(server);
    struct failure failure;

    return access_allows_server(rules, &from, &url, &to, &failure);
}

TEST(a_client_reaches_only_what_is_as_public_as_itself)
{
    /* Each row is more public than the one before. */
    static const char *const scopes[][6] = {
        {"127.0.0.1", "127.255.0.9", "::1", "::ffff:127.0.0.1", "64:ff9b::7f00:1", "2002:7f00:1::"},
        {"10.0.0.1", "172.31.255.255", "192.168.0.1", "100.64.0.1", "fd00::1", "::ffff:10.0.0.1"},
        {"192.0.2.1", "172.32.0.0", "100.128.0.0", "128.0.0.0", "2001:db8::1", "64:ff9b::c000:201"},
    };
    struct access_rules rules = {.destinations = &anywhere};
    size_t width = COUNT_OF(scopes[0]);
    size_t count = COUNT_OF(scopes) * width;

    for (size_t from = 0; from < count; from++) {
        for (size_t to = 0; to < count; to++) {
            const char *client = scopes[from / width][from % width];
            const char *server = scopes[to / width][to % width];

            if (allows(&rules, client, server, 80) != (to / width >= from / width))
                fail_msg("from %s to %s", client, server);
        }
    }
}

TEST(nobody_reaches_a_reserved_address_even_if_it_is_listed)
{
    static const char *const reserved[] = {
        "169.254.0.1", "::ffff:169.254.0.1", "fe80::1", "0.0.0.0",     "::",
        "224.0.0.1",   "255.255.255.255",    "ff02::1", "::127.0.0.1",
    };
    struct network everything = {0};
    struct destination_settings listed = {.allow.networks = {&everything, 1}};
    struct access_rules rules = {.destinations = &listed};

    assert_true(allows(&rules, "127.0.0.1", "192.0.2.1", 80));
    for (size_t i = 0; i < COUNT_OF(reserved); i++)
        assert_false(allows(&rules, "127.0.0.1", reserved[i], 80));
}

TEST(a_link_local_client_counts_as_private)
{
    struct access_rules rules = {.destinations = &anywhere};

    assert_true(allows(&rules, "fe80::1", "10.0.0.1", 80));
    assert_false(allows(&rules, "fe80::1", "::1", 80));
}

TEST(an_admin_port_on_all_addresses_is_guarded_on_each)
{
    struct ip own = ip_of("10.0.0.1");
    struct access_rules rules = {
        .destinations = &anywhere,
        .admin = {ip_of("0.0.0.0"), 3129},
        .own_addresses = &own,
        .own_address_count = 1,
    };

    assert_false(allows(&rules, "127.0.0.1", "10.0.0.1", 3129));
    assert_false(allows(&rules, "127.0.0.1", "127.0.0.9", 3129));
    assert_true(allows(&rules, "127.0.0.1", "10.0.0.2", 3129));
    assert_true(allows(&rules, "127.0.0.1", "10.0.0.1", 80));
}

TEST(a_mixed_answer_keeps_its_allowed_addresses_and_a_refusal_names_none)
{
    struct access_rules rules = {.destinations = &anywhere};
    struct url url = {.host = STR("site.test"), .port = 80};
    struct ip private_client = ip_of("10.0.0.1");
    struct ip public_client = ip_of("192.0.2.1");
    struct resolution servers = {.addresses = {ip_of("127.0.0.1"), ip_of("10.0.0.2")}, .count = 2};
    struct failure failure;

    assert_true(access_filter_servers(&rules, &private_client, &url, &servers, &failure));
    assert_int_equal(servers.count, 1);
    assert_string_equal(ip_format(&servers.addresses[0]).text, "10.0.0.2");
    assert_false(access_filter_servers(&rules, &public_client, &url, &servers, &failure));
    assert_string_equal(failure.why.text, "site.test is a private address, and yours is public");
}

static enum guard_verdict judge_admin_call(const char *listening, struct str token,
                                           struct str credentials)
{
    struct field_list fields = {0};

    field_list_add_known(&fields, FIELD_HOST, STR("127.0.0.1:3129"));
    if (credentials.len > 0)
        field_list_add_known(&fields, FIELD_AUTHORIZATION, credentials);

    enum guard_verdict verdict =
        guard_judge(&(struct guard){ip_of(listening), token}, fields_of(&fields));

    field_list_free(&fields);
    return verdict;
}

TEST(an_admin_port_off_loopback_needs_a_token)
{
    static const char *const addresses[] = {"0.0.0.0", "::", "10.0.0.1", "192.0.2.1"};

    for (size_t i = 0; i < COUNT_OF(addresses); i++) {
        const char *address = addresses[i];

        assert_int_equal(judge_admin_call(address, STR(""), STR("")), GUARD_NO_TOKEN_SET);
        assert_int_equal(judge_admin_call(address, STR(""), STR("Bearer ")), GUARD_NO_TOKEN_SET);
        assert_int_equal(judge_admin_call(address, STR("sesame"), STR("")), GUARD_WRONG_TOKEN);
        assert_int_equal(judge_admin_call(address, STR("sesame"), STR("Bearer sesame")),
                         GUARD_PASSED);
    }
    assert_int_equal(judge_admin_call("::1", STR(""), STR("")), GUARD_PASSED);
    assert_non_null(strstr(guard_reason(GUARD_NO_TOKEN_SET), "set admin_token_file"));
}

static void assert_logged_date(int64_t time_ms, enum access_log_format format, const char *expected)
{
    struct log_line line = {.ended_ms = time_ms, .disposition = &(struct disposition){0}};
    struct buf text = {0};

    log_line_write(&line, &(struct log_style){.format = format}, &text);
    assert_contains(buf_text(&text), expected);
    buf_free(&text);
}

static void the_access_log_dates_every_day_as_libc_does(void **state)
{
    (void)state;
    for (int64_t time_ms = 7; time_ms < 140 * DAY_MS * 365; time_ms += DAY_MS - 61 * SECOND_MS) {
        struct tm when;
        char expected[40];

        gmtime_r(&(time_t){time_ms / SECOND_MS}, &when);
        (void)strftime(expected, sizeof expected, "[%d/%b/%Y:%H:%M:%S +0000]", &when);
        assert_logged_date(time_ms, ACCESS_LOG_COMBINED, expected);
        (void)strftime(expected, sizeof expected, "\"%Y-%m-%dT%H:%M:%S.007Z\"", &when);
        assert_logged_date(time_ms, ACCESS_LOG_JSON, expected);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_client_reaches_only_what_is_as_public_as_itself),
        cmocka_unit_test(nobody_reaches_a_reserved_address_even_if_it_is_listed),
        cmocka_unit_test(a_link_local_client_counts_as_private),
        cmocka_unit_test(an_admin_port_on_all_addresses_is_guarded_on_each),
        cmocka_unit_test(an_admin_port_off_loopback_needs_a_token),
        cmocka_unit_test(a_mixed_answer_keeps_its_allowed_addresses_and_a_refusal_names_none),
        cmocka_unit_test(the_access_log_dates_every_day_as_libc_does),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
