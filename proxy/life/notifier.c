#include "proxy/life/notifier.h"

#include <errno.h>
#include <inttypes.h>
#include <sys/un.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/buf.h"
#include "base/log.h"
#include "base/loop.h"

#define FEEDS_PER_TIMEOUT 3

struct notifier {
    int fd; /* -1 if nobody listens. */
    struct sockaddr_un address;
    socklen_t address_length;
    struct timer *feeding;
    bool has_warned;
};

static void send_state(struct notifier *notifier, struct str state)
{
    if (notifier->fd < 0 ||
        sendto(notifier->fd, state.ptr, state.len, MSG_NOSIGNAL,
               (struct sockaddr *)&notifier->address, notifier->address_length) >= 0)
        return;
    if (!notifier->has_warned)
        log_warning("cannot write to NOTIFY_SOCKET: %s", strerror(errno));
    notifier->has_warned = true;
}

static void feed_watchdog(void *notifier)
{
    send_state(notifier, STR("WATCHDOG=1"));
}

static bool read_number(const char *variable, uint64_t *number)
{
    const char *text = getenv(variable);

    return text != NULL && str_to_u64(str_from(text), number);
}

static void start_feeding(struct notifier *notifier, uv_loop_t *loop)
{
    uint64_t timeout_us;
    uint64_t watched;

    if (!read_number("WATCHDOG_USEC", &timeout_us) || timeout_us == 0 ||
        (read_number("WATCHDOG_PID", &watched) && watched != (uint64_t)getpid()))
        return;
    notifier->feeding = timer_open(loop, feed_watchdog, notifier);
    timer_repeat(notifier->feeding, (int64_t)MAX(timeout_us / 1000 / FEEDS_PER_TIMEOUT, 1));
}

static void open_socket(struct notifier *notifier, struct str name)
{
    /* The loop must not hang on a manager that does not read, but READY must not get lost. */
    struct timeval patience = {.tv_sec = 1};
    struct sockaddr_un *address = &notifier->address;

    if (name.len >= sizeof address->sun_path || (name.ptr[0] != '/' && name.ptr[0] != '@')) {
        log_warning("NOTIFY_SOCKET is ignored: it must start with / or @, and be under %zu bytes",
                    sizeof address->sun_path);
        return;
    }
    address->sun_family = AF_UNIX;
    memcpy(address->sun_path, name.ptr, name.len);
    if (name.ptr[0] == '@')
        address->sun_path[0] = '\0';
    notifier->address_length = (socklen_t)(offsetof(struct sockaddr_un, sun_path) + name.len);
    notifier->fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (notifier->fd < 0)
        log_warning("cannot open a socket for NOTIFY_SOCKET: %s", strerror(errno));
    else
        (void)setsockopt(notifier->fd, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience);
}

struct notifier *notifier_open(uv_loop_t *loop)
{
    struct notifier *notifier = xcalloc(1, sizeof *notifier);
    const char *name = getenv("NOTIFY_SOCKET");

    notifier->fd = -1;
    if (name != NULL && name[0] != '\0')
        open_socket(notifier, str_from(name));
    if (notifier->fd >= 0)
        start_feeding(notifier, loop);
    return notifier;
}

void notifier_close(struct notifier *notifier)
{
    if (notifier == NULL)
        return;
    timer_close(notifier->feeding);
    if (notifier->fd >= 0)
        close(notifier->fd);
    free(notifier);
}

void notify_ready(struct notifier *notifier, const char *status)
{
    struct buf state = {0};

    buf_printf(&state, "READY=1\nSTATUS=%s", status);
    send_state(notifier, buf_str(&state));
    buf_free(&state);
}

void notify_reloading(struct notifier *notifier)
{
    struct buf state = {0};

    buf_printf(&state, "RELOADING=1\nMONOTONIC_USEC=%" PRIu64, uv_hrtime() / 1000);
    send_state(notifier, buf_str(&state));
    buf_free(&state);
}

void notify_stopping(struct notifier *notifier)
{
    send_state(notifier, STR("STOPPING=1\nSTATUS=Stopping"));
}
