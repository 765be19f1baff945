"""What passes through the proxy, in both directions, and what becomes of the connections."""

import threading

import pytest

from harness import LAST_CHUNK, PATIENCE, chunk, eventually, head, in_background, pattern
from harness.rigs import assert_refusal, bytes_taken, shared_node

CHUNKED = {"Transfer-Encoding": "chunked"}
OUR_FIELDS = {"Date", "Via", "Cache-Status", "Content-Length"}


@pytest.fixture(scope="module")
def proxy(tmp_path_factory):
    with shared_node(tmp_path_factory.mktemp("node")) as node:
        yield node


@pytest.fixture
def client(proxy):
    with proxy.connect() as connection:
        yield connection


@pytest.fixture
def url(origin):
    """Answers any path with the request's body, or else its target. Nothing is cacheable."""
    return origin.script("*", lambda x: x.respond(x.read_body() or x.request.target))


@pytest.mark.parametrize("method", ["GET", "POST", "PUT", "DELETE", "PATCH", "OPTIONS", "PROPFIND",
                                    "M-SEARCH", "get"])
def test_any_method_passes_with_any_framing(client, origin, url, method):
    for fields, sent, body in [({}, None, b""), ({}, b"", b""), ({}, b"data", b"data"),
                               (CHUNKED, LAST_CHUNK, b""),
                               (CHUNKED, b"2;x=y\r\nda\r\n" + chunk("ta") + LAST_CHUNK, b"data")]:
        assert client.request(method, url, fields, sent).body == (body or b"/")
        seen = origin.requests[-1]
        assert (seen.method, seen.body, seen.whole) == (method, body, True)
        assert seen.fields.frames_a_body() == (sent is not None)


@pytest.mark.parametrize("path", [
    "/a/../b/./c", "/%2e%2E/%2f%00%zz", "//a//", "/a+b?q=a+b%20c&&x", "/a?", "/q?x[]={1}|2",
    "/caf\xc3\xa9?\xff", "/a;v=1", "/http://b/", "/?" + "&".join(["a=1"] * 3000),
], ids=lambda path: ascii(path[:20]))
def test_the_target_arrives_as_sent(client, url, path):
    assert client.get(url[:-1] + path).body == path.encode("latin-1")


@pytest.mark.parametrize("method, tail, target", [("GET", "", "/"), ("GET", "?q", "/?q"),
                                                  ("OPTIONS", "", "*")])
def test_an_empty_path_is_completed(client, url, method, tail, target):
    assert client.request(method, url[:-1] + tail).text == target


def test_request_fields_arrive_as_sent_and_none_is_invented(client, origin, url):
    fields = [("x-b", "1"), ("X-A", "a\tb \xe9"), ("x-b", "2"), ("Empty", ""), ("Cookie", "a=1;b"),
              ("Accept-Encoding", "br"), ("Via", "1.0 before")]
    client.get(url, [("Host", "other.test"), *fields])
    assert origin.requests[0].fields == [("Host", origin.authority), *fields, ("Via", "1.1 edge")]


def test_response_fields_arrive_as_sent(client, origin):
    fields = [("Set-Cookie", "a=1"), ("x-Odd", "a\tb \xe9"), ("Set-Cookie", "b=2"), ("Empty", ""),
              ("Content-Encoding", "gzip"), ("Location", "/elsewhere")]
    response = client.get(origin.serve("/", "not gzip", fields, status=302))
    assert [field for field in response.fields if field[0] not in OUR_FIELDS] == fields
    assert (response.body, response["Via"]) == (b"not gzip", "1.1 edge")
    assert len(response.fields.all("Date")) == 1 and len(origin.requests) == 1


def test_hop_by_hop_fields_stop_here(client, origin):
    hops = [("Connection", "x-one, Upgrade"), ("connection", "X-TWO"), ("X-One", 1), ("X-Two", 2),
            ("Keep-Alive", "timeout=5"), ("Proxy-Connection", "keep-alive"), ("TE", "trailers"),
            ("Upgrade", "h2c"), ("Proxy-Authorization", "Basic eDp5"), ("Proxy-Authenticate", "x")]
    response = client.get(origin.serve("/", "hello", hops), hops)
    assert origin.requests[0].fields.names() == ["Host", "Via"]
    assert set(response.fields.names()) == OUR_FIELDS


@pytest.mark.parametrize("method, sent, seen", [("OPTIONS", 3, "2"), ("TRACE", 1, "0"),
                                                ("GET", 0, "0")])
def test_max_forwards_counts_down_where_it_applies(client, origin, url, method, sent, seen):
    client.request(method, url, {"Max-Forwards": sent})
    assert origin.requests[0]["Max-Forwards"] == seen


def test_the_last_hop_answers_for_itself_without_echoing_secrets(client, origin, url):
    fields = {"Max-Forwards": 0, "Cookie": "secret", "Authorization": "secret", "X-Mark": "seen"}
    trace = client.request("TRACE", url, fields)
    assert "X-Mark: seen" in trace.text and "secret" not in trace.text
    assert client.request("OPTIONS", url, fields).status == 200
    assert client.request("OPTIONS", "*").status == 200
    assert not origin.requests


def test_a_loop_is_noticed(client, url):
    assert_refusal(client.get(url, {"Via": "1.1 a (b, c), 1.1 edge"}), 508, "loop")
    assert client.get(url, {"Via": "1.1 edge-2"}).status == 200


def test_pipelined_requests_are_answered_in_order(client, origin, url):
    requests = [("POST", b"body") if n % 7 == 0 else ("HEAD" if n % 5 == 0 else "GET", None)
                for n in range(100)]
    for n, (method, body) in enumerate(requests):
        client.send_request(method, f"{url}{n}", {"Padding": "x" * 500}, body)
    for n, (method, body) in enumerate(requests):
        assert client.read_response(method).body == (body or b"/%d" % n) * (method != "HEAD")


@pytest.mark.parametrize("method, status, fields", [
    ("HEAD", 200, {"Content-Length": 5}), ("HEAD", 200, CHUNKED), ("HEAD", 200, {}),
    ("GET", 304, {"Content-Length": 5}), ("GET", 304, {}), ("GET", 204, {}),
])
def test_a_reply_without_a_body_keeps_both_connections(client, origin, url, method, status, fields):
    empty = origin.script("/empty", lambda x: x.send_head(status, fields))
    client.send_request(method, empty)
    client.send_request(method, empty)
    for response in [client.read_response(method), client.read_response(method),
                     client.request(method, empty)]:
        assert response.status == status and "Connection" not in response
        assert response["Content-Length"] == ("5" if "Content-Length" in fields else None)
    assert client.get(url).body == b"/" and origin.connections == 1
    assert client.request(method, empty, {"Connection": "close"})["Connection"] == "close"
    assert client.at_end()


def test_an_old_client_keeps_its_connection_only_if_it_asks(client, origin, url):
    kept = client.request("GET", url, {"Connection": "keep-alive"}, version="HTTP/1.0")
    assert kept["Connection"].lower() == "keep-alive"
    client.send(f"GET {url} HTTP/1.0\r\n\r\n")
    assert client.read_response().body == b"/" and client.at_end()
    assert (origin.requests[1].version, origin.requests[1]["Via"]) == ("HTTP/1.1", "1.0 edge")


@pytest.mark.parametrize("version", ["HTTP/1.0", "HTTP/1.1"])
@pytest.mark.parametrize("ending, whole", [(LAST_CHUNK, True), (b"", False), (b"zz\r\n", False)])
def test_a_body_of_unknown_length_looks_whole_only_if_it_is(proxy, origin, version, ending, whole):
    begun, older, client = threading.Event(), proxy.connect(), proxy.connect()
    older.request("OPTIONS", "*")  # libmicrohttpd tidies up its oldest connection unasked.

    @origin.route("/")
    def url(x):
        x.send(head("HTTP/1.1 200 OK", CHUNKED), chunk("hello"))
        x.wait(begun)
        x.send(ending)
        x.hang_up()

    client.send_request("GET", url, {"Connection": "keep-alive"}, version=version)
    response = client.read_head()
    begun.set()
    assert response.fields.is_chunked() == (version == "HTTP/1.1")
    assert client.read_body(response).whole == whole
    assert response.body == b"hello" or not whole


@pytest.mark.parametrize("kind", ["hit", "miss", "upload", "pipeline"])
def test_a_half_closed_client_is_answered_and_then_let_go(proxy, origin, url, kind):
    stored = origin.serve("/stored", "/")
    proxy.get(stored)
    requests = {"hit": [("GET", stored)], "miss": [("GET", url)], "upload": [("PUT", url, (), "/")],
                "pipeline": [("GET", url), ("GET", stored), ("GET", url)]}[kind]
    with proxy.frozen():  # So that the end arrives together with the requests.
        client = proxy.connect()
        for request in requests:
            client.send_request(*request)
        client.half_close()
    assert [client.read_response().body for _ in requests] == [b"/"] * len(requests)
    assert client.at_end()


@pytest.mark.parametrize("version, interim", [("HTTP/1.1", [102, 103]), ("HTTP/1.0", [])])
def test_interim_responses_reach_clients_that_know_them(client, origin, version, interim):
    @origin.route("/")
    def url(x):
        x.send_head(102)
        x.send_head(103, {"Link": "</a.css>"})
        x.respond("done")

    response = client.request("GET", url, version=version)
    assert [early.status for early in response.interim] == interim
    assert all(early["Link"] == "</a.css>" for early in response.interim[1:])
    assert response.body == b"done" and "Link" not in response


@pytest.mark.parametrize("origin_invites", [True, False])
def test_a_client_that_expects_continue_is_invited(client, origin, origin_invites):
    @origin.route("/")
    def url(x):
        if origin_invites:
            x.send_head(100)
        x.respond(x.read_body())

    client.send_request("POST", url, {"Expect": "100-continue", "Content-Length": 4})
    assert client.read_head().status == 100
    client.send("data")
    response = client.read_response()
    assert (response.body, response.interim) == (b"data", [])


def refusing(status, chunked, closes):
    def script(x):
        x.send_head(status, CHUNKED if chunked else {"Content-Length": 2})
        x.send(chunk("no") + LAST_CHUNK if chunked else "no")
        x.hang_up() if closes else x.stall()
    return script


@pytest.mark.parametrize("status", [401, 417])
def test_a_refusal_takes_the_place_of_the_invitation(client, origin, status):
    url = origin.script("/", refusing(status, chunked=False, closes=False))
    client.send_request("PUT", url, {"Expect": "100-continue", "Content-Length": 4})
    assert client.read_head().status == status and len(origin.requests) == 1


@pytest.mark.parametrize("closes", [False, True], ids=["stays", "closes"])
@pytest.mark.parametrize("chunked", [False, True], ids=["sized", "chunked"])
@pytest.mark.parametrize("status", [200, 413])
@pytest.mark.parametrize("sent", [10, 16 << 20], ids=["paused", "flooding"])
def test_an_early_answer_reaches_an_uploader(client, origin, status, chunked, closes, sent):
    url = origin.script("/", refusing(status, chunked, closes))
    client.send_request("PUT", url, {"Content-Length": 32 << 20}, bytes(sent))
    response = client.read_response()
    assert (response.status, response.body, response.whole) == (status, b"no", True)


def test_a_large_chunked_answer_to_an_upload_reaches_a_slow_client(proxy, origin):
    body = pattern(8 << 20)
    chunks = b"".join(chunk(body[at:at + 3001]) for at in range(0, len(body), 3001))
    url = origin.serve("/", chunks + LAST_CHUNK, CHUNKED)
    response = proxy.connect(receive_buffer=8192).request("POST", url, body="x")
    assert response.whole and response.body == body


@pytest.mark.parametrize("rest", ["", "0\r\n", "zz\r\n", "1\r\nab\r\n0\r\n\r\n"], ids=ascii)
def test_a_broken_chunked_answer_to_an_upload_never_looks_whole(client, origin, rest):
    body = chunk("a") + rest.encode()
    url = origin.script("/", lambda x: x.respond(body, CHUNKED) or x.hang_up())
    client.send_request("POST", url, {"Connection": "close"}, "x")
    received = client.read_to_end()
    assert received.startswith(b"HTTP/1.1 502") or not received.endswith(LAST_CHUNK)


def test_an_origin_may_answer_while_it_reads(client, origin):
    @origin.route("/")
    def url(x):
        x.send_head(200, CHUNKED)
        while piece := x.stream.read_chunk():
            x.send(chunk(piece))
        x.stream.read(2)
        x.send(LAST_CHUNK)
        x.hang_up()

    client.send_request("POST", url, CHUNKED, chunk("one"))
    assert client.read_head().status == 200 and client.read_chunk() == b"one"
    client.send(chunk("two"), LAST_CHUNK)
    assert (client.read_chunk(), client.read_chunk()) == (b"two", b"")


@pytest.mark.parametrize("ending", ["close", "reset", "bad chunk", "refusal"])
def test_a_broken_upload_never_looks_whole(client, origin, ending):
    begun, over = threading.Event(), threading.Event()

    @origin.route("/")
    def url(x):
        x.stream.read_chunk()
        if ending == "refusal":
            x.send(head("HTTP/1.1 403 No", CHUNKED), chunk("no"), LAST_CHUNK)
        begun.set()
        x.read_body()
        over.set()

    client.send_request("PUT", url, CHUNKED, chunk("first"))
    assert begun.wait(PATIENCE)
    client.send(chunk("more"), "zz\r\n" if ending == "bad chunk" else "")
    if ending in ("close", "reset"):
        getattr(client, ending)()
    else:
        assert client.read_head().status == (403 if ending == "refusal" else 400)
    assert over.wait(PATIENCE) and not origin.requests[0].whole


def test_a_trailer_reaches_the_client_but_not_the_origin(client, origin):
    body = chunk("data") + b"0\r\nSum: 1\r\nContent-Length: 9\r\nKeep-Alive: x\r\n\r\n"
    fields = {**CHUNKED, "Trailer": "Sum"}
    response = client.request("POST", origin.serve("/", body, fields), fields, body)
    assert (response.body, response.trailers) == (b"data", [("Sum", "1")])
    seen = origin.requests[0]
    assert (seen.body, seen.trailers, seen["Sum"], seen["Trailer"]) == (b"data", [], None, None)


def test_a_slow_client_slows_the_origin(client, origin):
    size, taken = 64 << 20, []

    @origin.route("/")
    def url(x):
        x.send_head(200, {"Content-Length": size, "Cache-Control": "no-store"})
        taken.append(bytes_taken(x.stream, size))
        x.send(bytes(size - taken[0]))

    client.send_request("GET", url)
    assert eventually(lambda: taken)[0] < size // 2
    assert client.read_response().body == bytes(size)


def test_a_slow_origin_slows_the_client(client, origin):
    size, go = 64 << 20, threading.Event()
    url = origin.script("/", lambda x: x.wait(go) or x.respond(str(len(x.read_body()))))
    client.send_request("PUT", url, {"Content-Length": size})
    taken = bytes_taken(client, size)
    go.set()
    client.send(bytes(size - taken))
    assert taken < size // 2 and client.read_response().text == str(size)


@pytest.mark.parametrize("asked, answered", [(60_000, 10), (10, 60_000), (60_000, 60_000),
                                             (10, 40_000), (30_000, 30_000)])
def test_large_heads_pass_even_in_a_pipeline(client, origin, asked, answered):
    url = origin.serve("/", pattern(100_000), {"Large": "r" * answered})
    sending = in_background(lambda: [client.send_request("GET", url, {"Cookie": "q" * size})
                                     for size in (asked, 20_000, 20_000)])
    for _ in range(3):
        response = client.read_response()
        assert (response["Large"], response.body) == ("r" * answered, pattern(100_000))
    sending.result(PATIENCE)
    assert origin.requests[0]["Cookie"] == "q" * asked


@pytest.mark.parametrize("method, body, sendings", [("GET", None, 2), ("POST", None, 1),
                                                    ("POST", "x", 1), ("PATCH", "", 1),
                                                    ("LOCK", None, 1)])
def test_only_an_idempotent_request_is_sent_again(client, origin, url, method, body, sendings):
    flaky = origin.script("/flaky", lambda x: x.hang_up() if origin.count("/flaky") == 1
                          else x.respond())
    client.get(url)  # Leaves a connection in the pool.
    assert client.request(method, flaky, body=body).status == (200 if sendings == 2 else 502)
    assert origin.count(flaky) == sendings


def test_a_connection_that_was_logged_in_is_not_passed_on(client, origin, url):
    client.get(url, {"Authorization": "NTLM abcd"})
    client.get(url)
    assert [request.connection for request in origin.requests] == [0, 1]
