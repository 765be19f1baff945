"""Directories that a node must not use, and disks that do not take what it writes."""

import itertools
import re
import resource
import shutil
import subprocess
from pathlib import Path

import pytest
from harness import eventually, free_port, run_copse

from .support import (KIB, LARGE, MIB, SMALL, cache_of, fetch, files_of, holds, restart, settle,
                      store, warnings_of)


def refusal(folder):
    result = run_copse("serve", "--set", f"cache.dir={folder}", "--set", "admin=off",
                       "--set", f"listen=127.0.0.1:{free_port()}")
    assert result.returncode == 1
    return result.stderr.splitlines()[-1]


def test_a_second_process_is_refused(proxy, site):
    store(proxy, site(SMALL), site(LARGE))
    with proxy.frozen():
        before = files_of(proxy)
        message = refusal(cache_of(proxy))
        assert files_of(proxy) == before
    assert str(cache_of(proxy)) in message and "another" in message
    assert holds(proxy, site(LARGE))


def test_a_newer_format_is_refused_and_left_alone(proxy, site):
    fetch(proxy, site(SMALL), site(LARGE))
    proxy.stop()
    marker = cache_of(proxy) / "format"
    marker.write_text(re.sub(r"\b1\b", "73", marker.read_text(), count=1))
    before = files_of(proxy)
    message = refusal(cache_of(proxy))
    assert str(cache_of(proxy)) in message and re.search(r"\b73\b", message)
    assert files_of(proxy) == before


def test_a_directory_that_cannot_be_made_is_an_error(tmp_path):
    (tmp_path / "file").touch()
    for folder in tmp_path / "file", tmp_path / "file/cache":
        message = refusal(folder)
        assert str(folder) in message and "Not a directory" in message


def test_files_of_others_are_left_alone(proxy, site):
    store(proxy, site(LARGE))
    proxy.stop()
    folders = [cache_of(proxy), *filter(Path.is_dir, cache_of(proxy).rglob("*"))]
    for folder in folders:
        (folder / "notes.txt").write_text("mine")
    (cache_of(proxy) / "format").unlink()
    restart(proxy, disk="1M")
    fetch(proxy, *(site(200_000, name) for name in range(10)))
    proxy.stop()
    assert all((folder / "notes.txt").read_text() == "mine" for folder in folders)


def serves_on_and_recovers(node, site, spoil, mend):
    """The cache may shrink meanwhile, but not by what is asked for most."""
    earlier = [site(SMALL, "earlier"), site(200_000, "earlier")]
    store(node, site(LARGE, "spare"), *earlier)
    fetch(node, *earlier * 10)
    spoil()
    for name in range(5):
        fetch(node, site(100_000, name), site(LARGE, name), site(3 * MIB, name),
              site(3 * MIB, name, "bare"), site(3 * MIB, name, "chunked"))
    eventually(lambda: warnings_of(node), "a warning")
    assert all(holds(node, url) for url in earlier)

    mend()
    names = itertools.count()

    def writes_again():
        later = site(LARGE, f"later-{next(names)}")
        written = node.metric("copse_disk_writes_total")
        fetch(node, later)
        settle(node)
        return node.metric("copse_disk_writes_total") > written and any(
            word in node.stderr for word in ("works again", "room again")) and holds(node, later)

    eventually(writes_again, "word of the recovery")
    assert node.metric("copse_disk_damaged_total") == 0
    assert len(warnings_of(node)) == 1


def test_a_disk_that_fails_to_write(disk_node, site):
    proxy = disk_node({"access_log": "off"})
    usual, most = resource.getrlimit(resource.RLIMIT_FSIZE)

    def limit_files(size):
        resource.prlimit(proxy.pid, resource.RLIMIT_FSIZE, (size, most))

    serves_on_and_recovers(proxy, site, lambda: limit_files(8 * KIB), lambda: limit_files(usual))
    warning, = warnings_of(proxy)
    assert "File too large" in warning
    assert proxy.metric("copse_disk_write_errors_total") > 0


def move_to_small_disk(node):
    """Restarts it on 32M that only it has mounted. Returns a way there from outside."""
    mounting = ["unshare", "--map-root-user", "--mount", "sh", "-c",
                'mount -t tmpfs -o size=32M small "$0" && exec "$@"', str(cache_of(node))]
    if subprocess.run([*mounting, "true"], capture_output=True).returncode != 0:
        pytest.skip("this user may not mount a file system")
    node.argv[:0] = mounting
    restart(node)
    return Path(f"/proc/{node.pid}/root{cache_of(node)}")


def test_a_disk_that_another_program_fills(disk_node, site):
    proxy = disk_node({"cache.min_free": 0})
    ballast = move_to_small_disk(proxy) / "ballast"

    def fill():
        with pytest.raises(OSError, match="No space left"):
            ballast.write_bytes(bytes(32 * MIB))

    serves_on_and_recovers(proxy, site, fill, ballast.unlink)


def test_the_cache_gives_way_to_keep_its_disk_free(disk_node, site):
    proxy = disk_node({"cache.min_free": "12M", "cache.policy": "lru"})
    disk = move_to_small_disk(proxy)

    def leaves_the_floor():
        return 11 * MIB <= shutil.disk_usage(disk).free <= 16 * MIB

    for name in range(40):
        fetch(proxy, site(LARGE, name))
        settle(proxy)
    eventually(leaves_the_floor)
    (disk / "ballast").write_bytes(bytes(8 * MIB))
    eventually(leaves_the_floor)
    assert holds(proxy, site(LARGE, 39))
