/* Drives libcurl's multi handle from the loop. */
#include <fcntl.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/machine.h"
#include "proxy/fetch/internal.h"

#define MOST_POOLED_CONNECTIONS 512L

/* A watch lasts as long as its connection, and stays armed between transfers. Setting one up for
 * each transfer would take five system calls. */
struct socket_state {
    struct fetcher *fetcher;
    curl_socket_t fd;
    struct watch *watch;
    int wanted;
    /* libcurl closes a socket that is still connecting without telling us, and its number may be
     * another thread's by the time we hear. So until then we watch a duplicate; afterwards -1. */
    int duplicate;
};

bool fetchers_begin(struct error *err)
{
    if (curl_global_sslset(CURLSSLBACKEND_GNUTLS, NULL, NULL) != CURLSSLSET_OK)
        return error_set(err, "its libcurl does not use GnuTLS; build with libcurl4-gnutls-dev");

    CURLcode code = curl_global_init(CURL_GLOBAL_DEFAULT);

    return code == CURLE_OK || error_set(err, "cannot start libcurl: %s", curl_easy_strerror(code));
}

void fetchers_end(void)
{
    curl_global_cleanup();
}

static void act(struct fetcher *fetcher, curl_socket_t fd, int events)
{
    CURLMsg *message;
    int count;

    (void)curl_multi_socket_action(fetcher->multi, fd, events, &count);
    while ((message = curl_multi_info_read(fetcher->multi, &count)) != NULL) {
        char *transfer = NULL;

        (void)curl_easy_getinfo(message->easy_handle, CURLINFO_PRIVATE, &transfer);
        transfer_on_finished((void *)transfer, message->data.result);
    }
}

static void on_ready(void *context, int events);

static void forget_socket(struct fetcher *fetcher, curl_socket_t fd)
{
    struct socket_state *socket = table_remove(&fetcher->sockets, (uint64_t)fd);

    if (socket == NULL)
        return;
    watch_close(socket->watch);
    if (socket->duplicate >= 0)
        close(socket->duplicate);
    free(socket);
}

/* A transfer that cannot be watched runs into its timeout. */
static void watch_socket(struct fetcher *fetcher, curl_socket_t fd, int wanted)
{
    struct socket_state *socket = xmalloc(sizeof *socket);
    bool is_connecting = (wanted & UV_READABLE) == 0;
    int watched = is_connecting ? fcntl(fd, F_DUPFD_CLOEXEC, 0) : fd;

    *socket = (struct socket_state){
        .fetcher = fetcher,
        .fd = fd,
        .watch = watched >= 0 ? watch_open(fetcher->loop, watched, on_ready, socket) : NULL,
        .wanted = wanted,
        .duplicate = is_connecting ? watched : -1,
    };
    table_put(&fetcher->sockets, (uint64_t)fd, socket);
    if (socket->watch != NULL)
        watch_set(socket->watch, wanted);
    else
        forget_socket(fetcher, fd);
}

static void want(struct fetcher *fetcher, curl_socket_t fd, int wanted)
{
    struct socket_state *socket = table_get(&fetcher->sockets, (uint64_t)fd);

    if (socket != NULL && socket->duplicate < 0) {
        socket->wanted = wanted;
        if (wanted != 0)
            watch_set(socket->watch, wanted);
        return;
    }
    forget_socket(fetcher, fd);
    if (wanted != 0)
        watch_socket(fetcher, fd, wanted);
}

static void on_ready(void *context, int events)
{
    struct socket_state *socket = context;
    struct fetcher *fetcher = socket->fetcher;
    curl_socket_t fd = socket->fd;

    if (socket->wanted == 0) {
        watch_set(socket->watch, 0);
        return;
    }
    /* Read all there is before writing: a server that refuses an upload may be about to reset, and
     * under TLS one read may get no further than a session ticket. */
    bool has_input = (events & socket->wanted & UV_READABLE) != 0;

    act(fetcher, fd, CURL_CSELECT_IN | (has_input ? 0 : CURL_CSELECT_OUT));

    /* It may have gone on to the next address, under the same number and without a word. */
    socket = table_get(&fetcher->sockets, (uint64_t)fd);
    if (socket != NULL && socket->duplicate >= 0)
        want(fetcher, fd, socket->wanted);
}

static int on_socket(CURL *easy, curl_socket_t fd, int what, void *context, void *unused)
{
    int wanted = 0;

    (void)easy;
    (void)unused;
    if (what != CURL_POLL_REMOVE)
        wanted = (what & CURL_POLL_IN ? UV_READABLE : 0) | (what & CURL_POLL_OUT ? UV_WRITABLE : 0);
    want(context, fd, wanted);
    return 0;
}

int fetcher_close_socket(void *context, curl_socket_t fd)
{
    forget_socket(context, fd);
    return close(fd);
}

static void on_timer(void *context)
{
    act(context, CURL_SOCKET_TIMEOUT, 0);
}

static void on_due(struct task *task)
{
    on_timer(CONTAINER_OF(task, struct fetcher, due));
}

static int on_timeout_changed(CURLM *multi, long timeout_ms, void *context)
{
    struct fetcher *fetcher = context;

    (void)multi;
    if (timeout_ms == 0)
        task_post(&fetcher->due);
    else if (timeout_ms > 0)
        timer_start(fetcher->timer, timeout_ms + 1); /* The loop's clock may lag libcurl's. */
    else
        timer_stop(fetcher->timer);
    return 0;
}

struct fetcher *fetcher_open(uv_loop_t *loop, struct mailbox *mailbox, struct resolver *resolver,
                             const struct roots *roots)
{
    struct fetcher *fetcher = xcalloc(1, sizeof *fetcher);

    fetcher->loop = loop;
    fetcher->mailbox = mailbox;
    fetcher->resolver = resolver;
    fetcher->roots = roots;
    fetcher->salt = random_salt();
    fetcher->timer = timer_open(loop, on_timer, fetcher);
    task_init(&fetcher->due, mailbox, on_due);
    list_init(&fetcher->spare_transfers);
    fetcher->multi = allocated(curl_multi_init());
    (void)curl_multi_setopt(fetcher->multi, CURLMOPT_SOCKETFUNCTION, on_socket);
    (void)curl_multi_setopt(fetcher->multi, CURLMOPT_SOCKETDATA, fetcher);
    (void)curl_multi_setopt(fetcher->multi, CURLMOPT_TIMERFUNCTION, on_timeout_changed);
    (void)curl_multi_setopt(fetcher->multi, CURLMOPT_TIMERDATA, fetcher);
    (void)curl_multi_setopt(fetcher->multi, CURLMOPT_MAXCONNECTS, MOST_POOLED_CONNECTIONS);
    (void)curl_multi_setopt(fetcher->multi, CURLMOPT_PIPELINING, CURLPIPE_NOTHING);
    return fetcher;
}

void fetcher_close(struct fetcher *fetcher)
{
    struct list *link;

    while ((link = list_pop(&fetcher->spare_transfers)) != NULL)
        transfer_destroy(CONTAINER_OF(link, struct transfer, spare_link));
    (void)curl_multi_cleanup(fetcher->multi);
    table_free(&fetcher->sockets);
    task_cancel(&fetcher->due);
    timer_close(fetcher->timer);
    free(fetcher);
}
