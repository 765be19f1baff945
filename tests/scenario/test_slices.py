"""Large objects, which are fetched, stored and shared in slices."""

import functools
import re
import threading

import pytest
from harness import eventually, pattern, together
from harness.digests import announce

MIB = 1 << 20
SIZE = 6 * MIB + 12345
OLD = "Mon, 01 Jan 2024 00:00:00 GMT"


@functools.cache
def content(size, version):
    return pattern(size, version)


class File:
    """Served as a static server does, with single ranges and If-Range."""

    def __init__(self, origin, size=SIZE, path="/file"):
        self.origin, self.size, self.version = origin, size, "v1"
        self.fields = {"Cache-Control": "max-age=3600", "Accept-Ranges": "bytes",
                       "Content-Type": "application/x-test", "ETag": '"v1"'}
        self.obeys_ranges = True
        self.status = None
        self.breaks = []  # The next responses are cut off after so many bytes.
        self.gate, self.gate_at = None, 0
        self.url = origin.script(path, self._answer)

    @property
    def body(self):
        return content(self.size, self.version)

    def change(self, version):
        self.version = version
        self.fields["ETag"] = f'"{version}"'

    @property
    def asked(self):
        return [request["Range"] for request in self.origin.requests_for(self.url)]

    def _span(self, request):
        validator = self.fields.get("ETag", self.fields.get("Last-Modified"))
        match = re.fullmatch(r"bytes=(\d*)-(\d*)", request["Range"] or "")
        if not match or not self.obeys_ranges or request["If-Range"] not in (None, validator):
            return None
        first, last = match.groups()
        if not first:
            return max(self.size - int(last), 0), self.size
        return int(first), min(int(last) + 1, self.size) if last else self.size

    def _answer(self, exchange):
        request, fields, body = exchange.request, dict(self.fields), self.body
        if self.status:
            return exchange.respond("", status=self.status)
        if request["If-None-Match"] and request["If-None-Match"] == fields.get("ETag"):
            return exchange.respond("", {**fields, "Age": "0"}, 304)
        if span := self._span(request):
            if span[0] >= self.size:
                return exchange.respond("", {"Content-Range": f"bytes */{self.size}"}, 416)
            fields["Content-Range"] = f"bytes {span[0]}-{span[1] - 1}/{self.size}"
            body = body[span[0]:span[1]]
        exchange.send_head(206 if span else 200, {**fields, "Content-Length": len(body)})
        if self.breaks:
            exchange.send(body[:self.breaks.pop(0)])
            return exchange.hang_up()
        if self.gate:
            exchange.send(body[:self.gate_at])
            exchange.wait(self.gate)
            body = body[self.gate_at:]
        return exchange.send(body)


@pytest.fixture
def file(origin):
    return File(origin)


def get_range(proxy, file, start, end):
    response = proxy.get(file.url, {"Range": f"bytes={start}-{end - 1}"})
    assert response.status == 206 and response.body == file.body[start:end]
    assert response["Content-Range"] == f"bytes {start}-{end - 1}/{file.size}"
    return response


def get_whole(proxy, file, fields=()):
    response = proxy.get(file.url, fields)
    assert response.status == 200 and response.whole and response.body == file.body
    assert "Content-Range" not in response
    return response


def slices(first, end):
    return f"bytes={first * MIB}-{min(end * MIB, SIZE) - 1}"


def test_a_whole_download_is_one_request_and_then_a_hit(node, file):
    proxy = node()
    get_whole(proxy, file)
    assert get_whole(proxy, file)["Cache-Status"].endswith("; hit")
    assert get_range(proxy, file, MIB - 1, 3 * MIB + 1)["Cache-Status"].endswith("; hit")
    assert proxy.request("HEAD", file.url)["Content-Length"] == str(SIZE)
    assert file.asked == [None]


def test_a_range_fetches_only_the_slices_that_it_lacks(node, file):
    proxy = node()
    get_range(proxy, file, 2 * MIB + 10, 2 * MIB + 20)
    get_range(proxy, file, 2 * MIB + 500, 3 * MIB)
    assert "fwd=partial" in get_range(proxy, file, MIB + 1, 4 * MIB + 1)["Cache-Status"]
    assert get_whole(proxy, file)["Content-Type"] == "application/x-test"
    assert file.asked == [slices(2, 3), slices(1, 2), slices(3, 5), slices(0, 1), slices(5, 7)]


def test_many_clients_fetch_each_slice_once(node, file):
    proxy = node()
    starts = [*range(7, SIZE - MIB, MIB // 2)] * 2
    together(*[functools.partial(get_range, proxy, file, at, at + MIB) for at in starts])
    get_whole(proxy, file)
    assert proxy.metric("copse_origin_bytes_total") == SIZE


@pytest.mark.parametrize("asked, start", [("-100", SIZE - 100), (f"{5 * MIB + 1}-", 5 * MIB + 1),
                                          (f"{SIZE - 1}-{2 * SIZE}", SIZE - 1)])
def test_a_range_at_the_end_is_stored_at_once(node, file, asked, start):
    proxy = node()
    for _ in range(2):
        assert proxy.get(file.url, {"Range": f"bytes={asked}"}).body == file.body[start:]
    assert len(file.asked) == 1


def test_a_range_beyond_the_end(node, file):
    proxy = node()
    for start in SIZE, 9 * MIB:
        response = proxy.get(file.url, {"Range": f"bytes={start}-"})
        assert (response.status, response["Content-Range"]) == (416, f"bytes */{SIZE}")


def test_several_ranges_in_any_order(node, file):
    proxy = node()
    get_range(proxy, file, 0, 1)
    response = proxy.get(file.url, {"Range": f"bytes={4 * MIB}-{4 * MIB + 99}, 5-104, -100"})
    parts = re.findall(rb"\r\n\r\n(.{100})\r\n--", response.body, re.DOTALL)
    assert parts == [file.body[4 * MIB:][:100], file.body[5:105], file.body[-100:]]


def test_a_range_of_a_small_object_stores_all_of_it(node, origin):
    proxy, file = node(), File(origin, 5000)
    del file.fields["ETag"]
    get_range(proxy, file, 100, 200)
    get_whole(proxy, file)
    assert len(file.asked) == 1


@pytest.mark.parametrize("fields", [{"ETag": 'W/"v1"'}, {"Cache-Control": "private"}])
def test_a_range_that_may_not_be_stored_is_still_exact(node, file, fields):
    proxy = node()
    file.fields.update(fields)
    for _ in range(2):
        get_range(proxy, file, MIB + 10, MIB + 20)
    assert file.asked == [slices(1, 2), f"bytes={MIB + 10}-{MIB + 19}"]
    assert proxy.metric("copse_cache_objects") == 0


def test_a_wider_range_that_is_of_no_use_is_asked_again_as_it_was(node, origin):
    @origin.route("/capped")
    def url(exchange):
        first = int(exchange.request["Range"][6:].split("-")[0])
        exchange.respond("0123456789", {"Content-Range": f"bytes {first}-{first + 9}/{SIZE}"}, 206)

    response = node().get(url, {"Range": "bytes=50-59"})
    assert (response["Content-Range"], response.text) == (f"bytes 50-59/{SIZE}", "0123456789")


def test_a_date_is_a_validator_too(node, file):
    proxy = node()
    del file.fields["ETag"]
    file.fields["Last-Modified"] = OLD
    get_range(proxy, file, 0, 10)
    get_whole(proxy, file)
    assert file.origin.requests[-1]["If-Range"] == OLD and file.asked[-1] == slices(1, 7)


def test_an_origin_that_ignores_ranges_is_stored_whole(node, file):
    proxy = node()
    file.obeys_ranges = False
    get_range(proxy, file, 10, 20)
    get_range(proxy, file, SIZE - 10, SIZE)
    get_whole(proxy, file)
    assert len(file.asked) == 1


def test_an_origin_that_stops_obeying_ranges_still_fills_the_gaps(node, file):
    proxy = node()
    get_range(proxy, file, 0, 10)
    file.obeys_ranges = False
    get_range(proxy, file, 3 * MIB, 4 * MIB)
    get_whole(proxy, file)


@pytest.mark.parametrize("size", [SIZE, SIZE + 1])
@pytest.mark.parametrize("checks_if_range", [True, False])
def test_a_change_is_found_before_the_reply_begins(node, file, size, checks_if_range):
    proxy = node()
    get_range(proxy, file, 0, 10)
    file.change("v2")
    file.size = size
    if not checks_if_range:
        file._span = lambda request: File._span(file, {"Range": request["Range"], "If-Range": None})
    assert get_whole(proxy, file)["ETag"] == '"v2"'
    get_range(proxy, file, 0, 10)


def test_a_change_in_mid_reply_cuts_it_off(node, file):
    proxy = node()
    get_range(proxy, file, MIB, MIB + 1)
    file.gate, file.gate_at, old = threading.Event(), 10, file.body
    client = proxy.connect()
    client.send_request("GET", file.url)
    response = client.read_head()
    file.change("v2")
    file.gate.set()
    client.read_body(response)
    assert not response.whole and old.startswith(response.body)
    get_whole(proxy, file)


def test_variants_with_one_tag_are_kept_apart(node, origin):
    proxy, file = node(), File(origin)
    file.fields["Vary"] = "X-Version"
    for version, start in ("a", 0), ("b", 0), ("a", MIB), ("b", MIB):
        file.version = version
        response = proxy.get(file.url, {"X-Version": version, "Range": f"bytes={start}-"})
        assert response.body == file.body[start:]


def test_a_304_renews_every_slice(node, file):
    proxy = node()
    file.fields["Age"] = "4000"
    get_whole(proxy, file)
    assert "fwd-status=304" in get_whole(proxy, file)["Cache-Status"]
    get_range(proxy, file, 0, SIZE - 1)
    assert len(file.asked) == 2


def test_a_download_that_breaks_off_resumes_unseen(node, file):
    file.breaks = [2 * MIB + 100, MIB + 100]
    get_whole(node(), file)
    assert file.asked == [None, slices(2, 7), slices(3, 7)]


def test_a_download_that_cannot_resume_never_looks_whole(node, file):
    proxy = node()
    file.breaks = [MIB + 100, 5, 5]
    response = proxy.get(file.url)
    assert not response.whole and file.body.startswith(response.body)
    get_whole(proxy, file)
    assert file.asked[-1] == slices(1, 7)


def test_a_missing_slice_of_a_failing_origin_is_a_clear_error(node, file):
    proxy = node()
    get_range(proxy, file, 0, 10)
    file.status = 503
    response = proxy.get(file.url)
    assert response.status == 502 and "answered 503" in response.text
    assert proxy.get(file.url, {"Cache-Control": "only-if-cached"}).status == 504
    get_range(proxy, file, 10, 20)


def test_clients_share_a_download_and_a_stalled_one_holds_up_nobody(node, origin):
    proxy, file = node(), File(origin, 40 * MIB)
    file.gate, file.gate_at = threading.Event(), 1000
    stalled = proxy.connect(receive_buffer=4096)
    stalled.send_request("GET", file.url)
    response = stalled.read_head()
    joiner = proxy.connect()
    joiner.send_request("GET", file.url)
    joined = joiner.read_head()
    file.gate.set()
    assert joiner.read_body(joined).body == file.body
    assert stalled.read_body(response).body == file.body
    assert file.asked == [None]


def test_a_download_that_nobody_wants_is_given_up(node, origin):
    proxy, file = node(), File(origin, 60 * MIB)
    with proxy.connect(receive_buffer=4096) as client:
        client.send_request("GET", file.url)
        client.read_head()
    eventually(lambda: origin.open_connections == 0)
    assert proxy.metric("copse_origin_bytes_total") < 30 * MIB
    get_whole(proxy, file)
    assert proxy.metric("copse_origin_bytes_total") < 61 * MIB


@pytest.mark.parametrize("memory", ["256K", "3M"])
def test_an_object_larger_than_the_cache_passes_through_once(node, origin, memory):
    proxy, file = node({"cache.memory": memory}), File(origin, 20 * MIB)
    get_whole(proxy, file)
    assert proxy.metric("copse_origin_bytes_total") == 20 * MIB
    get_whole(proxy, file)
    eventually(lambda: proxy.metric("copse_fill_memory_bytes") == 0)


def test_slices_come_from_whichever_peer_has_them(group, origin, file):
    a, b, c = group(["a", "b", "c"])
    get_range(a, file, 0, 2 * MIB)
    get_range(b, file, 2 * MIB, 5 * MIB)
    for holder in a, b:
        announce(holder, [c], origin)
    assert get_range(c, file, 10, 20)["Cache-Status"].split(";")[0] in ("a", "b")
    get_whole(c, file)
    assert file.asked == [slices(0, 2), slices(2, 5), slices(5, 7)]


def test_a_peer_that_dies_in_mid_download_costs_the_client_nothing(group, origin):
    a, b = group(["a", "b"])
    file = File(origin, 40 * MIB)
    get_whole(a, file)
    announce(a, [b], origin)
    client = b.connect(receive_buffer=4096)
    client.send_request("GET", file.url)
    response = client.read_head()
    a.kill()
    assert client.read_body(response).body == file.body
    assert 0 < b.metric("copse_origin_bytes_total") < 40 * MIB


def test_a_peer_joins_a_download_in_progress(group, origin):
    a, b = group(["a", "b"])
    file = File(origin, 40 * MIB)
    stalled = a.connect(receive_buffer=4096)
    stalled.send_request("GET", file.url)
    stalled.read_head()
    announce(a, [b], origin)
    get_whole(b, file)
    assert file.asked == [None]


def test_a_purged_object_is_fetched_again_in_one_request(node, file):
    proxy = node()
    get_whole(proxy, file)
    file.version = "changed, but not its tag"
    assert proxy.request("PURGE", file.url).status == 200
    eventually(lambda: get_whole(proxy, file)["Cache-Status"].endswith("; hit"))
    assert not any(file.asked)
