"""Asking whether a stored response still holds, and what a 304 or HEAD changes (RFC 9111, 4.3)."""

import pytest

from .support import FRESH, STALE, TAG, cc, says, unchanged, verdict

DATE = "Sun, 06 Nov 1994 08:49:37 GMT"
MODIFIED = f"Last-Modified: {DATE}"


@pytest.mark.parametrize("validators, tag, since", [
    ([TAG], '"1"', None), (['ETag: W/"1"'], 'W/"1"', None), (["ETag: bare"], "bare", None),
    ([MODIFIED], None, DATE), ([TAG, MODIFIED], '"1"', DATE)], ids=str)
def test_a_304_renews_the_response(resource, validators, tag, since):
    page = resource(says(*STALE, *validators), unchanged(*validators)).primed()
    response = page.get()
    assert (page.seen[1]["If-None-Match"], page.seen[1]["If-Modified-Since"]) == (tag, since)
    assert (response.status, response.text, response["Age"]) == (200, "one", None)
    assert page.is_hit()


def test_a_304_updates_fields_but_not_those_of_the_bytes(resource):
    page = resource(
        says(*STALE, TAG, "X-Old: 1", "X-Both: 1", "X-Both: 2", "Content-Encoding: br"),
        unchanged("x-both: 3", "X-New: 4", "Content-Length: 0", "Content-Encoding: gzip",
                  "Connection: X-Old", "X-Old: 5")).primed()
    for response in page.get(), page.get():
        assert [response[name] for name in ("X-Old", "X-Both", "X-New", "Content-Encoding")] == \
            ["1", "3", "4", "br"]
        assert response.text == "one"
    assert len(page.seen) == 2


@pytest.mark.parametrize("line", [
    cc("max-age=0"), cc("no-cache"), "Age: 7200", "Date: {date-7200}"])
def test_a_304_can_leave_it_stale(resource, line):
    page = resource(says(*STALE, TAG), unchanged(line)).primed().primed()
    assert not page.is_hit() and page.seen[2]["If-None-Match"] == '"1"'


@pytest.mark.parametrize("line", [cc("private, max-age=60"), cc("no-store"), "Vary: *"])
def test_a_304_can_forbid_storing(resource, line):
    page = resource(says(*STALE, TAG), unchanged(line), says(body="two")).primed()
    assert [page.get().text, page.get().text] == ["one", "two"]
    assert "If-None-Match" not in page.seen[2]


@pytest.mark.parametrize("stored, stated, same", [
    ([TAG, MODIFIED], 'ETag: "2"', False), (['ETag: W/"1"', MODIFIED], TAG, True),
    (['ETag: "1-gzip"'], TAG, True),
    ([MODIFIED], "Last-Modified: Sat, 05 Nov 1994 08:49:37 GMT", False),
    ([MODIFIED], "Last-Modified: Sun Nov  6 08:49:37 1994", True)], ids=str)
def test_a_304_of_another_response_does_not_renew_ours(resource, stored, stated, same):
    page = resource(says(*STALE, *stored), unchanged(stated), says(FRESH, body="two")).primed()
    assert [page.get().text, page.get().text] == ["one" if same else "two"] * 2
    if not same:
        assert "If-None-Match" not in page.seen[2] and "If-Modified-Since" not in page.seen[2]


@pytest.mark.parametrize("status", [200, 301, 404])
def test_a_new_response_replaces_the_old(resource, status):
    page = resource(says(FRESH, TAG), says(FRESH, status=status, body="two")).primed()
    for response in page.get(cc("no-cache")), page.get():
        assert (response.status, response.text) == (status, "two")
    assert len(page.seen) == 2


@pytest.mark.parametrize("method, answer, kept", [
    ("GET", says(cc("no-store")), False), ("GET", says(status=404), False),
    ("HEAD", says(status=404), False), ("HEAD", says(status=410), False),
    ("HEAD", says(status=405), True), ("GET", says(status=503), True),
    ("GET", says(status=429), True)])
def test_an_unstorable_answer_removes_the_old_unless_it_is_a_mishap(resource, method, answer, kept):
    page = resource(says(FRESH, TAG), answer).primed()
    page.request(method, cc("no-cache"))
    assert page.is_hit() == kept


@pytest.mark.parametrize("answer, tag, status", [
    (unchanged(), '"1"', 304), (unchanged(), '"0"', 200),
    (says(FRESH, 'ETag: "2"'), '"1"', 200), (says(FRESH, 'ETag: "2"'), '"2"', 304)])
def test_the_clients_own_condition_is_applied_afterwards(resource, answer, tag, status):
    page = resource(says(*STALE, TAG), answer).primed()
    assert page.get(f"If-None-Match: {tag}", f"If-Modified-Since: {DATE}").status == status
    assert (page.seen[1]["If-None-Match"], page.seen[1]["If-Modified-Since"]) == ('"1"', None)
    assert page.get().text == "one" and len(page.seen) == 2


def test_head_is_answered_from_the_store(resource):
    page = resource(says(FRESH, "X-A: 1")).primed()
    client = page.proxy.connect()
    response = client.request("HEAD", page.url)
    assert (verdict(response), response["Content-Length"], response["X-A"]) == ("hit", "3", "1")
    assert client.get(page.url).text == "one"


@pytest.mark.parametrize("answer, renewed", [
    (unchanged("X-New: 1"), True), (says(FRESH, TAG, "X-New: 1"), True),
    (says(FRESH, 'ETag: "2"'), False), (says(FRESH, TAG, body="longer"), False),
    (says(FRESH, TAG, MODIFIED), False)])
def test_head_renews_or_removes(resource, answer, renewed):
    page = resource(says(*STALE, TAG), answer, says(body="two")).primed()
    assert page.request("HEAD").status == 200
    response = page.get()
    assert (response.text, response["X-New"]) == (("one", "1") if renewed else ("two", None))
