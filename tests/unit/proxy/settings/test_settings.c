/* The values that settings take. tests/scenario/test_check.py has the mistakes. */
#include "tests/unit/unit.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/clock.h"
#include "placement/keeping.h"
#include "proxy/settings.h"
#include "replay/sim/sim.h"

#define LOAD(path, ...) load((path), (const char *const[]){__VA_ARGS__, NULL})

static struct settings *load(const char *path, const char *const *overrides)
{
    struct diagnostics found = {0};
    size_t count = 0;

    while (overrides[count] != NULL)
        count++;

    struct settings *settings = settings_load(path, overrides, count, &found);

    if (settings == NULL)
        fail_msg("%s", buf_text(&found.text));
    diagnostics_free(&found);
    return settings;
}

static void write_file(const char *path, const char *text)
{
    FILE *file = fopen(path, "w");

    assert_non_null(file);
    assert_true(fputs(text, file) >= 0);
    assert_int_equal(fclose(file), 0);
}

static bool lists(const struct network_list *list, const char *address)
{
    struct ip ip;

    assert_true(ip_parse(str_from(address), &ip));
    for (size_t i = 0; i < list->count; i++) {
        if (network_contains(&list->items[i], &ip))
            return true;
    }
    return false;
}

TEST(the_defaults_are_a_node_alone_on_loopback)
{
    struct settings *settings = LOAD(NULL, NULL);

    assert_int_equal(settings->listen.count, 1);
    assert_string_equal(endpoint_format(&settings->listen.items[0]).text, "127.0.0.1:3128");
    assert_string_equal(endpoint_format(&settings->admin).text, "127.0.0.1:3129");
    assert_true(lists(&settings->allow, "127.0.0.2") && lists(&settings->allow, "::1"));
    assert_false(lists(&settings->allow, "10.0.0.1"));
    assert_int_equal(settings->connect_ports.count, 1);
    assert_int_equal(settings->connect_ports.items[0], 443);
    assert_string_equal(settings->access_log, "-");
    assert_in_range(settings->workers, 1, sysconf(_SC_NPROCESSORS_CONF));
    assert_null(settings->auth.users);
    assert_false(settings->group.joined);
    assert_string_equal(tree_cache_name(settings->group.tree, settings->group.self),
                        settings->name);
    assert_ptr_equal(settings->placement.algorithm, placement_algorithm_default());
    assert_int_equal(settings->cache.memory, 256 * MIB);
    assert_int_equal(settings->placement.epoch_ms, 6 * HOUR_MS);
    assert_true(settings->placement.damping == 0.9 && settings->placement.share == 0.5);
    settings_free(settings);
}

TEST(the_simulator_has_the_same_defaults)
{
    struct settings *settings = LOAD(NULL, NULL);
    const struct placement_settings *placement = &settings->placement;
    struct sim_options options = sim_default_options();

    assert_int_equal(options.objective, settings->cache.objective);
    assert_int_equal(options.policy, settings->cache.policy);
    assert_ptr_equal(options.algorithm, placement->algorithm);
    assert_int_equal(options.epoch_ms, placement->epoch_ms);
    assert_true(options.damping == placement->damping);
    assert_int_equal(options.hybrid, placement->hybrid);
    assert_true(options.share == placement->share);
    assert_int_equal(options.plan_depth, placement->plan_depth);
    assert_int_equal(DEFAULT_REPORTED_OBJECTS, placement->reported_objects);
    settings_free(settings);
}

TEST(some_defaults_follow_the_memory)
{
    static const struct {
        const char *memory;
        uint64_t largest_in_memory;
        uint64_t fill_memory;
        uint64_t tracked_objects;
    } cases[] = {
        {"cache.memory=64K", 32 * KIB, 64 * MIB, 16384},
        {"cache.memory=256M", 128 * MIB, 129 * MIB, 131072},
        {"cache.memory=3G", 1536 * MIB, 1537 * MIB, 1048576},
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct settings *settings = LOAD(NULL, cases[i].memory);

        assert_int_equal(settings->cache.max_object, UINT64_MAX);
        assert_int_equal(settings->cache.largest_in_memory, cases[i].largest_in_memory);
        assert_int_equal(settings->limits.fill_memory, cases[i].fill_memory);
        assert_int_equal(settings->placement.tracked_objects, cases[i].tracked_objects);
        settings_free(settings);
    }
}

TEST(some_defaults_follow_the_disk)
{
    static const struct {
        const char *given;
        uint64_t largest_in_memory;
        uint64_t disk;
        uint64_t min_free;
    } cases[] = {
        {"cache.memory=3G", 32 * MIB, 10 * GIB, GIB},
        {"cache.memory=4M", 2 * MIB, 10 * GIB, GIB},
        {"cache.max_object=1M", MIB, 10 * GIB, GIB},
        {"cache.max_object=1T", 32 * MIB, 10 * GIB, GIB},
        {"cache.disk=200M", 32 * MIB, 200 * MIB, 20 * MIB},
        {"cache.disk=500G", 32 * MIB, 500 * GIB, GIB},
        {"cache.min_free=0", 32 * MIB, 10 * GIB, 0},
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct settings *settings = LOAD(NULL, "cache.dir=here", cases[i].given);

        assert_int_equal(settings->cache.largest_in_memory, cases[i].largest_in_memory);
        assert_int_equal(settings->limits.fill_memory, 64 * MIB);
        assert_int_equal(settings->cache.disk, cases[i].disk);
        assert_int_equal(settings->cache.min_free, cases[i].min_free);
        settings_free(settings);
    }
}

TEST(each_number_reaches_its_own_field)
{
    struct settings *settings = LOAD(
        NULL, "timeouts.head=1ms", "timeouts.idle=2ms", "timeouts.connect=3ms",
        "timeouts.origin=4ms", "timeouts.share=5ms", "timeouts.tunnel=6ms", "limits.head_size=8K",
        "limits.fields=9", "limits.connections=10", "limits.tunnels=11", "limits.fill_memory=1G",
        "group.peer_timeout=12ms", "cache.max_variants=13", "workers=14", "timeouts.drain=7ms");
    const struct timeout_settings timeouts = {1, 2, 3, 4, 5, 6, 7};
    const struct limit_settings limits = {8 * KIB, 9, 10, 10, 11, GIB};

    assert_memory_equal(&settings->timeouts, &timeouts, sizeof timeouts);
    assert_memory_equal(&settings->limits, &limits, sizeof limits);
    assert_int_equal(settings->group.peer_timeout_ms, 12);
    assert_int_equal(settings->cache.max_variants, 13);
    assert_int_equal(settings->workers, 14);
    settings_free(settings);
}

TEST(words_choose_and_switch_off)
{
    struct settings *settings =
        LOAD(NULL, "cache.policy=LFU", "cache.objective=requests", "placement.hybrid=partition",
             "placement.algorithm=none", "admin=off", "access_log=false");

    assert_int_equal(settings->cache.policy, POLICY_LFU);
    assert_int_equal(settings->cache.objective, OBJECTIVE_REQUESTS);
    assert_int_equal(settings->placement.hybrid, HYBRID_PARTITION);
    assert_null(settings->placement.algorithm);
    assert_int_equal(settings->admin.port, 0);
    assert_null(settings->access_log);
    settings_free(settings);
}

TEST(a_list_replaces_the_one_before)
{
    struct settings *settings =
        LOAD(NULL, "listen=[::1]:1, localhost:2", "allow=[10.0.0.0/8, \"fd00::/8\"]",
             "connect_ports=[]", "dns_servers=::1,127.0.0.1:5353");

    assert_int_equal(settings->listen.count, 2);
    assert_string_equal(endpoint_format(&settings->listen.items[0]).text, "[::1]:1");
    assert_string_equal(endpoint_format(&settings->listen.items[1]).text, "127.0.0.1:2");
    assert_true(lists(&settings->allow, "10.1.1.1") && lists(&settings->allow, "fd00::1"));
    assert_false(lists(&settings->allow, "127.0.0.1"));
    assert_int_equal(settings->connect_ports.count, 0);
    assert_int_equal(settings->dns_servers.items[0].port, 53);
    assert_int_equal(settings->dns_servers.items[1].port, 5353);
    settings_free(settings);
}

TEST(destinations_are_sorted_into_domains_and_networks)
{
    static const char *const domains[] = {"a.test", "b.test", "c.test", "3com.test", "localhost"};
    struct settings *settings = LOAD(
        NULL, "destinations.deny=A.Test.,.b.test,10.0.0.0/8,*.c.test,3com.test,fd00::1,localhost");
    const struct destination_list *deny = &settings->destinations.deny;

    assert_int_equal(deny->domain_count, COUNT_OF(domains));
    for (size_t i = 0; i < COUNT_OF(domains); i++)
        assert_string_equal(deny->domains[i], domains[i]);
    assert_true(lists(&deny->networks, "10.1.1.1") && lists(&deny->networks, "fd00::1"));
    assert_int_equal(settings->destinations.allow.domain_count, 0);
    settings_free(settings);
}

TEST(a_file_brings_the_files_beside_it)
{
    static const char *const files[][2] = {
        {"etc/copse.yaml", "name: a\naccess_log: log\ncache: {memory: 1M}\nauth.users_file: users\n"
                           "group: {redis: 'redis://r:1', secret_file: secret, tree: tree}\n"},
        {"etc/secret", UTF8_BYTE_ORDER_MARK "0123456789abcdef\r\n"},
        {"etc/users", "mo:{SHA}5en6G6MezRroT3XKqkdPOmY/BfQ=\n"},
        {"etc/tree", "penalty: 9\ntree: {name: t, diameter: 4, children: [\n"
                     "  {name: a, diameter: 1, address: 'a:1'},\n"
                     "  {name: b, diameter: 1, address: 'b:1'}]}\n"},
    };
    char directory[] = "/tmp/copse-test-XXXXXX";

    assert_true(mkdtemp(directory) != NULL && chdir(directory) == 0 && mkdir("etc", 0700) == 0);
    for (size_t i = 0; i < COUNT_OF(files); i++)
        write_file(files[i][0], files[i][1]);

    struct settings *settings = LOAD("etc/copse.yaml", "name=b", "cache.dir=here");

    for (size_t i = 0; i < COUNT_OF(files); i++)
        unlink(files[i][0]);
    assert_true(rmdir("etc") == 0 && chdir("/") == 0 && rmdir(directory) == 0);
    assert_int_equal(settings->cache.memory, MIB);
    assert_string_equal(settings->access_log, "etc/log");
    assert_string_equal(settings->cache.dir, "here");
    assert_true(settings->group.joined);
    assert_int_equal(settings->group.self, 1);
    assert_string_equal(settings->group.redis.server.name, "r");
    assert_str(buf_str(&settings->group.secret), "0123456789abcdef");
    assert_non_null(users_find(settings->auth.users, STR("mo")));
    settings_free(settings);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_defaults_are_a_node_alone_on_loopback),
        cmocka_unit_test(the_simulator_has_the_same_defaults),
        cmocka_unit_test(some_defaults_follow_the_memory),
        cmocka_unit_test(some_defaults_follow_the_disk),
        cmocka_unit_test(each_number_reaches_its_own_field),
        cmocka_unit_test(words_choose_and_switch_off),
        cmocka_unit_test(a_list_replaces_the_one_before),
        cmocka_unit_test(destinations_are_sorted_into_domains_and_networks),
        cmocka_unit_test(a_file_brings_the_files_beside_it),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
