"""Each limit and timeout, with its refusal. The limits of the cache are tested with the cache."""

import threading

import pytest

from harness import LAST_CHUNK, PATIENCE, chunk, eventually, pattern
from harness.rigs import assert_refusal, echo

CHUNKED = {"Transfer-Encoding": "chunked"}


def many_fields(count):
    return {f"X-{n}": n for n in range(count)}


@pytest.mark.parametrize("limit", [4096, 65536])
def test_head_size(node, origin, limit):
    proxy, url = node({"limits.head_size": limit}), origin.serve("/", pattern(1 << 20))
    client = proxy.connect()
    for size in (1, limit * 3 // 4, 1):
        assert client.get(url, {"Large": "x" * size}).body == pattern(1 << 20)
    assert proxy.get(url, {"Large": "x" * limit}).status == 431
    assert proxy.get(url + "x" * (8 << 20)).status == 414
    for size in (limit, 400_000):
        assert_refusal(proxy.get(origin.serve("/large", "", {"Large": "x" * size})), 502,
                       "limits.head_size")


def test_a_head_of_any_size_gets_an_answer(node, origin):
    proxy, url = node({"limits.head_size": "8K"}), origin.serve("/")
    sizes = range(7400, 8400, 8)
    for statuses, refusals in [
            ([proxy.get(url, {"Cookie": "x" * size}).status for size in sizes], {431}),
            ([proxy.get(f"{url}?{'x' * size}").status for size in sizes], {414, 431})]:
        served = statuses.count(200)
        assert served > 20 and statuses[served:] and set(statuses[served:]) <= refusals


def test_fields(node, origin):
    proxy = node({"limits.fields": 20})
    assert proxy.get(origin.serve("/", "", many_fields(19)), many_fields(19)).status == 200
    assert_refusal(proxy.get(origin.url(), many_fields(20)), 431, "limits.fields")
    assert_refusal(proxy.get(origin.serve("/more", "", many_fields(20))), 502, "limits.fields")


@pytest.mark.parametrize("setting, other_client_gets", [("limits.connections", 503),
                                                        ("limits.client_connections", 200)])
def test_connections(node, origins, setting, other_client_gets):
    server, url = origins(raw=echo), origins().serve("/")
    proxy = node({setting: 2}, connect_ports=[server.port])
    plain, tunnel = proxy.connect(), proxy.connect()
    assert plain.get(url).status == tunnel.request("CONNECT", server.authority).status == 200
    assert_refusal(proxy.request("PUT", url, body=bytes(4 << 20)), 503, setting)
    assert eventually(lambda: proxy.get(url, source="127.0.0.2").status == other_client_gets)
    for client in (plain, tunnel):
        client.close()
        eventually(lambda: proxy.connect().get(url).status == 200, "the place to be given back")


def test_tunnels(node, origins):
    server = origins(raw=echo)
    proxy = node({"limits.tunnels": 1}, connect_ports=[server.port])
    first, second = proxy.connect(), proxy.connect()
    assert first.request("CONNECT", server.authority).status == 200
    assert_refusal(second.request("CONNECT", server.authority), 503, "limits.tunnels")
    first.close()
    eventually(lambda: second.request("CONNECT", server.authority).status == 200, "room")


@pytest.mark.parametrize("room, expected_stored", [("1200K", (0, 1)), ("8M", (3,))])
def test_beyond_fill_memory_a_body_is_relayed_unstored(node, origin, room, expected_stored):
    proxy = node({"limits.fill_memory": room, "cache.max_object": "1M"})
    body, go = pattern(1_000_000), threading.Event()

    @origin.route("/")
    def url(x):
        x.send_head(200, {"Content-Length": len(body), "Cache-Control": "max-age=3600"})
        x.send(body[:-1])
        x.wait(go)
        x.send(body[-1:])

    clients = [proxy.connect() for _ in range(3)]
    for n, client in enumerate(clients):
        client.send_request("GET", f"{url}?{n}")
        assert client.read_head().status == 200 and client.read(len(body) - 1) == body[:-1]
    go.set()
    assert [client.read(1) for client in clients] == [body[-1:]] * 3
    eventually(lambda: len(proxy.access_log()) == 3)
    stored = [proxy.get(f"{url}?{n}", {"Cache-Control": "only-if-cached"}) for n in range(3)]
    assert [response.status for response in stored].count(200) in expected_stored


@pytest.mark.parametrize("start", ["GET http", "GET / HTTP/1.1\r\nX: "])
def test_a_dribbled_head_is_cut_short(node, start):
    client = node({"timeouts.head": "200ms"}).connect()
    client.send(start)
    client.socket.settimeout(0.02)

    def dribble():
        try:
            return not client.at_end()
        except TimeoutError:
            client.send("x")

    eventually(dribble, "the refusal")
    client.socket.settimeout(PATIENCE)
    assert_refusal(client.read_response(), 408, "timeouts.head")


def test_silent_connections_are_closed_without_a_word(node, origin):
    proxy = node({"timeouts.head": "500ms", "timeouts.idle": "200ms"})
    unused, used = proxy.connect(), proxy.connect()
    assert used.get(origin.serve("/")).status == 200
    assert unused.at_end() and used.at_end()


def test_a_stalled_upload_is_given_up(node, origin):
    client = node({"timeouts.idle": "1s"}).connect()
    client.send_request("PUT", origin.script("/", lambda x: x.read_body()), CHUNKED, chunk("half"))
    assert_refusal(client.read_response(), 408, "timeouts.idle")
    eventually(lambda: origin.open_connections == 0, "the origin to be let go")


@pytest.mark.parametrize("version", ["HTTP/1.0", "HTTP/1.1"])
def test_a_client_that_takes_nothing_is_given_up(node, origin, version):
    proxy = node({"timeouts.idle": "1s"})
    url = origin.serve("/", chunk(bytes(32 << 20)) + LAST_CHUNK, CHUNKED)
    client = proxy.connect()  # Only now, as the proxy would not wait for the body to be made.
    client.send_request("GET", url, version=version)
    assert "_ABORTED/200" in eventually(proxy.access_log)[0]
    assert not client.read_response().whole


def test_waiting_for_the_origin_is_not_the_clients_idleness(node, origin):
    proxy = node({"timeouts.head": "500ms", "timeouts.idle": "500ms", "timeouts.origin": "1200ms"})
    assert_refusal(proxy.get(origin.script("/", lambda x: x.stall())), 504, "timeouts.origin")


def test_an_origin_that_stalls_in_a_body_is_given_up(node, origin):
    proxy = node({"timeouts.origin": "500ms"})
    url = origin.script("/", lambda x: x.send_head(200, CHUNKED) or x.send(chunk("a")) or x.stall())
    response = proxy.get(url)
    assert (response.body, response.whole) == (b"a", False)
    assert_refusal(proxy.request("PUT", origin.script("/deaf", lambda x: x.stall()),
                                 body=bytes(32 << 20)), 504, "timeouts.origin")


@pytest.mark.parametrize("ending", ["close", "reset"])
def test_a_client_that_left_while_waiting_is_noticed(node, origin, ending):
    proxy = node({"timeouts.head": "300ms"})
    client = proxy.connect()
    client.send_request("GET", origin.script("/", lambda x: x.stall()))
    eventually(lambda: origin.requests)
    getattr(client, ending)()
    assert "_ABORTED/000" in eventually(proxy.access_log)[0]


def test_a_request_waits_only_so_long_for_anothers_fetch(node, origin):
    proxy = node({"timeouts.share": "100ms"})
    url = origin.script("/", lambda x: x.stall() if origin.count("/") == 1 else x.respond("own"))
    proxy.connect().send_request("GET", url)
    eventually(lambda: origin.requests)
    assert proxy.get(url).body == b"own"


def test_only_a_silent_tunnel_is_closed(node, origins):
    server = origins(raw=echo)
    proxy = node({"timeouts.tunnel": "600ms"}, connect_ports=[server.port])
    busy, silent = proxy.connect(), proxy.connect()
    for client in (busy, silent):
        assert client.request("CONNECT", server.authority).status == 200
    eventually(lambda: busy.send("x") or (busy.read(1) == b"x" and proxy.access_log()))
    assert silent.at_end()
    busy.send("y")
    assert busy.read(1) == b"y"
