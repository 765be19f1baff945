#include "tests/unit/unit.h"

#include "proxy/login/password.h"
#include "proxy/login/users.h"

/* All of the password "secret". */
#define BCRYPT "$2y$04$abcdefghijklmnopqrstuu2r9OfJnfCsdneAXAGHnS4UpFFP8WIrW"
#define APR1 "$apr1$xy$94JxxwMvxqQwA3Iid6OL9."
#define SHA "{SHA}5en6G6MezRroT3XKqkdPOmY/BfQ="

TEST(every_scheme_takes_its_password_and_no_other)
{
    static const char *const hashes[] = {
        (BCRYPT),
        (APR1),
        (SHA),
        "$2b$04$abcdefghijklmnopqrstuu2r9OfJnfCsdneAXAGHnS4UpFFP8WIrW",
        "$y$j75$saltsalt$0gBD67sgmJgRX3RZ6wHHO7sHimQEWGCWN85o4Twogh2",
        "$5$rounds=1000$salt$CCvcOM6b7TEJDPb37Aec/9UpOg4QhPNAxPpL9ZzjTB7",
        "$1$salt$ez2vlPGdaLYkJam5pWs/Y1",
        ("$6$salt$egUxKNxDs8kPfh8iPMNcosMhb2eWah6d3R44JDm5Rj/j/XWR5E33QPd0YmHXoDHOIDR6kL5D3JcQcz0O8"
         "FHE00"),
    };
    struct error err;

    for (size_t i = 0; i < COUNT_OF(hashes); i++) {
        assert_true(password_hash_is_usable(str_from(hashes[i]), &err));
        assert_true(password_matches(hashes[i], STR("secret")));
        assert_false(password_matches(hashes[i], STR("Secret")));
        assert_false(password_matches(hashes[i], STR("secret\0more")));
        assert_false(password_matches(hashes[i], (struct str){0}));
        assert_false(password_matches(hashes[i], str_from(hashes[i])));
    }
}

/* The hashes come from "openssl passwd -apr1". The password's length steers the scheme. */
TEST(apr1_agrees_with_openssl)
{
    static const char *const cases[][2] = {
        {"$apr1$Ab3/.x9Z$8I4RQDCvtXffXyAW1K0oD1", ""},
        {"$apr1$Ab3/.x9Z$nqFZQRyXigKkKdudmjFHZ1", "a"},
        {"$apr1$Ab3/.x9Z$TSn1IOgYVfDA2viiezCGp.", "correct horse"},
        {"$apr1$Ab3/.x9Z$aCSFkaEXBUaRCsuaiLyEF0", "sixteen-bytes-ab"},
        {"$apr1$Ab3/.x9Z$x1vnGpnIT3OCycK8ZKRO5.",
         "a password that is longer than two digests \xc3\xa9"},
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_true(password_matches(cases[i][0], str_from(cases[i][1])));
}

TEST(users_are_found_and_authenticated)
{
    struct diagnostics found = {0};
    struct users *users = users_parse(
        "users",
        STR(UTF8_BYTE_ORDER_MARK "zoe:" BCRYPT "\r\n\r\n# note\n al b:" APR1 ":a remark\nmo:" SHA),
        &found);

    assert_string_equal(buf_text(&found.text), "");
    assert_int_equal(users_count(users), 3);
    assert_string_equal(user_name(users_find(users, STR("al b"))), "al b");
    assert_int_equal(user_number(users_find(users, STR("zoe"))), 2);
    assert_null(users_find(users, STR("Zoe")));
    assert_null(users_find(users, STR("zoe\0")));
    assert_true(user_check_password(users_find(users, STR("mo")), STR("secret")));
    assert_ptr_equal(users_authenticate(users, STR("zoe"), STR("secret")),
                     users_find(users, STR("zoe")));
    assert_null(users_authenticate(users, STR("zoe"), STR("wrong")));
    /* Whoever stands in for an unknown name has this very password. */
    assert_null(users_authenticate(users, STR("nobody"), STR("secret")));
    assert_null(users_authenticate(users, (struct str){0}, STR("secret")));
    users_free(users);
}

TEST(every_mistake_is_reported_without_its_password)
{
    static const char *const expected[] = {
        "users:1: the password is plain text or DES crypt, which is unsafe; set the password again",
        "users:2: the line has no colon; write name:hash",
        "users:3: the bcrypt hash is cut short or damaged",
        "users:4: this kind of hash is not supported",
        "users:5: the name is empty",
        "users:6: the password is missing",
        "users:7: the name holds a control character",
        "users:9: \"f\" is already on line 8; keep only one",
    };
    struct diagnostics found = {0};

    assert_null(users_parse("users",
                            STR("a:hunter2\nhunter2\nb:$2y$04$hunter2\nc:$argon2id$hunter2\n:" SHA
                                "\nd:\ne\x1b:" SHA "\nf:" SHA "\nf:" APR1 "\n"),
                            &found));
    for (size_t i = 0; i < COUNT_OF(expected); i++)
        assert_contains(buf_text(&found.text), expected[i]);
    assert_int_equal(found.errors, COUNT_OF(expected));
    assert_null(strstr(buf_text(&found.text), "hunter2"));
    diagnostics_free(&found);
}

TEST(an_empty_file_admits_nobody)
{
    struct diagnostics found = {0};
    struct users *users = users_parse("users", STR("# none\n"), &found);

    assert_contains(buf_text(&found.text), "users: warning: there are no users");
    assert_null(users_authenticate(users, STR("a"), STR("")));
    users_free(users);
    diagnostics_free(&found);
}

TEST(utf16_and_too_many_users_are_refused)
{
    struct diagnostics found = {0};
    struct buf text = {0};

    assert_null(users_parse("users", STR("\xff\xfez\0:\0"), &found));
    assert_contains(buf_text(&found.text), "users: the file is not text; make it with htpasswd -B");
    for (int i = 0; i <= USERS_MAX; i++)
        buf_printf(&text, "u%d:" SHA "\n", i);
    assert_null(users_parse("users", buf_str(&text), &found));
    assert_contains(buf_text(&found.text), "users:100001: more than 100000 users");
    buf_free(&text);
    diagnostics_free(&found);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_scheme_takes_its_password_and_no_other),
        cmocka_unit_test(apr1_agrees_with_openssl),
        cmocka_unit_test(users_are_found_and_authenticated),
        cmocka_unit_test(every_mistake_is_reported_without_its_password),
        cmocka_unit_test(an_empty_file_admits_nobody),
        cmocka_unit_test(utf16_and_too_many_users_are_refused),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
