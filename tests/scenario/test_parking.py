"""Connections that have been idle for long enough to be held outside libmicrohttpd."""

import contextlib
import os
import re
import resource
import select
import signal
from pathlib import Path

from harness import LAST_CHUNK, chunk, eventually, head, pattern
from harness.rigs import assert_refusal, echo

# Makes the node look for idle connections four times as often.
BRISK = {"timeouts.head": "1s", "workers": 1}


def is_parked(proxy, client):
    """libmicrohttpd watches its sockets edge-triggered, and the node's own loop does not."""
    ends = f":{proxy.port:04X}", f":{client.socket.getsockname()[1]:04X}"
    rows = (line.split() for line in Path("/proc/net/tcp").read_text().splitlines())
    inodes = {int(row[9]) for row in rows if (row[1][-5:], row[2][-5:]) == ends}
    for path in Path(f"/proc/{proxy.pid}/fdinfo").iterdir():
        with contextlib.suppress(FileNotFoundError):
            for events, inode in re.findall(r"events: +(\w+) .* ino:(\w+)", path.read_text()):
                if int(inode, 16) in inodes and not int(events, 16) & select.EPOLLET:
                    return True
    return False


def wait_until_parked(proxy, *clients):
    for client in clients:
        eventually(lambda client=client: is_parked(proxy, client), "a connection to be parked")


def used(proxy, url, count):
    clients = [proxy.connect() for _ in range(count)]
    assert all(client.get(url).status == 200 for client in clients)
    return clients


def test_a_parked_connection_works_again(node, origins):
    origin, server, body = origins(), origins(raw=echo), pattern(300_000)
    proxy = node(BRISK, connect_ports=[server.port])
    url, large = origin.serve("/"), origin.serve("/large", body)
    mirror = origin.script("/mirror", lambda x: x.respond(x.read_body()))
    plain, uploader, spliced, tunnel, piecemeal = clients = used(proxy, url, 5)
    for _ in range(2):
        assert uploader.request("POST", mirror, body=body).body == body
        assert spliced.get(large).body == spliced.get(large).body == body
        wait_until_parked(proxy, *clients)
        assert proxy.reload({"limits.fields": 100})
        assert plain.get(url).body == b"hello"
    piecemeal.send("GE")
    eventually(lambda: not is_parked(proxy, piecemeal), "it to wake")
    piecemeal.send(head(f"T {url} HTTP/1.1", {"Host": "a"}))
    assert piecemeal.read_response().body == b"hello"
    tunnel.send(head(f"CONNECT {server.authority} HTTP/1.1"), "early")
    assert tunnel.read_head().status == 200 and tunnel.read(5) == b"early"
    spliced.send_request("GET", large)
    spliced.half_close()
    assert spliced.read_response().body == uploader.request("POST", mirror, body=body).body == body


def test_the_start_of_a_request_is_not_lost(node, origin):
    proxy, url = node(workers=1), origin.serve("/")
    request = head(f"GET {url} HTTP/1.1", {"Host": "a"})
    upload = head(f"PUT {url} HTTP/1.1", {"Host": "a", "Transfer-Encoding": "chunked"})
    cases = [(proxy.connect(), first, cut) for cut in (1, 10, len(request) - 2)
             for first in (request, upload + chunk("a") + LAST_CHUNK)]
    for client, first, cut in cases:
        client.send(first, request[:cut])
        assert client.read_response().status == 200
    wait_until_parked(proxy, *used(proxy, url, 1))  # The others have been idle for longer.
    for client, _, cut in cases:
        client.send(request[cut:])
        assert client.read_response().body == b"hello"
    assert {line.split()[5] for line in proxy.access_log()} <= {"GET", "PUT"}


def test_each_counts_once_and_leaves_nothing_behind(node, origin):
    count = 40  # More than are parked in one turn.
    proxy, url = node({**BRISK, "limits.connections": count}), origin.serve("/")
    clients = used(proxy, url, count)
    before = proxy.descriptors() - count
    wait_until_parked(proxy, *clients)
    assert_refusal(proxy.get(url), 503, "limits.connections")
    assert all(client.get(url).status == 200 for client in clients[:10])
    assert_refusal(proxy.get(url), 503, "limits.connections")
    for number, client in enumerate(clients):
        (client.reset if number % 2 else client.close)()
    eventually(lambda: proxy.descriptors() <= before, "the descriptors to be closed")
    used(proxy, url, count)
    assert_refusal(proxy.get(url), 503, "limits.connections")


def test_they_are_closed_by_a_timeout_a_drain_and_a_stop(node, origin):
    proxies = timing_out, draining, stopping = [node(BRISK) for _ in range(3)]
    clients = [used(proxy, origin.serve("/"), 1)[0] for proxy in proxies]
    for proxy, client in zip(proxies, clients):
        wait_until_parked(proxy, client)
    download = draining.connect()  # It keeps the drain from ending.
    download.send_request("GET", origin.script("/stalled", lambda x: x.stall()))
    eventually(lambda: origin.count("/stalled"))
    assert timing_out.reload({"timeouts.idle": "1500ms"})
    os.kill(draining.pid, signal.SIGTERM)
    assert stopping.end(signal.SIGINT) == 0
    for client in clients:
        client.socket.settimeout(15)  # Less than timeouts.drain.
        assert client.at_end() and not client.was_reset


def test_a_lack_of_descriptors_costs_no_connection(node, origin):
    proxy, url = node(BRISK), origin.serve("/")
    [parked] = used(proxy, url, 1)
    wait_until_parked(proxy, parked)
    unparked, witness = used(proxy, url, 2)
    witness.send("GET / HTTP/1.1\r\n")
    limits = resource.prlimit(proxy.pid, resource.RLIMIT_NOFILE)
    resource.prlimit(proxy.pid, resource.RLIMIT_NOFILE, (3, limits[1]))
    assert witness.read_response().status == 408  # By now the other was due to be parked.
    assert not is_parked(proxy, unparked)
    assert parked.get(url).body == unparked.get(url).body == b"hello"
    resource.prlimit(proxy.pid, resource.RLIMIT_NOFILE, limits)
    wait_until_parked(proxy, parked, unparked)
