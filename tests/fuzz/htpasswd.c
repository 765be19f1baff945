#include "proxy/login/users.h"
#include "tests/fuzz/documents.h"

static void fuzz(struct str input)
{
    struct diagnostics found = {0};
    struct users *users = users_parse("f", input, &found);

    check_diagnostics(&found, users != NULL);
    if (users == NULL)
        return;
    while (input.len > 0) {
        struct str line = str_cut(&input, '\n');
        struct str name = str_cut(&line, ':');
        const struct user *user = users_find(users, name);

        if (user != NULL) {
            assert(str_equal(str_from(user_name(user)), name) && is_one_line(name));
            assert(name.len <= USER_MAX_NAME && user_number(user) < users_count(users));
        }
    }
    users_free(users);
}
