#include "proxy/fetch/way.h"

#include "base/macros.h"
#include "proxy/fetch/unreachable.h"

static void resolve(struct way *way, struct str host)
{
    struct resolution addresses;

    way->is_resolving = true;
    if (resolver_find(way->resolver, host, &addresses, &way->lookup))
        way->lookup.done(&way->lookup, &addresses);
}

static struct way *take_addresses(struct name_lookup *lookup, const struct resolution *addresses)
{
    struct way *way = CONTAINER_OF(lookup, struct way, lookup);

    way->is_resolving = false;
    way->addresses = *addresses;
    return way;
}

/* The operator named this server, so the rules for clients do not apply. */
static void on_trusted_resolved(struct name_lookup *lookup, const struct resolution *addresses)
{
    struct way *way = take_addresses(lookup, addresses);

    if (addresses->count == 0)
        explain_unresolved(&way->failure, way_title(way), addresses);
    way->done(way);
}

static void on_origin_resolved(struct name_lookup *lookup, const struct resolution *addresses)
{
    struct way *way = take_addresses(lookup, addresses);

    if (!passage_choose(&way->journey, &way->addresses, &way->passage, &way->failure)) {
        way->addresses.count = 0;
        way->passage.by_proxy = false;
    }
    if (!way->passage.by_proxy) {
        way->done(way);
        return;
    }
    way->proxy = proxy_address_copy(&way->journey.rules->upstream->proxy);
    way->port = way->proxy.port;
    way->lookup.done = on_trusted_resolved;
    resolve(way, str_from(way->proxy.host));
}

void way_find(struct way *way, struct resolver *resolver, const struct journey *journey,
              void (*done)(struct way *way))
{
    bool is_peer = journey->rules == NULL;

    way_close(way);
    *way = (struct way){
        .port = journey->url->port,
        .resolver = resolver,
        .lookup.done = is_peer ? on_trusted_resolved : on_origin_resolved,
        .journey = *journey,
        .url = *journey->url,
        .done = done,
    };
    way->journey.url = &way->url;
    if (!is_peer && journey->rules->upstream->offline) {
        explain_offline(&way->failure);
        done(way);
    } else if (is_peer || passage_needs_addresses(journey)) {
        resolve(way, way->url.host);
    } else {
        on_origin_resolved(&way->lookup, &(struct resolution){0});
    }
}

void way_time_out(struct way *way)
{
    way_cancel(way);
    way->lookup.done(&way->lookup, &(struct resolution){.timed_out = true});
}

void way_cancel(struct way *way)
{
    if (way->is_resolving)
        resolver_cancel(&way->lookup);
    way->is_resolving = false;
}

void way_close(struct way *way)
{
    way_cancel(way);
    proxy_address_free(&way->proxy);
}

const struct proxy_address *way_proxy(const struct way *way)
{
    return way->passage.by_proxy ? &way->proxy : NULL;
}

struct str way_title(const struct way *way)
{
    return way->passage.by_proxy ? buf_str(&way->proxy.title) : way->url.authority;
}
