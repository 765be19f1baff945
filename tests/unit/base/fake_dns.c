#include "tests/unit/base/fake_dns.h"

#include <arpa/nameser.h>
#include <unistd.h>

#include "base/wire.h"
#include "tests/unit/unit.h"

#define HOUR_S 3600
#define ALIAS_TARGET STR("\4real\4test\0")
#define ASKED_NAME STR("\xc0\x0c") /* A pointer to the question. */

struct reply {
    struct buf records;
    uint16_t count;
    uint16_t code;
};

static void put_big_u16(struct buf *out, uint16_t value)
{
    wire_put_u8(out, (uint8_t)(value >> 8));
    wire_put_u8(out, (uint8_t)value);
}

static void add_record(struct reply *reply, struct str name, uint16_t type, uint16_t ttl_s,
                       struct str data)
{
    buf_add_str(&reply->records, name);
    put_big_u16(&reply->records, type);
    put_big_u16(&reply->records, ns_c_in);
    put_big_u16(&reply->records, 0);
    put_big_u16(&reply->records, ttl_s);
    put_big_u16(&reply->records, (uint16_t)data.len);
    buf_add_str(&reply->records, data);
    reply->count++;
}

static void add_many(struct reply *reply, uint16_t type)
{
    if (type == ns_t_aaaa)
        add_record(reply, ASKED_NAME, type, HOUR_S, (struct str){(char[16]){[15] = 1}, 16});
    for (char last = 1; type == ns_t_a && last <= 12; last++)
        add_record(reply, ASKED_NAME, type, HOUR_S, (struct str){(char[]){127, 0, 0, last}, 4});
}

/* False if the query gets no reply. */
static bool choose_reply(struct str label, uint16_t type, struct reply *reply)
{
    struct str loopback = STR("\x7f\0\0\1");

    if (str_equal(label, STR("missing"))) {
        reply->code = ns_r_nxdomain;
    } else if (str_equal(label, STR("broken"))) {
        reply->code = ns_r_servfail;
    } else if (str_equal(label, STR("many"))) {
        add_many(reply, type);
    } else if (type == ns_t_a && str_equal(label, STR("alias"))) {
        add_record(reply, ASKED_NAME, ns_t_cname, 0, ALIAS_TARGET);
        add_record(reply, ALIAS_TARGET, type, HOUR_S, loopback);
    } else if (type == ns_t_a) {
        add_record(reply, ASKED_NAME, type, str_equal(label, STR("brief")) ? 0 : HOUR_S, loopback);
    }
    return !str_equal(label, STR("silent")) && (type == ns_t_a || !str_equal(label, STR("v4only")));
}

/* Returns the question's type. */
static uint16_t read_question(struct str question, struct buf *name)
{
    struct wire_reader in = {.rest = question};
    uint8_t length;

    buf_truncate(name, 0);
    while ((length = wire_get_u8(&in)) != 0) {
        buf_add_str(name, wire_get_bytes(&in, length));
        buf_add_char(name, '.');
    }
    return __builtin_bswap16(wire_get_u16(&in));
}

static void write_reply(struct str query, const struct reply *reply, struct buf *out)
{
    buf_add_str(out, str_first(query, 2));
    put_big_u16(out, 0x8180 | reply->code);
    put_big_u16(out, 1);
    put_big_u16(out, reply->count);
    wire_put_u32(out, 0);
    buf_add_str(out, str_skip(query, NS_HFIXEDSZ));
    buf_add_str(out, buf_str(&reply->records));
}

static void on_query(void *context, int events)
{
    struct fake_dns *dns = context;
    char bytes[NS_PACKETSZ];
    struct sockaddr_in client;
    socklen_t client_size = sizeof client;
    ssize_t size =
        recvfrom(dns->fd, bytes, sizeof bytes, 0, (struct sockaddr *)&client, &client_size);

    (void)events;
    assert_true(size > NS_HFIXEDSZ);

    struct str query = {bytes, (size_t)size};
    uint16_t type = read_question(str_skip(query, NS_HFIXEDSZ), &dns->last_name);
    struct str name = buf_str(&dns->last_name);
    struct reply reply = {0};
    struct buf out = {0};

    if (type == ns_t_a)
        dns->lookups++;
    if (choose_reply(str_cut(&name, '.'), type, &reply)) {
        write_reply(query, &reply, &out);
        assert_true(sendto(dns->fd, out.data, out.len, 0, (struct sockaddr *)&client, client_size) >
                    0);
    }
    buf_free(&out);
    buf_free(&reply.records);
}

int bind_loopback(int type, struct endpoint *endpoint)
{
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    socklen_t size = sizeof address;
    int fd = socket(AF_INET, type | SOCK_CLOEXEC, 0);

    assert_int_equal(bind(fd, (struct sockaddr *)&address, size), 0);
    assert_int_equal(getsockname(fd, (struct sockaddr *)&address, &size), 0);
    *endpoint = endpoint_from_sockaddr((struct sockaddr *)&address);
    return fd;
}

void fake_dns_start(struct fake_dns *dns, uv_loop_t *loop)
{
    *dns = (struct fake_dns){0};
    dns->fd = bind_loopback(SOCK_DGRAM, &dns->endpoint);
    dns->watch = watch_open(loop, dns->fd, on_query, dns);
    watch_set(dns->watch, UV_READABLE);
}

void fake_dns_stop(struct fake_dns *dns)
{
    watch_close(dns->watch);
    close(dns->fd);
    buf_free(&dns->last_name);
}
