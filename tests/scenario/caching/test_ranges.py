"""Ranges of stored and arriving objects (RFC 9110, 14)."""

import email

import pytest

from harness import pattern

from .support import FRESH, STALE, TAG, Gate, says, unchanged, verdict

SIZE = 300_000
BODY = pattern(SIZE)
DATE = "Sun, 06 Nov 1994 08:49:37 GMT"
WHOLE = says(FRESH, TAG, f"Last-Modified: {DATE}", "Content-Type: a/b", body=BODY)


def assert_has_spans(response, spans):
    assert response.status == 206 and response.whole
    if len(spans) == 1:
        parts = [(response["Content-Type"], response["Content-Range"], response.body)]
    else:
        assert "Content-Range" not in response
        message = email.message_from_bytes(
            f"Content-Type: {response['Content-Type']}\r\n\r\n".encode() + response.body)
        assert message.get_content_type() == "multipart/byteranges" and not message.defects
        parts = [(part["Content-Type"], part["Content-Range"], part.get_payload(decode=True))
                 for part in message.get_payload()]
    assert parts == [("a/b", f"bytes {first}-{last}/{SIZE}", BODY[first:last + 1])
                     for first, last in spans]


RISING = [
    ("bytes=0-0", [(0, 0)]), ("Bytes=5-200000", [(5, 200_000)]), ("bytes=0-", [(0, SIZE - 1)]),
    ("bytes=-10", [(SIZE - 10, SIZE - 1)]), ("bytes=-999999", [(0, SIZE - 1)]),
    ("bytes=7-99999999999999999999999", [(7, SIZE - 1)]), ("bytes=400000-, 1-2", [(1, 2)]),
    ("bytes=0-9, 100000-100009,,-1", [(0, 9), (100_000, 100_009), (SIZE - 1, SIZE - 1)]),
]


@pytest.mark.parametrize("asked, spans", [*RISING, ("bytes=20-29,0-24", [(20, 29), (0, 24)])])
def test_of_a_stored_object(resource, asked, spans):
    response = resource(WHOLE).primed().get(f"Range: {asked}")
    assert_has_spans(response, spans)
    assert (verdict(response), response["ETag"]) == ("hit", '"1"')


@pytest.mark.parametrize("asked, spans", RISING)
def test_of_an_arriving_object(resource, asked, spans):
    gate = Gate()
    page = resource(gate.within(BODY, 1000, FRESH, "Content-Type: a/b"))
    page.begin()
    client, head = page.begin(f"Range: {asked}")
    gate.set()
    assert_has_spans(client.read_body(head), spans)
    assert len(page.seen) == 1


@pytest.mark.parametrize("asked", ["bytes=-1", "bytes=0-0,-1"])
def test_a_range_far_ahead_of_an_arriving_object_goes_to_the_origin(resource, asked):
    page = resource(Gate().within(bytes(4 << 20), 1000, FRESH), says(status=206, body="part"))
    page.begin()
    response = page.get(f"Range: {asked}")
    assert (response.text, verdict(response)) == ("part", "fwd=partial")


@pytest.mark.parametrize("asked", [f"{SIZE}-", "-0", "400000-400001,500000-", "9" * 30 + "-"])
def test_unsatisfiable(resource, asked):
    response = resource(WHOLE).primed().get(f"Range: bytes={asked}")
    assert (response.status, response["Content-Range"]) == (416, f"bytes */{SIZE}")
    assert response.whole and "Cache-Control" not in response


@pytest.mark.parametrize("asked", [
    "bytes=", "bytes=5-1", "bytes=a-b", "bytes=-", "bytes=1", "bytes=0-1,x", "lines=0-1",
    "bytes=0-,0-", pytest.param("bytes=" + "0-0," * 257, id="257 ranges")])
def test_malformed_or_wasteful_ranges_get_the_whole(resource, asked):
    response = resource(WHOLE).primed().get(f"Range: {asked}")
    assert (response.status, response.body) == (200, BODY)


@pytest.mark.parametrize("method, answer, status", [
    ("HEAD", WHOLE, 200), ("GET", says(FRESH, status=404), 404),
    ("GET", says(FRESH, body=""), 200)])
def test_where_ranges_do_not_apply(resource, method, answer, status):
    assert resource(answer).primed().request(method, "Range: bytes=0-0").status == status


@pytest.mark.parametrize("stored, condition, status", [
    ([TAG], '"1"', 206), ([TAG], '"2"', 200), ([TAG], 'W/"1"', 200), ([], '"1"', 200),
    (['ETag: W/"1"'], 'W/"1"', 200), (['ETag: W/"1"'], '"1"', 200),
    ([f"Last-Modified: {DATE}"], DATE, 206), ([f"Last-Modified: {DATE}"], "{date-0}", 200),
    ([f"Last-Modified: {DATE}", f"Date: {DATE}"], DATE, 200)], ids=str)
def test_if_range(resource, stored, condition, status):
    page = resource(says("Cache-Control: max-age=2000000000", *stored)).primed()
    response = page.get("Range: bytes=1-", f"If-Range: {condition}")
    assert (response.status, response.text) == (status, "ne" if status == 206 else "one")
    assert len(page.seen) == 1


@pytest.mark.parametrize("answer, text", [
    (unchanged(), "ne"), (says(FRESH, 'ETag: "2"', body="two"), "wo"),
    (says('ETag: "2"', "Content-Range: bytes 1-2/3", status=206, body="wo"), "wo")])
def test_of_a_stale_object(resource, answer, text):
    response = resource(says(*STALE, TAG), answer).primed().get("Range: bytes=1-")
    assert (response.status, response["Content-Range"], response.text) == \
        (206, "bytes 1-2/3", text)


def test_a_part_is_never_taken_for_the_whole(resource):
    page = resource(says(FRESH, TAG, "Content-Range: bytes 0-0/3", status=206, body="o"),
                    says(FRESH, TAG))
    assert [page.get("Range: bytes=0-0").text, page.get().text] == ["o", "one"]
