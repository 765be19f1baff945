#include "tests/unit/unit.h"

#include "proxy/admin/pac.h"

struct example {
    const char *listen[2];
    const char *client;
    const char *host;
    const char *proxy; /* NULL if there is none for this client. */
};

static void check(const struct example *example)
{
    char name[] = "oak";
    struct endpoint listen[COUNT_OF(example->listen)];
    struct settings settings = {.name = name, .listen.items = listen};
    struct pac_asker asker = {.authority = str_from(example->host)};
    struct buf script = {0};
    struct buf expected = {0};

    settings.group.tree = tree_of_one(name);
    for (size_t i = 0; i < COUNT_OF(listen) && example->listen[i] != NULL; i++)
        assert_true(endpoint_parse(str_from(example->listen[i]), &listen[settings.listen.count++]));
    assert_true(ip_parse(str_from(example->client), &asker.address));
    assert_int_equal(pac_write(&settings, &asker, &script), example->proxy != NULL);
    if (example->proxy != NULL) {
        buf_printf(&expected, "\"PROXY %s; DIRECT\"", example->proxy);
        if (strstr(buf_text(&script), buf_text(&expected)) == NULL)
            fail_msg("%s is not in %s", buf_text(&expected), buf_text(&script));
    }
    buf_free(&expected);
    buf_free(&script);
    tree_free(settings.group.tree);
}

TEST(the_node_goes_by_an_address_that_the_client_can_use)
{
    static const struct example examples[] = {
        {{"127.0.0.1:1"}, "127.0.0.1", "localhost:9", "127.0.0.1:1"},
        {{"127.0.0.1:1"}, "10.0.0.7", "10.0.0.1:9", NULL},
        {{"127.0.0.1:1", "10.0.0.1:2"}, "10.0.0.7", "127.0.0.1", "10.0.0.1:2"},
        {{"10.0.0.1:1", "10.1.0.1:2"}, "10.1.0.7", "10.1.0.1:9", "10.1.0.1:2"},
        {{"10.0.0.1:1", "[fd00::1]:2"}, "fd00::7", "wpad", "[fd00::1]:2"},
        {{"0.0.0.0:1"}, "10.0.0.7", "wpad.site.test", "wpad.site.test:1"},
        {{"0.0.0.0:1", "[::]:2"}, "fd00::7", "[fd00::1]:9", "[fd00::1]:2"},
        {{"0.0.0.0:1"}, "::1", "[::1]:9", "127.0.0.1:1"},
        {{"0.0.0.0:1"}, "10.0.0.7", "", "oak:1"},
        {{"0.0.0.0:1"}, "10.0.0.7", "a\";b", "oak:1"},
    };

    for (size_t i = 0; i < COUNT_OF(examples); i++)
        check(&examples[i]);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_node_goes_by_an_address_that_the_client_can_use),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
