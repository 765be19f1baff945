"""Peers that stall, die, lie or lag. A relay in front of a real node plays the fault."""

import contextlib
import re
import socket
import threading

import pytest
from harness import Client, eventually, free_port, pattern
from harness.digests import announce

MIB = 1 << 20
FRESH = {"Cache-Control": "max-age=3600"}
TAGGED = {**FRESH, "ETag": '"v1"'}


class Relay:
    """Stands at a node's address in the tree, and passes calls on to the node."""

    def __init__(self, origins, address, node):
        self.calls = []
        self.limit, self.then = None, "close"  # What happens after so many bytes of an answer.
        self.may_break = threading.Event()
        self.delay = 0
        self.rewrite = lambda data: data
        self._node, self._over = node, threading.Event()
        origins(port=int(address.split(":")[1]), raw=self._serve)

    def close(self):
        self._over.set()
        self.may_break.set()

    def get_and_break(self, asker, url):
        """The relay breaks off once the client's reply has begun."""
        client = asker.connect()
        client.send_request("GET", url)
        response = client.read_head()
        self.may_break.set()
        return client.read_body(response)

    def _serve(self, stream):
        with socket.create_connection((self._node.host, self._node.port)) as node:
            threading.Thread(target=self._pass_calls, args=(stream.socket, node),
                             daemon=True).start()
            self._pass_answers(node, stream.socket)
            stream.socket.shutdown(socket.SHUT_RDWR)

    def _pass_calls(self, caller, node):
        with contextlib.suppress(OSError):
            while data := caller.recv(65536):
                self.calls.append(data)
                self._over.wait(self.delay)
                node.sendall(data)
            node.shutdown(socket.SHUT_RDWR)

    def _pass_answers(self, node, caller):
        while data := node.recv(65536):
            if self.limit is not None and len(data) >= self.limit:
                caller.sendall(data[:self.limit])
                (self._over if self.then == "stall" else self.may_break).wait()
                return
            if self.limit is not None:
                self.limit -= len(data)
            caller.sendall(self.rewrite(data))


@pytest.fixture
def relayed(group, origins, cleanup):
    """A group whose node "near" is reached through a relay. Returns both."""
    def start(**asker):
        nodes = group({"east": ["asker", "near"], "west": ["far"]}, {"placement.algorithm": "none"},
                      {"near": {"listen": f"127.0.0.1:{free_port()}"}, "asker": asker})
        relay = Relay(origins, nodes.addresses["near"], nodes["near"])
        cleanup.callback(relay.close)
        return nodes, relay
    return start


def hold(nodes, origin, url, *holders):
    for name in holders:
        nodes[name].get(url, {"Cache-Control": "no-cache"})
        announce(nodes[name], [nodes["asker"]], origin)


def serve_with_ranges(origin, body, fields=TAGGED):
    @origin.route("/file")
    def url(exchange):
        asked = re.fullmatch(r"bytes=(\d+)-", exchange.request["Range"] or "")
        if not asked or exchange.request["If-Range"] != fields.get("ETag"):
            return exchange.respond(body, fields)
        span = f"bytes {asked[1]}-{len(body) - 1}/{len(body)}"
        return exchange.respond(body[int(asked[1]):], {**fields, "Content-Range": span}, 206)
    return url


@pytest.mark.parametrize("then", ["close", "stall"])
@pytest.mark.parametrize("limit", [50, 250, 100_000])
def test_a_small_copy_that_breaks_off_is_replaced_unseen(relayed, origin, then, limit):
    nodes, relay = relayed(group={"peer_timeout": "1s"})
    url = origin.serve("/file", pattern(200_000), FRESH)
    hold(nodes, origin, url, "near")
    relay.limit, relay.then = limit, then
    relay.may_break.set()
    response = nodes["asker"].get(url)
    assert response.whole and response.body == pattern(200_000) and origin.count(url) == 2
    assert nodes["asker"].metric("copse_peer_failures_total") >= 1


@pytest.mark.parametrize("then", ["close", "stall"])
def test_a_large_copy_is_finished_from_another_peer(relayed, origin, then):
    nodes, relay = relayed(group={"peer_timeout": "2s"})
    url = serve_with_ranges(origin, pattern(3 * MIB))
    hold(nodes, origin, url, "near", "far")
    relay.limit, relay.then = MIB, then
    assert relay.get_and_break(nodes["asker"], url).body == pattern(3 * MIB)
    assert origin.count(url) == 2
    assert nodes["asker"].get(url)["Cache-Status"] == "asker; hit"


@pytest.mark.parametrize("obeys_ranges", [True, False])
def test_a_large_copy_is_finished_from_the_origin(relayed, origin, obeys_ranges):
    nodes, relay = relayed()
    body = pattern(3 * MIB)
    url = serve_with_ranges(origin, body) if obeys_ranges else origin.serve("/file", body, TAGGED)
    hold(nodes, origin, url, "near")
    relay.limit = 2 * MIB
    assert relay.get_and_break(nodes["asker"], url).body == nodes["asker"].get(url).body == body
    assert re.fullmatch(r"bytes=\d{7}-", origin.requests_for(url)[-1]["Range"])
    assert origin.count(url) == 2


@pytest.mark.parametrize("first, second", [(FRESH, FRESH), (TAGGED, {**FRESH, "ETag": '"v2"'})])
def test_a_copy_is_never_finished_with_what_may_be_another_version(relayed, origin, first, second):
    nodes, relay = relayed()
    url = serve_with_ranges(origin, pattern(3 * MIB, "old"), first)
    hold(nodes, origin, url, "near")
    serve_with_ranges(origin, pattern(3 * MIB, "new"), second)
    hold(nodes, origin, url, "far")
    relay.limit = 2 * MIB
    response = relay.get_and_break(nodes["asker"], url)
    assert not response.whole and pattern(3 * MIB, "old").startswith(response.body)


def test_an_answer_without_the_secret_is_not_believed(relayed, origin):
    nodes, relay = relayed()
    url = origin.serve("/file", "genuine")
    hold(nodes, origin, url, "near")
    relay.rewrite = lambda data: re.sub(rb"(Copse-Peer: )\w{8}", rb"\g<1>00000000",
                                        data).replace(b"genuine", b"planted")
    assert nodes["asker"].get(url).text == "genuine"
    assert "does not prove" in nodes["asker"].stderr


def test_a_call_cannot_be_replayed_and_its_proof_goes_nowhere_else(relayed, origin):
    nodes, relay = relayed()
    url = origin.serve("/file")
    hold(nodes, origin, url, "near")
    response = nodes["asker"].get(url)
    call = relay.calls[-1]
    with Client(nodes["near"].port) as again:
        again.send(call)
        assert again.read_response().status == 403

    proof = re.search(rb"Copse-Peer: (\S+)", call)[1].decode()
    nodes["near"].get(origin.serve("/other"), {"Copse-Peer": proof})
    assert "Copse-Peer" not in response
    assert not any("Copse-Peer" in request for request in origin.requests)
    assert not any(proof in node.stderr + "".join(node.access_log()) for node in nodes)


def test_a_skipped_peer_is_used_again(group, origin):
    a, b = group(["a", "b"], {"group.peer_timeout": "500ms"})
    origin.serve("/file")
    urls = iter([origin.url(f"/file?{n}") for n in range(700)])
    with b.connect() as client:
        for n in range(700):
            client.get(origin.url(f"/file?{n}"))
    announce(b, [a], origin)
    with b.frozen():
        assert [a.get(next(urls)).body for _ in range(10)] == [b"hello"] * 10
        assert 1 <= a.metric("copse_peer_failures_total") < 5
    eventually(lambda: a.get(next(urls))["Cache-Status"].startswith("b; hit"))


def test_a_peer_that_restarts_empty_costs_nothing_and_is_used_again(group, origin):
    nodes = group(["a", "b"])
    a, b = nodes
    old, new = origin.serve("/old"), origin.serve("/new")
    b.get(old)
    announce(b, [a], origin)
    b.kill()
    b.start()
    assert a.get(old).body == b"hello"
    b.get(new)
    announce(b, [a], origin)
    assert a.get(new)["Cache-Status"].startswith("b; hit")


def test_a_peer_slower_than_the_origin_is_passed_over_and_shown(relayed, origin):
    nodes, relay = relayed()
    asker = nodes["asker"]
    origin.serve("/file")
    for name, count in ("asker", 20), ("far", 20), ("near", 30):
        for n in range(count):
            nodes[name].get(origin.url(f"/file?{name}-{n}"))
    for name in "near", "far":
        announce(nodes[name], [asker], origin)
    relay.delay = 0.2
    for n in range(20):
        asker.get(origin.url(f"/file?far-{n}"))
    sources = [asker.get(origin.url(f"/file?near-{n}"))["Cache-Status"][:4] for n in range(30)]

    assert sources[:15] == ["near"] * 15 and sources[20:] == ["aske"] * 10
    assert asker.metric("copse_peer_round_trip_seconds", peer="near") >= 0.2
    assert asker.metric("copse_peer_contradicts_tree", peer="near") == 1
    assert asker.stderr.count("puts near nearer than far") == 1
