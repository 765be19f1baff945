"""TLS between nodes. All that they say to each other and to Redis passes through taps."""

import contextlib
import hmac
import itertools
import re
import signal
import socket
import ssl
import struct
import threading
import time
import uuid

import pytest
from cryptography import x509
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat
from harness import eventually, free_port
from harness.digests import announce
from harness.pki import Authority
from harness.routes import id_of, path_of
from harness.static import respond_with_file

MIB = 1 << 20
CHANNEL = "peer.copse.invalid:443"
WORD = "confidential"  # In each URL, request and body that must not be seen.
TAGGED = {"Cache-Control": "max-age=3600", "ETag": '"v1"'}
MEDIAN_OF = 20
serials = itertools.count(500)  # Far from those that the nodes use.


class Tap:
    """Passes connections on to a port, and records each direction of each."""

    def __init__(self, origins, port, onward):
        self.records = []
        self.instead = None  # Serves new connections in place of the node.
        self.limit = None  # The next connection to carry more is cut.
        self.onward = onward
        self.listener = origins(port=port, raw=self._serve)

    def saw(self, text):
        return sum(record.count(text.encode()) for record in self.records)

    def _serve(self, stream):
        if self.instead:
            return self.instead(stream)
        with socket.create_connection(("127.0.0.1", self.onward)) as far:
            threading.Thread(target=self._pass, args=(stream.socket, far), daemon=True).start()
            return self._pass(far, stream.socket)

    def _pass(self, source, sink):
        self.records.append(record := bytearray())
        with contextlib.suppress(OSError):
            while data := source.recv(65536):
                record += data
                if self.limit and len(record) > self.limit:
                    self.limit = None
                    break
                sink.sendall(data)
        with contextlib.suppress(OSError):
            sink.shutdown(socket.SHUT_RDWR)


def body_of(target):
    size = int(target.split("/")[2])
    return (target.encode() * (size // len(target) + 1))[:size]


def serve_file(exchange):
    respond_with_file(exchange, body_of(exchange.request.target), TAGGED)


def new_url(origin, size=1000):
    return origin.url(f"/{WORD}/{size}/{uuid.uuid4()}")


def fetch(node, url):
    """Checks the body, and returns the first node that it passed."""
    response = node.get(url, {"X-Note": WORD})
    assert response.status == 200, response.text
    assert response.whole and response.body == body_of(url[url.index(f"/{WORD}"):])
    return response["Cache-Status"].split(";")[0]


@pytest.fixture
def secure(origins, pki):
    origin = origins(tls=pki.server().context())
    origin.script("*", serve_file)
    return origin


@pytest.fixture
def tapped(group, origins, redis, pki, secure):
    """Starts a group as `group` does, with `taps` by name."""
    def start(layout, settings=None, each=None, absent=()):
        names = sum(layout.values(), []) if isinstance(layout, dict) else layout
        ports = {name: free_port() for name in names}
        bus = Tap(origins, 0, redis.port)
        nodes = group(layout, {"workers": 1, "https.trust": str(pki.path),
                               "connect_ports": [secure.port], "placement.algorithm": "none",
                               **(settings or {}),
                               "group.redis": f"redis://{bus.listener.authority}"}, absent=names)
        nodes.taps = {name: Tap(origins, int(nodes.addresses[name].split(":")[1]), ports[name])
                      for name in names} | {"redis": bus}
        nodes.saw = lambda text: sum(tap.saw(text) for tap in nodes.taps.values())
        nodes.join = lambda name, own={}: nodes.start(
            name, {"listen": f"127.0.0.1:{ports[name]}", **(each or {}).get(name, {}), **own})
        for name in names:
            if name not in absent:
                nodes.join(name)
        nodes.wait_until_joined()
        return nodes
    return start


def held(nodes, secure, origin, size=1000):
    """A URL that "a" has, as "b" knows."""
    url = new_url(secure, size)
    fetch(nodes["a"], url)
    announce(nodes["a"], [nodes["b"]], origin)
    return url


def test_copies_slices_and_purges_travel_unseen(tapped, secure, origin):
    a, b = nodes = tapped(["a", "b"])
    urls = [held(nodes, secure, origin, size) for size in (1000, 3 * MIB, 9 * MIB + 5)]
    assert [fetch(b, url) for url in urls] == ["a"] * 3
    assert len(secure.requests) == 3
    assert b.metric("copse_peer_channel_calls_total") >= 3 + 10
    assert a.metric("copse_peer_channels_accepted_total") == nodes.saw("CONNECT ") <= 4

    assert a.request("PURGE", urls[0]).status == 200
    eventually(lambda: b.get(urls[0], {"Cache-Control": "only-if-cached"}).status == 504)
    assert nodes.taps["redis"].saw("XADD") and not nodes.saw(WORD)


def test_an_inspected_client_gets_a_merged_copy_unseen(tapped, secure, origin, tmp_path):
    own = Authority(tmp_path / "own", "Own root")
    rule = {"name": "mirrors", "host": ".*", "path": f"/{WORD}/.*", "key": "files${0}"}
    _, b = nodes = tapped(["a", "b"], {"rules": [rule]},
                          {"b": {"https": {"inspect": ["localhost"], "ca_dir": own.folder}}})
    client = b.connect().connect_tls("localhost", secure.port, own.client_context())
    paths = [new_url(secure).removeprefix(secure.url("")) for _ in range(MEDIAN_OF)]
    for path in paths:
        fetch(nodes["a"], secure.url(path))
    announce(nodes["a"], [b], origin)
    # The marker's call was timed, and the one that opens the channel is not.
    for timed, path in enumerate(paths, start=1):
        assert client.get(path, {"Host": f"localhost:{secure.port}"}).body == body_of(path)
        assert ('copse_peer_round_trip_seconds{peer="a"}' in b.metrics()) == (timed >= MEDIAN_OF)
    assert len(secure.requests) == len(paths) and not nodes.saw(WORD)


def test_http_objects_travel_plainly_unless_all_is_encrypted(tapped, origin):
    _, b = nodes = tapped(["a", "b"])
    origin.script("*", serve_file)
    first, second = held(nodes, origin, origin), held(nodes, origin, origin)
    assert fetch(b, first) == "a"
    assert nodes.saw(first) and not nodes.saw("CONNECT ")
    assert b.reload({"group.encrypt": "all"})
    seen = nodes.saw(WORD)
    assert fetch(b, second) == "a"
    assert nodes.saw(WORD) == seen


def test_a_copy_that_breaks_off_is_finished_unseen(tapped, secure, origin):
    _, b, c = nodes = tapped({"east": ["a", "b"], "west": ["c"]})
    url = held(nodes, secure, origin, 3 * MIB)
    fetch(c, url)
    announce(c, [b], origin)
    nodes.taps["a"].limit = 2 * MIB
    fetch(b, url)
    assert nodes.taps["a"].limit is None and c.metric("copse_peer_channels_accepted_total") == 1
    assert secure.count(url) == 1 and not nodes.saw(WORD)


def test_offers_travel_unseen(tapped, secure):
    a, b = nodes = tapped(["a", "b"], {"cache.policy": "hierarchical-greedy-dual"},
                          {"a": {"cache.memory": "256K"}})
    urls = [new_url(secure, 20_000) for _ in range(20)]
    for url in urls:
        fetch(a, url)
    eventually(lambda: a.metric("copse_cache_objects") + b.metric("copse_cache_objects") == 20)
    assert b.metric("copse_placement_offers_taken_total") >= 5
    assert fetch(b, urls[0]) == "b" and secure.count(urls[0]) == 1
    assert not nodes.saw(WORD)


def test_pulls_for_the_plan_travel_unseen(tapped, secure, origin):
    plan = {"placement.algorithm": "refined", "placement.epoch": "1s", "placement.damping": 1}
    nodes = tapped({"east": ["b", "idle"], "west": ["a"]}, plan, {"b": {"cache.memory": "128K"}},
                   absent=["idle"])
    urls = [new_url(secure, 50_000) for _ in range(6)]
    for url in urls:
        fetch(nodes["a"], url)
    announce(nodes["a"], [nodes["b"]], origin)
    for url in urls * 5:
        fetch(nodes["b"], url)
    idle = nodes.join("idle")
    eventually(lambda: idle.metric("copse_placement_pulls_total") >= 2, "the idle node to pull")
    assert not nodes.saw(WORD)


def url_with_parent(origin, size=1000):
    """One for which "b" forwards to "a"."""
    urls = (new_url(origin, size) for _ in itertools.count())
    return next(url for url in urls if path_of({"site": ["a", "b"]}, url, "b") == ["b", "a"])


def test_forwards_travel_unseen_and_may_outlast_the_timeout(tapped, secure):
    a, b = nodes = tapped(["a", "b"], {"group.route": "tree", "group.peer_timeout": "1s"})
    assert fetch(b, url_with_parent(secure, 9 * MIB)) == "a"
    secure.script("*", lambda exchange: (time.sleep(1.3), serve_file(exchange)))
    assert fetch(b, url_with_parent(secure)) == "a"
    assert b.metric("copse_origin_requests_total") == 0 < a.metric("copse_forwards_served_total")
    assert not nodes.saw(WORD)


def test_a_new_tree_and_a_restart_of_the_peer_cost_no_failure(tapped, secure, origin):
    a, b = nodes = tapped(["a", "b"])
    assert fetch(b, held(nodes, secure, origin)) == "a"
    nodes.write_tree({"site": ["new", "b", "a"]})
    assert a.reload() and b.reload()
    nodes.wait_until_joined()
    assert fetch(b, held(nodes, secure, origin)) == "a"
    assert nodes.saw("CONNECT ") == 1

    a.stop(signal.SIGTERM)  # An idle channel must not hold up the drain.
    a.start()
    nodes.wait_until_joined()
    assert fetch(b, held(nodes, secure, origin)) == "a"
    assert b.metric("copse_peer_failures_total") == 0


def grant_channel(stream):
    stream.read_raw_head()
    stream.send("HTTP/1.1 200 OK\r\n\r\n")


def test_a_peer_that_hangs_in_the_handshake_is_given_up(tapped, secure, origin):
    def hang(stream):
        grant_channel(stream)
        while stream.read_some():
            pass

    _, b = nodes = tapped(["a", "b"], {"timeouts.connect": "1h"})
    url = held(nodes, secure, origin)
    nodes.taps["a"].instead = hang
    assert b.reload({"group.peer_timeout": "200ms"})
    assert fetch(b, url) == "b"
    assert b.metric("copse_peer_failures_total") == 1 and not nodes.saw(WORD)


def test_a_server_with_another_key_is_told_nothing(tapped, secure, origin, pki):
    heard = []

    def pose(stream):
        grant_channel(stream)
        context = pki.server(CHANNEL.split(":")[0]).context()  # Which b would trust in an origin.
        try:
            with context.wrap_socket(stream.socket.dup(), server_side=True) as tls:
                heard.append(tls.recv(65536))
        except OSError:
            heard.append(b"")

    _, b = nodes = tapped(["a", "b"])
    url = held(nodes, secure, origin)
    nodes.taps["a"].instead = pose
    assert fetch(b, url) == "b"
    eventually(lambda: heard)
    assert heard == [b""] and "is not the group's" in b.stderr


def test_a_node_with_another_secret_gives_nothing(tapped, secure, origin, tmp_path):
    nodes = tapped(["a", "b"])
    url = held(nodes, secure, origin)
    (other := tmp_path / "other-secret").touch(0o600)
    other.write_text("another secret, and quite long enough")
    port = free_port()
    stranger = nodes.start("a", {"listen": f"127.0.0.1:{port}", "group.secret_file": other})
    fetch(stranger, url)
    nodes.taps["a"].onward = port
    assert fetch(nodes["b"], url) == "b"
    assert stranger.metric("copse_peer_calls_refused_total") == 1
    assert "compare the nodes' clocks and secrets" in nodes["b"].stderr and not nodes.saw(WORD)


def test_a_plain_answer_cannot_bring_an_https_object(tapped, secure, origin):
    def answer_with_parcel(stream):
        proof = re.search(rb"Copse-Peer: (\S+)", stream.read_raw_head()[2])[1]
        receipt = mac(nodes.secret_file.read_bytes(), b"receipt", proof).hex()
        stream.send(f"HTTP/1.1 200 OK\r\nCopse-Peer: {receipt}\r\n"
                    f"Content-Length: {len(parcel)}\r\n\r\n", parcel)

    _, b = nodes = tapped(["a", "b"])
    origin.script("*", serve_file)
    https, http = held(nodes, secure, origin), held(nodes, origin, origin)
    parcel = Caller(nodes).secured().call("GET", f"/copse/copy/{https}").body
    nodes.taps["a"].instead = answer_with_parcel
    nodes.taps["a"].listener.drop_connections()
    assert fetch(b, http) == "b"
    assert "came without TLS" in b.stderr


def mac(secret, purpose, data):
    return hmac.digest(secret, purpose + b"\0" + data, "sha256")


class Caller:
    """Calls a node by hand in the name of the other, as docs/peer-calls.md describes it."""

    def __init__(self, nodes, callee="a"):
        self.secret = nodes.secret_file.read_bytes()
        self.purpose = b"call"
        self.client = nodes[callee].connect()
        self._names = ("b", "a") if callee == "a" else ("a", "b")

    def call(self, verb, target, fields=None, body=None):
        stamp = int(time.time() * 1000), next(serials)
        words = b"".join(struct.pack("<I", len(word)) + word.encode()
                         for word in (*self._names, verb, target))
        code = mac(self.secret, self.purpose, b"\1" + words + struct.pack("<QQ", *stamp)).hex()
        proof = f"1.{'ab'.index(self._names[0])}.{stamp[0]}.{stamp[1]}.{code}"
        return self.client.request(verb, target, {"Copse-Peer": proof, **(fields or {})}, body)

    def secured(self):
        assert self.call("CONNECT", CHANNEL).status == 200
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
        self.client.start_tls(context, CHANNEL.split(":")[0])
        shown = x509.load_der_x509_certificate(self.client.socket.getpeercert(binary_form=True))
        derived = Ed25519PrivateKey.from_private_bytes(mac(self.secret, b"channel key", b""))
        assert len({holder.public_key().public_bytes(Encoding.Raw, PublicFormat.Raw)
                    for holder in (shown, derived)}) == 1
        self.purpose = b"channel call"
        return self


def test_a_valid_proof_moves_no_https_object_without_tls(tapped, secure):
    a, _ = nodes = tapped(["a", "b"])
    url, unfetched = new_url(secure), url_with_parent(secure)
    fetch(a, url)
    by_id = f"/copse/copy/{id_of(url):016x}"
    for target in f"/copse/copy/{url}", by_id:
        assert Caller(nodes).call("GET", target).status == 504
        parcel = Caller(nodes).secured().call("GET", target).body
        assert parcel.endswith(a.get(url).body)

    assert Caller(nodes, "b").call("PUT", by_id, body=parcel).status == 409
    assert Caller(nodes, "b").secured().call("PUT", by_id, body=parcel).status == 204

    forward = "GET", f"/copse/forward/{unfetched}", {"Copse-Forward": "fetch 127.0.0.1"}
    assert Caller(nodes).call(*forward).status == 403 and secure.count(unfetched) == 0
    assert Caller(nodes).secured().call(*forward).status == 200


def test_the_channel_serves_only_calls_with_its_own_proofs(tapped, secure):
    a, _ = nodes = tapped(["a", "b"])
    fetch(a, url := new_url(secure))
    target = f"/copse/copy/{url}"
    stranger = Caller(nodes)
    stranger.secret = b"another secret"
    assert stranger.call("CONNECT", CHANNEL).status == 403

    inside = Caller(nodes).secured()
    assert inside.call("CONNECT", CHANNEL).status == inside.call("GET", url).status == 501
    assert inside.client.get(url).status == inside.client.get(target).status == 403
    inside.purpose = b"call"
    assert inside.call("GET", target).status == 403
    inside.purpose, inside.secret = b"channel call", stranger.secret
    assert inside.call("GET", target).status == 403

    outside = Caller(nodes)
    outside.purpose = b"channel call"
    assert outside.call("GET", target).status == 403
    assert a.metric("copse_peer_copies_served_total") == 0
