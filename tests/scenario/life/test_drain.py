"""SIGTERM lets what is under way finish."""

import os
import signal
import threading
from concurrent import futures

import pytest

from harness import PATIENCE, eventually, in_background
from harness.processes import accepts_connections
from harness.rigs import echo

from .support import HeldDownload, echoes, open_tunnel


def begin_drain(proxy):
    os.kill(proxy.pid, signal.SIGTERM)
    eventually(lambda: proxy.admin("/healthz").status == 503)
    eventually(lambda: not accepts_connections(proxy.port), "the port to close")


def assert_ends_by_itself(proxy):
    eventually(lambda: not proxy.running, "the node to end")
    proxy.stop()


def test_requests_and_tunnels_finish_and_reach_the_disk(node, origins):
    origin, server, release = origins(), origins(raw=echo), threading.Event()
    proxy = node({"cache.dir": "cache", "timeouts.drain": "1h"}, connect_ports=[server.port])
    idle, waiting, halfway = proxy.connect(), proxy.connect(), proxy.connect()
    assert idle.get(origin.serve("/")).status == 200
    download, tunnel = HeldDownload(proxy, origin), open_tunnel(proxy, server)
    waiting.send_request("GET", origin.script("/late", lambda x: x.wait(release) or x.respond("a")))
    halfway.send(f"GET {origin.url()} HTTP/1.1\r\n")
    eventually(lambda: origin.count("/late"))

    begin_drain(proxy)
    assert idle.read_some() == b""
    release.set()
    halfway.send("Host: site\r\n\r\n")
    for client, body in [(waiting, b"a"), (halfway, b"hello")]:
        response = client.read_response()
        assert (response.body, response["Connection"]) == (body, "close")
    assert download.finishes() and download.client.read_some() == b""
    assert echoes(tunnel)
    tunnel.close()
    assert_ends_by_itself(proxy)
    assert "cutting off" not in proxy.stderr and len(proxy.access_log()) == 5

    proxy.start()
    assert proxy.get(download.url).body == download.BODY and origin.count(download.url) == 1


def test_connections_in_the_queue_are_served(node, origin):
    proxy, url = node(), origin.serve("/")
    with proxy.frozen():
        clients = [proxy.connect() for _ in range(300)]
        for client in clients:
            client.send_request("GET", url)
        os.kill(proxy.pid, signal.SIGTERM)
    assert all(client.read_response().body == b"hello" for client in clients)
    assert_ends_by_itself(proxy)


@pytest.mark.parametrize("patience, second", [("200ms", None), ("1h", signal.SIGTERM),
                                              ("1h", signal.SIGINT)])
def test_the_timeout_or_a_second_signal_cuts_off_the_rest(node, origins, patience, second):
    server = origins(raw=echo)
    proxy = node({"timeouts.drain": patience}, connect_ports=[server.port])
    open_tunnel(proxy, server)
    if second:
        begin_drain(proxy)
    os.kill(proxy.pid, second or signal.SIGTERM)
    assert_ends_by_itself(proxy)
    assert "still open: 1" in proxy.stderr


def test_peers_are_told_at_once_and_still_hear_of_writes(group, origin):
    a, b = group(["a", "b"], {"timeouts.drain": "1h"})
    url, writer = origin.serve("/"), a.connect()
    b.get(url)
    download = HeldDownload(a, origin)
    writer.send(f"POST {url} HTTP/1.1\r\n")
    begin_drain(a)
    eventually(lambda: b.metric("copse_group_peers") == 0)
    writer.send("Host: site\r\nContent-Length: 0\r\n\r\n")
    assert writer.read_response().status == 200
    eventually(lambda: b.metric("copse_cache_objects") == 0, "the write to purge the copy")
    assert b.metric("copse_group_peers") == 0
    assert download.finishes()
    assert_ends_by_itself(a)


def test_a_peer_waits_for_a_slow_copy_from_a_node_that_drains(group, origin):
    a, b = group(["a", "b"], {"timeouts.drain": "1h", "group.peer_timeout": "500ms"})
    download, reader = HeldDownload(a, origin), b.connect()

    def peer_has_it():
        reader.send_request("GET", download.url, {"Cache-Control": "only-if-cached"})
        head = reader.read_head()
        return head if head.status == 200 else not reader.read_body(head)

    head = eventually(peer_has_it)
    begin_drain(a)
    rest = in_background(reader.read_body, head)
    assert not futures.wait([rest], timeout=1.6).done  # Three times as long as for a lost peer.
    assert download.finishes() and rest.result(PATIENCE).body == download.BODY
