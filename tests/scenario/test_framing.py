"""Messages that are sloppy but clear are accepted. Those that can be read two ways are refused."""

import pytest

from harness.rigs import assert_refusal, shared_node

OK = "HTTP/1.1 200 OK\r\n"
TE = "Transfer-Encoding: "
HELLO_IN_CHUNKS = "5\r\nhello\r\n0\r\n\r\n"


@pytest.fixture(scope="module")
def proxy(tmp_path_factory):
    with shared_node(tmp_path_factory.mktemp("node")) as node:
        yield node


def answering(origin, text):
    return origin.script("/", lambda x: x.send(text) or x.hang_up())


@pytest.mark.parametrize("text", [
    "HTTP/1.0 200 OK\r\nX: a b\r\n\r\nhello",
    "HTTP/1.1 200\r\nX: a b\r\n\r\nhello",
    "HTTP/1.1  200  OK\r\nX:a b \r\n\r\nhello",
    "HTTP/1.1 200 OK\nX: a b\nContent-Length: 5\n\nhello",
    OK + "X: a\r\n\t b\r\n\r\nhello",
    OK + "X : a b\r\nNo Token: 1\r\n\r\nhello",
    OK + "X: a\x01b\r\n\r\nhello",
    OK + "X: a b\r\nContent-Length: 5\r\nContent-Length: 05\r\n\r\nhello",
    OK + "X: a b\r\nContent-Length: 5, 5 \r\n\r\nhello",
    OK + "X: a b\r\nContent-Length: 5\r\n\r\nhello, and more",
    OK + f"X: a b\r\n{TE}identity\r\nContent-Length: 5\r\n\r\nhello",
    OK + f"X: a b\r\n{TE}Chunked \r\n\r\n005 ;a=b\r\nhello\r\n0\r\n\r\n",
    "HTTP/1.1 100 Continue\r\n\r\n" + OK + "X: a b\r\n\r\nhello",
], ids=ascii)
def test_a_sloppy_response_is_mended(proxy, origin, text):
    response = proxy.get(answering(origin, text))
    assert (response.status, response["X"], response.body) == (200, "a b", b"hello")
    assert response.whole and "No Token" not in response


@pytest.mark.parametrize("status", [299, 418, 599, 999])
def test_an_unknown_status_passes(proxy, origin, status):
    assert proxy.get(origin.serve("/", "hello", {}, status)).status == status


@pytest.mark.parametrize("text, cause", [
    *((OK + f"Content-Length: {length}\r\n\r\nhello", "")
      for length in ["2x", "2, 3", "-5", "+5", "", "9" * 20, "2\r\nContent-Length: 5", "\r\n 5"]),
    (OK + "Content-Length : 2\r\n\r\nhello", "before its colon"),
    (OK + f"Content-Length: 5\r\n{TE}chunked\r\n\r\n" + HELLO_IN_CHUNKS, "both"),
    (OK + f"{TE}gzip, chunked\r\n\r\n" + HELLO_IN_CHUNKS, "Transfer-Encoding"),
    (OK + f"{TE}chunked\r\n{TE}chunked\r\n\r\n" + HELLO_IN_CHUNKS, "Transfer-Encoding"),
    (f"HTTP/1.0 200 OK\r\n{TE}chunked\r\n\r\n" + HELLO_IN_CHUNKS, "HTTP/1.0"),
    (OK + "X: cut off\r\n", "broke off"),
    ("", "broke off"),
    ("SSH-2.0-server\r\n", "HTTP/1"),
    ("HTTP/1.1 2000 OK\r\n\r\n", "HTTP/1"),
    (OK + "X: a\0b\r\n\r\n", "HTTP/1"),
    ("HTTP/1.1 101 Switching\r\nUpgrade: x\r\n\r\n", "unasked"),
    ("HTTP/1.1 103 Hints\r\n\r\n" * 40, "interim"),
], ids=lambda value: ascii(value[:80]))
def test_an_unclear_response_becomes_a_502(proxy, origin, text, cause):
    response = proxy.get(answering(origin, text))
    assert_refusal(response, 502, cause)
    assert origin.authority in response.text


@pytest.mark.parametrize("lines", [
    "Content-Length: 2\r\nContent-Length: 15", "Content-Length: 2, 15", "Content-Length: -1",
    "Content-Length: +15", "Content-Length: 0xf", "Content-Length:", "Content-Length : 15",
    f"Content-Length: {2**64 - 1}", f"Content-Length: 15\r\n{TE}chunked", f"{TE}gzip, chunked",
    f"{TE}identity", f"{TE}chunked ", f"{TE}chunked\r\n{TE}chunked", f"{TE}\r\n chunked",
    "Content-: 15\r\n Length", "X: a\rContent-Length: 15", "X: a\nContent-Length: 15", "X: a\0b",
    "X: a\r\n\0Content-Length: 15", "X: a\r\n: b", "No colon", "Host: second", "X\xe9: 1",
], ids=ascii)
def test_an_unclear_request_ends_the_connection_unforwarded(proxy, origin, lines):
    start = f"{origin.url()} HTTP/1.1\r\nHost: a\r\n"
    with proxy.connect() as client:
        client.send(f"POST {start}{lines}\r\n\r\n{HELLO_IN_CHUNKS}GET {start}\r\n")
        assert client.read_head().status == 400
        assert b"HTTP/1.1 404" not in client.read_to_end() and not origin.requests


@pytest.mark.parametrize("text, status", [
    ("nonsense\r\n\r\n", 400), ("\x16\x03\x01\x02\x00\x01\n", 400), ("GET URL\r\n\r\n", 400),
    ("GET URL HTTP/1.1\r\n\r\n", 400), ("GET URL HTTP/2.0\r\n\r\n", 505),
    ("GET URL a HTTP/1.0\r\n\r\n", 400), ("GET URL\0a HTTP/1.0\r\n\r\n", 400),
    ("G(T URL HTTP/1.0\r\n\r\n", 400), (" URL HTTP/1.0\r\n\r\n", 400),
    (f"POST URL HTTP/1.0\r\n{TE}chunked\r\n\r\n0\r\n\r\n", 400),
], ids=ascii)
def test_a_malformed_request_gets_one_answer(proxy, origin, text, status):
    with proxy.connect() as client:
        client.send(text.replace("URL", origin.url()))
        response = client.read_response()
        assert (response.status, response.whole) == (status, True)
        assert client.at_end() and not origin.requests


@pytest.mark.parametrize("rest", ["HTTP/1.0\n\n", "HTTP/1.1\nHost: a\nEmpty:\n\n"], ids=ascii)
def test_a_request_whose_lines_all_end_in_lf_is_accepted(proxy, origin, rest):
    with proxy.connect() as client:
        client.send(f"GET {origin.serve('/', fields={})} {rest}")
        assert client.read_response().body == b"hello"


def test_a_refused_client_may_finish_sending(proxy, origin):
    with proxy.connect() as client:
        client.send_request("POST", origin.url(), {"Bad Name": 1}, bytes(16 << 20))
        assert_refusal(client.read_response(), 400, "Bad Name")


@pytest.mark.parametrize("target, status, cause", [
    ("/page", 400, "this is a proxy"), ("http:///", 400, "host"),
    ("http://user:word@127.0.0.1/", 400, "user name"), ("http://127.0.0.1:0/", 400, "port"),
    ("http://127.0.0.1:65536/", 400, "port"), ("http://[::1/", 400, "host"),
    ("http://a..test/", 400, "host name"), ("http://<b>/", 400, "host name"),
    ("file:///nowhere", 501, "only http"), ("ftp://127.0.0.1/", 501, "not ftp"),
])
def test_a_target_that_cannot_be_fetched_is_explained(proxy, target, status, cause):
    response = proxy.get(target)
    assert_refusal(response, status, cause)
    assert "<" not in response.text and response["Content-Type"].startswith("text/plain")
