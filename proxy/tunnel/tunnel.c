#include "proxy/tunnel/tunnel.h"

#include <errno.h>
#include <sys/ioctl.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "base/loop.h"
#include "base/splicer.h"

#define BLOCK_SIZE (64 * KIB)
#define BLOCKS_PER_TURN 4
/* Less at a time is cheaper to copy than to splice. */
#define SMALLEST_BULK (16 * KIB)

struct side {
    struct tunnel *tunnel;
    struct side *other;
    struct conduit conduit;
    struct watch *watch;
    struct timer *unread; /* Under TLS, for bytes of which the watch would not tell. */
    struct buf unsent;    /* For this side. While there is any, the other is not read. */
    bool has_ended;       /* It has sent all that it will. */
    bool was_cut_off;     /* It has ended without a close_notify. */
    bool was_reset;       /* Sending has found that out, after which reading shows a plain end. */
    bool was_told_end;
    bool is_ignored;
    bool awaits_turn;
    bool sends_bulk;
    uint64_t allowance; /* How much more of it is read. */
    uint64_t bytes_sent;
};

struct tunnel {
    struct job job;
    struct worker *worker;
    struct account account;
    unsigned status;
    struct side client;
    struct side server;
    struct timer *timer;
    int64_t active_ms;
    struct pacer_turn turn; /* For what the server sends. */
    struct timer *next_turn;
};

static void close_side(struct side *side, bool reset)
{
    watch_close(side->watch);
    timer_close(side->unread);
    conduit_close(&side->conduit, reset);
    buf_free(&side->unsent);
}

enum ending {
    ENDED_WELL,
    ENDED_BY_US,
    ENDED_BROKEN,
};

static void destroy(struct tunnel *tunnel, enum ending ending)
{
    account_record(&tunnel->account, tunnel->worker,
                   (struct account_result){.status = tunnel->status,
                                           .completed = ending == ENDED_WELL,
                                           .bytes = tunnel->client.bytes_sent});
    gate_leave_tunnel(tunnel->worker->commons->gate, &tunnel->account.inquiry->client);
    close_side(&tunnel->client, ending == ENDED_BROKEN);
    close_side(&tunnel->server, ending == ENDED_BROKEN);
    timer_close(tunnel->timer);
    timer_close(tunnel->next_turn);
    job_end(&tunnel->job);
    inquiry_release(tunnel->account.inquiry);
    free(tunnel);
}

/* Returns what it could not send. A side that takes no more may still have something to say, so
 * what is meant for it is dropped, and reading it shows how it ended. */
static struct str send_to(struct side *side, struct str bytes)
{
    ssize_t sent = conduit_send(&side->conduit, bytes);

    if (sent >= 0) {
        side->bytes_sent += (uint64_t)sent;
        return str_skip(bytes, (size_t)sent);
    }
    if (errno == EAGAIN)
        return bytes;
    side->was_reset |= errno == ECONNRESET;
    side->other->has_ended = true;
    return STR("");
}

static void flush(struct side *side)
{
    if (side->unsent.len == 0)
        return;
    buf_drop_front(&side->unsent, side->unsent.len - send_to(side, buf_str(&side->unsent)).len);
    if (side->unsent.len == 0)
        buf_free(&side->unsent);
}

static bool may_read(const struct side *side)
{
    return !side->has_ended && !side->awaits_turn && side->other->unsent.len == 0;
}

static bool may_splice(const struct side *side)
{
    return side->sends_bulk && !side->is_ignored && side->tunnel->worker->splicer != NULL &&
           !conduit_is_encrypted(&side->conduit) && !conduit_is_encrypted(&side->other->conduit);
}

/* What the other side does not take must be kept in memory, so it bounds a splice. */
static size_t block_size(const struct side *side)
{
    if (!may_splice(side))
        return BLOCK_SIZE;

    size_t room = conduit_room(&side->other->conduit);

    return MAX(MIN(room, SPLICER_CAPACITY), BLOCK_SIZE);
}

/* How much may be read now. If that is 0, it awaits its turn. */
static size_t take_turn(struct side *side)
{
    struct tunnel *tunnel = side->tunnel;
    struct pacer *pacer = tunnel->worker->commons->pacer;
    int waiting = 0;

    if (side != &tunnel->server || !pacer_is_limiting(pacer))
        return MIN(block_size(side), side->allowance);
    if (conduit_has_unread(&side->conduit)) /* The rest of a record that has had its turn. */
        return MIN(PACER_BLOCK, side->allowance);
    if (ioctl(side->conduit.fd, FIONREAD, &waiting) != 0 || waiting == 0)
        return 1; /* To see how it has ended. */

    /* What is booked goes first: more may have come meanwhile, and would queue again. */
    uint64_t most = tunnel->turn.booked > 0 ? tunnel->turn.booked : PACER_BLOCK;
    size_t bytes = MIN(MIN((uint64_t)waiting, most), side->allowance);
    int64_t wait_ms = pacer_ask(pacer, &tunnel->turn, bytes, side->allowance, clock_steady_us());

    side->awaits_turn = wait_ms > 0;
    if (side->awaits_turn) {
        timer_start(tunnel->next_turn, wait_ms);
        return 0;
    }
    pacer_turn_use(&tunnel->turn, bytes);
    return bytes;
}

/* Many end a TLS connection without a close_notify. Where that can be passed on just as it is, the
 * other side still gets the last bytes, which a reset might cost it. */
static bool pass_on_cut(struct side *side)
{
    side->was_cut_off =
        conduit_is_encrypted(&side->conduit) && conduit_is_encrypted(&side->other->conduit);
    side->has_ended = side->was_cut_off;
    return side->was_cut_off;
}

/* Both return as recv() does. */
static ssize_t splice_block(struct side *side, size_t most)
{
    struct side *other = side->other;
    ssize_t count = splicer_relay(side->tunnel->worker->splicer, side->conduit.fd,
                                  other->conduit.fd, most, &other->unsent, &other->was_reset);

    if (count > 0)
        other->bytes_sent += (uint64_t)count - other->unsent.len;
    return count;
}

static ssize_t copy_block(struct side *side, size_t most)
{
    char block[BLOCK_SIZE];
    ssize_t count = conduit_receive(&side->conduit, block, MIN(most, sizeof block));

    if (count > 0 && !side->is_ignored)
        buf_add_str(&side->other->unsent, send_to(side->other, (struct str){block, (size_t)count}));
    return count;
}

static ssize_t relay_block(struct side *side, size_t most)
{
    ssize_t count = may_splice(side) ? splice_block(side, most) : 0;

    /* Splicing stops short at urgent data, so only reading can tell that there is no more. */
    if (count == 0 || (count < 0 && errno == EAGAIN))
        count = copy_block(side, most);
    side->sends_bulk = count >= (ssize_t)SMALLEST_BULK;
    return count;
}

/* False if the side has broken. */
static bool relay_from(struct side *side)
{
    for (int i = 0; i < BLOCKS_PER_TURN && may_read(side); i++) {
        size_t most = take_turn(side);

        if (most == 0)
            break;

        ssize_t count = relay_block(side, most);

        if (count < 0)
            return errno == EAGAIN || pass_on_cut(side);
        if (count == 0 && side->was_reset && !conduit_is_encrypted(&side->conduit))
            return false;
        side->allowance -= (uint64_t)count;
        side->has_ended = count == 0 || side->allowance == 0;
        if ((size_t)count < most && !conduit_is_encrypted(&side->conduit))
            break;
    }
    return true;
}

/* False if it must be tried again when the socket is writable. */
static bool tell_end(struct side *side)
{
    int result = side->other->was_cut_off ? shutdown(side->conduit.fd, SHUT_WR)
                                          : conduit_end_sending(&side->conduit);

    return result == 0 || errno != EAGAIN;
}

static void update(struct side *side)
{
    bool owes_end = side->other->has_ended && !side->was_told_end;

    if (owes_end && side->unsent.len == 0) {
        side->was_told_end = tell_end(side);
        owes_end = !side->was_told_end;
    }
    watch_set(side->watch, (may_read(side) ? UV_READABLE : 0) |
                               (side->unsent.len > 0 || owes_end ? UV_WRITABLE : 0));
    if (may_read(side) && conduit_has_unread(&side->conduit))
        timer_start(side->unread, 1);
}

static void on_ready(void *context, int events)
{
    struct side *side = context;
    struct tunnel *tunnel = side->tunnel;

    tunnel->active_ms = (int64_t)uv_now(&tunnel->worker->loop);
    flush(side);
    if ((events & UV_READABLE) && !relay_from(side)) {
        destroy(tunnel, ENDED_BROKEN);
        return;
    }
    update(side);
    update(side->other);
    if (tunnel->client.was_told_end && (tunnel->server.was_told_end || tunnel->client.is_ignored))
        destroy(tunnel, ENDED_WELL);
}

static void on_unread(void *context)
{
    on_ready(context, UV_READABLE);
}

static void on_next_turn(void *context)
{
    struct side *server = context;

    server->awaits_turn = false;
    on_ready(server, UV_READABLE);
}

static void on_timer(void *context)
{
    struct tunnel *tunnel = context;

    if (tunnel->server.awaits_turn) /* The silence is ours. */
        tunnel->active_ms = (int64_t)uv_now(&tunnel->worker->loop);

    int64_t left_ms = tunnel->active_ms + tunnel->worker->commons->settings->timeouts.tunnel_ms -
                      (int64_t)uv_now(&tunnel->worker->loop);

    if (left_ms > 0)
        timer_start(tunnel->timer, left_ms);
    else
        destroy(tunnel, ENDED_BY_US);
}

static void on_abort(struct job *job)
{
    destroy(CONTAINER_OF(job, struct tunnel, job), ENDED_BY_US);
}

static void on_recalled(void *context)
{
    destroy(context, ENDED_BY_US);
}

static struct conduit take_client(struct tunnel *tunnel, const struct tunnel_order *order)
{
    if (order->lender == NULL)
        return (struct conduit){.fd = order->client_fd};

    struct loan *loan = exchange_lend(order->lender, on_recalled, tunnel);

    return (struct conduit){.fd = loan_socket(loan), .client = loan};
}

static void open_side(struct tunnel *tunnel, struct side *side, struct conduit conduit,
                      struct str first)
{
    side->tunnel = tunnel;
    side->other = side == &tunnel->client ? &tunnel->server : &tunnel->client;
    side->conduit = conduit;
    if (conduit_is_encrypted(&conduit))
        side->unread = timer_open(&tunnel->worker->loop, on_unread, side);
    side->allowance = UINT64_MAX;
    side->watch = watch_open(&tunnel->worker->loop, conduit.fd, on_ready, side);
    buf_add_str(&side->unsent, first);
}

static void relay_only_body(struct tunnel *tunnel, uint64_t length)
{
    tunnel->client.is_ignored = true;
    tunnel->server.allowance = length;
    tunnel->server.has_ended = length == 0;
    if (length == LENGTH_UNKNOWN)
        (void)conduit_end_sending(&tunnel->server.conduit);
}

void tunnel_start(struct worker *worker, const struct tunnel_order *order)
{
    struct tunnel *tunnel = xcalloc(1, sizeof *tunnel);

    tunnel->worker = worker;
    tunnel->account = *order->account;
    inquiry_ref(tunnel->account.inquiry);
    tunnel->status = order->status;
    tunnel->active_ms = (int64_t)uv_now(&worker->loop);
    tunnel->timer = timer_open(&worker->loop, on_timer, tunnel);
    tunnel->next_turn = timer_open(&worker->loop, on_next_turn, &tunnel->server);
    job_begin(worker, &tunnel->job, on_abort);
    open_side(tunnel, &tunnel->client, take_client(tunnel, order), order->to_client);
    open_side(tunnel, &tunnel->server, order->server, order->one_way ? STR("") : order->to_server);
    if (order->one_way)
        relay_only_body(tunnel, order->body_left);
    if (tunnel->client.watch == NULL || tunnel->server.watch == NULL) {
        destroy(tunnel, ENDED_BROKEN);
        return;
    }
    update(&tunnel->client);
    update(&tunnel->server);
    timer_start(tunnel->timer, worker->commons->settings->timeouts.tunnel_ms);
}
