"""When a stale response is used (RFC 9111, 4.2.4; RFC 5861)."""

import pytest

from harness import eventually

from .support import FRESH, STALE, TAG, Gate, cc, hangs_up, says, unchanged, verdict

WHILE_VALIDATING = (*STALE, TAG, cc("stale-while-revalidate=3700"))
FORBIDDING = ["must-revalidate", "proxy-revalidate", "s-maxage=3600", "no-cache"]


@pytest.mark.parametrize("answer, text", [(unchanged(), "one"), (says(FRESH, body="two"), "two")])
def test_one_validation_runs_while_the_stale_response_is_used(resource, answer, text):
    gate = Gate()
    page = resource(says(*WHILE_VALIDATING), gate.before(answer)).primed()
    assert page.get("Range: bytes=0-0", 'If-None-Match: "0"').text == "o"
    for _ in range(5):
        assert verdict(page.get()).startswith("hit; ttl=-36")
    gate.set()
    eventually(lambda: verdict(page.get()) == "hit", "the validation")
    assert page.get().text == text
    assert [(seen["If-None-Match"], seen["Range"]) for seen in page.seen[1:]] == [('"1"', None)]


@pytest.mark.parametrize("failure", [says(status=503), hangs_up])
def test_a_failed_validation_in_the_background_is_tried_again(resource, failure):
    page = resource(says(*WHILE_VALIDATING), failure, unchanged()).primed()

    def is_renewed():
        response = page.get()
        assert response.text == "one"
        return verdict(response) == "hit"
    eventually(is_renewed)


@pytest.mark.parametrize("stored, asked", [
    ([*STALE, cc("stale-while-revalidate=3500")], []),
    *(([*WHILE_VALIDATING, cc(directive)], []) for directive in FORBIDDING),
    *((WHILE_VALIDATING, [cc(asked)]) for asked in ("no-cache", "max-age=9000", "min-fresh=1")),
], ids=str)
def test_the_client_waits_for_the_validation(resource, stored, asked):
    assert resource(says(*stored), says(body="two")).primed().get(*asked).text == "two"


@pytest.mark.parametrize("stored, asked, status, excused", [
    *(("stale-if-error=3700", "", status, True) for status in (500, 502, 503, 504)),
    *(("stale-if-error=3700", "", status, False) for status in (403, 404, 501)),
    ("", "", 503, False), ("stale-if-error=3500", "", 503, False),
    ("", "stale-if-error=3700", 503, True), ("", "stale-if-error=3500", 503, False),
    ("stale-if-error=3700", "no-cache", 503, False),
    *((f"stale-if-error=3700, {directive}", "", 503, False) for directive in FORBIDDING)])
def test_stale_if_error(resource, stored, asked, status, excused):
    page = resource(says(*STALE, TAG, cc(stored)), says(status=status, body="error")).primed()
    for _ in range(2):
        response = page.get(cc(asked))
        assert (response.status, response.text) == ((200, "one") if excused else (status, "error"))


@pytest.mark.parametrize("stored, asked, status", [
    (STALE, [], 200), ([*STALE, TAG], [], 200), ([*STALE, TAG], ['If-None-Match: "1"'], 304),
    (STALE, ["Range: bytes=1-"], 206), ([FRESH, "Age: 700000"], [], 502),
    ([*STALE, cc("stale-if-error=3500")], [], 502), (STALE, [cc("no-cache")], 502),
    (STALE, [cc("max-age=60")], 502),
    *(([*STALE, TAG, cc(directive)], [], 504) for directive in FORBIDDING),
], ids=str)
def test_origin_is_down(resource, stored, asked, status):
    page = resource(says(*stored)).primed()
    page.origin.close()
    assert page.get(*asked).status == status


@pytest.mark.parametrize("failure", [
    hangs_up, lambda exchange: exchange.reset(), lambda exchange: exchange.send("junk\r\n\r\n")])
def test_origin_gives_no_response(resource, failure):
    response = resource(says(*STALE), failure).primed().get()
    assert (response.status, response.text) == (200, "one") and int(response["Age"]) >= 7200


def test_origin_is_silent(node, resource):
    page = resource(says(*STALE), lambda exchange: exchange.stall())
    page.proxy = node({"timeouts.origin": "1s"})
    assert page.primed().get().text == "one"


def test_name_server_is_down(node, dns, resource):
    page = resource(says(*STALE, "Connection: close"))
    page.proxy = node()
    page.url = page.origin.url(page.path, dns.add("site.test", ttl=0))
    page.primed()
    dns.failing.add("site.test")

    def is_excused():
        response = page.get()
        assert response.text == "one"
        return "; ttl=-" in response["Cache-Status"]
    eventually(is_excused, "the node to forget the address")
