#include "proxy/peer/get.h"

#include "proxy/peer/call.h"

static void on_head(void *context, const struct transfer_head *head)
{
    struct peer_get *get = context;

    get->status = head->status;
    get->unpacker.sender = head->server;
}

static bool on_body(void *context, struct str bytes)
{
    struct peer_get *get = context;
    bool taken = get->status != 200 || unpacker_feed(&get->unpacker, bytes);

    if (taken)
        worker_count(get->download.worker, COUNT_PEER_BYTES, bytes.len);
    return taken;
}

static void on_done(void *context, const struct failure *failure, struct fields trailer)
{
    struct peer_get *get = context;
    struct failure refusal;

    (void)trailer;
    if (failure == NULL && get->status != 200) {
        (void)fail_with(&refusal, FAULT_BAD_RESPONSE, "it answers %u%s", get->status,
                        get->status == 403 ? "; compare the nodes' clocks and secrets" : "");
        failure = &refusal;
    }
    unpacker_end(&get->unpacker, failure);
}

/* The peer chooses the variant, so it sees what the origin would. It always sends the whole. */
static void select_fields(const struct inquiry *client, struct field_list *fields)
{
    struct fields all = inquiry_fields(client);
    struct fields rest = all;
    struct field field;

    while (fields_next(&rest, &field)) {
        if (field.id != FIELD_HOST && field.id != FIELD_CONTENT_LENGTH &&
            field.id != FIELD_EXPECT && !field_is_hop_by_hop(&field, all))
            field_list_add_copy(fields, &field);
    }
}

void peer_get_start(struct peer_get *get, struct worker *worker, struct task *owner, uint32_t peer,
                    uint64_t id, struct inquiry *client)
{
    static const struct transfer_handler handler = {
        .head = on_head, .body = on_body, .done = on_done};
    struct field_list fields = {0};
    struct call_order order = {.peer = peer, .id = id, .fields = &fields};

    *get = (struct peer_get){
        .peer = peer,
        .unpacker = {.download = &get->download, .id = id, .client = client},
    };
    download_open(&get->download, worker, owner);
    if (client != NULL) {
        order.key = buf_str(&client->key);
        select_fields(client, &fields);
    }
    worker_count(worker, COUNT_PEER_REQUESTS, 1);
    get->download.transfer = call_peer(worker, &order, &handler, get);
    field_list_free(&fields);
}

/* A client must not be able to get a peer skipped: by a head too large to pass on, or by an origin
 * that breaks off a response which the peer is still receiving. */
static bool is_peers_fault(const struct peer_get *get)
{
    return get->status != STATUS_NO_COPY && get->status != 431 && get->status != 414 &&
           !get->unpacker.unsuitable && get->unpacker.entry == NULL;
}

void peer_get_close(struct peer_get *get)
{
    struct download *download = &get->download;

    if (download->state == DOWNLOAD_FAILED && is_peers_fault(get))
        call_failed(download->worker, get->peer, download->failure.why.text);
    else if (download->state == DOWNLOAD_FAILED)
        worker_count(download->worker, COUNT_PEER_MISSES, 1);
    download_close(download);
    unpacker_close(&get->unpacker);
    download->state = DOWNLOAD_ASKING;
}

const char *peer_get_name(const struct peer_get *get)
{
    return tree_cache_name(get->download.worker->commons->settings->group.tree, get->peer);
}

struct answer peer_get_answer(const struct peer_get *get)
{
    struct answer answer = answer_of_entry(get->unpacker.entry);

    if (answer.sliced == NULL && get->download.intake.body != NULL) {
        answer.body = get->download.intake.body;
        answer.length = body_length(answer.body);
    }
    return answer;
}
