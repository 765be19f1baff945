"""What one node keeps when its memory is full."""

import time

import pytest
from harness import eventually, pattern
from harness.digests import announce

ONLY_CACHED = {"Cache-Control": "only-if-cached"}


@pytest.fixture
def sized(origin):
    """The URL of an object of some size."""
    def script(exchange):
        size = int(exchange.request.target.split("/")[1])
        exchange.respond(pattern(size, exchange.request.target), {"Cache-Control": "max-age=3600"})
    origin.script("*", script)
    return lambda size, name: origin.url(f"/{size}/{name}")


def holds(proxy, url):
    return proxy.request("HEAD", url, ONLY_CACHED).status == 200


@pytest.mark.parametrize("policy", ["greedy-dual", "greedy-dual-classic", "lru", "lfu"])
def test_the_limit_counts_bookkeeping(node, sized, policy):
    proxy = node({"cache.memory": "64K", "cache.policy": policy})
    with proxy.connect() as client:
        for name in range(400):
            assert len(client.get(sized(1, name)).body) == 1
    assert 48 * 1024 < proxy.metric("copse_cache_memory_bytes") <= 64 * 1024
    assert proxy.metric("copse_cache_objects") < 256


@pytest.mark.parametrize("policy, survives", [("greedy-dual", True), ("lfu", True), ("lru", False)])
def test_a_popular_object_outlasts_a_scan(node, sized, policy, survives):
    proxy = node({"cache.memory": "256K", "cache.policy": policy})
    for _ in range(10):
        proxy.get(sized(20_000, "popular"))
    for name in range(30):
        proxy.get(sized(20_000, name))
    assert holds(proxy, sized(20_000, "popular")) == survives
    assert holds(proxy, sized(20_000, 29))


def test_what_was_popular_once_gives_way_in_the_end(node, sized):
    proxy = node({"cache.memory": "128K"})
    with proxy.connect() as client:
        for name in [*range(6)] * 3:
            client.get(sized(20_000, f"old-{name}"))
        for name in range(200):
            client.get(sized(20_000, name))
    assert not any(holds(proxy, sized(20_000, f"old-{name}")) for name in range(6))


@pytest.mark.parametrize("objective, keeps_small", [("requests", True), ("bytes", False)])
def test_the_objective_weighs_small_objects_against_a_large_one(node, sized, objective,
                                                                keeps_small):
    proxy = node({"cache.memory": "256K", "cache.objective": objective})
    small = [sized(10_000, name) for name in range(20)]
    for url in [*small, sized(120_000, "large"), sized(120_000, "large")]:
        proxy.get(url)
    assert all(holds(proxy, url) for url in small) == keeps_small
    assert holds(proxy, sized(120_000, "large")) != keeps_small


def test_a_copy_that_a_near_peer_has_goes_first(group, origin, sized):
    settings = {"cache.policy": "greedy-dual-classic", "placement.algorithm": "none"}
    a, b = group(["a", "b"], settings, {"a": {"cache.memory": "256K"}})
    dear = [sized(20_000, f"dear-{name}") for name in range(6)]
    cheap = [sized(20_000, f"cheap-{name}") for name in range(20)]
    for url in cheap:
        b.get(url)
    announce(b, [a], origin)
    for url in dear + cheap:
        a.get(url)
    assert all(holds(a, url) for url in dear) and not holds(a, cheap[0])


HANDING_UP = {"cache.policy": "hierarchical-greedy-dual", "placement.algorithm": "none",
              "cache.memory": "256K"}


@pytest.mark.parametrize("sibling_takes, host", [("1M", "sibling"), ("1K", "cousin")])
def test_an_evicted_last_copy_is_handed_up_the_tree(group, sized, sibling_takes, host):
    nodes = group({"east": ["busy", "sibling"], "west": ["cousin"]}, HANDING_UP,
                  {"sibling": {"cache.memory": "4M", "cache.max_object": sibling_takes}})
    for name in range(20):
        nodes["busy"].get(sized(16_000, name))
    eventually(lambda: nodes[host].metric("copse_cache_objects") == 8)
    assert sum(node.metric("copse_cache_objects") for node in nodes) == 20


def test_an_evicted_copy_displaces_only_what_was_used_before_it(group, sized):
    busy, host = group(["busy", "host"], HANDING_UP)
    old = [sized(16_000, f"old-{name}") for name in range(12)]
    own = [sized(16_000, f"own-{name}") for name in range(12)]
    for url in old:
        busy.get(url)
    time.sleep(2)  # An idle time is understated by as long as its offer travels.
    for url in own:
        host.get(url)
    for name in range(6):
        busy.get(sized(16_000, name))
    eventually(lambda: host.metric("copse_cache_refusals_total") == 6)
    assert all(holds(host, url) for url in own)

    for name in range(6, 18):
        busy.get(sized(16_000, name))
    eventually(lambda: host.metric("copse_placement_offers_taken_total") >= 5)


def test_a_copy_that_the_cluster_still_has_is_not_handed_up(group, origin, sized):
    busy, host = group(["busy", "host"], HANDING_UP, {"host": {"cache.memory": "4M"}})
    urls = [sized(20_000, name) for name in range(30)]
    for url in urls:
        host.get(url)
    announce(host, [busy], origin)
    for url in urls:
        busy.get(url)
    assert busy.metric("copse_cache_evictions_total") > 10
    assert busy.metric("copse_placement_offers_sent_total") == 0


def test_moves_keep_to_their_bandwidth(group, sized):
    busy, host = group(["busy", "host"], {**HANDING_UP, "placement.bandwidth": "128K"},
                       {"host": {"cache.memory": "4M"}})
    began = time.monotonic()
    for name in range(24):
        busy.get(sized(20_000, name))
    eventually(lambda: host.metric("copse_placement_offers_taken_total") == 12)
    assert time.monotonic() - began > (12 * 20_000 - 32 * 1024) / (128 * 1024)
