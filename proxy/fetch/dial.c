#include "proxy/fetch/dial.h"

#include <errno.h>
#include <netinet/tcp.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/loop.h"
#include "proxy/fetch/unreachable.h"

#define STAGGER_MS 200

struct dial_attempt {
    struct dial *dial;
    bool started;
    int fd;
    struct watch *watch; /* NULL unless it is under way. */
};

struct dial {
    uv_loop_t *loop;
    int64_t timeout_ms;
    const struct dial_handler *handler;
    void *context;

    struct way way;
    bool resolving;
    struct dial_attempt attempts[RESOLVER_MAX_ADDRESSES];
    bool last_was_v4;
    struct timer *stagger;
    struct timer *deadline;
    struct failure failure;
};

static void end_attempt(struct dial_attempt *attempt)
{
    if (attempt->watch == NULL)
        return;
    watch_close(attempt->watch);
    attempt->watch = NULL;
    if (attempt->fd >= 0)
        close(attempt->fd);
}

static void stop(struct dial *dial)
{
    way_cancel(&dial->way);
    for (size_t i = 0; i < RESOLVER_MAX_ADDRESSES; i++)
        end_attempt(&dial->attempts[i]);
    timer_stop(dial->stagger);
    timer_stop(dial->deadline);
}

static void fail(struct dial *dial)
{
    stop(dial);
    dial->handler->failed(dial->context, &dial->failure);
}

static void on_writable(void *context, int events)
{
    struct dial_attempt *attempt = context;
    struct dial *dial = attempt->dial;
    int fd = attempt->fd;
    int cause = 0;
    socklen_t size = sizeof cause;

    (void)events;
    if (getsockopt(fd, SOL_SOCKET, SO_ERROR, &cause, &size) != 0 || cause != 0) {
        explain_connect_error(&dial->failure, way_title(&dial->way), cause);
        end_attempt(attempt);
        timer_start(dial->stagger, 0);
        return;
    }
    attempt->fd = -1;
    stop(dial);
    dial->handler->connected(dial->context, fd,
                             &dial->way.addresses.addresses[attempt - dial->attempts]);
}

static bool start_attempt(struct dial *dial, size_t number)
{
    struct dial_attempt *attempt = &dial->attempts[number];
    struct endpoint endpoint = {dial->way.addresses.addresses[number], dial->way.port};
    struct sockaddr_storage address;
    socklen_t length = endpoint_to_sockaddr(&endpoint, &address);
    int fd = socket(address.ss_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    int on = 1;

    *attempt = (struct dial_attempt){.dial = dial, .started = true, .fd = fd};
    dial->last_was_v4 = ip_is_v4(&endpoint.ip);
    if (fd >= 0 && (connect(fd, (struct sockaddr *)&address, length) == 0 || errno == EINPROGRESS))
        attempt->watch = watch_open(dial->loop, fd, on_writable, attempt);
    if (attempt->watch == NULL) {
        explain_connect_error(&dial->failure, way_title(&dial->way), errno);
        if (fd >= 0)
            close(fd);
        return false;
    }
    (void)setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    watch_set(attempt->watch, UV_WRITABLE);
    return true;
}

/* The families take turns. Returns the count of addresses if all were tried. */
static size_t next_address(const struct dial *dial)
{
    size_t first_untried = dial->way.addresses.count;

    for (size_t i = 0; i < dial->way.addresses.count; i++) {
        if (dial->attempts[i].started)
            continue;
        if (i == 0 || ip_is_v4(&dial->way.addresses.addresses[i]) != dial->last_was_v4)
            return i;
        first_untried = MIN(first_untried, i);
    }
    return first_untried;
}

static void try_next(void *context)
{
    struct dial *dial = context;
    size_t number;

    while ((number = next_address(dial)) < dial->way.addresses.count) {
        if (start_attempt(dial, number)) {
            timer_start(dial->stagger, STAGGER_MS);
            return;
        }
    }
    for (size_t i = 0; i < dial->way.addresses.count; i++) {
        if (dial->attempts[i].watch != NULL)
            return;
    }
    fail(dial);
}

static void on_way_found(struct way *way)
{
    struct dial *dial = CONTAINER_OF(way, struct dial, way);

    dial->resolving = false;
    dial->failure = way->failure;
    timer_start(dial->stagger, 0);
}

static void on_deadline(void *context)
{
    struct dial *dial = context;

    if (dial->resolving) {
        timer_start(dial->deadline, dial->timeout_ms); /* The proxy may yet know the name. */
        way_time_out(&dial->way);
        return;
    }
    explain_connect_timeout(&dial->failure, way_title(&dial->way), dial->timeout_ms);
    fail(dial);
}

struct dial *dial_start(uv_loop_t *loop, struct resolver *resolver, const struct journey *journey,
                        int64_t timeout_ms, const struct dial_handler *handler, void *context)
{
    struct dial *dial = xmalloc(sizeof *dial);

    *dial = (struct dial){
        .loop = loop,
        .timeout_ms = timeout_ms,
        .handler = handler,
        .context = context,
        .resolving = true,
        .stagger = timer_open(loop, try_next, dial),
        .deadline = timer_open(loop, on_deadline, dial),
    };
    timer_start(dial->deadline, timeout_ms);
    way_find(&dial->way, resolver, journey, on_way_found);
    return dial;
}

const struct proxy_address *dial_proxy(const struct dial *dial)
{
    return way_proxy(&dial->way);
}

void dial_close(struct dial *dial)
{
    if (dial == NULL)
        return;
    stop(dial);
    way_close(&dial->way);
    timer_close(dial->stagger);
    timer_close(dial->deadline);
    free(dial);
}
