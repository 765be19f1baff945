#include "proxy/inquiry.h"

#include "base/alloc.h"
#include "base/hash.h"
#include "proxy/http/stored.h"
#include "proxy/http/vary.h"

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
    buf_free(&inquiry->own_key);
    rule_release(inquiry->rule);
    buf_free(&inquiry->scratch);
    free(inquiry);
}

static void follow_ruling(struct inquiry *inquiry, struct ruling ruling)
{
    inquiry->bypasses_cache = ruling.gave_up || ruling.rule->never_stores;
    inquiry->directives.no_store |= inquiry->bypasses_cache;
    if (ruling.gave_up)
        return;
    inquiry->rule = rule_ref(ruling.rule);
    inquiry->digest = ruling.digest;
    inquiry->treatment = ruling.rule->treatment;
    if (inquiry->treatment.keying != KEYING_PLAIN)
        url_write_key(&inquiry->url, &inquiry->own_key);
}

static void make_key(struct inquiry *inquiry)
{
    struct ruling ruling = rulebook_apply(inquiry->rules->book, &inquiry->url, &inquiry->key);

    inquiry->id = hash_str(buf_str(&inquiry->key));
    if (ruling.rule != NULL || ruling.gave_up)
        follow_ruling(inquiry, ruling);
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
        inquiry->directives = directives_of_request(inquiry_fields(inquiry));
        make_key(inquiry);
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

    if (inquiry->own_key.len > 0)
        own_ms = MAX(own_ms, bans_last_purge_ms(inquiry->rules->bans, inquiry_url(inquiry)));
    return MAX(own_ms, inquiry->purged_ms);
}

static enum standing judge(const struct inquiry *inquiry, struct str key,
                           const struct stored *stored)
{
    struct bans *bans = inquiry->rules->bans;
    enum standing standing = bans_judge(bans, inquiry->reader, key, stored->fetched_ms);

    /* A prefix names URLs, which a merged key does not begin with. */
    if (inquiry->own_key.len > 0 && standing != STANDING_PURGED)
        standing = bans_judge(bans, inquiry->reader, inquiry_url(inquiry), stored->fetched_ms);
    if (standing == STANDING_GOOD && !treatments_age_alike(&inquiry->treatment, &stored->treatment))
        return STANDING_DOUBTED;
    return standing;
}

enum standing inquiry_judge(const struct inquiry *inquiry, const struct entry *entry)
{
    struct stored stored = stored_of(entry);

    return judge(inquiry, entry_label(entry).key, &stored);
}

bool inquiry_accepts(struct inquiry *inquiry, const struct entry *entry)
{
    struct entry_label label = entry_label(entry);
    struct stored stored = stored_of(entry);
    enum standing standing = judge(inquiry, label.key, &stored);
    struct failure ignored;

    return (standing == STANDING_GOOD || (standing == STANDING_DOUBTED && inquiry->validates)) &&
           (inquiry->purged_ms == 0 || stored.fetched_ms > inquiry->purged_ms) &&
           str_equal(label.key, buf_str(&inquiry->key)) && !inquiry->bypasses_cache &&
           treatments_share(&inquiry->treatment, &stored.treatment) &&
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
