#include "peering/message.h"

#include "tests/unit/peering/trees.h"

static struct seal make_seal(const char *secret, const char *host)
{
    struct tree *tree = four_node_tree(host);
    struct seal seal = seal_derive(str_from(secret), tree);

    tree_free(tree);
    return seal;
}

static void assert_dropped(struct message message, enum message_route route, const char *why)
{
    struct seal seal = make_seal("secret", "localhost");
    struct buf bytes = {0};
    struct postmark postmark;
    struct error err;

    message_encode(&seal, &message, 5, 6, &bytes);
    assert_false(message_decode(&seal, route, buf_str(&bytes), &message, &postmark, &err));
    assert_contains(err.text, why);
    buf_free(&bytes);
}

TEST(a_message_survives_the_trip_and_no_change_does)
{
    struct seal seal = make_seal("secret", "localhost");
    struct message read;
    struct buf bytes = {0};
    struct postmark postmark;
    struct error err;

    message_encode(&seal,
                   &(struct message){MESSAGE_DELTA, B2, 77, UINT64_MAX, STR("flip"), STR("")}, 5, 6,
                   &bytes);
    assert_true(message_decode(&seal, ROUTE_PUBLISHED, buf_str(&bytes), &read, &postmark, &err));
    assert_int_equal(read.kind, MESSAGE_DELTA);
    assert_int_equal(read.sender, B2);
    assert_int_equal(read.incarnation, 77);
    assert_int_equal(read.number, UINT64_MAX);
    assert_str(read.body, "flip");
    assert_int_equal(postmark.serial, 5);
    assert_int_equal(postmark.sent_us, 6);
    assert_int_equal(postmark.costs, seal.costs);
    for (size_t i = 0; i < bytes.len; i++) {
        assert_false(message_decode(&seal, ROUTE_PUBLISHED, str_first(buf_str(&bytes), i), &read,
                                    &postmark, &err));
        bytes.data[i] ^= 2;
        assert_false(
            message_decode(&seal, ROUTE_PUBLISHED, buf_str(&bytes), &read, &postmark, &err));
        assert_contains(err.text, i == 0 ? "version 3" : "signature");
        bytes.data[i] ^= 2;
    }
    buf_free(&bytes);
}

TEST(another_secret_or_tree_makes_another_group)
{
    struct seal seal = make_seal("secret", "localhost");
    struct seal others[] = {make_seal("other", "localhost"), make_seal("secret", "127.0.0.1")};
    struct message message = {.kind = MESSAGE_HEARTBEAT};
    struct buf bytes = {0};
    struct postmark postmark;
    struct error err;

    message_encode(&seal, &message, 5, 6, &bytes);
    assert_string_not_equal(others[0].realm_id, seal.realm_id);
    assert_false(
        message_decode(&others[0], ROUTE_PUBLISHED, buf_str(&bytes), &message, &postmark, &err));
    assert_string_equal(others[1].realm_id, seal.realm_id);
    assert_true(
        message_decode(&others[1], ROUTE_PUBLISHED, buf_str(&bytes), &message, &postmark, &err));
    assert_int_equal(postmark.group, seal.group);
    assert_int_not_equal(postmark.group, others[1].group);
    buf_free(&bytes);
}

TEST(a_signature_does_not_excuse_nonsense)
{
    static const char large[MESSAGE_MAX_PUBLISHED_BODY + 4];
    const struct message malformed[] = {
        {.kind = 0},
        {.kind = 200},
        {.kind = MESSAGE_SNAPSHOT},
        {.kind = MESSAGE_HELLO, .sender = NODE_COUNT},
        {.kind = MESSAGE_HELLO, .body = STR("more")},
        {.kind = MESSAGE_DELTA, .body = STR("odd")},
    };

    for (size_t i = 0; i < COUNT_OF(malformed); i++)
        assert_dropped(malformed[i], ROUTE_PUBLISHED, "malformed");
    assert_dropped((struct message){.kind = MESSAGE_HELLO}, ROUTE_STORED, "malformed");
    assert_dropped((struct message){.kind = MESSAGE_DELTA, .body = {large, sizeof large}},
                   ROUTE_PUBLISHED, "too long");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_message_survives_the_trip_and_no_change_does),
        cmocka_unit_test(another_secret_or_tree_makes_another_group),
        cmocka_unit_test(a_signature_does_not_excuse_nonsense),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
