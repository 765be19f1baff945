"""CONNECT and WebSocket."""

import pytest

from harness import LAST_CHUNK, PATIENCE, chunk, eventually, head, in_background, pattern
from harness.rigs import assert_refusal, bytes_taken, echo

UPGRADE = {"Connection": "keep-alive, Upgrade", "Upgrade": "WebSocket", "Sec-WebSocket-Key": "a2V5"}


@pytest.fixture
def tunnel_to(node, origins):
    """Returns a node, and a client whose tunnel leads to the function."""
    def start(far_end):
        server = origins(raw=far_end)
        proxy = node(connect_ports=[server.port])
        client = proxy.connect()
        assert client.request("CONNECT", server.authority).status == 200
        return proxy, client
    return start


@pytest.mark.parametrize("early", [0, 10, 100_000])
def test_bytes_and_an_end_right_behind_the_head_arrive(node, origins, early):
    server = origins(raw=lambda stream: stream.send(stream.read_to_end()[::-1], "bye"))
    client = node(connect_ports=[server.port]).connect()
    client.send(head(f"CONNECT {server.authority} HTTP/1.1"), pattern(early))
    client.half_close()
    response = client.read_head()
    assert response.status == 200 and not response.fields.frames_a_body()
    assert client.read_to_end() == pattern(early)[::-1] + b"bye" and not client.was_reset


def test_the_server_may_speak_first_and_end_first(tunnel_to):
    heard = []

    def far_end(stream):
        stream.send("banner")
        stream.half_close()
        heard.append(stream.read_to_end())

    _, client = tunnel_to(far_end)
    assert client.read_to_end() == b"banner"
    client.send("still here")
    client.close()
    assert eventually(lambda: heard) == [b"still here"]


@pytest.mark.parametrize("version", ["HTTP/1.0", "HTTP/1.1"])
def test_a_tunnel_may_follow_other_requests(node, origins, version):
    origin, server = origins(), origins(raw=echo)
    client, keep = node(connect_ports=[server.port]).connect(), {"Connection": "keep-alive"}
    assert client.request("GET", origin.serve("/"), keep, version=version).status == 200
    assert client.request("CONNECT", origin.authority, keep, version=version).status == 403
    assert client.request("CONNECT", server.authority, version=version).status == 200
    client.send("ping")
    assert client.read(4) == b"ping"


def test_much_passes_both_ways_at_once(tunnel_to):
    _, client = tunnel_to(echo)
    data = pattern(24 << 20)
    sending = in_background(lambda: client.send(data) or client.half_close())
    assert client.read_to_end() == data
    sending.result(PATIENCE)


def test_a_side_that_does_not_read_slows_the_other(tunnel_to):
    _, client = tunnel_to(echo)
    assert bytes_taken(client, 256 << 20) < 128 << 20


def test_a_reset_does_not_pass_for_an_end(tunnel_to):
    _, client = tunnel_to(lambda stream: stream.read(1) and stream.reset())
    client.send("x")
    assert client.at_end() and client.was_reset


def test_no_descriptor_is_left_however_tunnels_end(node, origins):
    server = origins(raw=echo)
    proxy = node(connect_ports=[server.port], admin="off", workers=1)
    assert proxy.connect().request("OPTIONS", "*").status == 200
    before = proxy.descriptors()
    for version in ["HTTP/1.0", "HTTP/1.1"] * 5:
        for waits in (True, False):
            for ending in ("close", "reset"):
                client = proxy.connect()
                client.send_request("CONNECT", server.authority, version=version)
                assert not waits or client.read_head().status == 200
                getattr(client, ending)()
    eventually(lambda: proxy.descriptors() <= before, "the descriptors to be closed")


def test_a_malformed_connect_is_explained(node):
    proxy = node()
    for target in ("127.0.0.1", "127.0.0.1:", "http://127.0.0.1:443/", "127.0.0.1:443/", ":443"):
        assert_refusal(proxy.request("CONNECT", target), 400, "host")
    assert_refusal(proxy.request("CONNECT", "127.0.0.1:443", body="x"), 400, "no body")


def test_a_websocket_is_relayed(node, origin):
    @origin.route("/chat")
    def url(x):
        x.send(head("HTTP/1.1 101 Switching", {**UPGRADE, "Sec-WebSocket-Accept": "yes"}), "hi ")
        echo(x.stream)
        x.hang_up()

    client = node().connect()
    client.send(head(f"GET {url}?a HTTP/1.1", {"Host": "a", "Proxy-Authorization": "x", **UPGRADE}),
                "early ")
    response = client.read_head()
    assert (response.status, response["Connection"]) == (101, "Upgrade")
    assert (response["Upgrade"], response["Sec-WebSocket-Accept"]) == ("WebSocket", "yes")
    client.send("late")
    client.half_close()
    assert client.read_to_end() == b"hi early late"
    seen = origin.requests[0]
    assert (seen.target, seen["Sec-WebSocket-Key"]) == ("/chat?a", "a2V5")
    assert seen["Upgrade"] == "websocket" and "Proxy-Authorization" not in seen


@pytest.mark.parametrize("half_closes", [False, True])
@pytest.mark.parametrize("size, chunked", [(0, False), (5, False), (500_000, False),
                                           (500_000, True)])
def test_a_declined_upgrade_is_relayed_and_opens_nothing(node, origin, size, chunked, half_closes):
    body = pattern(size)
    url = (origin.serve("/", chunk(body) + LAST_CHUNK, {"Transfer-Encoding": "chunked"}, 403)
           if chunked else origin.serve("/", body, {}, 403))
    client = node().connect()
    client.send_request("GET", url, UPGRADE)
    client.send_request("GET", "/unchecked")
    if half_closes:
        client.half_close()
    response = client.read_response()
    assert (response.status, response.body, response.whole) == (403, body, True)
    assert client.at_end() and len(origin.requests) == 1


def test_a_failed_handshake_is_explained(node, origin):
    proxy = node({"timeouts.origin": "300ms"})
    for script, status, cause in [(lambda x: x.hang_up(), 502, "broke off"),
                                  (lambda x: x.send("nonsense\r\n"), 502, "status line"),
                                  (lambda x: x.stall(), 504, "timeouts.origin")]:
        assert_refusal(proxy.get(origin.script("/", script), UPGRADE), status, cause)
