#include "tests/unit/unit.h"

#include <stdio.h>

#include "base/address.h"
#include "tests/unit/base/addresses.h"

TEST(every_byte_of_an_ipv4_address_is_written_in_decimal)
{
    for (int byte = 0; byte <= UINT8_MAX; byte++) {
        char text[64];

        (void)snprintf(text, sizeof text, "%d.0.%d.%d", byte, UINT8_MAX - byte, byte);

        struct ip ip = ip_of(text);

        assert_string_equal(ip_format(&ip).text, text);
    }
}

TEST(only_plain_addresses_parse)
{
    static const char *const bad[] = {
        "",         "127.1",     "0x7f.0.0.1", "2130706433", "010.0.0.1",
        "1.2.3.4.", "1.2.3.256", "[::1]",      "fe80::1%lo", "a.b",
    };
    struct ip ip;

    for (size_t i = 0; i < COUNT_OF(bad); i++)
        assert_false(ip_parse(str_from(bad[i]), &ip));
    assert_false(ip_parse(STR("1.2.3.4\0x"), &ip));
}

TEST(both_spellings_of_ipv4_are_one_address)
{
    struct ip plain = ip_of("10.1.2.3");
    struct ip mapped = ip_of("::ffff:a01:203");

    assert_true(ip_equal(&plain, &mapped));
    assert_true(ip_is_v4(&mapped));
    assert_string_equal(ip_format(&mapped).text, "10.1.2.3");
}

TEST(scopes_change_at_the_edges_of_their_ranges)
{
    static const struct {
        const char *address;
        enum scope scope;
    } cases[] = {
        {"126.255.255.255", SCOPE_PUBLIC},
        {"127.0.0.0", SCOPE_LOOPBACK},
        {"127.255.255.255", SCOPE_LOOPBACK},
        {"0.0.0.0", SCOPE_NONE},
        {"169.254.0.1", SCOPE_NONE},
        {"223.255.255.255", SCOPE_PUBLIC},
        {"224.0.0.1", SCOPE_NONE},
        {"255.255.255.255", SCOPE_NONE},
        {"10.0.0.1", SCOPE_PRIVATE},
        {"172.15.255.255", SCOPE_PUBLIC},
        {"172.16.0.0", SCOPE_PRIVATE},
        {"172.31.255.255", SCOPE_PRIVATE},
        {"172.32.0.0", SCOPE_PUBLIC},
        {"100.127.255.255", SCOPE_PRIVATE},
        {"100.128.0.0", SCOPE_PUBLIC},
        {"192.168.1.1", SCOPE_PRIVATE},
        {"::1", SCOPE_LOOPBACK},
        {"::", SCOPE_NONE},
        {"::127.0.0.1", SCOPE_NONE},
        {"::ffff:127.0.0.1", SCOPE_LOOPBACK},
        {"fe80::1", SCOPE_NONE},
        {"ff02::1", SCOPE_NONE},
        {"fd00::1", SCOPE_PRIVATE},
        {"2001:db8::1", SCOPE_PUBLIC},
        {"64:ff9b::10.0.0.1", SCOPE_PRIVATE},
        {"64:ff9b::192.0.2.1", SCOPE_PUBLIC},
        {"2002:a9fe:1::", SCOPE_NONE},
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct ip ip = ip_of(cases[i].address);

        if (ip_scope(&ip) != cases[i].scope)
            fail_msg("%s is %s", cases[i].address, scope_name(ip_scope(&ip)));
    }
}

static bool contains(const char *network_text, const char *address)
{
    struct network network;
    struct ip ip = ip_of(address);

    assert_true(network_parse(str_from(network_text), &network));
    return network_contains(&network, &ip);
}

TEST(networks_contain_what_shares_their_prefix)
{
    static const char *const bad[] = {"10.0.0.0/33", "10.0.0.0/", "/8", "::/129", "10/8", "::/8/8"};
    struct network network;

    assert_true(contains("192.168.4.0/23", "192.168.5.255"));
    assert_false(contains("192.168.4.0/23", "192.168.6.0"));
    assert_true(contains("10.9.9.9/8", "10.0.0.1"));
    assert_true(contains("::1", "::1"));
    assert_false(contains("10.0.0.1", "10.0.0.0"));
    assert_true(contains("0.0.0.0/0", "203.0.113.1"));
    assert_false(contains("0.0.0.0/0", "::1"));
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        assert_false(network_parse(str_from(bad[i]), &network));
}

TEST(hosts_and_ports_split)
{
    static const char *const bad[] = {
        "", ":80", "a:0", "a:65536", "a:8x", "::1", "[::1", "[::1]80", "[1.2.3.4]:80", "a:1:2",
    };
    struct str host;
    uint16_t port;

    assert_true(host_port_split(STR("[::1]:65535"), 0, &host, &port));
    assert_str(host, "::1");
    assert_int_equal(port, 65535);
    assert_true(host_port_split(STR("example.com:"), 80, &host, &port));
    assert_str(host, "example.com");
    assert_int_equal(port, 80);
    assert_false(host_port_split(STR("example.com"), 0, &host, &port));
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        assert_false(host_port_split(str_from(bad[i]), 80, &host, &port));
}

TEST(endpoints_survive_the_socket_interface)
{
    static const char *const texts[] = {
        "127.0.0.1:3128",
        "[ffff:ffff:ffff:ffff:ffff:ffff:ffff:ffff]:65535",
    };
    const socklen_t lengths[] = {sizeof(struct sockaddr_in), sizeof(struct sockaddr_in6)};

    for (size_t i = 0; i < COUNT_OF(texts); i++) {
        struct endpoint endpoint;
        struct sockaddr_storage storage;

        assert_true(endpoint_parse(str_from(texts[i]), &endpoint));
        assert_int_equal(endpoint_to_sockaddr(&endpoint, &storage), lengths[i]);
        endpoint = endpoint_from_sockaddr((struct sockaddr *)&storage);
        assert_string_equal(endpoint_format(&endpoint).text, texts[i]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_byte_of_an_ipv4_address_is_written_in_decimal),
        cmocka_unit_test(only_plain_addresses_parse),
        cmocka_unit_test(both_spellings_of_ipv4_are_one_address),
        cmocka_unit_test(scopes_change_at_the_edges_of_their_ranges),
        cmocka_unit_test(networks_contain_what_shares_their_prefix),
        cmocka_unit_test(hosts_and_ports_split),
        cmocka_unit_test(endpoints_survive_the_socket_interface),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
