"""What is never stored, or never shown to another client (RFC 9111, 3)."""

import pytest

from harness import LAST_CHUNK, chunk, pattern

from .support import FRESH, MAX_OBJECT, STALE, TAG, cc, echoes, fields, says, unchanged

OLD = "Last-Modified: {date-100000}"
ALICE = "Authorization: Bearer alice"
BOB = "Authorization: Bearer bob"


def is_stored(page):
    """Anything stored would be used, or else validated."""
    return page.is_hit() or "If-None-Match" in page.seen[-1]


@pytest.mark.parametrize("lines", [
    *([cc(directives)] for directives in [
        "private", "PRIVATE", "no-store", "public, private", "s-maxage=60, no-store", 'private=""',
        "public; private", "max-age=60; no-store", "max-age=60 private", "no-cache no-store",
        'private="X-A', 'private="X-A X-B"', 'no-cache="X-A"; private', 'other="open, private',
        "private, must-understand"]),
    ["Vary: *"], ["Vary: Accept, *"], ["Vary: Accept", "Vary: *"], ["Vary: Accept Cookie"],
], ids=str)
def test_forbidden_by_the_response(resource, lines):
    assert not is_stored(resource(says(*lines, FRESH, TAG)).primed())


@pytest.mark.parametrize("status", [206, 304, 407, 408, 412, 416, 417, 428, 429, 431, 511])
def test_statuses_that_concern_one_request(resource, status):
    assert not is_stored(resource(says(FRESH, TAG, status=status)).primed())


@pytest.mark.parametrize("status, stored", [(200, True), (599, False)])
def test_must_understand(resource, status, stored):
    answer = says(cc("max-age=60, no-store, must-understand"), status=status)
    assert resource(answer).primed().is_hit() == stored


def test_no_store_in_the_request(resource):
    assert not is_stored(resource(says(FRESH, TAG)).primed(cc("no-store")))


@pytest.mark.parametrize("method, body", [
    ("GET", "query"), ("HEAD", None), ("OPTIONS", None), ("POST", "form"), ("PUT", "file")])
def test_only_a_plain_get_is_stored(resource, method, body):
    page = resource(says(FRESH, TAG))
    page.request(method, body=body)
    assert not is_stored(page)


@pytest.mark.parametrize("directives, shared", [
    ("max-age=60", False), ("max-age=60, proxy-revalidate", False), ("max-age=60, public", True),
    ("s-maxage=60", True), ("max-age=60, must-revalidate", True)])
@pytest.mark.parametrize("first, second", [([ALICE], [BOB]), ([ALICE], []), ([], [BOB])], ids=str)
def test_authorization(resource, directives, shared, first, second):
    assert resource(says(cc(directives))).primed(*first).is_hit(*second) == shared


def test_an_authorised_request_leaves_the_public_copy_alone(resource):
    page = resource(echoes("Authorization", FRESH)).primed()
    assert [page.get(ALICE).text, page.get().text] == ["Bearer alice", "none"]
    assert len(page.seen) == 2


@pytest.mark.parametrize("asked, lines, stored", [
    (["Cookie: a"], [OLD], False), ([], [OLD, "Set-Cookie: a"], False),
    (["Cookie: a"], [cc("no-cache")], False), (["Cookie: a"], [FRESH], True),
    (["Cookie: a"], [OLD, cc("public")], True),
], ids=str)
def test_with_cookies_the_origin_must_invite_storing(resource, asked, lines, stored):
    assert is_stored(resource(says(TAG, *lines)).primed(*asked)) == stored


@pytest.mark.parametrize("lines, shared", [
    ([OLD], False), ([OLD, cc("public")], True), ([FRESH], True)], ids=str)
def test_a_strangers_copy_answers_cookies_only_if_the_origin_invited_it(resource, lines, shared):
    page = resource(says(*lines)).primed()
    assert page.is_hit("Cookie: a") == shared
    assert page.is_hit()


@pytest.mark.parametrize("directives, withheld", [
    ("public", []), ('private="X-A"', ["X-A"]), ("private=x-a", ["X-A"]),
    ('no-cache="x-b, X-A"', ["X-A", "X-B"]), ('private="X-A", no-cache="X-B"', ["X-A", "X-B"])])
@pytest.mark.parametrize("by_304", [False, True])
def test_fields_for_one_client(resource, directives, withheld, by_304):
    lines = [FRESH, cc(directives), "Set-Cookie: a=1", "set-cookie: b=2", "X-A: 1", "X-B: 2"]
    page = resource(says(TAG, *STALE), unchanged(*lines)).primed() if by_304 else \
        resource(says(*lines))
    first, hit = page.get(), page.get()
    assert (first["Set-Cookie"], first["X-A"], first["X-B"]) == ("a=1, b=2", "1", "2")
    assert len(page.seen) == 1 + by_304
    assert [name for name in ("Set-Cookie", "X-A", "X-B") if name not in hit] == \
        ["Set-Cookie", *withheld]


def test_a_stored_body_keeps_its_coding(resource):
    page = resource(says(FRESH, cc('no-cache="Content-Encoding"'), "Content-Encoding: br"))
    assert page.primed().get()["Content-Encoding"] == "br"


def test_fields_of_the_connection_and_trailers_are_not_stored(resource):
    def answer(exchange):
        exchange.send_head(200, fields([FRESH, "Transfer-Encoding: chunked", "Connection: X-Hop",
                                        "X-Hop: 1", "Proxy-Authenticate: Basic", "X-Kept: 1"]))
        exchange.send(chunk("one"), "0\r\nX-Late: 1\r\n\r\n")
    hit = resource(answer).primed().get()
    assert (hit.text, hit["Content-Length"], hit["X-Kept"]) == ("one", "3", "1")
    assert not {"X-Hop", "Proxy-Authenticate", "X-Late"} & set(hit.fields.names())


def test_a_body_that_ends_at_the_close_is_not_stored(resource):
    def answer(exchange):
        exchange.send_head(200, fields([FRESH, TAG]))
        exchange.send("perhaps not all")
        exchange.hang_up()
    assert not is_stored(resource(answer).primed())


@pytest.mark.parametrize("chunked", [False, True])
def test_a_body_above_the_limit_passes_whole_but_is_not_stored(resource, chunked):
    body = pattern(MAX_OBJECT + 1)
    page = resource(says(FRESH, "Transfer-Encoding: chunked", body=chunk(body) + LAST_CHUNK)
                    if chunked else says(FRESH, body=body), says(FRESH))
    assert page.get().body == body
    assert not page.is_hit()
