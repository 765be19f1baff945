"""`group.route: tree`, on one group of nine nodes in three clusters."""

import contextlib
import hmac
import itertools
import struct
import threading
import time

import pytest
from harness import (LAST_CHUNK, Dns, Group, Node, Redis, chunk, eventually, in_background, pattern,
                     together)
from harness.node import merged
from harness.routes import path_of
from harness.static import respond_with_file

MIB = 1 << 20
LAYOUT = {site: [f"{site}{number}" for number in (1, 2, 3)] for site in "abc"}
FRESH = {"Cache-Control": "max-age=3600"}
TAGGED = {**FRESH, "ETag": '"v1"'}
PEER_TIMEOUT = 1
# Only the node at which most tests enter keeps its clients from this address.
FORBIDDEN_AT_A1 = "127.0.0.9"
serials, call_serials = itertools.count(), itertools.count()


@pytest.fixture(scope="module")
def nine(tmp_path_factory):
    folder = tmp_path_factory.mktemp("routing")
    with contextlib.ExitStack() as stack:
        dns = stack.enter_context(contextlib.closing(Dns()))
        redis = Redis(folder / "redis")
        redis.start()
        stack.callback(redis.kill)

        def start_node(settings):
            node = Node(folder / settings["name"], merged(settings, {"dns_servers": [dns.address]}))
            node.start()
            stack.callback(node.stop)
            return node

        group = Group(folder / "group", redis, LAYOUT,
                      {"group.route": "tree", "group.peer_timeout": f"{PEER_TIMEOUT}s"}, start_node)
        for name in group.addresses:
            group.start(name, {"destinations.deny": [FORBIDDEN_AT_A1]} if name == "a1" else {})
        group.wait_until_joined()
        yield group


def climbing(nine, origin, path=None):
    """A new URL for which a1 has a parent and a grandparent, and those three nodes."""
    while True:
        url = origin.url(f"/page?{next(serials)}")
        names = path_of(LAYOUT, url, "a1")
        if len(names) == 3 and path in (None, names):
            return url, *(nine[name] for name in names)


def chain(response):
    return [member.split(";")[0].strip() for member in response["Cache-Status"].split(",")]


def total(nine, metric):
    return sum(node.metric(f"copse_{metric}_total") for node in nine if node.running)


def crowd(nodes, url, fields=()):
    """Every request is under way before any response is read."""
    clients = [node.connect() for node in nodes]
    for client in clients:
        client.send_request("GET", url, fields)
    return in_background(lambda: together(*(client.read_response for client in clients)))


def held_crowd(nine, origin, url, respond):
    """Two clients at each node. The origin answers when all but one of them wait for another."""
    release = threading.Event()
    origin.script("/page", lambda exchange: (exchange.wait(release), respond(exchange)))
    waits = total(nine, "shared_waits")
    responses = crowd([*nine, *nine], url)
    eventually(lambda: total(nine, "shared_waits") - waits >= 17, "the crowd to gather")
    release.set()
    return responses.result()


def test_miss_climbs_and_names_its_way(nine, origin):
    url, leaf, head, primary = climbing(nine, origin)
    origin.serve("/page", "hello", {**FRESH, "Via": "1.1 cdn"})
    response = leaf.get(url, {"Copse-Forward": "renew 192.0.2.1"})
    assert (response.text, response.interim) == ("hello", [])
    assert chain(response) == [primary.name, head.name, leaf.name]
    assert response["Via"] == f"1.1 cdn, 1.1 {primary.name}, 1.1 {head.name}, 1.1 a1"
    [request] = origin.requests
    assert request["Via"] == f"1.1 a1, 1.1 {head.name}, 1.1 {primary.name}"
    assert b"Copse-" not in request.raw_head + response.raw_head
    eventually(lambda: any(f"FIRSTUP_PARENT/{head.name}" in line for line in leaf.access_log()),
               "the log line")

    hit = leaf.get(url)
    assert (hit["Cache-Status"], hit["Via"]) == ("a1; hit", "1.1 cdn, 1.1 a1")
    [other] = {*LAYOUT["a"]} - {"a1", head.name}
    assert nine[other].get(url)["Cache-Status"].startswith(f"{head.name}; hit, {other}; fwd=")
    eventually(lambda: any(f"PARENT_HIT/{head.name}" in line for line in nine[other].access_log()),
               "the log line")


@pytest.mark.parametrize("size", [1000, 5 * MIB // 2], ids=["small", "sliced"])
def test_crowd_at_every_node_costs_one_fetch(nine, origin, size):
    url, body = climbing(nine, origin)[0], pattern(size)
    responses = held_crowd(nine, origin, url, lambda e: respond_with_file(e, body, TAGGED))
    assert all(response.body == body for response in responses)
    assert len(origin.requests) == 1


def test_each_slice_is_fetched_once(nine, origin):
    url, body = climbing(nine, origin)[0], pattern(3 * MIB)
    origin.script("/page", lambda exchange: respond_with_file(exchange, body, TAGGED))
    for start in (2 * MIB + 5, 7):
        for response in crowd(nine, url, {"Range": f"bytes={start}-{start + 99}"}).result():
            assert (response.status, response.body) == (206, body[start:start + 100])
    assert [request["Range"] for request in origin.requests] == [
        f"bytes={2 * MIB}-{3 * MIB - 1}", f"bytes=0-{MIB - 1}"]


def test_new_version_shows_when_a_slice_is_missing(nine, origin):
    url, leaf, _, _ = climbing(nine, origin)
    old, new = pattern(2 * MIB, "old"), pattern(2 * MIB, "new")
    origin.script("/page", lambda exchange: respond_with_file(exchange, old, TAGGED))
    assert leaf.get(url, {"Range": "bytes=0-9"}).body == old[:10]
    origin.script("/page", lambda e: respond_with_file(e, new, {**FRESH, "ETag": '"v2"'}))
    assert leaf.get(url).body == new


def test_parent_without_a_copy_gets_one_from_a_renewal(nine, origin):
    url, leaf, head, _ = climbing(nine, origin)
    origin.serve("/page", "hello", {"Cache-Control": "s-maxage=1", "Age": 1, "ETag": '"v1"'})
    leaf.get(url, {"Authorization": "Basic eDp5"})  # Which leaves a stale copy at a1 alone.
    origin.script("/page", lambda exchange: respond_with_file(exchange, b"hello", TAGGED))
    response = leaf.get(url)
    assert response.text == "hello" and "a1; fwd=stale; fwd-status=304" in response["Cache-Status"]
    assert head.get(url).text == "hello"
    assert len(origin.requests) == 2


def test_copies_expire_together_and_are_revalidated_once(nine, origin):
    url = climbing(nine, origin)[0]
    origin.serve("/page", "old", {"Cache-Control": "max-age=100", "ETag": '"v1"', "Age": 98})
    nine["a1"].get(url)
    expired = time.monotonic() + 2
    time.sleep(0.9)  # Too little to show in Age, so a copy made now could outlive the first.
    assert [node.get(url).text for node in nine] == ["old"] * 9
    time.sleep(max(expired - time.monotonic(), 0))
    fetched, received = len(origin.requests), total(nine, "forward_bytes")
    responses = held_crowd(nine, origin, url,
                           lambda e: e.respond(fields={**TAGGED, "X-News": "yes"}, status=304))
    assert {(r.status, r.text, r["X-News"]) for r in responses} == {(200, "old", "yes")}
    assert [request["If-None-Match"] for request in origin.requests[fetched:]] == ['"v1"']
    assert total(nine, "forward_bytes") == received


def test_variants_stay_apart(nine, origin):
    url = climbing(nine, origin)[0]
    origin.script("/page", lambda e: e.respond(e.request["X-Tongue"],
                                               {**FRESH, "Vary": "X-Tongue"}))
    for node, tongue in itertools.product(nine, ("en", "fr")):
        assert node.get(url, {"X-Tongue": tongue}).text == tongue
    assert len(origin.requests) == 2


@pytest.mark.parametrize("status, fields", [
    (200, {"Cache-Control": "private"}), (200, {"Cache-Control": "no-store"}), (200, {}), (503, {}),
], ids=["private", "no-store", "cookie", "error"])
def test_unshareable_response_reaches_its_own_client_only(nine, origin, status, fields):
    url, numbers = climbing(nine, origin)[0], itertools.count()

    def respond(exchange):
        number = next(numbers)
        exchange.respond(str(number), {**fields, "Set-Cookie": f"n={number}"}, status)

    responses = held_crowd(nine, origin, url, respond)
    assert all((r.status, r["Set-Cookie"]) == (status, f"n={r.text}") for r in responses)
    assert sorted(int(response.text) for response in responses) == list(range(18))
    assert len(origin.requests) == 18


def test_cookie_of_a_shared_response_goes_to_one_client(nine, origin):
    url = climbing(nine, origin)[0]
    responses = held_crowd(nine, origin, url,
                           lambda e: e.respond("hello", {**FRESH, "Set-Cookie": "n=1"}))
    assert [response["Set-Cookie"] for response in responses].count("n=1") == 1
    assert len(origin.requests) == 1


@pytest.mark.parametrize("method, fields, body", [
    ("GET", {"Authorization": "Basic eDp5"}, None), ("GET", {"Cache-Control": "no-store"}, None),
    ("GET", {"If-Match": "*"}, None), ("POST", {}, "data"),
])
def test_personal_requests_do_not_climb(nine, origin, method, fields, body):
    url, leaf, _, _ = climbing(nine, origin)
    origin.serve("/page")
    assert chain(leaf.request(method, url, fields, body)) == ["a1"]
    assert origin.requests[0]["Via"] == "1.1 a1"


def test_framing_survives_the_way(nine, origin):
    url, leaf, _, _ = climbing(nine, origin)
    origin.script("/page", lambda e: (e.send_head(200, FRESH), e.send("to the end"), e.hang_up()))
    assert [leaf.get(url).text for _ in range(2)] == ["to the end"] * 2
    assert len(origin.requests) == 2  # Nobody could tell that it was whole.

    url, leaf, _, _ = climbing(nine, origin)
    origin.script("/page", lambda e: (
        e.send_head(103, {"Link": "</a>"}), e.send_head(200, {"Transfer-Encoding": "chunked"}),
        e.send(chunk("hello"), LAST_CHUNK[:-2], "X-Sum: 1\r\n\r\n")))
    response = leaf.get(url)
    assert (response.text, response.trailers.get("X-Sum")) == ("hello", "1")
    assert [hint["Link"] for hint in response.interim] == ["</a>"]


def test_origin_that_fails_is_not_asked_again_on_the_way_down(nine, origin):
    url, leaf, _, _ = climbing(nine, origin)
    origin.script("/page", lambda exchange: exchange.send("nonsense\r\n\r\n"))
    response = leaf.get(url)
    assert response.status == 502 and origin.authority in response.text
    assert len(origin.requests) == 1


def test_rules_of_the_first_node_hold(nine, origins):
    origin = origins(FORBIDDEN_AT_A1)
    url, leaf, _, _ = climbing(nine, origin)
    assert leaf.get(url).status == 403
    assert origin.connections == 0


def test_call_without_proof_is_refused(nine, origin):
    fields = {"Copse-Peer": "1.0.0.0.00", "Copse-Forward": "fetch 127.0.0.1"}
    assert nine["b1"].get(f"/copse/forward/{origin.url()}", fields).status == 403
    assert origin.connections == 0


def forward_call(nine, caller, callee, url, client):
    """Made by hand, with a serial that the caller is far from using."""
    target, stamp = f"/copse/forward/{url}", (int(time.time() * 1000), 500 + next(call_serials))
    words = b"".join(struct.pack("<I", len(word)) + word.encode()
                     for word in (caller.name, callee.name, "GET", target))
    code = hmac.new(nine.secret_file.read_bytes(), b"call\0\1" + words + struct.pack("<QQ", *stamp),
                    "sha256").hexdigest()
    proof = f"1.{list(nine.addresses).index(caller.name)}.{stamp[0]}.{stamp[1]}.{code}"
    return callee.get(target, {"Copse-Peer": proof, "Copse-Forward": f"fetch {client}"})


def test_callee_checks_the_direction_and_the_clients_reach(nine, origin):
    url, leaf, head, _ = climbing(nine, origin)
    origin.serve("/page")
    assert forward_call(nine, head, leaf, url, "127.0.0.1").status == 508
    refusal = forward_call(nine, leaf, head, url, "10.0.0.1")
    assert refusal.status == 403 and "loopback address" in refusal.text
    assert origin.connections == 0
    assert forward_call(nine, leaf, head, url, "127.0.0.1").text == "hello"
    assert forward_call(nine, leaf, head, url, "10.0.0.1").status == 403  # Nor from the store.


def test_writer_reads_its_write(nine, origin):
    url, leaf, _, _ = climbing(nine, origin)
    for version in "123":
        origin.serve("/page", version)
        leaf.request("PUT", url, body=version)
        assert leaf.get(url).text == version


def test_slow_origin_does_not_make_a_parent_look_dead(nine, origin):
    url, leaf, _, _ = climbing(nine, origin)
    origin.script("/page", lambda e: (time.sleep(1.5 * PEER_TIMEOUT), e.respond("late", FRESH)))
    response = leaf.get(url)
    assert (response.text, response.interim, len(chain(response))) == ("late", [], 3)
    assert len(origin.requests) == 1
    assert int(leaf.get(url)["Age"]) < 3  # The wait is counted once, and not for each hop.


# The rest harm the group, so they come last.

def test_frozen_parent_is_bypassed_and_views_may_differ(nine, origin):
    url, leaf, head, primary = climbing(nine, origin)
    origin.serve("/page")
    with head.frozen():
        assert chain(leaf.get(url))[::-1] == path_of(LAYOUT, url, "a1", [head.name])

    # For a while a1 takes that node for dead, and nobody else does.
    url = climbing(nine, origin, ["a1", head.name, primary.name])[0]
    responses = held_crowd(nine, origin, url, lambda exchange: exchange.respond("hello", FRESH))
    assert {response.text for response in responses} == {"hello"}
    assert origin.count(url) == 1


def url_headed_by(origin, *names):
    """A new URL with the first as its primary, then the second if that dies, and so on."""
    urls = (origin.url(f"/page?{serial}") for serial in serials)
    return next(url for url in urls if all(path_of(LAYOUT, url, "b1", names[:i])[-1] == name
                                           for i, name in enumerate(names)))


def begin_download(node, origin, url, body):
    """The origin stalls in this response, but not in later ones. Returns what reads the rest."""
    fields = {**TAGGED, "Accept-Ranges": "bytes", "Content-Length": len(body)}
    origin.script("/page", lambda e: (e.send_head(200, fields), e.send(body[:100_000]), e.stall()))
    client = node.connect()
    client.send_request("GET", url)
    response = client.read_head()
    origin.script("/page", lambda exchange: respond_with_file(exchange, body, TAGGED))
    return lambda: client.read_body(response).body


def test_primary_freezes_in_a_sliced_body(nine, origin):
    body = pattern(2 * MIB)
    finish = begin_download(nine["b1"], origin, url_headed_by(origin, "c2", "b2"), body)
    with nine["c2"].frozen():
        assert finish() == body
    assert len(origin.requests) == 2


def test_primary_dies_in_mid_body_and_is_then_bypassed(nine, origin):
    body = pattern(200_000)
    finish = begin_download(nine["b1"], origin, url_headed_by(origin, "c1"), body)
    nine["c1"].kill()
    assert finish() == body
    assert len(origin.requests) == 2

    url = url_headed_by(origin, "c1", "b2")
    responses = crowd([node for node in nine if node.running], url).result()
    assert all(response.body == body for response in responses)
    assert origin.count(url) == 1
