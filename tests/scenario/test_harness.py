"""The harness must notice what the other tests rely on it to notice."""

import socket
import threading

import pytest

from harness import LAST_CHUNK, Client, Origin, chunk, eventually, head, together
from harness.node import merged

CHUNKED = head("HTTP/1.1 200 OK", {"Transfer-Encoding": "chunked"})
SIZED = head("HTTP/1.1 200 OK", {"Content-Length": 5})


@pytest.mark.parametrize("sent, body, whole", [
    (SIZED + b"hello", b"hello", True),
    (SIZED + b"hel", b"hel", False),
    (CHUNKED + chunk("he") + chunk("llo") + LAST_CHUNK, b"hello", True),
    (CHUNKED + chunk("he"), b"he", False),
    (CHUNKED + chunk("hello")[:-4], b"hel", False),
    (CHUNKED + chunk("he") + b"0\r\n", b"he", False),
    (head("HTTP/1.0 200 OK") + b"hello", b"hello", True),
])
def test_client_tells_whole_bodies_from_cut_ones(origin, sent, body, whole):
    origin.script("/", lambda exchange: (exchange.send(sent), exchange.hang_up()))
    with Client(origin.port) as client:
        response = client.get("/")
    assert (response.body, response.whole) == (body, whole)


def test_client_keeps_interim_responses_trailers_and_the_connection(origin):
    origin.script("/", lambda exchange: exchange.send(
        head("HTTP/1.1 103 Early Hints"), CHUNKED, chunk(exchange.read_body()),
        "0\r\nSum: 1\r\n\r\n"))
    with Client(origin.port, source="127.0.0.2") as client:
        first = client.request("POST", "/", body="up")
        second = client.get("/missing")
    assert [response.status for response in (*first.interim, first, second)] == [103, 200, 404]
    assert (first.body, first.trailers) == (b"up", [("Sum", "1")])
    assert (origin.connections, origin.count("/"), len(origin.requests)) == (1, 1, 2)


def test_scripts_run_side_by_side(origin):
    go = threading.Event()
    origin.script("/", lambda exchange: (exchange.wait(go), exchange.respond("late")))

    def fetch():
        with Client(origin.port) as client:
            return client.get("/").body

    def release():
        eventually(lambda: origin.count("/") == 2)
        go.set()

    assert together(fetch, fetch, release) == [b"late", b"late", None]


def test_a_failed_script_fails_the_test():
    origin = Origin()
    origin.script("/", lambda exchange: pytest.fail("from the script"))
    with Client(origin.port) as client, pytest.raises(ConnectionError):
        client.get("/")
    with pytest.raises(pytest.fail.Exception, match="from the script"):
        origin.close()


def test_name_server_answers_what_it_was_told(dns):
    dns.add("a.test", "127.0.0.9", "::1", ttl=7)
    host, port = dns.address.split(":")
    with socket.socket(type=socket.SOCK_DGRAM) as asker:
        asker.settimeout(10)
        asker.sendto(b"id\1\0\0\1\0\0\0\0\0\0\1a\4test\0\0\1\0\1", (host, int(port)))
        assert asker.recv(512).endswith(b"\0\0\0\7\0\4\x7f\0\0\x09")
    assert dns.count("a.test") == 1


def test_redis_comes_back_empty(redis):
    redis.command("set", "key", "value")
    with redis.frozen():
        assert redis.running
    assert redis.command("dbsize") == b"1\n"
    redis.kill()
    redis.start()
    assert redis.command("dbsize") == b"0\n"


def test_settings_merge_by_key():
    assert merged({"a": {"b": 1, "c": 2}, "d": 3}, {"a.b": 4, "d": None}) == {"a": {"b": 4, "c": 2}}
