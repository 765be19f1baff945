#include "proxy/peer/call.h"

#include <inttypes.h>

#include "base/clock.h"
#include "base/log.h"
#include "peering/group.h"
#include "peering/proof.h"
#include "proxy/fill/download.h"
#include "proxy/group/keeper.h"
#include "proxy/peer/channel_key.h"
#include "proxy/peer/neighbours.h"

static struct peer_call describe(const struct membership_settings *group, uint32_t callee,
                                 struct str verb, struct str target)
{
    return (struct peer_call){
        .tree = group->tree,
        .secret = buf_str(&group->secret),
        .callee = callee,
        .verb = verb,
        .target = target,
        .now_ms = clock_wall_ms(),
    };
}

static void add_proof(const struct worker *worker, const struct peer_call *call,
                      struct field_list *fields)
{
    const struct commons *commons = worker->commons;

    proof_write(call, commons->settings->group.self, keeper_neighbours(commons->keeper)->ledgers,
                field_list_begin(fields, FIELD_COPSE_PEER));
    field_list_end(fields);
}

/* Only libcurl knows whether a channel is open already, so each call brings what would open one. */
static struct transfer_channel prepare_channel(const struct worker *worker, uint32_t callee,
                                               struct field_list *fields)
{
    struct peer_call opening =
        describe(&worker->commons->settings->group, callee, STR("CONNECT"), STR(CHANNEL_AUTHORITY));

    add_proof(worker, &opening, fields);
    return (struct transfer_channel){
        .authority = CHANNEL_AUTHORITY,
        .fields = fields_of(fields),
        .key_hash = channel_key_hash(worker->commons->channel_key),
    };
}

bool call_needs_channel(const struct worker *worker, struct str key)
{
    return key.len == 0 || key_is_https(key) ||
           worker->commons->settings->group.encrypt == ENCRYPT_ALL;
}

bool callee_is_gone(const struct worker *worker, struct peer_ref callee)
{
    uint32_t peer = peer_ref_number(worker, callee);

    return peer != NO_CACHE && group_peer_is_lost(worker->commons->group, peer);
}

static bool is_gone(const struct transfer_watch *watch)
{
    return callee_is_gone(watch->context, (struct peer_ref){watch->directory, watch->server});
}

struct transfer *call_peer(struct worker *worker, const struct call_order *order,
                           const struct transfer_handler *handler, void *context)
{
    const struct settings *settings = worker->commons->settings;
    const struct membership_settings *group = &settings->group;
    bool is_offer = order->parcel_length > 0;
    struct buf target = {0};
    struct field_list opening = {0};
    struct transfer_order transfer = {
        .authority = str_from(tree_cache_address(group->tree, order->peer)),
        .method = is_offer ? METHOD_PUT : METHOD_GET,
        .method_name = is_offer ? "PUT" : "GET",
        .upload = {is_offer ? FRAMING_LENGTH : FRAMING_UNSTATED, order->parcel_length},
        .limits = response_limits(settings),
        /* A client waits on a get; nobody does on an offer. A peer may be as slow as the origin
         * whose response it is still receiving. */
        .timeouts = {settings->timeouts.connect_ms,
                     is_offer ? settings->timeouts.connect_ms : settings->timeouts.origin_ms,
                     is_offer ? 0 : group->peer_timeout_ms},
    };

    (void)host_port_split(transfer.authority, 0, &transfer.host, &transfer.port);
    if (order->is_forward)
        transfer.watch = (struct transfer_watch){is_gone, worker, group->tree, order->peer};
    if (order->key.len > 0)
        buf_printf(&target, "%s%.*s", order->is_forward ? FORWARD_PATH : COPY_PATH,
                   STR_ARG(order->key));
    else
        buf_printf(&target, COPY_PATH "%016" PRIx64, order->id);

    struct peer_call call =
        describe(group, order->peer, str_from(transfer.method_name), buf_str(&target));

    call.in_channel = order->in_channel;
    if (order->in_channel) {
        transfer.channel = prepare_channel(worker, order->peer, &opening);
        worker_count(worker, COUNT_CHANNEL_CALLS, 1);
    }
    add_proof(worker, &call, order->fields);
    transfer.target = buf_text(&target);
    transfer.fields = fields_of(order->fields);

    struct transfer *started = transfer_start(worker->fetcher, &transfer, handler, context);

    field_list_free(&opening);
    buf_free(&target);
    return started;
}

bool call_is_answered_by_peer(const struct worker *worker, struct fields sent, struct fields answer)
{
    return proof_check_receipt(buf_str(&worker->commons->settings->group.secret),
                               fields_get(sent, FIELD_COPSE_PEER),
                               fields_get(answer, FIELD_COPSE_PEER));
}

void call_failed(struct worker *worker, struct peer_ref callee, const char *cause)
{
    const struct commons *commons = worker->commons;
    uint32_t peer = peer_ref_number(worker, callee);

    worker_count(worker, COUNT_PEER_FAILURES, 1);
    if (peer == NO_CACHE)
        return;
    if (group_peer_usable(commons->group, peer))
        log_warning("skipping the peer %s for a while: %s", peer_ref_name(callee), cause);
    group_peer_failed(commons->group, peer);
}

uint32_t call_identify(const struct worker *worker, const struct request_head *request,
                       bool in_channel, struct error *err)
{
    const struct membership_settings *group = &worker->commons->settings->group;

    if (!group->joined) {
        error_format(err, "this node is in no group");
        return NO_CACHE;
    }
    struct peer_call call =
        describe(group, group->self, buf_str(&request->method_name), buf_str(&request->target));
    const struct neighbours *neighbours = keeper_neighbours(worker->commons->keeper);

    call.in_channel = in_channel;
    return proof_check(&call, fields_get(fields_of(&request->fields), FIELD_COPSE_PEER),
                       neighbours->ledgers, neighbours->since_ms, err);
}

void call_add_receipt(const struct worker *worker, const struct request_head *request,
                      struct field_list *answer)
{
    proof_write_receipt(buf_str(&worker->commons->settings->group.secret),
                        fields_get(fields_of(&request->fields), FIELD_COPSE_PEER),
                        field_list_begin(answer, FIELD_COPSE_PEER));
    field_list_end(answer);
}
