"""The nodes of a group take another tree one after another, and lose nothing."""

import json

import pytest

from harness import eventually

from .support import HeldDownload, traffic


def assert_shared(origin, path, first, *others):
    url = origin.serve(path)
    first.get(url)
    for other in others:
        eventually(lambda: other.get(url, {"Cache-Control": "only-if-cached"}).status == 200)
    assert origin.count(url) == 1


@pytest.mark.parametrize("route", ["direct", "tree"])
def test_it_gains_and_loses_nodes_under_traffic(group, origin, route):
    nodes = group(["a", "b", "c"], {"group.route": route, "placement.epoch": "1s",
                                    "cache.dir": "cache", "cache.disk": "16M"})
    a, b, c = nodes
    early = origin.serve("/early")
    c.get(early)
    downloads = [HeldDownload(c, origin, f"/held-{n}") for n in range(6)]
    with traffic([b, c], origin) as flows:
        for layout in [{"west": ["d", "c"], "east": ["b", "a"]}, {"site": ["c", "b"]}]:
            nodes.write_tree(layout)
            assert a.reload() == ("east" in layout)
            for proxy in (b, c):
                assert proxy.reload()
                flows()
            if "west" in layout:
                d = nodes.start("d")
                nodes.wait_until_joined()
                assert_shared(origin, "/among-four", d, a, b, c)
        assert all(download.finishes() for download in downloads)
    assert 'this node, "a", is not in the tree' in a.stderr
    a.stop()
    d.stop()
    nodes.wait_until_joined()
    assert_shared(origin, "/among-two", b, c)
    eventually(lambda: b.get(early, {"Cache-Control": "only-if-cached"}).status == 200)
    assert origin.count(early) == 1


def test_new_costs_take_effect_and_the_same_tree_is_left_alone(group):
    nodes = group(["a", "b"])
    a, b = nodes
    assert a.reload() and "the tree has changed" not in a.stderr
    nodes.tree_file.write_text(json.dumps({**json.loads(nodes.tree_file.read_text()),
                                           "penalty": 99}))
    assert a.reload()
    eventually(lambda: b.metric("copse_group_tree_mismatches") == 1)
    assert b.reload()
    nodes.wait_until_joined()
    eventually(lambda: all(node.metric("copse_group_tree_mismatches") == 0 for node in nodes))
    assert json.loads(a.admin("/status").text)["group"]["penalty"] == 99


def test_a_purge_that_waits_for_redis_survives_the_change(group, origin):
    nodes = group(["a", "b"])
    a, b = nodes
    url = origin.serve("/")
    b.get(url)
    nodes.redis.kill()
    eventually(lambda: a.metric("copse_group_redis_connected") == 0)
    assert a.request("PURGE", url).status // 100 == 2
    nodes.write_tree({"site": ["b", "a"]})
    assert a.reload()
    nodes.redis.start()
    eventually(lambda: b.metric("copse_cache_objects") == 0, "the purge")


def test_another_secret_needs_a_restart(group):
    nodes = group(["a"])
    nodes.secret_file.write_text("s" * 32)
    assert nodes["a"].reload()
    assert "secret has changed, but the old content is used until a restart" in nodes["a"].stderr
