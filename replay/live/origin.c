#include "replay/live/origin.h"

#include <inttypes.h>
#include <microhttpd.h>
#include <stdatomic.h>
#include <stdio.h>
#include <sys/random.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/hash.h"
#include "replay/live/content.h"

#define BLOCK_BYTES (64 * KIB)
#define MAX_CONNECTIONS 16384U
/* Objects never change, so one pair of validators does for all. */
#define ETAG "\"1\""
#define LAST_MODIFIED "Sat, 01 Jan 2000 00:00:00 GMT"

struct origin {
    const struct trace *trace;
    struct MHD_Daemon *daemon;
    struct address_text address;
    uint64_t run;
    char folder[sizeof "/0123456789abcdef/"];
    _Atomic uint64_t requests;
    _Atomic uint64_t bytes;
};

struct body {
    struct origin *origin;
    uint64_t seed;
    uint64_t size;
};

static ssize_t read_body(void *context, uint64_t offset, char *out, size_t room)
{
    const struct body *body = context;
    size_t count = (size_t)MIN(room, body->size - offset);

    content_fill(body->seed, offset, out, count);
    body->origin->bytes += count;
    return (ssize_t)count;
}

static struct MHD_Response *create_response(struct origin *origin, uint32_t object)
{
    static const char *const fields[][2] = {
        {"Cache-Control", "public, max-age=31536000"},
        {"Content-Type", "application/octet-stream"},
        {"ETag", ETAG},
        {"Last-Modified", LAST_MODIFIED},
    };
    struct origin_object described = origin_describe(origin, object);
    struct body *body = xmalloc(sizeof *body);

    *body = (struct body){origin, described.seed, described.size};

    struct MHD_Response *response = MHD_create_response_from_callback(
        body->size, (size_t)MIN(body->size + 1, BLOCK_BYTES), read_body, body, free);

    if (response == NULL) {
        free(body);
        return NULL;
    }
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        (void)MHD_add_response_header(response, fields[i][0], fields[i][1]);
    return response;
}

static bool field_is(struct MHD_Connection *connection, const char *name, const char *value)
{
    const char *found = MHD_lookup_connection_value(connection, MHD_HEADER_KIND, name);

    return found != NULL && strcmp(found, value) == 0;
}

static bool find_object(const struct origin *origin, const char *target, uint32_t *object)
{
    /* A reverse proxy may pass the absolute form on. */
    const char *path = strstr(target, origin->folder);
    uint64_t number = 0;

    if (path == NULL || !str_to_u64(str_from(path + strlen(origin->folder)), &number) ||
        number >= origin->trace->objects.count)
        return false;
    *object = (uint32_t)number;
    return true;
}

static enum MHD_Result send_response(struct MHD_Connection *connection, unsigned status,
                                     struct MHD_Response *response)
{
    if (response == NULL)
        return MHD_NO;

    enum MHD_Result result = MHD_queue_response(connection, status, response);

    MHD_destroy_response(response);
    return result;
}

static enum MHD_Result answer(void *context, struct MHD_Connection *connection, const char *target,
                              const char *method, const char *version, const char *upload,
                              size_t *upload_size, void **request_state)
{
    struct origin *origin = context;
    uint32_t object = 0;

    (void)method;
    (void)version;
    (void)upload;
    /* A response in the first call would close the connection, and none may go amid an upload. */
    if (*request_state == NULL || *upload_size > 0) {
        *request_state = origin;
        *upload_size = 0;
        return MHD_YES;
    }
    if (!find_object(origin, target, &object))
        return send_response(connection, MHD_HTTP_NOT_FOUND,
                             MHD_create_response_from_buffer(0, NULL, MHD_RESPMEM_PERSISTENT));

    bool unchanged = field_is(connection, "If-None-Match", ETAG) ||
                     field_is(connection, "If-Modified-Since", LAST_MODIFIED);

    origin->requests++;
    return send_response(connection, unchanged ? MHD_HTTP_NOT_MODIFIED : MHD_HTTP_OK,
                         create_response(origin, object));
}

/* Returns the socket, or -1. The port that was chosen replaces a 0 in *address. */
static int listen_on(struct endpoint *address, struct error *err)
{
    struct sockaddr_storage storage;
    struct sockaddr *name = (struct sockaddr *)&storage;
    socklen_t len = endpoint_to_sockaddr(address, &storage);
    int fd = socket(storage.ss_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    int on = 1;

    if (fd >= 0 && setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) == 0 &&
        bind(fd, name, len) == 0 && listen(fd, SOMAXCONN) == 0 &&
        getsockname(fd, name, &len) == 0) {
        *address = endpoint_from_sockaddr(name);
        return fd;
    }
    error_format(err, "the origin cannot listen on %s: %m", endpoint_format(address).text);
    if (fd >= 0)
        close(fd);
    return -1;
}

static bool start(struct origin *origin, struct endpoint address, struct error *err)
{
    if (getrandom(&origin->run, sizeof origin->run, 0) < 0)
        return error_set(err, "cannot get a random number: %m");
    (void)snprintf(origin->folder, sizeof origin->folder, "/%016" PRIx64 "/", origin->run);

    int fd = listen_on(&address, err);

    if (fd < 0)
        return false;
    origin->address = endpoint_format(&address);
    origin->daemon = MHD_start_daemon(MHD_USE_EPOLL_INTERNAL_THREAD | MHD_USE_ITC, 0, NULL, NULL,
                                      answer, origin, MHD_OPTION_LISTEN_SOCKET, fd,
                                      MHD_OPTION_CONNECTION_LIMIT, MAX_CONNECTIONS, MHD_OPTION_END);
    return origin->daemon != NULL || error_set(err, "cannot start the origin: %m");
}

struct origin *origin_open(const struct trace *trace, const struct endpoint *address,
                           struct error *err)
{
    struct origin *origin = xcalloc(1, sizeof *origin);

    origin->trace = trace;
    if (!start(origin, *address, err)) {
        free(origin);
        return NULL;
    }
    return origin;
}

void origin_close(struct origin *origin)
{
    MHD_stop_daemon(origin->daemon);
    free(origin);
}

struct address_text origin_address(const struct origin *origin)
{
    return origin->address;
}

struct origin_object origin_describe(const struct origin *origin, uint32_t object)
{
    struct origin_object described = {
        .size = origin->trace->objects.at[object]->size,
        .seed = hash_pair(origin->run, object),
    };

    (void)snprintf(described.url, sizeof described.url, "http://%s%s%" PRIu32, origin->address.text,
                   origin->folder, object);
    return described;
}

struct origin_counts origin_counts(const struct origin *origin)
{
    return (struct origin_counts){origin->requests, origin->bytes};
}
