"""Nodes that fetch each other's copies."""

import threading

import pytest
from harness import eventually, in_background, pattern
from harness.digests import announce
from harness.rigs import members

FRESH = {"Cache-Control": "max-age=3600"}


def test_a_miss_goes_to_the_nearest_peer_that_has_it(group, origin):
    nodes = group({"east": ["a1", "a2"], "west": ["b1"]})
    url = origin.serve("/file", pattern(300_000))
    nodes["b1"].get(url)
    announce(nodes["b1"], [nodes["a1"], nodes["a2"]], origin)
    assert members(nodes["a1"].get(url)) == ["b1; hit", "a1; fwd=uri-miss; stored"]
    announce(nodes["a1"], [nodes["a2"]], origin)

    response = nodes["a2"].get(url)
    assert members(response)[0] == "a1; hit"
    assert response.body == pattern(300_000) and origin.count(url) == 1
    assert members(nodes["a2"].get(url)) == ["a2; hit"]
    eventually(lambda: any("SIBLING_HIT/a1" in line for line in nodes["a2"].access_log()))


def test_a_copy_keeps_its_age_status_and_fields_but_no_cookie(group, origin):
    a, b = group(["a", "b"])
    fields = {**FRESH, "Age": "1000", "X-Kept": "1", "Set-Cookie": "u=1"}
    url = origin.serve("/gone", "gone", fields, status=410)
    a.get(url)
    announce(a, [b], origin)
    response = b.get(url)
    assert (response.status, response.body, response["X-Kept"]) == (410, b"gone", "1")
    assert 1000 <= int(response["Age"]) < 1100 and "Set-Cookie" not in response
    assert origin.count(url) == 1


def test_a_false_hit_falls_through_unseen(group, origin):
    nodes = group({"east": ["a1", "a2"], "west": ["b1"]})

    @origin.route("/page")
    def url(exchange):
        exchange.respond(exchange.request["Accept-Language"], {**FRESH, "Vary": "Accept-Language"})

    nodes["a2"].get(url, {"Accept-Language": "de"})
    nodes["b1"].get(url, {"Accept-Language": "fr"})
    for holder in "a2", "b1":
        announce(nodes[holder], [nodes["a1"]], origin)

    french = nodes["a1"].get(url, {"Accept-Language": "fr"})
    assert (french.text, members(french)[0]) == ("fr", "b1; hit")
    english = nodes["a1"].get(url, {"Accept-Language": "en"})
    assert (english.text, members(english)) == ("en", ["a1; fwd=vary-miss; stored"])
    assert nodes["a1"].metric("copse_peer_misses_total") == 3
    assert nodes["a1"].metric("copse_peer_failures_total") == 0


def test_a_peer_never_goes_to_the_origin_for_another(group, origin):
    a, b = group(["a", "b"])
    url = origin.serve("/stale", "x", {"Cache-Control": "max-age=5", "Age": "10", "ETag": '"1"'})
    a.get(url)
    announce(a, [b], origin)
    assert b.get(url).body == b"x"
    assert [request["Via"] for request in origin.requests_for(url)] == ["1.1 a", "1.1 b"]
    assert not any("Copse-Peer" in request for request in origin.requests)


@pytest.mark.parametrize("fault", ["dead", "frozen"])
def test_a_peer_that_does_not_answer_is_skipped(group, origin, cleanup, fault):
    a, b = group(["a", "b"], {"group.peer_timeout": "200ms"})
    url = origin.serve("/file")
    b.get(url)
    announce(b, [a], origin)
    if fault == "dead":
        b.kill()
    else:
        cleanup.enter_context(b.frozen())
    assert a.get(url).body == b"hello" and origin.count(url) == 2
    assert a.metric("copse_peer_failures_total") == 1


def test_a_peer_joins_a_download_in_progress(group, origin):
    a, b = group(["a", "b"])
    body, finish = pattern(2_000_000), threading.Event()

    @origin.route("/big")
    def url(exchange):
        exchange.send_head(200, {**FRESH, "Content-Length": len(body)})
        exchange.send(body[:1000])
        exchange.wait(finish)
        exchange.send(body[1000:])

    first = a.connect()
    first.send_request("GET", url)
    first.read_head()
    announce(a, [b], origin)
    served = a.metric("copse_peer_copies_served_total")
    second = in_background(b.get, url)
    eventually(lambda: a.metric("copse_peer_copies_served_total") > served)
    finish.set()
    assert second.result().body == body and origin.count(url) == 1


def test_a_write_is_not_undone_by_a_peers_old_copy(group, origin):
    a, b = group(["a", "b"])
    url = origin.serve("/note", "old")
    b.get(url)
    announce(b, [a], origin)
    origin.serve("/note", "new")
    a.request("PUT", url, body="new")
    assert a.get(url).text == "new"


@pytest.mark.parametrize("proof", ["", "1.0.0.00", "1.1.99999999999999." + "0" * 64])
def test_a_call_without_proof_is_refused(group, origin, proof):
    a, _ = group(["a", "b"])
    url = origin.serve("/file")
    a.get(url)
    assert a.get(f"/copse/copy/{url}", {"Copse-Peer": proof}).status == 403
    assert a.request("PUT", "/copse/copy/" + "0" * 16, {"Copse-Peer": proof}, "x").status == 403
    assert a.metric("copse_peer_calls_refused_total") == 2


def test_peers_need_not_be_allowed_as_clients(group, origin):
    a, b = group(["a", "b"], {"allow": ["127.0.0.2"]})
    url = origin.serve("/file")
    a.get(url, source="127.0.0.2")
    only_cached = {"Cache-Control": "only-if-cached"}
    eventually(lambda: b.get(url, only_cached, source="127.0.0.2").status == 200)
    assert b.get(url).status == 403
