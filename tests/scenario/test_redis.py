"""The ways to reach Redis, and what nodes do when it fails."""

import re
import tempfile
import uuid
from urllib.parse import quote

import pytest
from harness import REPOSITORY, Redis, eventually, free_port
from harness.digests import announce

PASSWORD = "s3cr3t/@:%word"
LOGIN = f"copse:{quote(PASSWORD, safe='')}"
LEAST_ACL = re.search(r"ACL SETUSER copse on >PASSWORD (.*)",
                      (REPOSITORY / "docs/protocol.md").read_text())[1].split()


def add_user(redis, *changes):
    assert redis.command("acl", "setuser", "copse", "on", f">{PASSWORD}", *LEAST_ACL,
                         *changes) == b"OK\n"


def connected(node):
    return node.metric("copse_group_redis_connected") == 1


def warnings(node):
    assert "s3cr3t" not in node.stderr
    return [line for line in node.stderr.splitlines() if "warning" in line and "Redis" in line]


def assert_sharing(a, b, origin):
    announce(a, [b], origin)
    announce(b, [a], origin)


def count(redis, name):
    """A figure of INFO."""
    return int(re.search(rf"{name}[:=](\d+)", redis.command("info", "all").decode())[1])


def test_the_documented_acl_is_enough(group, redis, origin):
    add_user(redis)
    a, b = group(["a", "b"], {"group.redis": f"redis://{LOGIN}@localhost:{redis.port}",
                              "placement.epoch": "1s"})
    assert_sharing(a, b, origin)
    eventually(lambda: a.metric("copse_placement_shares_total") > 0)
    assert b"user=copse" in redis.command("client", "list")
    assert redis.command("acl", "log").strip() == b""


@pytest.mark.parametrize("change, cause", [
    ("-publish", "'publish'"), ("-subscribe", "'subscribe'"), ("-xrange", "'xrange'"),
    ("-time", "'time'"), ("-set", "'set'"), ("resetchannels", "channel"),
])
def test_a_missing_permission_is_named_once(group, redis, origin, change, cause):
    add_user(redis, change)
    a, = group(["a"], {"group.redis": f"redis://{LOGIN}@127.0.0.1:{redis.port}"})
    eventually(lambda: warnings(a) and int(redis.command("acl", "log").split()[1]) >= 2,
               "a second refusal")
    assert len(warnings(a)) == 1 and cause in warnings(a)[0]
    assert a.get(origin.serve("/page", "text")).body == b"text"


@pytest.mark.parametrize("login, options, cause", [
    ("copse:s3cr3t-not@", [], "the user or the password is wrong"),
    (":s3cr3t@", [], "it takes no password"),
    (":s3cr3t@", ["--rename-command", "AUTH", ""], "it takes no password"),  # Quotes it back.
    ("", ["--requirepass", "other"], "it wants a password"),
])
def test_a_wrong_login_is_named_once(group, redis, login, options, cause):
    redis.kill()
    redis.argv += [*options, "--loglevel", "verbose"]
    redis.start()
    a, = group(["a"], {"group.redis": f"redis://{login}127.0.0.1:{redis.port}"})
    eventually(lambda: redis.stdout.count("Accepted") >= 5, "several attempts")
    assert len(warnings(a)) == 1 and cause in warnings(a)[0]
    assert not connected(a)


def test_a_unix_socket_with_a_database_and_a_password_file(group, redis, origin, cleanup, tmp_path):
    path = cleanup.enter_context(tempfile.TemporaryDirectory()) + "/redis.sock"  # A short one.
    redis.kill()
    redis.argv += ["--unixsocket", path]
    redis.start()
    add_user(redis, "+select")
    (tmp_path / "password").touch(0o600)
    (tmp_path / "password").write_text(PASSWORD + "\n")
    a, b = group(["a", "b"], {"group.redis": f"unix://copse@{path}?db=3",
                              "group.redis_password_file": tmp_path / "password"})
    assert_sharing(a, b, origin)
    assert re.findall(rb"db\d+", redis.command("info", "keyspace")) == [b"db3"]
    assert warnings(a) == []


@pytest.mark.parametrize("apart_by", ["secret", "database"])
def test_groups_share_a_redis(group, redis, origin, apart_by):
    first = group(["a", "b"])
    second = group(["a", "b"], {} if apart_by == "secret" else {
        "group.redis": redis.url + "/1", "group.secret_file": first.secret_file})
    for a, b in (first, second):
        assert_sharing(a, b, origin)
    for node in (*first, *second):
        assert node.metric("copse_group_messages_dropped_total") == 0
        assert node.metric("copse_group_tree_mismatches") == 0


def test_nodes_serve_without_redis_and_repair_their_digests(group, redis, origin):
    nodes = group(["a", "b"], absent=["a", "b"])
    origin.serve("/page", "text")

    def fetch_while_away():
        eventually(lambda: not connected(a) and not connected(b))
        url = origin.url(f"/page?{uuid.uuid4()}")
        assert a.get(url).body == b"text"
        return url

    def assert_repaired(url):
        eventually(lambda: b.get(url, {"Cache-Control": "only-if-cached"}).status == 200)

    redis.kill()
    a, b = nodes.start("a"), nodes.start("b")
    for _ in ("absent at the start", "killed"):
        redis.kill()
        url = fetch_while_away()
        redis.start()
        assert_repaired(url)
    with redis.frozen():
        url = fetch_while_away()
    assert_repaired(url)
    with b.frozen():
        eventually(lambda: connected(a))
        redis.command("client", "kill", "type", "pubsub")
        url, sent = origin.url("/page?last"), a.metric("copse_group_messages_sent_total")
        a.get(url)
        eventually(lambda: a.metric("copse_group_messages_sent_total") >= sent + 2)
    assert_repaired(url)
    assert b.metric("copse_group_messages_dropped_total") == 0


def test_a_return_of_redis_costs_each_node_one_snapshot(group, redis):
    nodes = group([f"n{number}" for number in range(6)], {"workers": 1, "placement.epoch": "1000h"})
    redis.kill()
    eventually(lambda: not any(map(connected, nodes)))
    redis.start()
    eventually(lambda: all(map(connected, nodes)))
    received = nodes["n0"].metric("copse_group_messages_received_total")
    eventually(lambda: nodes["n0"].metric("copse_group_messages_received_total") >= received + 5)
    # Each also tests a write, and one may have been waiting to answer a hello.
    assert 2 * 6 <= count(redis, "cmdstat_set:calls") <= 3 * 6


@pytest.fixture
def replica(cleanup, tmp_path, redis):
    redis.command("config", "set", "repl-diskless-sync-delay", 0)
    server = Redis(tmp_path / "replica")
    server.argv += ["--replicaof", "127.0.0.1", str(redis.port)]
    server.start()
    cleanup.callback(server.kill)
    eventually(lambda: b"master_link_status:up" in server.command("info", "replication"))
    return server


@pytest.fixture
def sentinel(cleanup, tmp_path, redis, replica):
    server = Redis(tmp_path / "sentinel")
    (server.folder / "sentinel.conf").write_text(
        f"bind 127.0.0.1\nport {server.port}\n"
        f"sentinel monitor main 127.0.0.1 {redis.port} 1\n"
        "sentinel down-after-milliseconds main 1000\n")
    server.argv = ["redis-sentinel", "sentinel.conf"]
    server.start()
    cleanup.callback(server.kill)
    eventually(lambda: b"master-link-status\nok" in server.command("sentinel", "replicas", "main"))
    return server


@pytest.mark.parametrize("old_master", ["stays", "dies"])
def test_nodes_follow_a_failover(group, redis, replica, sentinel, origin, old_master):
    add_user(redis)
    add_user(replica)
    sentinels = f"127.0.0.1:{free_port()},localhost:{sentinel.port}"  # The first is down.
    a, b = group(["a", "b"], {"group.redis": f"redis+sentinel://{LOGIN}@{sentinels}/main"})
    if old_master == "dies":
        redis.kill()
    else:
        eventually(lambda: sentinel.command("sentinel", "failover", "main") == b"OK\n")
    eventually(lambda: all(f"on Redis at 127.0.0.1:{replica.port}" in node.stderr
                           for node in (a, b)), "the nodes to move")
    assert_sharing(a, b, origin)
    assert "s3cr3t" not in a.stderr


def test_a_replica_and_an_unknown_master_are_named(group, replica, sentinel):
    a, = group(["a"], {"group.redis": replica.url})
    b, = group(["b"], {"group.redis": f"redis+sentinel://127.0.0.1:{sentinel.port}/other"})
    eventually(lambda: "it is a replica" in a.stderr and "knows no master of that name" in b.stderr)
    assert "joined" not in a.stderr + b.stderr
