#include "proxy/login/users.h"

#include <stdatomic.h>

#include "base/alloc.h"
#include "base/hash.h"
#include "proxy/login/password.h"

struct user {
    char *name;
    char *hash;
    unsigned line;
    size_t number;
};

struct users {
    atomic_uint references;
    struct user *items; /* By name. */
    size_t count;
    size_t capacity;
    uint64_t
        secret; /* From the salted hashes, so outsiders cannot tell whom a name stands in for. */
};

static bool check_name(struct str name, struct error *err)
{
    if (name.len == 0 || name.len > USER_MAX_NAME)
        return error_set(err, "the name is empty or too long; use 1 to %d bytes", USER_MAX_NAME);
    for (size_t i = 0; i < name.len; i++) {
        if ((unsigned char)name.ptr[i] < ' ' || name.ptr[i] == '\x7f')
            return error_set(err, "the name holds a control character; remove it");
    }
    return true;
}

static bool add_user(struct users *users, struct str line, unsigned line_number, struct error *err)
{
    if (!str_contains(line, ':'))
        return error_set(err, "the line has no colon; write name:hash, as htpasswd -B does");

    struct str name = str_trim(str_cut(&line, ':'));
    struct str hash = str_trim(str_cut(&line, ':'));

    if (!check_name(name, err) || !password_hash_is_usable(hash, err))
        return false;
    users->items = xgrow(users->items, &users->capacity, users->count + 1, sizeof *users->items);
    users->items[users->count++] =
        (struct user){.name = str_dup(name), .hash = str_dup(hash), .line = line_number};
    users->secret = hash_pair(users->secret, hash_str(hash));
    return true;
}

static void read_lines(struct users *users, const char *file_name, struct str text,
                       struct diagnostics *diagnostics)
{
    for (struct place where = {file_name, 1}; text.len > 0; where.line++) {
        struct str line = str_cut(&text, '\n');
        struct error err;

        if (str_ends_with(line, STR("\r")))
            line.len--;
        line = str_trim(line);
        if (line.len == 0 || line.ptr[0] == '#')
            continue;
        if (users->count == USERS_MAX) {
            diagnose_error(diagnostics, where, "more than %d users; remove some", USERS_MAX);
            return;
        }
        if (!add_user(users, line, where.line, &err))
            diagnose_error(diagnostics, where, "%s", err.text);
    }
}

static int by_name_then_line(const void *first, const void *second)
{
    const struct user *a = first;
    const struct user *b = second;
    int order = strcmp(a->name, b->name);

    return order != 0 ? order : (a->line > b->line) - (a->line < b->line);
}

static void sort_users(struct users *users, const char *file_name, struct diagnostics *diagnostics)
{
    if (users->count > 1)
        qsort(users->items, users->count, sizeof *users->items, by_name_then_line);
    for (size_t i = 1; i < users->count; i++) {
        struct user *user = &users->items[i];
        const struct user *before = &users->items[i - 1];

        user->number = i;
        if (strcmp(before->name, user->name) == 0)
            diagnose_error(diagnostics, (struct place){file_name, user->line},
                           "\"%s\" is already on line %u; keep only one", user->name, before->line);
    }
}

struct users *users_parse(const char *file_name, struct str text, struct diagnostics *diagnostics)
{
    struct place whole_file = {file_name, 0};
    unsigned earlier_errors = diagnostics->errors;

    if (str_contains(text, '\0')) {
        diagnose_error(diagnostics, whole_file, "the file is not text; make it with htpasswd -B");
        return NULL;
    }

    struct users *users = xcalloc(1, sizeof *users);

    users->references = 1;
    (void)str_consume(&text, STR(UTF8_BYTE_ORDER_MARK));
    read_lines(users, file_name, text, diagnostics);
    sort_users(users, file_name, diagnostics);
    if (diagnostics->errors > earlier_errors) {
        users_free(users);
        return NULL;
    }
    if (users->count == 0)
        diagnose_warning(
            diagnostics, whole_file,
            "there are no users, so every client is refused; add one with htpasswd -B");
    return users;
}

struct users *users_ref(struct users *users)
{
    if (users != NULL)
        users->references++;
    return users;
}

void users_free(struct users *users)
{
    if (users == NULL || --users->references > 0)
        return;
    for (size_t i = 0; i < users->count; i++) {
        free(users->items[i].name);
        free(users->items[i].hash);
    }
    free(users->items);
    free(users);
}

size_t users_count(const struct users *users)
{
    return users->count;
}

static int name_against_user(const void *name, const void *user)
{
    return strcmp(name, ((const struct user *)user)->name);
}

const struct user *users_find(const struct users *users, struct str name)
{
    char terminated[USER_MAX_NAME + 1] = "";

    if (users->count == 0 || name.len == 0 || name.len > USER_MAX_NAME || str_contains(name, '\0'))
        return NULL;
    memcpy(terminated, name.ptr, name.len);
    return bsearch(terminated, users->items, users->count, sizeof *users->items, name_against_user);
}

const char *user_name(const struct user *user)
{
    return user->name;
}

const struct user *users_at(const struct users *users, size_t number)
{
    return &users->items[number];
}

bool user_has_hash_of(const struct user *user, const struct user *other)
{
    return strcmp(user->hash, other->hash) == 0;
}

size_t user_number(const struct user *user)
{
    return user->number;
}

bool user_check_password(const struct user *user, struct str password)
{
    return password_matches(user->hash, password);
}

const struct user *users_authenticate(const struct users *users, struct str name,
                                      struct str password)
{
    if (users->count == 0)
        return NULL;

    const struct user *user = users_find(users, name);
    const struct user *stand_in =
        &users->items[hash_pair(users->secret, hash_str(name)) % users->count];

    return user_check_password(user != NULL ? user : stand_in, password) ? user : NULL;
}
