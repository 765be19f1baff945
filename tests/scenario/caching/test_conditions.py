"""A client's conditional requests (RFC 9110, 13; RFC 9111, 4.3.2)."""

import pytest

from .support import FRESH, TAG, says, unchanged, verdict

MODIFIED = "Last-Modified: Sun, 06 Nov 1994 08:49:37 GMT"
SINCE = "If-Modified-Since: Sun, 06 Nov 1994 08:49:37 GMT"
EARLIER = "If-Modified-Since: Sun, 06 Nov 1994 08:49:36 GMT"


@pytest.mark.parametrize("stored, asked, status", [
    ([TAG], ['If-None-Match: "1"'], 304),
    ([TAG], ['If-None-Match: W/"1"'], 304),
    (['ETag: W/"1"'], ['If-None-Match: "1"'], 304),
    ([TAG], ['If-None-Match: "0", "1"'], 304),
    ([TAG], ['If-None-Match: "0"', 'If-None-Match: "1"'], 304),
    (['ETag: "a,b"'], ['If-None-Match: "a", "a,b"'], 304),
    (['ETag: "\xfc"'], ['If-None-Match: "\xfc"'], 304),
    ([], ["If-None-Match: *"], 304),
    ([TAG], ['If-None-Match: "11"'], 200),
    (['ETag: "a"'], ['If-None-Match: "A"'], 200),
    ([], ['If-None-Match: ""'], 200),
    ([TAG, MODIFIED], ['If-None-Match: "0"', SINCE], 200),
    ([TAG, MODIFIED], ['If-None-Match: "1"', EARLIER], 304),
    ([MODIFIED], [SINCE], 304),
    ([MODIFIED], ["If-Modified-Since: Sunday, 06-Nov-94 08:49:37 GMT"], 304),
    ([MODIFIED], ["If-Modified-Since: Sun Nov  6 08:49:38 1994"], 304),
    ([MODIFIED], [EARLIER], 200),
    ([MODIFIED], ["If-Modified-Since: today"], 200),
    ([MODIFIED], [SINCE, SINCE], 200),
    (["Date: {date-60}"], ["If-Modified-Since: {date-0}"], 304),
    (["Date: {date-60}"], ["If-Modified-Since: {date-120}"], 200),
    ([TAG], ['If-None-Match: "1"', "Range: bytes=9-"], 304),
], ids=str)
def test_answered_from_the_store(resource, stored, asked, status):
    page = resource(says(FRESH, *stored)).primed()
    for method in "GET", "HEAD":
        response = page.request(method, *asked)
        assert (response.status, verdict(response)) == (status, "hit")


def test_a_304_repeats_what_guides_a_cache_and_has_no_body(resource):
    page = resource(says(FRESH, TAG, "Vary: Accept", "Expires: 0", "Content-Location: /a",
                         "Content-Type: text/plain"))
    whole, client = page.get(), page.proxy.connect()
    response = client.get(page.url, {"If-None-Match": '"1"'})
    for name in "Cache-Control", "ETag", "Vary", "Expires", "Content-Location", "Date":
        assert response[name] == whole[name]
    assert "Content-Type" not in response and response["Content-Length"] in (None, "3")
    assert client.get(page.url).text == "one"


@pytest.mark.parametrize("status", [301, 404])
def test_conditions_apply_only_to_success(resource, status):
    page = resource(says(FRESH, TAG, status=status)).primed()
    assert page.get('If-None-Match: "1"').status == status


@pytest.mark.parametrize("condition", ['If-Match: "0"', "If-Unmodified-Since: {date-60}"])
def test_conditions_for_the_origin_reach_it(resource, condition):
    page = resource(says(FRESH, TAG), says(status=412)).primed()
    assert page.get(condition).status == 412
    assert condition.partition(":")[0] in page.seen[1]
    assert page.is_hit()


def test_on_a_miss_the_origin_decides(resource):
    page = resource(unchanged(FRESH, TAG), says(FRESH, TAG))
    assert page.get('If-None-Match: "1"').status == 304
    assert page.seen[0]["If-None-Match"] == '"1"'
    assert page.get().text == "one"
