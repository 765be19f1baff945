"""A node that cannot start says why, and one that is told to stop does, whatever it is doing."""

import signal

import pytest

from harness import chunk, eventually, free_port
from harness.rigs import black_hole, bytes_taken, echo, failure_of

CHUNKED = {"Transfer-Encoding": "chunked"}


@pytest.mark.parametrize("setting", ["listen", "admin"])
def test_a_port_that_is_taken(node, origin, setting):
    for taken in (origin.authority, node().address):  # Two nodes could share a port unnoticed.
        message = failure_of(**{setting: taken})
        assert f"{taken}: Address already in use" in message and f"{setting}=" in message


def test_a_log_that_cannot_be_written(tmp_path):
    path = tmp_path / "missing/access.log"
    assert f"{path}: No such file or directory" in failure_of(access_log=path)


def test_every_listed_address_serves_and_is_free_again_after_a_stop(node, origin):
    proxy = node(listen=[f"127.0.0.1:{(port := free_port())}", f"127.0.0.2:{port}"])
    for _ in range(2):
        for proxy.host in ("127.0.0.1", "127.0.0.2"):
            assert proxy.connect().get(origin.serve("/")).body == b"hello"
        proxy.stop()
        proxy.start()


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGINT])
def test_it_stops_with_every_kind_of_work_in_flight(node, origins, dns, cleanup, how):
    origin, server, full = origins(), origins(raw=echo), cleanup.enter_context(black_hole())
    proxy = node({"timeouts.connect": "1m", "timeouts.drain": "100ms"},
                 connect_ports=[server.port, full])
    dns.silent.add("silent.test")
    stalled = origin.script("/stalled", lambda x: x.stall())
    begun = origin.script("/begun", lambda x: x.send_head(200, {
        **CHUNKED, "Cache-Control": "max-age=60"}) or x.send(chunk("a")) or x.stall())

    def start(*request, **options):
        client = proxy.connect()
        client.send_request(*request, **options)
        return client

    proxy.connect().send("GET / HTTP/1.1\r\nHalf: a head")
    for authority in ("silent.test:%d" % full, f"127.0.0.1:{full}"):
        start("GET", f"http://{authority}/")
        start("CONNECT", authority)
    start("GET", stalled)
    start("GET", stalled)
    start("GET", stalled, {"Connection": "upgrade", "Upgrade": "websocket"})
    start("POST", stalled, {"Expect": "100-continue", "Content-Length": 9})
    bytes_taken(start("PUT", stalled, {"Content-Length": 1 << 30}), 1 << 30)
    eventually(lambda: origin.count(stalled) >= 4)
    assert start("CONNECT", server.authority).read_head().status == 200
    assert start("GET", origin.serve("/unread", bytes(16 << 20))).read_head().status == 200
    assert start("PUT", "/refused", {"Bad Name": 1, "Content-Length": 9}).read_head().status == 400
    readers = [start("GET", begun, version=version) for version in ("HTTP/1.1", "HTTP/1.0")]
    readers.append(start("PUT", begun, {"Content-Length": 9}))
    heads = [reader.read_head() for reader in readers]

    assert proxy.end(how) == 0
    assert not any(reader.read_body(head).whole for reader, head in zip(readers, heads))
    assert len(proxy.access_log()) == 15
