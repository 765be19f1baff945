"""Finding an origin and connecting to it, for a fetch and for a tunnel alike."""

import pytest

from harness import eventually, free_port, has_ipv6
from harness.rigs import assert_refusal, black_hole

both_ways = pytest.mark.parametrize("way", ["fetch", "tunnel"])


def reach(proxy, way, host, port):
    if way == "fetch":
        return proxy.get(f"http://{host}:{port}/")
    client = proxy.connect()
    response = client.request("CONNECT", f"{host}:{port}")
    return client.get("/") if response.status == 200 else response


@both_ways
def test_an_ipv6_literal_is_reached(node, origins, way):
    origin = origins("::1")
    origin.serve("/")
    assert reach(node(connect_ports=[origin.port]), way, "[::1]", origin.port).body == b"hello"
    assert way == "tunnel" or origin.requests[0]["Host"] == origin.authority


@both_ways
@pytest.mark.parametrize("silent", [False, True], ids=["refusing", "silent"])
@pytest.mark.parametrize("dead, alive", [("::1", "127.0.0.1"), ("127.0.0.1", "::1")])
def test_the_other_family_is_tried_within_a_second(node, origins, dns, cleanup, way, silent, dead,
                                                   alive):
    if not has_ipv6():
        pytest.skip("this machine has no IPv6 loopback")
    origin = origins(alive, port=free_port())
    origin.serve("/")
    if silent:
        cleanup.enter_context(black_hole(dead, origin.port))
    proxy = node({"timeouts.connect": "1s"}, connect_ports=[origin.port])
    assert reach(proxy, way, dns.add("dual.test", dead, alive), origin.port).body == b"hello"


@both_ways
def test_each_failure_says_why(node, dns, way):
    closed = free_port()
    dns.silent.add("silent.test")
    dns.failing.add("failing.test")
    with black_hole() as full:
        proxy = node({"timeouts.connect": "300ms"}, connect_ports=[closed, full])
        for host, port, status, cause in [("127.0.0.1", closed, 502, "Connection refused"),
                                          ("127.0.0.1", full, 504, "timeouts.connect"),
                                          ("unknown.test", closed, 502, "no such host"),
                                          ("failing.test", closed, 502, "cannot resolve"),
                                          ("silent.test", closed, 504, "DNS does not answer")]:
            response = reach(proxy, way, host, port)
            assert_refusal(response, status, cause)
            assert host in response.text


def test_a_name_is_looked_up_once(node, origin, dns):
    proxy = node(workers=1, connect_ports=[origin.port])
    origin.serve("/", fields={})
    for way in ("fetch", "tunnel", "fetch"):
        assert reach(proxy, way, dns.add("site.test"), origin.port).status == 200
    assert dns.count("site.test") == 1


def test_a_name_that_moves_is_followed_despite_pooled_connections(node, origins, dns):
    old = origins(port=free_port())
    old.serve("/", "old", {})
    origins("127.0.0.2", port=old.port).serve("/", "new", {})
    proxy, url = node(workers=1), old.url("/", dns.add("site.test", ttl=1))
    assert proxy.get(url).body == b"old"
    dns.add("site.test", "127.0.0.2")
    eventually(lambda: proxy.get(url).body == b"new", "the new address to be used")


def test_the_environments_proxy_is_ignored(node, origins, monkeypatch):
    origin, other = origins(), origins()
    monkeypatch.setenv("http_proxy", other.url())
    assert node().get(origin.serve("/")).body == b"hello" and other.connections == 0
