"""Damage costs objects, never a wrong byte or a start."""

import os
import re
import shutil

import pytest

from .support import (LARGE, MIB, SMALL, body_of, cache_of, fetch, files_of, holds, restart, store,
                      warnings_of)


def flip(path, offset):
    with path.open("r+b") as file:
        if byte := os.pread(file.fileno(), 1, offset):
            os.pwrite(file.fileno(), bytes([byte[0] ^ 0x10]), offset)


DAMAGES = {
    "flipped early": lambda path: flip(path, 9),
    "flipped midway": lambda path: flip(path, path.stat().st_size // 2),
    "overwritten": lambda path: path.write_bytes(b"\xff" * path.stat().st_size),
    "cut off": lambda path: os.truncate(path, path.stat().st_size * 2 // 5),
    "emptied": lambda path: os.truncate(path, 0),
    "deleted": lambda path: path.unlink(),
}


def one_of_each_kind(folder):
    """Files are of a kind if their names differ only in numbers."""
    kinds = {re.sub(r"[0-9a-f]*\d[0-9a-f]*", "", str(path.relative_to(folder))): path
             for path in sorted(folder.rglob("*"), key=lambda path: path.stat().st_size)
             if path.is_file()}
    assert len(kinds) >= 5, kinds  # The format, the demand, cards, records and bodies.
    return kinds.values()


@pytest.mark.parametrize("moment", ["stopped", "running", "after a hit"])
@pytest.mark.parametrize("damage", DAMAGES)
def test_any_file_may_be_damaged(proxy, site, tmp_path, damage, moment):
    urls = [site(SMALL, "a"), site(SMALL, "b"), site(SMALL, "c"), site(LARGE)]
    fetch(proxy, *urls)
    proxy.stop()
    shutil.copytree(cache_of(proxy), tmp_path / "sound")
    for path in one_of_each_kind(cache_of(proxy)):
        print("damaging", path)
        shutil.rmtree(cache_of(proxy))
        shutil.copytree(tmp_path / "sound", cache_of(proxy))
        if moment == "stopped":
            DAMAGES[damage](path)
        proxy.start()
        if moment == "after a hit":
            fetch(proxy, *urls)
        if moment != "stopped":
            DAMAGES[damage](path)
        fetch(proxy, *urls)
        restart(proxy)
        fetch(proxy, *urls)
        restart(proxy)
        assert all(holds(proxy, url) for url in urls), f"no recovery from damage to {path}"
        proxy.stop()


def damage_body(node, part):
    """Flips a byte of it, wherever it is kept."""
    (path, offset), = [(path, content.index(part)) for path, content in files_of(node).items()
                       if part in content]
    flip(path, offset)


@pytest.mark.parametrize("size, kind", [(SMALL, "file"), (LARGE, "file"), (6 * MIB, "bare"),
                                        (6 * MIB, "file")])
def test_a_damaged_body_is_fetched_again_and_costs_no_other(proxy, site, origin, size, kind):
    harmed, other = site(size, "harmed", kind), site(size, "other", kind)
    fetch(proxy, harmed, other)
    proxy.stop()
    damage_body(proxy, body_of(harmed)[-100:])
    proxy.start()
    origin.requests.clear()
    fetch(proxy, harmed, other, harmed)
    assert (origin.count(harmed), origin.count(other)) == (1, 0)
    assert proxy.metric("copse_disk_damaged_total") == 1


def test_two_bodies_that_swap_files_are_not_confused(proxy, site):
    urls = [site(LARGE, "a"), site(LARGE, "b")]
    fetch(proxy, *urls)
    proxy.stop()
    (a, of_a), (b, of_b) = [item for item in files_of(proxy).items() if len(item[1]) >= LARGE]
    a.write_bytes(of_b)
    b.write_bytes(of_a)
    proxy.start()
    assert not any(holds(proxy, url) for url in urls)


def test_a_damaged_index_gets_one_message_and_the_rest_is_kept(proxy, site):
    urls = [site(SMALL, f"{name:02}") for name in range(40)]
    fetch(proxy, *urls)
    proxy.stop()
    cards, = [path for path in cache_of(proxy).rglob("*cards*") if path.stat().st_size]
    for tenth in 1, 5, 9:
        flip(cards, cards.stat().st_size * tenth // 10)
    proxy.start()
    assert sum(holds(proxy, url) for url in urls) == 37
    warning, = warnings_of(proxy)
    assert "damaged" in warning and "3" in warning
    restart(proxy)
    assert warnings_of(proxy) == [warning]


@pytest.mark.parametrize("damage", [name for name in DAMAGES if name != "deleted"])
def test_damaged_demand_costs_only_the_demand(proxy, site, damage):
    fetch(proxy, site(SMALL))
    proxy.stop()
    DAMAGES[damage](cache_of(proxy) / "demand")
    proxy.start()
    assert proxy.metric("copse_placement_tracked_objects") == 0
    assert holds(proxy, site(SMALL))
    restart(proxy)
    warning, = warnings_of(proxy)
    assert warning.endswith("demand is damaged; demand is counted afresh, and no object is lost")


def test_a_cache_that_is_deleted_under_the_node_still_relays(proxy, site):
    urls = [site(SMALL), site(LARGE), site(3 * MIB, kind="bare")]
    store(proxy, *urls)
    restart(proxy)
    shutil.rmtree(cache_of(proxy))
    fetch(proxy, *urls, site(70_000), *urls)
