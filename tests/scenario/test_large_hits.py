"""Hits that are large enough for the kernel to be lent their pages."""

import socket
import time

import pytest

from harness import eventually, head, pattern, together
from harness.rigs import shared_node

KIB, MIB = 1 << 10, 1 << 20
BODY = pattern(2 * MIB + 5000)  # Two segments that are lent, and one that is copied.
SMALL_BUFFER = 4 * KIB
SLICEABLE = {"ETag": '"1"', "Accept-Ranges": "bytes"}


@pytest.fixture(scope="module")
def proxy(tmp_path_factory):
    with shared_node(tmp_path_factory.mktemp("large")) as started:
        yield started


def stored(proxy, origin, body=BODY, path="/large", fields=()):
    url = origin.serve(path, body, {"Cache-Control": "max-age=3600", **dict(fields)})
    assert proxy.get(url).body == body
    return url


def logged(proxy, url, count):
    """The result and the bytes of each request for the URL, once there are so many."""
    def lines():
        found = [line.split()[3:5] for line in proxy.access_log() if f" {url} " in line]
        return len(found) >= count and [(result, int(size)) for result, size in found]
    return eventually(lines, f"{count} lines")


@pytest.mark.parametrize("removal", ["purge", "eviction"])
def test_unread_bytes_outlive_their_object(node, origin, removal):
    proxy = node({"cache.memory": "2M", "cache.max_object": "1M"}, workers=1)
    body = BODY[:300 * KIB]
    url = stored(proxy, origin, body)
    reader = proxy.connect(receive_buffer=SMALL_BUFFER)
    reader.send_request("GET", url)
    assert logged(proxy, url, 2)[1] == ("TCP_HIT/200", len(body))  # The kernel has it all.
    if removal == "purge":
        assert proxy.request("PUT", url, body="").status == 200
    for number in range(20):
        proxy.get(stored(proxy, origin, bytes(len(body)), f"/other-{number}"))
    assert proxy.request("HEAD", url, {"Cache-Control": "only-if-cached"}).status == 504
    assert reader.read_response().body == body


@pytest.mark.parametrize("offered", [{}, SLICEABLE], ids=["whole", "sliced"])
def test_a_pipeline_gets_each_reply_and_nothing_between(proxy, origin, offered):
    body, size = BODY, len(BODY)
    url, small = stored(proxy, origin, fields=offered), stored(proxy, origin, b"small", "/small")
    spans = [(1, 256 * KIB), (MIB - 1, 2 * MIB), (MIB + 7, size - 1), (size - 9, size - 1)]
    steps = [("GET", url, {}, body), ("HEAD", url, {}, b""), ("GET", url, {}, body),
             *(("GET", url, {"Range": f"bytes={a}-{b}"}, body[a:b + 1]) for a, b in spans),
             ("GET", small, {}, b"small"), ("GET", url, {}, body)]
    with proxy.connect(receive_buffer=64 * KIB) as client:
        client.send(*(head(f"{method} {target} HTTP/1.1", {"Host": "a", **fields})
                      for method, target, fields, _ in steps))
        client.half_close()
        for method, _, fields, expected in steps:
            response = client.read_response(method)
            assert response.status == (206 if fields else 200) and response.body == expected
        assert client.read_to_end() == b""
    sizes = [len(expected) for _, target, _, expected in steps if target == url]
    assert [size for _, size in logged(proxy, url, 1 + len(sizes))[1:]] == sizes
    assert origin.count(url) == 1


def test_several_ranges_keep_their_boundaries(proxy, origin):
    response = proxy.get(stored(proxy, origin), {"Range": "bytes=0-299999,1000000-1999999"})
    boundary = b"--" + response["Content-Type"].partition("boundary=")[2].encode()
    parts = [part.partition(b"\r\n\r\n")[2] for part in response.body.split(boundary)[1:-1]]
    assert parts == [BODY[:300_000] + b"\r\n", BODY[1_000_000:2_000_000] + b"\r\n"]


@pytest.mark.parametrize("version, option", [("HTTP/1.1", "close"), ("HTTP/1.0", "keep-alive")])
def test_the_connection_ends_or_stays_as_asked(proxy, origin, version, option):
    url = stored(proxy, origin)
    with proxy.connect() as client:
        assert client.request("GET", url, {"Connection": option}, version=version).body == BODY
        assert client.at_end() if option == "close" else client.get(url).body == BODY


def test_clients_that_leave_at_any_point_harm_no_other(proxy, origin):
    body = BODY[:256 * KIB]
    url = stored(proxy, origin, body)

    def leave():
        for turn in range(150):
            client = proxy.connect()
            client.send(head(f"GET {url} HTTP/1.1", {"Host": "a"}) * 3)
            client.read(turn * 5000)
            (client.reset if turn % 2 else client.close)()

    def stay():
        with proxy.connect() as client:
            for _ in range(600):  # More than the sink could hold, were it not emptied.
                assert client.get(url).body == body

    before = proxy.descriptors()
    together(leave, stay)
    eventually(lambda: proxy.descriptors() <= before, "the descriptors to be closed")


def test_a_reader_is_given_up_only_when_it_stops(node, origin):
    """It reads too slowly for the socket to become writable within either timeout."""
    body = BODY * 6
    proxy = node()
    url = stored(proxy, origin, body)
    assert proxy.reload({"timeouts.idle": "1s", "timeouts.head": "1s"})
    slow, half_closed, stalled = (proxy.connect(receive_buffer=SMALL_BUFFER) for _ in range(3))
    for client in (slow, half_closed, stalled):
        client.send_request("GET", url)
    half_closed.half_close()

    def read_slowly(client):
        client.read_head()
        taken = b""
        for _ in range(100):
            taken += client.read(SMALL_BUFFER)
            time.sleep(0.02)
        client.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, MIB)
        return taken + client.read(len(body) - len(taken)) == body

    assert together(lambda: read_slowly(slow), lambda: read_slowly(half_closed)) == [True, True]
    [sent] = [size for result, size in logged(proxy, url, 4) if "ABORTED" in result]
    assert stalled.read_response().body == body[:sent] != body
