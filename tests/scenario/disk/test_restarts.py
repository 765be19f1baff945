"""What outlasts a stop and a crash."""

import subprocess
import time

import pytest
from harness import COPSE, PATIENCE, REPOSITORY, eventually

from .support import (DISK, LARGE, MIB, ONLY_CACHED, SMALL, cache_of, fetch, holds, restart,
                      store, warnings_of)


@pytest.fixture
def mixture(site):
    return [site(size, name, kind) for kind in ("file", "bare", "chunked")
            for size, count in ((1, 10), (SMALL, 20), (70_000, 5), (LARGE, 1), (3 * MIB, 1))
            for name in range(count)]


def test_a_clean_stop_keeps_everything(proxy, mixture):
    fetch(proxy, *mixture)
    restart(proxy)
    assert [url for url in mixture if not holds(proxy, url)] == []
    assert warnings_of(proxy) == []


def test_a_kill_keeps_what_was_written(proxy, mixture):
    store(proxy, *mixture)
    proxy.kill()
    proxy.start()
    assert [url for url in mixture if not holds(proxy, url)] == []
    assert warnings_of(proxy) == []


def test_a_kill_does_not_bring_back_what_was_removed(proxy, site):
    store(proxy, site(SMALL))
    proxy.request("POST", site(SMALL), body="news")
    store(proxy, site(1, "later"))
    proxy.kill()
    proxy.start()
    assert not holds(proxy, site(SMALL))


def test_kills_at_random_moments(tmp_path):
    result = subprocess.run([REPOSITORY / "bench/crash", "--rounds", "4", "--dir", tmp_path],
                            env={"COPSE": str(COPSE)}, capture_output=True, text=True,
                            timeout=4 * PATIENCE)
    assert result.returncode == 0, result.stdout + result.stderr


def test_objects_age_while_the_node_is_stopped(proxy, origin):
    lasting = origin.serve("/lasting", fields={"Cache-Control": "max-age=3600", "Age": 100})
    brief = origin.serve("/brief", fields={"Cache-Control": "max-age=1"})
    proxy.get(lasting)
    proxy.get(brief)
    fetched = time.time()
    proxy.stop()
    eventually(lambda: time.time() > fetched + 1.1)
    proxy.start()
    assert 101 <= int(proxy.get(lasting, ONLY_CACHED)["Age"]) <= 102 + time.time() - fetched
    assert "fwd=stale" in proxy.get(brief)["Cache-Status"]


@pytest.mark.parametrize("size", [20_000, 200_000])
@pytest.mark.parametrize("policy", ["greedy-dual", "lfu"])
def test_what_was_popular_outlasts_a_scan_after_a_restart(disk_node, site, policy, size):
    """One policy goes by the saved demand, and the other by the saved count of uses."""
    proxy = disk_node({"cache.disk": 100 * size, "cache.policy": policy})
    fetch(proxy, *[site(size, "popular")] * 20, site(size, "plain"))
    restart(proxy)
    fetch(proxy, *(site(size, name) for name in range(200)))
    restart(proxy)
    assert holds(proxy, site(size, "popular")) and not holds(proxy, site(size, "plain"))


def test_the_order_of_use_outlasts_a_restart(disk_node, site):
    proxy = disk_node({"cache.disk": "2M", "cache.policy": "lru"})
    old = [site(20_000, f"old-{name}") for name in range(60)]
    fetch(proxy, *old, *old[:5])
    restart(proxy)
    fetch(proxy, *(site(20_000, name) for name in range(60)))
    restart(proxy)
    assert [holds(proxy, url) for url in old[:10]] == [True] * 5 + [False] * 5


@pytest.mark.parametrize("ending", ["stop", "kill"])
def test_the_group_plans_for_the_demand_of_before_a_restart(group, site, ending):
    nodes = group(["a", "b"], {"placement": {"epoch": "1s", "damping": 1}}, {"a": DISK})
    a = nodes["a"]
    fetch(a, *[site(SMALL, name) for name in range(10)] * 3)
    if ending == "kill":
        demand = cache_of(a) / "demand"
        eventually(lambda: demand.exists() and demand.stat().st_size > 10 * 48, "an epoch to end")
    getattr(a, ending)()
    a.start()
    assert a.metric("copse_placement_tracked_objects") == 10
    eventually(lambda: a.metric("copse_placement_planned_objects") == 10)


def test_the_plan_fills_the_disk_and_not_just_the_memory(group, site):
    a, _ = group(["a", "b"], {"placement.epoch": "1s"}, {"a": DISK, "b": {"cache.memory": "64K"}})
    fetch(a, *[site(50_000, name) for name in range(60)] * 3)
    eventually(lambda: a.metric("copse_placement_planned_objects") == 60)


def test_the_saved_demand_takes_a_hundredth_of_the_disk_at_most(disk_node, site):
    proxy = disk_node({"cache.disk": "1M"})
    fetch(proxy, *(site(1, name) for name in range(400)))
    restart(proxy)
    assert (cache_of(proxy) / "demand").stat().st_size <= MIB / 100
    assert 208 < proxy.metric("copse_placement_tracked_objects") < 333
