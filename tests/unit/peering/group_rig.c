#include "tests/unit/peering/group_rig.h"

#include <signal.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/alloc.h"

#define SECRET STR("the tests' secret")

static bool redis_listens(const struct group_rig *rig)
{
    redisContext *redis = redisConnect("127.0.0.1", rig->redis.server.port);
    bool connected = redis->err == 0;

    redisFree(redis);
    return connected;
}

void start_redis(struct group_rig *rig)
{
    char port[8];

    (void)snprintf(port, sizeof port, "%u", rig->redis.server.port);
    rig->redis_pid = fork();
    assert_true(rig->redis_pid >= 0);
    if (rig->redis_pid == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL); /* In case the test crashes. */
        execlp("redis-server", "redis-server", "--bind", "127.0.0.1", "--port", port, "--save", "",
               "--logfile", "/dev/null", (char *)NULL);
        perror("redis-server");
        _exit(EXIT_FAILURE);
    }
    RUN_UNTIL(&rig->loop, redis_listens(rig));
}

void kill_redis(struct group_rig *rig)
{
    if (rig->redis_pid > 0) {
        kill(rig->redis_pid, SIGKILL);
        waitpid(rig->redis_pid, NULL, 0);
    }
    rig->redis_pid = 0;
}

long long tell_redis(struct group_rig *rig, const char *format, ...)
{
    redisContext *redis = redisConnect("127.0.0.1", rig->redis.server.port);
    va_list arguments;

    va_start(arguments, format);
    redisReply *reply = redisvCommand(redis, format, arguments);
    va_end(arguments);
    assert_non_null(reply);
    assert_int_not_equal(reply->type, REDIS_REPLY_ERROR);

    long long result = reply->type == REDIS_REPLY_INTEGER ? reply->integer : (long long)reply->len;

    freeReplyObject(reply);
    redisFree(redis);
    return result;
}

void inject(struct group_rig *rig, const char *key, struct message message)
{
    struct buf bytes = {0};

    /* Redis is on this machine, so it has our clock. */
    rig->injected_us = MAX(rig->injected_us + 1, clock_wall_ms() * 1000);
    message_encode(&rig->seal, &message, ++rig->serial, rig->injected_us, &bytes);
    if (key != NULL)
        tell_redis(rig, "SET copse:%s:%s %b", rig->seal.group_id, key, bytes.data, bytes.len);
    else
        tell_redis(rig, "PUBLISH copse:%s:bus:0 %b", rig->seal.realm_id, bytes.data, bytes.len);
    buf_free(&bytes);
}

static void add_all_keys(const struct rig_node *node)
{
    for (uint64_t id = node->first_key; id < node->end_key; id++)
        group_key_added(node->group, id);
}

static void list_keys(void *context)
{
    struct rig_node *node = context;

    node->rebuilds++;
    group_keys_reset(node->group, node->end_key - node->first_key);
    add_all_keys(node);
}

static void share_arrived(void *context, struct share share)
{
    struct rig_node *node = context;

    node->shares_arrived++;
    share_free(&node->share);
    node->share = share;
}

static void purge_arrived(void *context, struct str payload, int64_t age_ms)
{
    struct rig_node *node = context;

    buf_printf(&node->purges, "%.*s;", STR_ARG(payload));
    node->purge_age_ms = age_ms;
}

static void purges_lost(void *context)
{
    struct rig_node *node = context;

    node->purge_losses++;
}

void start_node(struct group_rig *rig, uint32_t node)
{
    struct rig_node *self = &rig->nodes[node];
    struct group_host host = {self, list_keys, share_arrived, purge_arrived, purges_lost};

    self->first_key = 0;
    self->end_key = 0;
    self->group = group_open(&rig->loop, rig->resolver, &self->settings, &host);
}

void start_nodes(struct group_rig *rig, uint32_t count)
{
    for (uint32_t node = 0; node < count; node++)
        start_node(rig, node);
    for (uint32_t node = 0; node < count; node++)
        RUN_UNTIL(&rig->loop, stats_of(rig, node).redis_connected &&
                                  stats_of(rig, node).peers_known == count - 1);
}

void stop_node(struct group_rig *rig, uint32_t node)
{
    if (rig->nodes[node].group != NULL)
        group_close(rig->nodes[node].group);
    rig->nodes[node].group = NULL;
    share_free(&rig->nodes[node].share);
    buf_free(&rig->nodes[node].purges);
}

struct group_stats stats_of(struct group_rig *rig, uint32_t node)
{
    return group_read_stats(rig->nodes[node].group);
}

void set_keys(struct group_rig *rig, uint32_t node, uint64_t first, uint64_t end)
{
    struct rig_node *self = &rig->nodes[node];

    for (uint64_t id = self->first_key; id < MIN(first, self->end_key); id++)
        group_key_removed(self->group, id);
    for (uint64_t id = MAX(first, self->end_key); id < end; id++)
        group_key_added(self->group, id);
    self->first_key = first;
    self->end_key = end;
}

size_t count_seen(struct group_rig *rig, uint32_t viewer, uint32_t holder, uint64_t first,
                  uint64_t end)
{
    size_t seen = 0;

    for (uint64_t id = first; id < end; id++) {
        uint32_t holders[NODE_COUNT];
        size_t count = group_holders(rig->nodes[viewer].group, id, holders, NODE_COUNT);

        for (size_t i = 0; i < count; i++)
            seen += holders[i] == holder;
    }
    return seen;
}

bool sees_all_keys(struct group_rig *rig, uint32_t viewer, uint32_t holder)
{
    uint64_t first = rig->nodes[holder].first_key;
    uint64_t end = rig->nodes[holder].end_key;

    /* The last key first, because this is called on every turn of the loop. */
    return count_seen(rig, viewer, holder, end - 1, end) == 1 &&
           count_seen(rig, viewer, holder, first, end) == end - first;
}

int group_rig_set_up(void **state)
{
    struct group_rig *rig = xcalloc(1, sizeof *rig);
    struct endpoint free_port;
    struct error err;

    *state = rig;
    (void)signal(SIGPIPE, SIG_IGN);
    uv_loop_init(&rig->loop);
    fake_dns_start(&rig->dns, &rig->loop);
    rig->resolver =
        resolver_open(&rig->loop, &(struct resolver_settings){&rig->dns.endpoint, 1, 0}, &err);
    rig->tree = four_node_tree("localhost");
    rig->seal = seal_derive(SECRET, rig->tree);
    close(bind_loopback(SOCK_STREAM, &free_port));
    rig->redis.server = (struct redis_host){"redis.test", free_port.port};
    for (uint32_t node = 0; node < NODE_COUNT; node++)
        rig->nodes[node].settings = (struct group_settings){
            .tree = rig->tree,
            .redis = &rig->redis,
            .secret = SECRET,
            .self = node,
            .epoch_ms = HOUR_MS,
        };
    start_redis(rig);
    return 0;
}

int group_rig_tear_down(void **state)
{
    struct group_rig *rig = *state;

    for (uint32_t node = 0; node < NODE_COUNT; node++)
        stop_node(rig, node);
    kill_redis(rig);
    resolver_close(rig->resolver);
    fake_dns_stop(&rig->dns);
    loop_finish(&rig->loop);
    tree_free(rig->tree);
    free(rig);
    return 0;
}
