#include "proxy/fetch/dial.h"

#include <errno.h>
#include <netinet/tcp.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/loop.h"
#include "proxy/fetch/unreachable.h"

#define STAGGER_MS 200

struct attempt {
    struct dial *dial;
    bool started;
    int fd;
    struct watch *watch; /* NULL unless it is under way. */
};

struct dial {
    uv_loop_t *loop;
    struct url url;
    int64_t timeout_ms;
    const struct dial_handler *handler;
    void *context;

    struct name_lookup lookup;
    bool resolving;
    struct resolution addresses;
    struct attempt attempts[RESOLVER_MAX_ADDRESSES];
    bool last_was_v4;
    struct timer *stagger;
    struct timer *deadline;
    struct failure failure;
};

static void end_attempt(struct attempt *attempt)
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
    if (dial->resolving)
        resolver_cancel(&dial->lookup);
    dial->resolving = false;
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
    struct attempt *attempt = context;
    struct dial *dial = attempt->dial;
    int fd = attempt->fd;
    int cause = 0;
    socklen_t size = sizeof cause;

    (void)events;
    if (getsockopt(fd, SOL_SOCKET, SO_ERROR, &cause, &size) != 0 || cause != 0) {
        explain_connect_error(&dial->failure, dial->url.authority, cause);
        end_attempt(attempt);
        timer_start(dial->stagger, 0);
        return;
    }
    attempt->fd = -1;
    stop(dial);
    dial->handler->connected(dial->context, fd,
                             &dial->addresses.addresses[attempt - dial->attempts]);
}

static bool start_attempt(struct dial *dial, size_t number)
{
    struct attempt *attempt = &dial->attempts[number];
    struct endpoint endpoint = {dial->addresses.addresses[number], dial->url.port};
    struct sockaddr_storage address;
    socklen_t length = endpoint_to_sockaddr(&endpoint, &address);
    int fd = socket(address.ss_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    int on = 1;

    *attempt = (struct attempt){.dial = dial, .started = true, .fd = fd};
    dial->last_was_v4 = ip_is_v4(&endpoint.ip);
    if (fd >= 0 && (connect(fd, (struct sockaddr *)&address, length) == 0 || errno == EINPROGRESS))
        attempt->watch = watch_open(dial->loop, fd, on_writable, attempt);
    if (attempt->watch == NULL) {
        explain_connect_error(&dial->failure, dial->url.authority, errno);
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
    size_t first_untried = dial->addresses.count;

    for (size_t i = 0; i < dial->addresses.count; i++) {
        if (dial->attempts[i].started)
            continue;
        if (i == 0 || ip_is_v4(&dial->addresses.addresses[i]) != dial->last_was_v4)
            return i;
        first_untried = MIN(first_untried, i);
    }
    return first_untried;
}

static void try_next(void *context)
{
    struct dial *dial = context;
    size_t number;

    while ((number = next_address(dial)) < dial->addresses.count) {
        if (start_attempt(dial, number)) {
            timer_start(dial->stagger, STAGGER_MS);
            return;
        }
    }
    for (size_t i = 0; i < dial->addresses.count; i++) {
        if (dial->attempts[i].watch != NULL)
            return;
    }
    fail(dial);
}

static void on_resolved(struct name_lookup *lookup, const struct resolution *addresses)
{
    struct dial *dial = CONTAINER_OF(lookup, struct dial, lookup);

    dial->resolving = false;
    dial->addresses = *addresses;
    if (addresses->count == 0)
        explain_unresolved(&dial->failure, dial->url.authority, addresses);
    else if (!dial->handler->vet(dial->context, &dial->addresses, &dial->failure))
        dial->addresses.count = 0;
    timer_start(dial->stagger, 0);
}

static void on_deadline(void *context)
{
    struct dial *dial = context;

    if (dial->resolving)
        explain_unresolved(&dial->failure, dial->url.authority,
                           &(struct resolution){.timed_out = true});
    else
        explain_connect_timeout(&dial->failure, dial->url.authority, dial->timeout_ms);
    fail(dial);
}

struct dial *dial_start(uv_loop_t *loop, struct resolver *resolver, const struct url *url,
                        int64_t timeout_ms, const struct dial_handler *handler, void *context)
{
    struct dial *dial = xmalloc(sizeof *dial);
    struct resolution addresses;

    *dial = (struct dial){
        .loop = loop,
        .url = *url,
        .timeout_ms = timeout_ms,
        .handler = handler,
        .context = context,
        .lookup.done = on_resolved,
        .resolving = true,
        .stagger = timer_open(loop, try_next, dial),
        .deadline = timer_open(loop, on_deadline, dial),
    };
    timer_start(dial->deadline, timeout_ms);
    if (resolver_find(resolver, url->host, &addresses, &dial->lookup))
        on_resolved(&dial->lookup, &addresses);
    return dial;
}

void dial_close(struct dial *dial)
{
    if (dial == NULL)
        return;
    stop(dial);
    timer_close(dial->stagger);
    timer_close(dial->deadline);
    free(dial);
}
