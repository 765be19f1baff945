"""SIGHUP puts new settings in force, or none of them, and drops nothing."""

import base64
import hashlib
import os
import signal
from pathlib import Path

import pytest

from harness import Node, eventually, free_port
from harness.rigs import assert_refusal, echo

from .support import HeldDownload, echoes, open_tunnel, traffic

SLOW_ALICE = "alice:$2b$08$ZHN.M6FJgqFe3435sThGJuhc8jNyaN2kBr9PwExPL/RaPuxrFtvpG\n"


def users(**passwords):
    digests = {name: hashlib.sha1(word.encode()).digest() for name, word in passwords.items()}
    return "".join(f"{name}:{{SHA}}{base64.b64encode(digest).decode()}\n"
                   for name, digest in digests.items())


def basic(login):
    return {"Proxy-Authorization": "Basic " + base64.b64encode(login.encode()).decode()}


def test_new_rules_hold_on_open_connections_while_work_under_way_finishes(node, origins):
    origin, server = origins(), origins(raw=echo)
    proxy, url = node(connect_ports=[server.port]), origin.serve("/")
    client, other = proxy.connect(), proxy.connect(source="127.0.0.2")
    assert client.get(url).status == other.get(url).status == 200
    download, tunnel = HeldDownload(proxy, origin), open_tunnel(proxy, server)

    assert proxy.reload({"allow": ["127.0.0.1"], "connect_ports": [443],
                         "purge.allow": ["127.0.0.3"]})
    assert_refusal(other.get(url), 403, "(allow)")
    assert_refusal(proxy.request("CONNECT", server.authority), 403, "(connect_ports)")
    assert_refusal(proxy.request("PURGE", url), 403, "purge.allow")
    assert client.get(url).status == 200 and origin.count(url) == 1

    assert proxy.reload({"destinations.deny": ["127.0.0.0/8"]})
    assert_refusal(client.get(url), 403, "(destinations.deny)")
    assert echoes(tunnel) and download.finishes()


def test_a_removed_user_and_an_old_password_stop_working_at_once(node, origins, tmp_path):
    origin, server, file = origins(), origins(raw=echo), tmp_path / "users"
    proxy, url = node(workers=1, connect_ports=[server.port]), origin.serve("/")
    client = proxy.connect()

    def statuses(*logins):
        return [client.get(url, basic(login)).status for login in logins]

    file.write_text(users(ann="a", bob="b", cy="c"))
    assert proxy.reload({"auth.users_file": file})
    assert statuses("ann:a", "bob:b", "cy:c", "dee:d") == [200, 200, 200, 407]
    tunnel = open_tunnel(proxy, server, basic("ann:a"))

    file.write_text(users(bob="new", cy="c", dee="d"))
    assert proxy.reload({"auth.realm": "Office"})
    assert statuses("ann:a", "bob:b", "bob:new", "cy:c", "dee:d") == [407, 407, 200, 200, 200]
    assert "Office" in client.get(url)["Proxy-Authenticate"]
    tunnel.close()
    eventually(lambda: any("CONNECT" in line and " ann " in line for line in proxy.access_log()))

    assert proxy.reload({"auth": None})
    assert client.get(url).status == 200


def test_the_admin_token_is_replaced(node, tmp_path):
    file = tmp_path / "token"
    file.write_text("a" * 32)
    proxy = node(admin_token_file=file)
    file.write_text("b" * 32)
    assert proxy.reload()
    assert [proxy.admin("/explain?url=http://site.test/",
                        fields={"Authorization": "Bearer " + letter * 32}).status
            for letter in "ab"] == [401, 200]


def test_limits_and_timeouts(node, origin):
    proxy, url = node({"timeouts.idle": "1s"}, workers=1), origin.serve("/")
    assert proxy.reload({"limits.fields": 8, "limits.connections": 1, "timeouts.idle": "1h",
                         "timeouts.origin": "100ms"})
    client = proxy.connect()
    assert_refusal(proxy.get(url), 503, "limits.connections")
    stalled = origin.script("/stalled", lambda x: x.stall())
    assert_refusal(client.get(stalled), 504, "timeouts.origin")
    assert_refusal(client.get(url, {f"X-{n}": n for n in range(9)}), 431, "limits.fields")

    assert proxy.reload({"limits.connections": None, "timeouts.origin": None})
    idle = proxy.connect()
    assert idle.get(url).status == 200
    idle.socket.settimeout(2.5)
    with pytest.raises(TimeoutError):  # It outlives the timeout with which the node started.
        idle.read_some()
    assert proxy.reload({"timeouts.idle": "100ms"})
    assert idle.read_some() == b""


def test_a_shorter_timeout_reaches_a_client_that_has_already_stalled(node, origin):
    proxy = node({"timeouts.idle": "1h"})
    client = proxy.connect()
    client.send_request("PUT", origin.script("/", lambda x: x.read_body()), {"Content-Length": 9})
    eventually(lambda: origin.count("/"))
    assert proxy.reload({"timeouts.idle": "200ms"})
    assert_refusal(client.read_response(), 408, "timeouts.idle")


def test_the_way_to_origins(node, origin):
    parent, proxy = node(), node()
    assert proxy.reload({"upstream": {"proxy": parent.url, "bandwidth": "1M"}})
    assert parent.name in proxy.get(origin.serve("/"))["Via"]
    assert proxy.metric("copse_upstream_bandwidth_limit_bytes_per_second") == 1 << 20
    assert proxy.reload({"upstream": {"proxy": None, "offline": "on"}})
    assert "upstream.offline" in proxy.get(origin.serve("/other")).text
    assert proxy.reload({"upstream": None})
    assert parent.name not in proxy.get(origin.url("/other"))["Via"]


def test_a_bad_file_changes_nothing_and_each_mistake_is_placed(node, origin):
    proxy, url = node(), origin.serve("/")
    assert not proxy.reload({"allow": ["127.0.0.2"], "alow": "x", "timeouts.idle": "soon"})
    lines = (proxy.folder / "copse.yaml").read_text().splitlines()
    for key, cause in [("alow", 'unknown key "alow"'), ("idle", "timeouts.idle: ")]:
        number = next(n for n, line in enumerate(lines, 1) if f'"{key}"' in line)
        assert f"copse.yaml:{number}: {cause}" in proxy.stderr
    assert "2 mistakes; the old ones stay in force" in proxy.stderr
    assert proxy.get(url).status == 200

    (proxy.folder / "copse.yaml").unlink()
    os.kill(proxy.pid, signal.SIGHUP)
    eventually(lambda: proxy.metric("copse_reload_failures_total") == 2)
    assert proxy.reload({"alow": None, "timeouts": None})
    assert proxy.get(url).status == 403


@pytest.mark.parametrize("name, spoil, cause", [("copse.yaml", Path.touch, "the file is empty"),
                                                ("copse.yaml", os.mkfifo, "a pipe cannot be read"),
                                                ("users", os.mkfifo, "a pipe cannot be read")])
def test_an_emptied_file_or_a_pipe_leaves_the_rules_in_force(origin, tmp_path, cleanup, name, spoil,
                                                             cause):
    (tmp_path / "users").write_text(users(bob="b"))
    proxy = Node(tmp_path, {"auth.users_file": "users"})
    proxy.start()
    cleanup.callback(proxy.stop)
    (tmp_path / name).unlink()
    spoil(tmp_path / name)
    os.kill(proxy.pid, signal.SIGHUP)
    eventually(lambda: proxy.metric("copse_last_reload_failed"))
    assert f"{name}: {cause}" in proxy.stderr
    assert proxy.get(origin.serve("/")).status == 407


def test_a_setting_that_needs_a_restart_is_named_and_keeps_its_value(node, origin):
    proxy = node({"cache.memory": "1M", "cache.max_object": "64K"})
    changes = {"cache.memory": "2G", "cache.max_object": "65536", "name": "other", "workers": 3,
               "listen": f"127.0.0.1:{free_port()}", "allow": ["127.0.0.2"]}
    assert proxy.reload(changes)
    named = [line.split("warning: ")[1].split()[0] for line in proxy.stderr.splitlines()
             if "until a restart" in line]
    assert named == ["name", "listen", "workers", "cache.memory"]
    assert proxy.metric("copse_cache_memory_limit_bytes") == 1 << 20
    assert proxy.name in proxy.get(origin.serve("/"), source="127.0.0.2")["Via"]
    assert proxy.get(origin.url()).status == 403


def test_overrides_stay_in_force(origin, tmp_path, cleanup):
    proxy = Node(tmp_path, {})
    proxy.argv += ["--set", "allow=127.0.0.2"]
    proxy.start()
    cleanup.callback(proxy.stop)
    assert proxy.reload({"allow": ["127.0.0.1"]})
    assert proxy.get(origin.serve("/")).status == 403
    assert proxy.get(origin.url(), source="127.0.0.2").status == 200


def test_the_log_is_reopened_and_may_change_its_format(node, origin):
    proxy = node()
    (proxy.folder / "access.log").rename(proxy.folder / "access.log.1")
    assert proxy.reload({"access_log_format": "json"})
    eventually((proxy.folder / "access.log").exists)
    proxy.get(origin.serve("/"))
    assert eventually(proxy.access_log)[0].startswith("{")


def test_no_request_fails_through_many_reloads(node, origin, tmp_path):
    file = tmp_path / "users"
    file.write_text(SLOW_ALICE)
    proxy = node({"auth.users_file": file})
    with traffic([proxy], origin, basic("alice:pass:wörd")) as flows:
        for turn in range(20):
            file.write_text(users(**{f"a{n}": "x" for n in range(turn)}) + SLOW_ALICE)
            assert proxy.reload({"allow": ["127.0.0.1", f"10.0.0.{turn}"],
                                 "destinations.deny": [f"ads{turn}.test"],
                                 "timeouts.idle": f"{60 + turn}s"})
            flows()
