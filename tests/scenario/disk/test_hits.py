"""Whatever memory can answer, the disk can. A restart makes sure that the disk is asked."""

import pytest
from harness import eventually, pattern, together
from harness.digests import announce
from harness.static import respond_with_file

from .support import (DISK, FRESH, KIB, LARGE, MIB, ONLY_CACHED, SMALL, body_of, cache_of,
                      fetch, files_of, holds, is_right, restart, space_of, store)

both_sizes = pytest.mark.parametrize("size", [SMALL, LARGE])


@pytest.fixture
def on_disk(proxy, site, origin, size):
    """The URL of an object that only the disk has. The origin may not be asked again."""
    fetch(proxy, site(size))
    restart(proxy)
    asked = len(origin.requests)
    yield site(size)
    assert len(origin.requests) == asked


@pytest.mark.parametrize("size", [0, 1, SMALL, 127 * KIB, 129 * KIB, LARGE, MIB, MIB + 1])
def test_a_hit(proxy, on_disk, size):
    for _ in range(2):
        response = proxy.get(on_disk)
        assert response.whole and is_right(response, on_disk)
        assert (response["ETag"], response["Content-Length"]) == ('"1"', str(size))
        assert "; hit" in response["Cache-Status"]
    assert proxy.metric("copse_disk_reads_total") >= 1


def test_what_memory_evicts_is_still_a_hit(proxy, site, origin):
    urls = [site(50_000, name) for name in range(60)]
    fetch(proxy, *urls, *urls)
    assert len(origin.requests) == len(urls) == proxy.metric("copse_disk_objects")
    assert proxy.metric("copse_cache_objects") < len(urls) / 2


@pytest.mark.parametrize("size", [SMALL])
def test_a_small_object_is_read_only_once(proxy, on_disk):
    fetch(proxy, on_disk, on_disk, on_disk)
    assert proxy.metric("copse_disk_reads_total") == 1


@both_sizes
def test_many_ask_at_once(proxy, on_disk):
    together(*[lambda: fetch(proxy, on_disk, on_disk)] * 16)


@both_sizes
def test_ranges(proxy, on_disk, size):
    body = body_of(on_disk)
    for asked, part in {"0-0": body[:1], "100-1999": body[100:2000], "-7": body[-7:],
                        "2000-": body[2000:]}.items():
        response = proxy.get(on_disk, {"Range": f"bytes={asked}"})
        assert (response.status, response.body == part) == (206, True), asked
    assert proxy.get(on_disk, {"Range": f"bytes={size}-"}).status == 416
    several = proxy.get(on_disk, {"Range": "bytes=10-99,-50"})
    assert several.status == 206 and body[10:100] in several.body and body[-50:] in several.body


@both_sizes
def test_head(proxy, on_disk, size):
    with proxy.connect() as client:
        assert client.request("HEAD", on_disk)["Content-Length"] == str(size)
        assert is_right(client.get(on_disk), on_disk)


@both_sizes
def test_conditions(proxy, on_disk):
    assert proxy.get(on_disk, {"If-None-Match": '"1"'}).status == 304
    assert is_right(proxy.get(on_disk, {"If-None-Match": '"2"'}), on_disk)
    assert proxy.get(on_disk, {"Range": "bytes=0-9", "If-Range": '"1"'}).status == 206
    assert is_right(proxy.get(on_disk, {"Range": "bytes=0-9", "If-Range": '"2"'}), on_disk)


@both_sizes
def test_a_client_of_http_1_0(proxy, on_disk):
    assert is_right(proxy.connect().request("GET", on_disk, version="HTTP/1.0"), on_disk)


@both_sizes
def test_variants(proxy, origin, size):
    @origin.route("/varied")
    def url(exchange):
        exchange.respond(pattern(size, exchange.request["Flavour"]), {**FRESH, "Vary": "Flavour"})

    for flavours in "abc", "cadb", "dbca":
        for flavour in flavours:
            assert proxy.get(url, {"Flavour": flavour}).body == pattern(size, flavour), flavour
        restart(proxy)
    assert origin.count(url) == 4


@both_sizes
def test_a_304_renews_the_head_and_keeps_the_body(proxy, origin, size):
    body = pattern(size)

    @origin.route("/renewed")
    def url(exchange):
        lifetime = 3600 if "If-None-Match" in exchange.request else 0
        respond_with_file(exchange, body, {"ETag": '"1"', "Cache-Control": f"max-age={lifetime}",
                                           "Lifetime": lifetime})

    for lifetime in "0", "3600", "3600":
        response = proxy.get(url)
        assert (response["Lifetime"], response.body == body) == (lifetime, True)
        restart(proxy)
    assert [request["If-None-Match"] for request in origin.requests] == [None, '"1"']
    eventually(lambda: space_of(proxy) < size + 256 * KIB, "one copy of the body to remain")


@both_sizes
def test_a_new_version_replaces_the_old(proxy, origin, size):
    for version in "old", "new":
        url = origin.serve("/page", pattern(size, version), {**FRESH, "ETag": f'"{version}"'})
        proxy.get(url, {"Cache-Control": "no-cache"})
        restart(proxy)
        assert proxy.get(url, ONLY_CACHED).body == pattern(size, version)
    assert proxy.metric("copse_disk_objects") == 1


@both_sizes
def test_an_unsafe_method_removes_it_for_good(proxy, site, size):
    changed, other = site(size, "changed"), site(size, "other")
    store(proxy, changed, other)
    restart(proxy)
    assert proxy.request("POST", changed, body="news").status == 204
    assert not holds(proxy, changed)
    restart(proxy)
    assert not holds(proxy, changed) and holds(proxy, other)


def test_a_reader_outlasts_the_removal_of_its_object(proxy, site):
    url = site(12 * MIB, kind="bare")
    store(proxy, url)
    client = proxy.connect(receive_buffer=4 * KIB)
    client.send_request("GET", url, ONLY_CACHED)
    response = client.read_head()
    proxy.request("POST", url, body="news")
    eventually(lambda: space_of(proxy) < MIB, "the file to go")
    assert is_right(client.read_body(response), url)


@both_sizes
def test_through_a_peer(group, site, origin, size):
    nodes = group(["holder", "asker"], {"placement.algorithm": "none"}, {"holder": DISK})
    holder, asker = nodes
    fetch(holder, site(size))
    restart(holder)
    nodes.wait_until_joined()
    announce(holder, [asker], origin)
    response = asker.get(site(size))
    assert is_right(response, site(size)) and "holder; hit" in response["Cache-Status"]
    assert origin.count(site(size)) == 1


def test_what_is_private_never_reaches_the_disk(proxy, site, origin):
    proxy.get(origin.serve("/private", "a secret", {"Cache-Control": "no-store"}))
    proxy.get(origin.serve("/public", "no mystery", {**FRESH, "Set-Cookie": "a secret"}))
    fetch(proxy, site(SMALL))
    proxy.stop()
    written = b"".join(files_of(proxy).values())
    assert body_of(site(SMALL)) in written and b"a secret" not in written
    assert cache_of(proxy).stat().st_mode & 0o077 == 0
