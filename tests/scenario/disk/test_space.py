"""The limits of space, and objects that memory cannot hold."""

import shutil

import pytest
from harness import eventually, together

from .support import (FRESH, KIB, LARGE, MIB, SMALL, body_of, fetch, holds, restart, settle,
                      space_of)

KINDS = ["file", "bare", "chunked"]


def comes_within(node, limit):
    settle(node)
    eventually(lambda: space_of(node) <= 1.1 * limit, f"the cache to fit in {limit} bytes")


@pytest.mark.parametrize("limit, sizes", [
    (MIB, [2 * KIB, 40 * KIB, 5 * KIB, 200 * KIB, 11 * KIB]),
    (8 * MIB, [12 * KIB, 100 * KIB, LARGE, 30 * KIB, 300 * KIB, 60 * KIB])])
def test_space_stays_near_the_limit_as_the_sizes_shift(disk_node, site, limit, sizes):
    proxy = disk_node({"cache.disk": limit, "cache.policy": "lru"})
    for size in sizes:
        urls = [site(size, name) for name in range(limit * 5 // 4 // size)]
        step = max(len(urls) // 8, 1)
        for first in range(0, len(urls), step):
            fetch(proxy, *urls[first:first + step])
            settle(proxy)
            assert space_of(proxy) <= 1.1 * limit, size
        assert proxy.metric("copse_disk_objects") * size > limit / 2, size
    restart(proxy)
    assert holds(proxy, urls[-1])


def test_a_lowered_limit_shrinks_the_cache_to_its_best(disk_node, site):
    proxy = disk_node()
    urls = [site(size, name) for name in range(30) for size in (SMALL, 60_000, 300_000)]
    fetch(proxy, *urls, *urls[-3:] * 5)
    settle(proxy)
    assert space_of(proxy) > 10 * MIB
    restart(proxy, disk="2M")
    comes_within(proxy, 2 * MIB)
    restart(proxy)
    kept = [url for url in urls if holds(proxy, url)]
    assert kept[-3:] == urls[-3:]
    assert len(kept) == proxy.metric("copse_disk_objects") and space_of(proxy) > MIB


def test_nothing_is_written_below_the_floor_of_free_space(disk_node, site, tmp_path):
    proxy = disk_node({"cache.min_free": 2 * shutil.disk_usage(tmp_path).total})
    fetch(proxy, site(SMALL), site(LARGE), site(3 * MIB, kind="bare"))
    assert holds(proxy, site(SMALL))
    proxy.stop()
    assert space_of(proxy) < 100 * KIB


@pytest.mark.parametrize("kind", KINDS)
def test_an_object_larger_than_memory_is_stored(proxy, site, origin, kind):
    url = site(10 * MIB + 1, kind=kind)
    fetch(proxy, url)
    asked = len(origin.requests)
    fetch(proxy, url)
    restart(proxy)
    together(*[lambda: fetch(proxy, url)] * 3)
    part = proxy.get(url, {"Range": f"bytes={3 * MIB - 5}-{5 * MIB + 5}"})
    assert part.status == 206 and part.body == body_of(url)[3 * MIB - 5:5 * MIB + 6]
    assert len(origin.requests) == asked


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("setting", ["cache.disk", "cache.max_object"])
def test_an_object_beyond_a_limit_is_relayed(disk_node, site, setting, kind):
    proxy = disk_node({setting: "4M"})
    url = site(10 * MIB, kind=kind)
    fetch(proxy, url, url)
    comes_within(proxy, 4 * MIB if setting == "cache.disk" else 100 * KIB)


@pytest.mark.parametrize("ending", ["the origin hangs up", "the node is killed"])
def test_an_unfinished_download_leaves_nothing_behind(proxy, origin, ending):
    @origin.route("/unfinished")
    def url(exchange):
        exchange.send_head(200, {**FRESH, "Content-Length": 20 * MIB})
        exchange.send(bytes(8 * MIB))
        exchange.stall()

    client = proxy.connect()
    client.send_request("GET", url)
    client.read_head()
    client.read(8 * MIB)
    eventually(lambda: space_of(proxy) > 2 * MIB, "the download to reach the disk")
    if ending == "the node is killed":
        proxy.kill()
        proxy.start()
    else:
        origin.drop_connections()
    comes_within(proxy, 100 * KIB)
    assert not holds(proxy, url)
