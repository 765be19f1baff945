"""Requests inside an inspected CONNECT: what they may ask for, and every kind of reply."""

import base64
import ssl
import threading

import pytest

from harness import LAST_CHUNK, chunk, eventually, head, pattern
from harness.rigs import assert_refusal, echo
from harness.static import respond_with_file

from .support import HOST, UPGRADE

MIB = 1 << 20
FRESH = {"Cache-Control": "max-age=3600", "ETag": '"1"'}
MO = "mo:{SHA}5en6G6MezRroT3XKqkdPOmY/BfQ=\n"
LOGIN = {"Proxy-Authorization": "Basic " + base64.b64encode(b"mo:secret").decode()}


def test_the_second_fetch_is_a_hit_and_is_logged_once(site):
    site.origin.serve("/a", "hello")
    client = site.enter()
    assert site.origin.connections == 0
    first, second = site.get(client, "/a"), site.get(client, "/a")
    assert first.body == second.body == b"hello" and "hit" in second["Cache-Status"]
    assert [(r.target, r["Host"]) for r in site.origin.requests] == [("/a", site.authority)]
    eventually(lambda: len(site.proxy.access_log()) == 3)
    url = f"https://{site.authority}/a"
    assert [line.split()[3:7] for line in site.proxy.access_log()] == [
        ["NONE/200", "0", "CONNECT", site.authority],
        ["TCP_MISS/200", "5", "GET", url], ["TCP_HIT/200", "5", "GET", url]]
    assert site.proxy.metric("copse_https_requests_total") == 2
    assert site.proxy.metric("copse_requests_total", result="tunnel") == 0

    assert site.proxy.reload({"upstream.offline": True})
    assert site.get(site.enter(), "/a").body == b"hello"


def test_an_unlisted_host_shows_its_own_certificate(site, pki):
    site.origin.serve("/a")
    client = site.proxy.connect().connect_tls("127.0.0.1", site.origin.port, pki.client_context())
    assert "Via" not in client.get("/a")
    assert_refusal(site.proxy.request("CONNECT", f"{HOST}:1"), 403, "connect_ports")


def test_nothing_but_the_target_of_the_connect_can_be_reached(site):
    site.origin.serve("*")
    client, port = site.enter(), site.origin.port
    for target, host in [("/", f"other.test:{port}"), ("/", HOST), ("/", f"a.{site.authority}"),
                         (f"https://other.test:{port}/", site.authority),
                         (f"http://{site.authority}/", site.authority),
                         (f"https://{site.authority}/", "other.test")]:
        assert_refusal(client.get(target, {"Host": host}), 421, f"https://{site.authority}")
    assert_refusal(client.get("/", {"Host": f"{site.authority}/x"}), 400, "Host holds")
    assert_refusal(client.get("/", {"Host": f"x@{site.authority}"}), 400, "user name")
    assert_refusal(site.get(client, ".other.test/"), 400, "slash")
    assert_refusal(client.request("CONNECT", site.authority), 400, "inside another")
    assert site.origin.requests == []
    assert site.get(client, f"https://{site.authority.upper()}/").status == 200

    site.context.check_hostname = False
    client = site.secure(site.connect(), "other.test")
    assert_refusal(site.get(client, "/"), 421, "handshake names other.test")
    assert client.at_end()
    assert site.get(site.secure(site.connect(), None), "/").status == 200


def test_what_would_address_the_proxy_goes_to_the_origin(inspected):
    site = inspected({"purge.allow": ["127.0.0.1"]})
    site.origin.serve("*", "origin", ())
    client = site.enter()
    for method, target, fields in [("PURGE", "/a", {}), ("OPTIONS", "*", {}),
                                   ("TRACE", "/a", {"Max-Forwards": 0}),
                                   ("GET", "/copse/copy/x", {"Copse-Peer": "x", **LOGIN}),
                                   ("GET", "/copse/forward/x", {"Copse-Peer": "x"})]:
        assert client.request(method, target, site.fields(fields)).body == b"origin"
        seen = site.origin.requests[-1]
        assert (seen.method, seen.target) == (method, target) and "Proxy-Authorization" not in seen


def test_a_reload_reaches_open_connections(inspected, tmp_path):
    users = tmp_path / "users"
    users.write_text(MO)
    site = inspected({"auth.users_file": users})
    site.origin.serve("/a")
    assert site.proxy.request("CONNECT", site.authority).status == 407
    first, second = site.enter(LOGIN), site.enter(LOGIN)
    assert site.proxy.reload()
    assert site.get(first, "/a").status == 200
    eventually(lambda: any("/a mo " in line for line in site.proxy.access_log()))

    assert site.proxy.reload({"https.inspect": ["other.test"]})
    assert_refusal(site.get(first, "/a"), 421, "no longer inspected")
    users.write_text(MO.replace("mo:", "jo:"))
    assert site.proxy.reload({"https.inspect": [HOST]})
    assert_refusal(site.get(second, "/a"), 403, "login")
    assert first.at_end() and second.at_end()


def test_large_bodies_and_ranges_from_memory_disk_and_slices(inspected):
    site = inspected({"cache": {"memory": "8M", "dir": "cache", "disk": "64M"}})
    bodies = {f"/{size}": pattern(size) for size in (1, 20_000, 900_000, 6 * MIB)}
    site.origin.script("*", lambda x: respond_with_file(x, bodies[x.request.target], FRESH))

    def fetch_all():
        client = site.enter(receive_buffer=64 << 10)
        for path, body in [*bodies.items()] * 2:
            half = len(body) // 2
            assert [site.get(client, path).body == body,
                    site.get(client, path, {"Range": f"bytes={half}-"}).body == body[half:]
                    ] == [True, True], path

    fetch_all()
    asked = len(site.origin.requests)
    site.proxy.stop()
    site.proxy.start()
    fetch_all()
    assert len(site.origin.requests) == asked and site.proxy.metric("copse_disk_reads_total") > 0


def test_the_connection_outlives_replies_written_by_hand(site):
    @site.origin.route("/odd")
    def _(x):
        x.send_head(103, {"Link": "</a>"})
        x.respond(chunk("body") + LAST_CHUNK,
                  {"Transfer-Encoding": "chunked", "X-Large": "x" * int(x.request["Pad"])})

    for version in (ssl.TLSVersion.TLSv1_3, ssl.TLSVersion.TLSv1_2):
        site.context.maximum_version = version
        client = site.enter()
        for method, pad in [("HEAD", 1), ("HEAD", 1), ("GET", 40_000), ("GET", 1)]:
            response = client.request(method, "/odd", site.fields({"Pad": pad}))
            assert (response.whole, len(response["X-Large"])) == (True, pad)
            assert response.body == (b"body" if method == "GET" else b"")
            assert [interim.status for interim in response.interim] == [103]


def test_uploads_and_an_early_reply(site):
    site.origin.script("/echo", lambda x: x.respond(x.read_body()))
    site.origin.script("/no", lambda x: (x.send_head(413, {"Content-Length": 0}), x.stall()))
    client, body = site.enter(), pattern(2 * MIB)
    assert [client.request("POST", "/echo", site.fields(), body).body == body] == [True]
    client.send_request("PUT", "/echo", site.fields({"Transfer-Encoding": "chunked"}),
                        chunk("ab") + LAST_CHUNK)
    client.send_request("POST", "/echo", site.fields(), "pipelined")
    assert [client.read_response().body, client.read_response().body] == [b"ab", b"pipelined"]
    client.send_request("POST", "/no", site.fields({"Content-Length": MIB}), "a start")
    assert client.read_response().status == 413 and client.at_end()


@pytest.mark.parametrize("version", ["HTTP/1.0", "HTTP/1.1"])
def test_only_a_whole_body_ends_with_close_notify(site, version):
    has_head = threading.Event()

    @site.origin.route("*")
    def _(x):
        x.send(head("HTTP/1.1 200 OK", {"Transfer-Encoding": "chunked"}), chunk("some"))
        if x.request.target == "/whole":
            x.send(LAST_CHUNK)
        else:
            x.wait(has_head)
            x.hang_up()

    client = site.enter()
    response = client.request("GET", "/whole", site.fields({"Connection": "close"}), None, version)
    assert (response.body, response.whole, client.at_end()) == (b"some", True, True)

    client = site.enter()
    client.send_request("GET", "/cut", site.fields(), None, version)
    assert client.read_head().status == 200
    has_head.set()
    with pytest.raises((ssl.SSLError, ConnectionResetError)):
        while client.socket.recv(100):
            pass


def test_a_websocket_is_relayed_between_both_sessions(site):
    @site.origin.route("/chat")
    def _(x):
        x.send(head("HTTP/1.1 101 Switching", UPGRADE), "hi")
        x.stream.send(x.stream.read(3 * MIB))
        echo(x.stream)
        x.hang_up()

    site.origin.serve("/declined", pattern(300_000), status=403)
    client, data = site.enter(receive_buffer=64 << 10), pattern(3 * MIB)
    assert site.get(client, "/chat", UPGRADE).status == 101 and client.read(2) == b"hi"
    client.send(data)
    assert [client.read(len(data)) == data] == [True]
    client.socket.sendall(b"a")
    client.socket.sendall(b"b")
    assert client.read(2) == b"ab"
    assert (site.proxy.metric("copse_connections"), site.proxy.metric("copse_tunnels")) == (1, 1)
    client.close()
    site.await_metric("connections", 0)

    client = site.enter()
    response = site.get(client, "/declined", UPGRADE)
    assert (response.status, response.body == pattern(300_000)) == (403, True) and client.at_end()

    assert site.get(site.enter(), "/chat", UPGRADE).status == 101  # Open as the node stops.


def test_a_websocket_to_an_unverified_origin_is_refused(site, pki):
    site.origin.tls = pki.server("other.test").context()
    assert_refusal(site.get(site.enter(), "/chat", UPGRADE), 502, "certificate")
    assert site.origin.requests == []
