/* The file: a signature, the hash of the rest, the cursor, two times, and then the bans. */
#include "proxy/purge/ledger.h"

#include <errno.h>
#include <unistd.h>

#include "base/file.h"
#include "base/hash.h"
#include "base/units.h"

#define SIGNATURE STR("copse purges 1\n")
#define LARGEST_FILE (4 * MIB)

static bool decode(struct str content, struct ledger *ledger, struct bans *bans)
{
    struct wire_reader in = {.rest = content};
    struct purge_order order;

    if (!str_consume(&in.rest, SIGNATURE))
        return false;

    uint64_t hash = wire_get_u64(&in);

    if (hash != hash_str(in.rest))
        return false;
    ledger->cursor.ms = wire_get_u64(&in);
    ledger->cursor.sequence = wire_get_u64(&in);
    ledger->cursor.has_read = wire_get_u64(&in);
    ledger->untold_since_ms = (int64_t)wire_get_u64(&in);
    bans_doubt(bans, (int64_t)wire_get_u64(&in));
    while (!in.failed && in.rest.len > 0) {
        if (!purge_order_read(&in, 0, &order))
            return false;
        bans_add(bans, &order);
    }
    return !in.failed;
}

bool ledger_load(const char *path, struct ledger *ledger, struct bans *bans, struct error *err)
{
    struct buf content = {0};

    if (access(path, F_OK) != 0 && errno == ENOENT)
        return true;

    bool loaded = file_read(path, LARGEST_FILE, &content, err) &&
                  (decode(buf_str(&content), ledger, bans) ||
                   error_set(err, "it is damaged, or of a newer format"));

    buf_free(&content);
    return loaded;
}

static void write_ban(void *out, const struct purge_order *order)
{
    purge_order_write(order, 0, out);
}

static void encode(const struct ledger *ledger, struct bans *bans, struct buf *out)
{
    struct buf orders = {0};

    /* First, as a ban that is forgotten meanwhile raises the doubt. */
    bans_each(bans, write_ban, &orders);
    wire_put_u64(out, ledger->cursor.ms);
    wire_put_u64(out, ledger->cursor.sequence);
    wire_put_u64(out, ledger->cursor.has_read);
    wire_put_u64(out, (uint64_t)ledger->untold_since_ms);
    wire_put_u64(out, (uint64_t)bans_doubted_until(bans));
    buf_add_str(out, buf_str(&orders));
    buf_free(&orders);
}

bool ledger_save(const char *path, const struct ledger *ledger, struct bans *bans,
                 struct error *err)
{
    struct buf rest = {0};
    struct buf content = {0};

    encode(ledger, bans, &rest);
    buf_add_str(&content, SIGNATURE);
    wire_put_u64(&content, hash_str(buf_str(&rest)));
    buf_add_str(&content, buf_str(&rest));

    bool saved = file_replace(path, buf_str(&content), err);

    buf_free(&content);
    buf_free(&rest);
    return saved;
}
