/* proxy/admin/explain_copies.c - each copy that this node has, or why it has none. */
#include "base/alloc.h"
#include "base/clock.h"
#include "proxy/admin/explain.h"
#include "proxy/fill/unkept.h"
#include "proxy/http/conditions.h"
#include "proxy/publish/leases.h"
#include "proxy/purge/bans.h"
#include "proxy/slices/sliced.h"

/* Each takes the store's lock once. */
#define MOST_SLICES_COUNTED 65536

/* Any other field that a response varies on may hold a user's credentials. */
static bool is_harmless(struct str name)
{
    return str_starts_with(name, STR("accept")) || str_equal(name, STR("user-agent")) ||
           str_equal(name, STR("origin"));
}

static json_t *describe_variant(struct str variant)
{
    struct buf text = {0};

    if (variant.len == 0)
        return NULL;
    while (variant.len > 0) {
        struct str line = str_cut(&variant, '\n');
        struct str value = line;
        struct str name = str_cut(&value, ':');

        if (name.len == line.len)
            value = STR("(absent)");
        else if (!is_harmless(name))
            value = STR("(hidden)");
        else if (str_ends_with(value, STR(",")))
            value.len--;
        buf_printf(&text, "%s%.*s: %.*s", text.len > 0 ? "; " : "", STR_ARG(name), STR_ARG(value));
    }

    json_t *described = admin_json_text(buf_str(&text));

    buf_free(&text);
    return described;
}

static const char *source_of_lifetime(const struct stored *stored)
{
    struct directives directives = directives_of_response(stored->fields);

    if (stored->treatment.freshness == RULE_ALWAYS_REVALIDATE ||
        treatment_sets_lifetime(&stored->treatment, stored->status, stored->fields))
        return "a rule";
    if (stored->freshness.always_validate)
        return "no-cache";
    if (directives.s_maxage != NOT_GIVEN)
        return "s-maxage";
    if (directives.max_age != NOT_GIVEN)
        return "max-age";
    if (fields_have(stored->fields, FIELD_EXPIRES))
        return "Expires";
    return stored->freshness.lifetime_s > 0 ? "a guess from Last-Modified" : "no lifetime given";
}

static const char *next_use(const struct subject *subject, const struct entry *entry,
                            enum standing standing)
{
    struct directives plain = directives_of_request((struct fields){0});
    enum reuse verdict = leases_judge(subject->commons, entry, &plain, subject->now_ms);
    bool is_offline = subject->commons->settings->upstream.offline;
    const struct rule *rule = subject->ruling.rule;
    struct treatment wanted = rule != NULL ? rule->treatment : (struct treatment){0};
    struct treatment had = stored_of(entry).treatment;

    if (subject->ruling.gave_up || (rule != NULL && rule->never_stores) ||
        !treatments_share(&wanted, &had))
        return "not served, since it was stored under other rules";
    if (!treatments_age_alike(&wanted, &had) && standing == STANDING_GOOD && !is_offline)
        return "revalidated first, since it was stored under other rules";
    if (standing == STANDING_PURGED)
        return is_offline ? "not served, since a purge covers it, and the node is offline"
                          : "fetched again, since a purge covers it";
    if (is_offline && (verdict != REUSE_FRESH || standing == STANDING_DOUBTED))
        return "served without validation, since the node is offline";
    if (standing == STANDING_DOUBTED)
        return "revalidated first, since a purge may have been missed";
    if (verdict == REUSE_FRESH)
        return "served as it is";
    if (verdict == REUSE_AND_VALIDATE)
        return "served, and revalidated meanwhile";
    return has_validator(stored_of(entry).fields) ? "revalidated first"
                                                  : "fetched again, for want of a validator";
}

static json_t *field_or_null(struct fields fields, enum field_id id)
{
    return fields_have(fields, id) ? admin_json_text(fields_get(fields, id)) : NULL;
}

static void add_freshness(const struct subject *subject, const struct stored *stored,
                          enum standing standing, json_t *out)
{
    static const char *const bans[] = {
        [STANDING_GOOD] = NULL, [STANDING_DOUBTED] = "doubted", [STANDING_PURGED] = "purged"};
    const struct freshness *freshness = &stored->freshness;
    bool is_fresh =
        freshness_left_ms(freshness, subject->now_ms) >= 0 && !freshness->always_validate;

    explain_put(out, "age_s", json_integer(freshness_age_ms(freshness, subject->now_ms) / 1000));
    explain_put(out, "lifetime_s", json_integer(freshness->lifetime_s));
    explain_put(out, "lifetime_from", json_string(source_of_lifetime(stored)));
    explain_put(out, "fresh", json_boolean(is_fresh));
    explain_put(out, "etag", field_or_null(stored->fields, FIELD_ETAG));
    explain_put(out, "last_modified", field_or_null(stored->fields, FIELD_LAST_MODIFIED));
    explain_put(out, "ban", json_pack("s?", bans[standing]));
}

static json_t *describe_lease(const struct subject *subject, const struct stored *stored)
{
    struct lease_report lease =
        leases_describe(subject->commons, subject->key, stored, subject->now_ms);
    bool is_held = lease.state == LEASE_HELD;

    if (lease.state == LEASE_NOT_LISTED)
        return NULL;
    return json_pack("{sbso?ss}", "held", is_held, "left_s",
                     is_held ? json_integer(lease.left_ms / SECOND_MS) : NULL, "reason",
                     lease_state_text(lease.state));
}

static json_t *describe_slices(const struct subject *subject, const struct entry *head)
{
    uint64_t total = slices_touching((struct span){0, stored_length(head)}).end;
    uint64_t counted = MIN(total, MOST_SLICES_COUNTED);

    return json_pack("{sIsIsI}", "total", (json_int_t)total, "counted", (json_int_t)counted, "here",
                     (json_int_t)sliced_count_stored(head, counted, subject->commons->store));
}

static json_t *describe_foothold(const struct subject *subject, const struct foothold *foothold,
                                 double worth)
{
    enum cache_policy policy = subject->commons->settings->cache.policy;

    if (!foothold->is_ranked)
        return NULL;

    json_t *out = json_pack("{sIsIsb}", "bytes", (json_int_t)foothold->size, "uses",
                            (json_int_t)foothold->uses, "placed", foothold->is_placed);

    if (policy != POLICY_LRU && policy != POLICY_LFU) {
        explain_put(out, "rank", json_real(foothold->threshold_at_use + worth));
        explain_put(out, "threshold", json_real(foothold->threshold));
    }
    return out;
}

static json_t *describe_copy(const struct subject *subject, const struct sighting *copy)
{
    double worth = explain_view(subject, copy).valuation.worth;
    json_t *out = json_pack("{sbsbsb}", "in_memory", copy->is_in_memory, "on_disk",
                            copy->disk.is_ranked, "arriving", copy->is_arriving);

    explain_put(out, "memory", describe_foothold(subject, &copy->memory, worth));
    explain_put(out, "disk", describe_foothold(subject, &copy->disk, worth));
    if (copy->entry == NULL)
        return out;

    struct stored stored = stored_of(copy->entry);
    enum standing standing =
        bans_judge(subject->commons->rules.bans, subject->commons->settings->workers, subject->key,
                   stored.fetched_ms);
    bool is_sliced = stored.form == FORM_SLICED;
    uint64_t size = is_sliced ? stored.sliced_length : copy->length;

    explain_put(out, "status", json_integer(stored.status));
    explain_put(out, "size", size != LENGTH_UNKNOWN ? json_integer((json_int_t)size) : NULL);
    explain_put(out, "variant", describe_variant(entry_label(copy->entry).variant));
    explain_put(out, "slices", is_sliced ? describe_slices(subject, copy->entry) : NULL);
    add_freshness(subject, &stored, standing, out);
    explain_put(out, "lease", describe_lease(subject, &stored));
    explain_put(out, "next_use", json_string(next_use(subject, copy->entry, standing)));
    return out;
}

static json_t *describe_unkept(const struct subject *subject)
{
    struct unkept_note note = unkept_find(subject->commons->unkept, subject->id);

    if (note.reason == NULL)
        return NULL;
    return json_pack("{so?sIss}", "status", note.status != 0 ? json_integer(note.status) : NULL,
                     "ago_s", (json_int_t)((clock_steady_ms() - note.at_ms) / SECOND_MS), "reason",
                     note.reason);
}

void explain_copies(const struct subject *subject, json_t *out)
{
    json_t *copies = allocated(json_array());

    for (size_t i = 0; i < subject->copy_count; i++)
        (void)json_array_append_new(copies, describe_copy(subject, &subject->copies[i]));
    explain_put(out, "copies", copies);
    explain_put(out, "announces_changes",
                json_boolean(origin_announces(&subject->commons->settings->publish, subject->key)));
    explain_put(out, "not_stored", describe_unkept(subject));
}
