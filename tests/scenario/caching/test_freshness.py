"""For how long a stored response is used (RFC 9111, 4.2 and 5; RFC 8246)."""

import pytest

from harness import eventually
from harness.digests import announce

from .support import DATE_FORMS, FRESH, STALE, TAG, cc, says, verdict

OLD = "Last-Modified: {date-100000}"


@pytest.mark.parametrize("lines", [
    [FRESH], [cc("MAX-AGE=3600")], [cc('max-age="3600"')], [cc("max-age=003600")],
    [cc("max-age=99999999999999999999999")], [cc(",, unknown=1 , max-age=3600,")],
    [cc("public"), FRESH], [cc('other="no-store, private", max-age=3600')],
    [cc("max-age=3600, max-age=0")], [cc("max-age=0, s-maxage=3600")],
    [cc("max-age=3600, must-revalidate, proxy-revalidate, no-transform")],
    [FRESH, "Expires: 0"], [FRESH, "Pragma: no-cache"],
    [FRESH, "Age: 3500"], [FRESH, "Age: old"], [FRESH, "Age: -7200"], [FRESH, "Age: 0, 7200"],
    [FRESH, "Date: {date-3500}"], [FRESH, "Date: {date+9000}"], [FRESH, "Date: yesterday"],
    *([f"Expires: {{{form}+3600}}"] for form in DATE_FORMS),
    ["Expires: Fri, 31 Dec 9999 23:59:59 GMT"],
    [OLD], [OLD, "Age: 9900"], ["Last-Modified: {rfc850-100000}"], [OLD, cc("must-revalidate")],
], ids=str)
def test_fresh(resource, lines):
    assert resource(says(*lines)).primed().is_hit()


@pytest.mark.parametrize("lines", [
    [], [cc("public")], [cc("max-age=0")], [cc("max-age=-1")], [cc("max-age=1h"), OLD],
    [cc("max-age"), OLD], [cc("max-age=3600, s-maxage=0")], [cc('other="max-age=3600"')],
    [cc("max-age=3600, no-cache")], [FRESH, cc("No-Cache")],
    [cc("max-age=0"), "Expires: {date+3600}"],
    [FRESH, "Age: 3600"], [FRESH, "Age: 7200, 0"], [FRESH, "Age: 7200", "Age: 0"],
    [FRESH, "Age: 99999999999999999999999"], [cc("s-maxage=60, max-age=3600"), "Age: 60"],
    *([FRESH, f"Date: {{{form}-3700}}"] for form in DATE_FORMS),
    *([f"Expires: {{{form}-10}}", OLD] for form in DATE_FORMS),
    ["Expires: 0", OLD], ["Expires: -1", OLD], ["Expires:", OLD],
    ["Expires: Mon, 31 Feb 2098 00:00:00 GMT"], ["Expires: Sat, 01 Feb 2098 00:00:00 CET"],
    ["Expires: Sunday, 06-Nov-94 08:49:37 GMT"], ["Expires: {date+3600}", "Expires: 0"],
    ["Expires: {date+3600}", "Date: {date+7200}"], ["Expires: {date+3600}", "Age: 3700"],
    [OLD, "Age: 10100"], ["Last-Modified: {date-90000000}", "Age: 86400"],
    ["Last-Modified: {date+100000}"], [OLD, "Pragma: no-cache"],
    [cc("max-age=60, immutable"), "Age: 60"],
], ids=str)
def test_not_fresh(resource, lines):
    assert not resource(says(TAG, *lines)).primed().is_hit()


def test_a_response_grows_stale_in_the_store(resource):
    page = resource(says(FRESH, "Age: 3599"), says(FRESH, body="two")).primed()
    eventually(lambda: page.get().text == "two", "the response to expire")


@pytest.mark.parametrize("lines, age", [
    ([], 0), (["Age: 100"], 100), (["Date: {date-200}"], 199),
    (["Age: 100", "Date: {date-200}"], 199), (["Age: 300", "Date: {date-200}"], 300),
], ids=str)
def test_a_hit_states_its_age_and_keeps_its_date(resource, lines, age):
    page = resource(says(FRESH, *lines))
    first, hit = page.get(), page.get()
    assert age <= int(hit["Age"]) < age + 30
    assert hit["Date"] == first["Date"] is not None


HEURISTIC = [200, 203, 204, 300, 301, 308, 404, 405, 410, 414, 501]
EXPLICIT = [201, 202, 299, 302, 303, 307, 400, 403, 451, 500, 502, 503, 504, 599]


@pytest.mark.parametrize("status", HEURISTIC + EXPLICIT)
def test_statuses(resource, status):
    explicit = resource(says(FRESH, status=status)).primed()
    assert explicit.is_hit() and explicit.get().status == status
    assert resource(says(OLD, status=status)).primed().is_hit() == (status in HEURISTIC)
    assert resource(says(OLD, cc("public"), status=status)).primed().is_hit()


MIDDLE_AGED = (FRESH, "Age: 1800")
IMMUTABLE = (cc("max-age=3600, immutable"), "Age: 1800")


@pytest.mark.parametrize("stored, asked, hit", [
    (MIDDLE_AGED, [cc("max-age=1900")], True),
    (MIDDLE_AGED, [cc("max-age=1700")], False),
    (MIDDLE_AGED, [cc("min-fresh=1700")], True),
    (MIDDLE_AGED, [cc("min-fresh=1900")], False),
    (MIDDLE_AGED, [cc("no-store")], True),
    (MIDDLE_AGED, [cc("no-transform, unknown")], True),
    ([FRESH], [cc("max-age=0")], False),
    ([FRESH], [cc("no-cache")], False),
    ([FRESH], ["Pragma: no-cache"], False),
    ([FRESH], ["Pragma: no-cache", cc("max-age=600")], True),
    ([FRESH], ["Pragma: other"], True),
    (STALE, [cc("max-stale")], True),
    (STALE, [cc("max-stale=3700")], True),
    (STALE, [cc("max-stale=3500")], False),
    (STALE, [cc("max-stale, max-age=7300")], True),
    (STALE, [cc("max-stale, max-age=7100")], False),
    (STALE, [cc("max-age=7300")], False),
    *(([*STALE, cc(directive)], [cc("max-stale")], False)
      for directive in ("must-revalidate", "proxy-revalidate", "s-maxage=3600", "no-cache")),
    (IMMUTABLE, [cc("max-age=0")], True),
    (IMMUTABLE, [cc("no-cache")], False),
], ids=str)
def test_request_directives(resource, stored, asked, hit):
    assert resource(says(TAG, *stored)).primed().is_hit(*asked) == hit


@pytest.mark.parametrize("stored, asked, status", [
    ([FRESH], "", 200), (STALE, "", 504), (STALE, "max-stale", 200), ([FRESH], "no-cache", 504),
    ([cc("no-store")], "", 504), ([cc("no-cache")], "max-stale", 504),
    ([*STALE, cc("stale-while-revalidate=9000")], "", 200),
], ids=str)
def test_only_if_cached_never_reaches_the_origin(resource, stored, asked, status):
    page = resource(says(TAG, *stored)).primed()
    response = page.get(cc(f"only-if-cached, {asked}"))
    assert (response.status, len(page.seen)) == (status, 1)
    assert "fwd" not in verdict(response)


def test_only_if_cached_prefers_a_peers_fresh_copy_to_an_error(resource, group):
    page = resource(says(TAG, *STALE), says(FRESH, body="two"))
    asker, holder = group(["a", "b"])
    asker.get(page.url)
    holder.get(page.url)
    announce(holder, [asker], page.origin)
    assert asker.get(page.url, {"Cache-Control": "only-if-cached"}).text == "two"
