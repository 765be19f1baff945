#include "proxy/peer/climb.h"

static uint32_t parent_in_tree(const struct climb *climb)
{
    const struct commons *commons = climb->worker->commons;

    if (commons->settings->group.route != ROUTE_TREE)
        return NO_CACHE;
    return group_parent(commons->group, climb->inquiry->id, &climb->detour);
}

void climb_open(struct climb *climb, struct worker *worker, const struct inquiry *inquiry,
                uint32_t source)
{
    const struct commons *commons = worker->commons;

    *climb = (struct climb){
        .parent = peer_ref_of(worker, NO_CACHE), .worker = worker, .inquiry = inquiry};
    if (commons->group == NULL || !may_forward(inquiry) || inquiry_is_offline(inquiry))
        return;
    if (source != NO_CACHE && route_rises(inquiry->id, commons->settings->group.self, source) &&
        group_peer_usable(commons->group, source))
        climb->parent.number = source;
    else
        climb->parent.number = parent_in_tree(climb);
}

void climb_close(struct climb *climb)
{
    if (climb->vetted != NULL)
        resolver_cancel(&climb->lookup);
    climb->vetted = NULL;
}

uint32_t climb_parent(const struct climb *climb)
{
    return peer_ref_number(climb->worker, climb->parent);
}

void climb_give_up(struct climb *climb)
{
    climb->parent.number = NO_CACHE;
}

static void on_resolved(struct name_lookup *lookup, const struct resolution *addresses)
{
    struct climb *climb = CONTAINER_OF(lookup, struct climb, lookup);
    void (*vetted)(struct climb *) = climb->vetted;
    struct resolution allowed = *addresses;
    struct journey journey = inquiry_journey(climb->inquiry);
    struct passage passage;
    struct failure ignored;

    /* A name that only the upstream proxy knows may still be asked of a parent. */
    if (!passage_choose(&journey, &allowed, &passage, &ignored) || allowed.count < addresses->count)
        climb_give_up(climb);
    climb->vetted = NULL;
    vetted(climb);
}

void climb_vet(struct climb *climb, void (*vetted)(struct climb *climb))
{
    struct journey journey = inquiry_journey(climb->inquiry);
    struct resolution addresses = {0};

    if (climb_parent(climb) == NO_CACHE) {
        vetted(climb);
        return;
    }
    climb->vetted = vetted;
    climb->lookup.done = on_resolved;
    if (!passage_needs_addresses(&journey) ||
        resolver_find(climb->worker->resolver, climb->inquiry->url.host, &addresses,
                      &climb->lookup))
        on_resolved(&climb->lookup, &addresses);
}

/* Only silence is a reason to try another parent. Were each node to try several for what is the
 * origin's fault, the requests would multiply at each level. */
void climb_bypass(struct climb *climb, enum parent_verdict verdict)
{
    struct detour *detour = &climb->detour;

    worker_count(climb->worker, COUNT_FORWARD_DETOURS, 1);
    if (verdict != PARENT_SILENT || detour->count == COUNT_OF(detour->nodes) ||
        climb_parent(climb) == NO_CACHE) {
        climb_give_up(climb);
        return;
    }
    detour->nodes[detour->count++] = climb->parent.number;
    climb->parent.number = parent_in_tree(climb);
}
