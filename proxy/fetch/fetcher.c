/* Drives libcurl's multi handle from the loop. */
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
    bool has_connected;
};

bool fetchers_begin(struct error *err)
{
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

static void on_ready(void *context, int events)
{
    struct socket_state *socket = context;

    if (socket->wanted == 0) {
        watch_set(socket->watch, 0);
        return;
    }
    /* Always read before writing: a server that refuses an upload may be about to reset. */
    act(socket->fetcher, socket->fd,
        CURL_CSELECT_IN | (events & UV_WRITABLE ? CURL_CSELECT_OUT : 0));
}

static struct socket_state *watch_socket(struct fetcher *fetcher, curl_socket_t fd)
{
    struct socket_state *socket = xmalloc(sizeof *socket);

    *socket = (struct socket_state){.fetcher = fetcher, .fd = fd};
    socket->watch = watch_open(fetcher->loop, fd, on_ready, socket);
    if (socket->watch == NULL) {
        free(socket);
        return NULL;
    }
    table_put(&fetcher->sockets, (uint64_t)fd, socket);
    return socket;
}

static void forget_socket(struct fetcher *fetcher, curl_socket_t fd)
{
    struct socket_state *socket = table_remove(&fetcher->sockets, (uint64_t)fd);

    if (socket != NULL)
        watch_close(socket->watch);
    free(socket);
}

static int on_socket(CURL *easy, curl_socket_t fd, int what, void *context, void *unused)
{
    struct fetcher *fetcher = context;
    struct socket_state *socket = table_get(&fetcher->sockets, (uint64_t)fd);
    int wanted = 0;

    (void)easy;
    (void)unused;
    if (what != CURL_POLL_REMOVE)
        wanted = (what & CURL_POLL_IN ? UV_READABLE : 0) | (what & CURL_POLL_OUT ? UV_WRITABLE : 0);
    if (socket == NULL && wanted != 0)
        socket = watch_socket(fetcher, fd);
    if (socket == NULL)
        return 0; /* A transfer that cannot be watched runs into its timeout. */
    socket->wanted = wanted;
    socket->has_connected |= (wanted & UV_READABLE) != 0;
    if (wanted != 0)
        watch_set(socket->watch, wanted);
    else if (!socket->has_connected) /* libcurl closes such a one without telling us. */
        forget_socket(fetcher, fd);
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

struct fetcher *fetcher_open(uv_loop_t *loop, struct mailbox *mailbox, struct resolver *resolver)
{
    struct fetcher *fetcher = xcalloc(1, sizeof *fetcher);

    fetcher->loop = loop;
    fetcher->mailbox = mailbox;
    fetcher->resolver = resolver;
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
