#include "proxy/inquiry.h"

#include "base/alloc.h"
#include "base/hash.h"
#include "proxy/http/vary.h"
#include "proxy/stored.h"

struct inquiry *inquiry_create(struct request_head *head, const struct ip *client,
                               const struct access_rules *rules)
{
    struct inquiry *inquiry = xmalloc(sizeof *inquiry);

    *inquiry = (struct inquiry){
        .head = *head, .client = *client, .rules = rules, .caller = NO_CACHE, .references = 1};
    *head = (struct request_head){0};
    return inquiry;
}

struct inquiry *inquiry_ref(struct inquiry *inquiry)
{
    inquiry->references++;
    return inquiry;
}

void inquiry_release(struct inquiry *inquiry)
{
    if (--inquiry->references > 0)
        return;
    request_head_free(&inquiry->head);
    buf_free(&inquiry->user);
    buf_free(&inquiry->key);
    buf_free(&inquiry->scratch);
    free(inquiry);
}

bool inquiry_parse_target(struct inquiry *inquiry, struct str target, struct failure *failure)
{
    if (inquiry->head.method == METHOD_CONNECT) {
        if (!url_parse_authority(target, &inquiry->url, failure) ||
            !access_allows_connect_port(inquiry->rules, inquiry->url.port, failure))
            return false;
    } else {
        if (!url_parse(target, &inquiry->url, failure) ||
            (inquiry->url.is_https &&
             !access_allows_connect_port(inquiry->rules, inquiry->url.port, failure)))
            return false;
        url_write_key(&inquiry->url, &inquiry->key);
        inquiry->id = hash_str(buf_str(&inquiry->key));
        inquiry->directives = directives_of_request(inquiry_fields(inquiry));
    }
    return access_allows_host(inquiry->rules, inquiry->url.host, failure);
}

static struct str variant_under(struct inquiry *inquiry, struct fields response)
{
    buf_truncate(&inquiry->scratch, 0);
    vary_write_variant(response, inquiry_fields(inquiry), &inquiry->scratch);
    return buf_str(&inquiry->scratch);
}

int64_t inquiry_last_purge_ms(const struct inquiry *inquiry)
{
    int64_t own_ms = bans_last_purge_ms(inquiry->rules->bans, buf_str(&inquiry->key));

    return MAX(own_ms, inquiry->purged_ms);
}

enum standing inquiry_judge(const struct inquiry *inquiry, const struct entry *entry)
{
    return bans_judge(inquiry->rules->bans, entry_label(entry).key, stored_of(entry).fetched_ms);
}

bool inquiry_accepts(struct inquiry *inquiry, const struct entry *entry)
{
    struct entry_label label = entry_label(entry);
    struct stored stored = stored_of(entry);
    enum standing standing = bans_judge(inquiry->rules->bans, label.key, stored.fetched_ms);
    struct failure ignored;

    return (standing == STANDING_GOOD || (standing == STANDING_DOUBTED && inquiry->validates)) &&
           (inquiry->purged_ms == 0 || stored.fetched_ms > inquiry->purged_ms) &&
           str_equal(label.key, buf_str(&inquiry->key)) &&
           storing_suits_user(inquiry_fields(inquiry), stored.fields, &stored.freshness) &&
           inquiry_is_of_variant(inquiry, entry) &&
           access_allows_server(inquiry->rules, &inquiry->client, &inquiry->url, &stored.origin,
                                &ignored);
}

static bool suits(void *context, const struct entry *entry)
{
    return inquiry_accepts(context, entry);
}

struct store_query inquiry_query(struct inquiry *inquiry)
{
    return (struct store_query){inquiry->id, buf_str(&inquiry->key), suits, inquiry};
}

struct entry *inquiry_find(struct inquiry *inquiry, struct store *store, size_t reader,
                           bool *key_known)
{
    struct store_query query = inquiry_query(inquiry);

    return store_find(store, reader, &query, key_known);
}

struct entry *inquiry_find_sibling(const struct inquiry *inquiry, struct store *store,
                                   size_t reader)
{
    struct store_query query = {.id = inquiry->id, .key = buf_str(&inquiry->key)};
    bool key_known;

    return store_find(store, reader, &query, &key_known);
}

bool inquiry_is_of_variant(struct inquiry *inquiry, const struct entry *entry)
{
    return str_equal(entry_label(entry).variant, variant_under(inquiry, stored_of(entry).fields));
}

uint64_t inquiry_variant_id(struct inquiry *inquiry, const struct entry *sibling)
{
    struct str variant = variant_under(inquiry, stored_of(sibling).fields);

    return variant.len > 0 ? hash_pair(inquiry->id, hash_str(variant)) : inquiry->id;
}

struct journey inquiry_journey(const struct inquiry *inquiry)
{
    return (struct journey){inquiry->rules, &inquiry->client, &inquiry->url};
}
