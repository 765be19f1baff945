"""Concurrent requests share one fetch, and nothing leaks between them.

The node has two workers, over which the kernel spreads each crowd of connections.
"""

import threading

import pytest

from harness import PATIENCE, chunk, eventually, pattern

from .support import (FRESH, MAX_OBJECT, STALE, TAG, Gate, cc, echoes, fields, hangs_up, results,
                      says, unchanged, verdict)

CROWD = 12


def crowd(page, gate, requests=([],) * CROWD):
    """The responses to these requests, of which all wait for the first."""
    futures = [page.lead(*requests[0]), *page.follow(requests[1:])]
    gate.set()
    return results(futures)


def all_at_once(count, answer):
    """Answers only when that many requests are at the origin together."""
    barrier = threading.Barrier(count)

    def script(exchange):
        barrier.wait(PATIENCE)
        answer(exchange)
    return script


@pytest.mark.parametrize("size", [0, 10, 2_000_000])
def test_a_crowd_makes_one_request(resource, size):
    gate, body = Gate(), pattern(size)
    page = resource(gate.before(says(FRESH, "Set-Cookie: first", body=body)))
    first, *others = crowd(page, gate)
    assert (first.body, first["Set-Cookie"], len(page.seen)) == (body, "first", 1)
    assert {(r.body, r["Set-Cookie"], verdict(r)) for r in others} == \
        {(body, None, "fwd=uri-miss; collapsed")}


@pytest.mark.parametrize("answer, text", [(unchanged(), "one"), (says(FRESH, body="two"), "two")])
def test_a_crowd_makes_one_validation(resource, answer, text):
    gate = Gate()
    page = resource(says(*STALE, TAG), gate.before(answer)).primed()
    assert {response.text for response in crowd(page, gate)} == {text}
    assert len(page.seen) == 2


@pytest.mark.parametrize("name", ["Accept-Language", "Cookie"])
def test_each_variant_is_fetched_once(resource, name):
    gate = Gate()
    page = resource(gate.before(echoes(name, FRESH, f"Vary: {name}")))
    values = ["a", "b", "c"] * 4
    responses = crowd(page, gate, [[f"{name}: {value}"] for value in values])
    assert [response.text for response in responses] == values
    assert len(page.seen) == 3


def test_nobody_waits_for_a_variant_known_to_be_another(resource):
    answer = echoes("X-A", FRESH, "Vary: X-A")
    page = resource(answer, Gate().before(answer), answer).primed("X-A: 1")
    page.lead("X-A: 2")
    assert page.get("X-A: 3").text == "3"


@pytest.mark.parametrize("lines", [
    [cc("private, max-age=60")], [cc("no-store")], [cc("no-cache"), TAG], [cc("max-age=0"), TAG],
    [FRESH, "Vary: *"], ["Last-Modified: {date-100000}"], []], ids=str)
def test_waiters_on_an_unshareable_response_are_released_together(resource, lines):
    gate, answer = Gate(), echoes("Cookie", *lines)
    page = resource(gate.before(answer), all_at_once(CROWD - 1, answer))
    responses = crowd(page, gate, [[f"Cookie: {number}"] for number in range(CROWD)])
    assert [response.text for response in responses] == [str(number) for number in range(CROWD)]


def test_waiters_with_cookies_get_no_guess_made_for_a_stranger(resource):
    gate, answer = Gate(), echoes("Cookie", "Last-Modified: {date-100000}")
    page = resource(gate.before(answer), all_at_once(2, answer))
    responses = crowd(page, gate, [[], ["Cookie: a"], ["Cookie: b"], []])
    assert [response.text for response in responses] == ["none", "a", "b", "none"]
    assert len(page.seen) == 3


@pytest.mark.parametrize("failure", [hangs_up, says(status=503)])
def test_waiters_do_not_inherit_a_failure(resource, failure):
    gate = Gate()
    first, *others = crowd(resource(gate.before(failure), says(FRESH)), gate)
    assert first.status >= 500 and {response.text for response in others} == {"one"}


def test_nobody_waits_where_the_last_response_was_private(resource):
    private = says(cc("private"))
    page = resource(private, Gate().before(private), private).primed()
    page.lead()
    assert page.get().text == "one"


def test_an_outage_does_not_end_sharing(resource):
    gate = Gate()
    page = resource(says(cc("no-store"), status=503), gate.before(says(FRESH))).primed()
    crowd(page, gate)
    assert len(page.seen) == 2


def test_a_write_does_not_end_sharing(resource):
    overtaken, gate = Gate(), Gate()
    page = resource(overtaken.before(says(FRESH)), says(), gate.before(says(FRESH)))
    early = page.lead()
    page.request("DELETE")
    overtaken.set()
    early.result(PATIENCE)
    crowd(page, gate)
    assert len(page.seen) == 3


@pytest.mark.parametrize("line", [
    "Authorization: Bearer a", "Range: bytes=0-", cc("no-cache"), cc("no-store"), cc("max-age=0")])
@pytest.mark.parametrize("leads", [True, False])
def test_requests_that_neither_wait_nor_are_waited_for(resource, line, leads):
    page = resource(Gate().before(says(FRESH)), says(FRESH, body="two"))
    page.lead(*[line] * leads)
    assert page.get(*[line] * (not leads)).text == "two"


@pytest.mark.parametrize("earlier", [says(status=503), says(*STALE)], ids=["miss", "stale"])
def test_nobody_waits_for_an_answer_to_anothers_condition(resource, earlier):
    page = resource(earlier, Gate().before(unchanged()), says(body="two")).primed()
    page.lead('If-None-Match: "0"')
    assert page.get().text == "two"


def test_each_waiters_conditions_and_directives_count(resource):
    gate = Gate()
    page = resource(gate.before(says(FRESH, TAG, "Age: 100")), says(body="two"))
    responses = crowd(page, gate, [[], ['If-None-Match: "1"'], ['If-None-Match: "0"'],
                                   [cc("max-age=50")], [cc("min-fresh=3550")]])
    assert [response.text for response in responses] == ["one", "", "one", "two", "two"]


@pytest.mark.parametrize("line", ["Authorization: Bearer a", "X-A: 1"])
def test_an_arriving_response_is_not_for_everyone(resource, line):
    page = resource(Gate().within(b"one", 1, FRESH, "Vary: X-A"), says(body="two"))
    page.begin()
    assert page.get(line).text == "two"


def test_a_waiter_loses_patience(node, resource):
    page = resource(Gate().before(says(FRESH)), says(body="two"))
    page.proxy = node({"timeouts.share": "50ms"})
    page.lead()
    assert page.get().text == "two"


def test_a_slow_client_holds_up_nobody(resource):
    body = pattern(MAX_OBJECT)
    page = resource(says(FRESH, body=body))
    slow, head = page.begin(receive_buffer=65536)
    assert page.get().body == body
    assert slow.read_body(head).body == body and len(page.seen) == 1


@pytest.mark.parametrize("stage", ["asking", "receiving"])
def test_the_fetch_outlives_its_first_client(resource, stage):
    gate, body = Gate(), pattern(500_000)
    page = resource(gate.before(says(FRESH, body=body)) if stage == "asking"
                    else gate.within(body, 1000, FRESH))
    leaver, stayer = page.proxy.connect(), page.proxy.connect()
    leaver.send_request("GET", page.url)
    page.wait_until_seen(1)
    stayer.send_request("GET", page.url)
    leaver.reset()
    gate.set()
    assert stayer.read_response().body == body
    eventually(lambda: verdict(page.get()) == "hit")
    assert len(page.seen) == 1


@pytest.mark.parametrize("framing, start", [
    ("Content-Length: 6", b"one"), ("Transfer-Encoding: chunked", chunk("one"))])
@pytest.mark.parametrize("ending", ["hang_up", "reset"])
def test_a_cut_off_body_is_not_stored_and_looks_whole_to_nobody(resource, framing, start, ending):
    gate = Gate()

    def answer(exchange):
        exchange.send_head(200, fields([FRESH, framing]))
        exchange.send(start)
        exchange.wait(gate)
        getattr(exchange, ending)()
    page = resource(answer, says(FRESH, body="two"))
    readers = [page.begin() for _ in range(CROWD)]
    old = page.proxy.connect()
    old.send_request("GET", page.url, version="HTTP/1.0")
    readers.append((old, old.read_head()))
    gate.set()
    assert not any(client.read_body(head).whole for client, head in readers)
    assert len(page.seen) == 1 and page.get().text == "two"
