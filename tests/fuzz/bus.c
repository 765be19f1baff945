/* The input is a kind in one byte, and a body. It is signed here, as no fuzzer could guess that. */
#include "peering/bulletin.h"
#include "peering/message.h"
#include "peering/payload.h"
#include "peering/purge_batch.h"
#include "placement/diffusion/shifting.h"
#include "tests/fuzz/fuzz.h"

static void check_envelope(struct str input)
{
    static const struct seal seal = {.node_count = 4};
    struct message sent = {(uint8_t)input.ptr[0], 1, 2, 3, str_skip(input, 1), STR("")};
    struct buf bytes = {0};

    message_encode(&seal, &sent, 5, 6, &bytes);
    for (enum message_route route = ROUTE_PUBLISHED; route <= ROUTE_APPENDED; route++) {
        size_t flipped = input.len * 31 % bytes.len;
        struct message got;
        struct postmark postmark;
        struct error err;

        assert(!message_decode(&seal, route, input, &got, &postmark, &err));
        if (message_decode(&seal, route, buf_str(&bytes), &got, &postmark, &err))
            assert(got.kind == sent.kind && got.sender == 1 && str_equal(got.body, sent.body));
        bytes.data[flipped] ^= 1;
        assert(!message_decode(&seal, route, buf_str(&bytes), &got, &postmark, &err));
        bytes.data[flipped] ^= 1;
    }
    buf_free(&bytes);
}

/* What decodes is what an encoder writes, so it has the same length when written again. */
static void check_payloads(struct str body)
{
    struct bloom bloom;
    struct demand_report report;
    struct share share;
    struct buf again = {0};

    if (payload_decode_snapshot(body, &bloom)) {
        payload_encode_snapshot(&bloom, &again);
        assert(str_equal(buf_str(&again), body));
        bloom_free(&bloom);
    }
    buf_truncate(&again, 0);
    if (payload_decode_report(body, &report)) {
        payload_encode_report(&report, &again);
        assert(again.len == body.len);
        free(report.items);
    }
    if (payload_decode_share(body, 1, 4, &share)) {
        for (size_t i = 0; i < share.count; i++) {
            assert(share.items[i].home < 4 || share.items[i].home == NO_CACHE);
            assert(share_find(&share, share.items[i].id) != NULL);
        }
        share_free(&share);
    }
    buf_free(&again);
}

/* The body is tried both as it is and as the plain text of a batch. */
static void check_purges(struct str body)
{
    static const struct seal seal = {.node_count = 4};
    struct purge_batch sent = {0};
    struct purge_batch got;
    struct buf encrypted = {0};

    assert(!purge_batch_decrypt(&seal, body, &got));
    buf_add_str(&sent.purges, body);
    purge_batch_encrypt(&seal, &sent, &encrypted);
    if (purge_batch_decrypt(&seal, buf_str(&encrypted), &got)) {
        assert(got.count > 0 && str_equal(buf_str(&got.purges), body));
        purge_batch_free(&got);
    }
    buf_free(&encrypted);
    purge_batch_free(&sent);
}

static void check_bulletin(struct str body)
{
    struct wire_reader in = {.rest = body};
    struct bulletin_item item;
    struct buf again = {0};

    while (bulletin_next(&in, NOW_MS, &item)) {
        assert(item.kind != BULLETIN_USAGE || item.usage.visit_count <= BULLETIN_VISITS);
        assert(item.kind != BULLETIN_CHOICE || item.choice.strategy < BULLETIN_CANDIDATES);
        bulletin_add(&again, &item, NOW_MS);
        assert(again.len == body.len - in.rest.len);
    }
    buf_free(&again);
}

static uint32_t parent_of(void *context, uint64_t id, uint32_t node)
{
    (void)context;
    (void)id;
    return node == 0 ? NO_CACHE : 0;
}

/* Whatever a parent says of its load, the share that is passed up to it stays a share. */
static void check_load(struct str body)
{
    struct shifting *shifting = shifting_open(&(struct shifting_settings){2, 1, 0});
    struct fate_count requests = {.id = 1, .requests[FATE_SERVED] = 100};
    struct shifting_round round = {parent_of, NULL, 1, 100, &requests, 1};
    size_t count;

    (void)shifting_hear_report(shifting, 0, body);
    for (int i = 0; i < 3; i++) {
        (void)shifting_end_round(shifting, &round);

        double share = shifting_documents(shifting, &count)->quota.declined_share;

        assert(count == 1 && share >= 0 && share <= 1);
    }
    shifting_close(shifting);
}

static void fuzz(struct str input)
{
    if (input.len == 0)
        return;
    check_envelope(input);
    check_payloads(str_skip(input, 1));
    check_purges(str_skip(input, 1));
    check_bulletin(str_skip(input, 1));
    check_load(str_skip(input, 1));
}
