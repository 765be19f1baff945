"""What a write, or a newer response, removes from the store (RFC 9111, 4.4)."""

import pytest

from harness import PATIENCE, in_background

from .support import FRESH, STALE, TAG, Gate, cc, results, says, unchanged

NEW = says(FRESH, body="two")


@pytest.mark.parametrize("method, status, removed", [
    ("POST", 200, True), ("PUT", 201, True), ("DELETE", 204, True), ("PATCH", 303, True),
    ("FROB", 200, True), ("POST", 403, False), ("PUT", 500, False), ("OPTIONS", 200, False),
    ("TRACE", 200, False)])
def test_methods_and_statuses(resource, method, status, removed):
    varied = says(FRESH, "Vary: X-A")
    page = resource(varied, varied, says(status=status), varied).primed().primed("X-A: 1")
    assert page.request(method).status == status
    assert [page.is_hit(), page.is_hit("X-A: 1")] == [not removed] * 2


@pytest.mark.parametrize("name", ["Location", "Content-Location"])
@pytest.mark.parametrize("reference, removed", [
    ("http://{host}{path}", True), ("//{host}{path}#top", True), ("{path}", True),
    ("a/..{path}", True), ("{path}?other", False), ("https://{host}{path}", False)])
def test_urls_that_the_response_names(resource, name, reference, removed):
    page = resource(says(FRESH)).primed()
    reference = reference.format(host=page.origin.authority, path=page.path)
    resource(says(f"{name}: {reference}")).request("POST")
    assert page.is_hit() != removed


def test_another_origin_cannot_remove_anything(resource, proxy, origins):
    page = resource(says(FRESH)).primed()
    proxy.request("POST", origins().serve("/", fields={"Location": page.url}))
    assert page.is_hit()


def test_a_post_can_stand_for_a_get(resource):
    def answer(exchange):
        says(FRESH, f"Content-Location: {exchange.request.target}", body="two")(exchange)
    page = resource(says(FRESH), answer).primed()
    page.request("POST", body="form")
    assert page.get().text == "two" and len(page.seen) == 2


@pytest.mark.parametrize("stage", ["asking", "receiving", "validating"])
def test_a_fetch_that_a_write_overtakes_is_not_kept(resource, stage):
    gate = Gate()
    before = {"asking": [gate.before(says(FRESH))], "receiving": [gate.within(b"one", 1, FRESH)],
              "validating": [says(*STALE, TAG), gate.before(unchanged())]}[stage]
    page = resource(*before, says(), NEW)
    if stage == "validating":
        page.primed()
    if stage == "receiving":
        client, head = page.begin()
        early = in_background(client.read_body, head)
    else:
        early = page.lead()
    page.request("PUT", body="two")
    gate.set()
    assert early.result(PATIENCE).text == "one"
    assert page.get().text == "two"


def test_a_request_after_the_write_does_not_share_a_fetch_from_before(resource):
    gate = Gate()
    page = resource(gate.before(says(FRESH)), says(), NEW)
    early = page.lead()
    page.request("PUT", body="two")
    late = page.follow([[]])
    gate.set()
    assert [response.text for response in results([early, *late])] == ["one", "two"]


def test_a_slow_fetch_does_not_replace_a_newer_response(resource):
    gate = Gate()
    page = resource(gate.before(says(FRESH)), NEW)
    early = page.lead()
    assert page.get(cc("no-cache")).text == "two"
    gate.set()
    assert early.result(PATIENCE).text == "one"
    assert page.get().text == "two"
