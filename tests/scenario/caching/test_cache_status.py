"""Every response says how it came about, in Cache-Status (RFC 9211) and Via."""

import re

import pytest

from .support import FRESH, NAME, STALE, TAG, cc, fields, hangs_up, says, unchanged

CASES = {  # The answer to an earlier request, the answer to this one, this one, its parameters.
    "miss": (None, says(FRESH), ["GET"], "; fwd=uri-miss; stored"),
    "unstorable": (None, says(cc("no-store")), ["GET"], "; fwd=uri-miss"),
    "head": (None, says(FRESH), ["HEAD"], "; fwd=uri-miss"),
    "post": (None, says(), ["POST"], "; fwd=method"),
    "if-match": (says(FRESH), says(status=412), ["GET", 'If-Match: "0"'], "; fwd=bypass"),
    "hit": (says(FRESH), None, ["GET"], "; hit"),
    "304": (says(FRESH), None, ["GET", "If-None-Match: *"], "; hit"),
    "206": (says(FRESH), None, ["GET", "Range: bytes=0-0"], "; hit"),
    "416": (says(FRESH), None, ["GET", "Range: bytes=9-"], "; hit"),
    "stale hit": (says(*STALE), None, ["GET", cc("max-stale")], r"; hit; ttl=-36\d\d"),
    "variant": (says(FRESH, "Vary: X-A"), says(), ["GET", "X-A: 1"], "; fwd=vary-miss"),
    "authorised": (says(FRESH), says(), ["GET", "Authorization: Bearer a"], "; fwd=request"),
    "reload": (says(FRESH), says(FRESH), ["GET", cc("no-cache")], "; fwd=request; stored"),
    "validated": (says(*STALE, TAG), unchanged(), ["GET"], "; fwd=stale; fwd-status=304"),
    "replaced": (says(*STALE, TAG), says(FRESH), ["GET"], "; fwd=stale; stored"),
    "replaced, in part": (says(*STALE, TAG), says(FRESH), ["GET", "Range: bytes=0-0"],
                          "; fwd=stale; fwd-status=200; stored"),
    "excused": (says(*STALE, cc("stale-if-error=9000")), says(status=503), ["GET"],
                r"; fwd=stale; fwd-status=503; ttl=-36\d\d"),
    "unreachable": (says(*STALE), hangs_up, ["GET"], r"; fwd=stale; ttl=-36\d\d"),
    "502": (None, hangs_up, ["GET"], "; fwd=uri-miss"),
    "only-if-cached": (None, None, ["GET", cc("only-if-cached")], ""),
    "own answer": (None, None, ["OPTIONS", "Max-Forwards: 0"], ""),
    "400": (None, None, ["POST", "Content-Length: 1", "Content-Length: 2"], ""),
}


@pytest.mark.parametrize("earlier, answer, asked, parameters", CASES.values(), ids=CASES)
def test_every_kind_of_response(resource, earlier, answer, asked, parameters):
    page = resource(earlier, answer).primed() if earlier else resource(answer)
    response = page.request(*asked)
    assert re.fullmatch(NAME + parameters, response["Cache-Status"])
    assert response["Via"] == f"1.1 {NAME}"


def test_members_of_caches_before_us_come_first(resource):
    page = resource(says(FRESH, "Via: 1.1 cdn", "Cache-Status: cdn; hit")).primed()
    for response in page.get(), page.get("If-None-Match: *"):
        assert response["Via"] == f"1.1 cdn, 1.1 {NAME}"
        assert response["Cache-Status"] == f"cdn; hit, {NAME}; hit"


def test_via_gives_the_origins_version(resource):
    page = resource(lambda exchange: exchange.send(
        f"HTTP/1.0 200 OK\r\n{FRESH}\r\nContent-Length: 0\r\n\r\n"))
    assert [page.get()["Via"], page.get()["Via"]] == [f"1.0 {NAME}"] * 2


def test_an_interim_response_has_via_and_is_not_stored(resource):
    def answer(exchange):
        exchange.send_head(103, fields(["Link: </a>"]))
        says(FRESH)(exchange)
    page = resource(answer)
    assert [interim["Via"] for interim in page.get().interim] == [f"1.1 {NAME}"]
    hit = page.get()
    assert not hit.interim and "Link" not in hit
