"""As a system's service: giving up root, and telling systemd."""

import os
import pwd
import re
import signal
import socket
import tempfile
import time
from pathlib import Path

import pytest

from harness import PATIENCE, Node, eventually, run_copse
from harness.rigs import failure_of, private_file

needs_root = pytest.mark.skipif(os.geteuid() != 0, reason="only root can become another user")


@pytest.fixture
def folder(cleanup):
    """Unlike pytest's, any user may enter it."""
    path = Path(cleanup.enter_context(tempfile.TemporaryDirectory()))
    path.chmod(0o755)
    return path


def free_privileged_port():
    for port in range(1023, 600, -1):
        with socket.socket() as probe:
            try:
                probe.bind(("127.0.0.1", port))
                return port
            except OSError:
                continue
    pytest.skip("no port below 1024 can be bound")


@needs_root
def test_it_drops_root_after_its_ports_and_secrets(folder, cleanup, origin, redis):
    nobody, address = pwd.getpwnam("nobody"), f"127.0.0.1:{free_privileged_port()}"
    (folder / "tree").write_text(
        f"penalty: 9\ntree: {{name: a, diameter: 1, address: '{address}'}}")
    token = private_file(folder / "token", "t" * 32)
    assert run_copse("ca", "init", folder / "ca").returncode == 0
    proxy = Node(folder, {"user": "nobody", "name": "a", "listen": address,
                          "https": {"ca_dir": "ca", "inspect": ["files.test"]},
                          "admin_token_file": token, "cache.dir": "var/cache/",
                          "group": {"redis": redis.url, "tree": "tree",
                                    "secret_file": private_file(folder / "secret", "s" * 32)}})
    proxy.start(extra_groups=[4])
    cleanup.callback(proxy.stop)
    assert proxy.get(origin.serve("/")).body == b"hello"
    proxy.stop()
    proxy.start(extra_groups=[4])
    assert proxy.get(origin.url()).body == b"hello"
    assert origin.count("/") == 1 and "as root" not in proxy.stderr
    eventually(lambda: len(proxy.access_log()) == 2)
    for status in Path(f"/proc/{proxy.pid}/task").glob("*/status"):
        ids = dict(re.findall(r"^(Uid|Gid|Groups):(.*)$", status.read_text(), re.MULTILINE))
        assert {key: set(map(int, value.split())) for key, value in ids.items()} == {
            "Uid": {nobody.pw_uid}, "Gid": {nobody.pw_gid}, "Groups": set()}

    assert not proxy.reload()
    assert f"{token}: cannot read the file: Permission denied" in proxy.stderr
    assert "runs as the user nobody; let that user read the file" in proxy.stderr
    os.chown(token, nobody.pw_uid, -1)
    assert proxy.reload()  # The group's secret and the authority's key may stay root's.


@needs_root
def test_what_exists_is_not_given_away(folder):
    log = private_file(folder / "log", "")
    for setting, path in [("cache.dir", folder), ("access_log", log)]:
        message = failure_of(user="nobody", **{setting: path})
        assert f"{setting}: the user nobody may not write to {path}" in message
        assert path.stat().st_uid == 0


@needs_root
@pytest.mark.parametrize("setting", ["cache.dir", "access_log"])
@pytest.mark.parametrize("owner, mode", [("nobody", 0o755), ("daemon", 0o755), ("root", 0o1777)])
def test_root_creates_nothing_behind_a_link_that_another_could_place(folder, setting, owner, mode):
    roots, open_to_others = folder / "roots", folder / "open"
    roots.mkdir()
    open_to_others.mkdir()
    open_to_others.chmod(mode)
    os.chown(open_to_others, pwd.getpwnam(owner).pw_uid, -1)
    (open_to_others / "link").symlink_to(roots)
    (folder / "trusted").symlink_to("open/link")
    for way in open_to_others / "link", folder / "trusted":
        assert "Permission denied" in failure_of(user="nobody", **{setting: way / "new"})
        assert not list(roots.iterdir())


@needs_root
def test_the_user_can_reach_what_is_created_whatever_the_umask(folder, cleanup):
    nobody = pwd.getpwnam("nobody").pw_uid
    for name in "disk", "home":
        (folder / name).mkdir()
    os.chown(folder / "home", nobody, -1)
    (folder / "link").symlink_to(folder / "disk")
    proxy = Node(folder, {"user": "nobody", "access_log": "link/logs/access.log",
                          "cache.dir": "home/deep/cache"})
    proxy.start(umask=0o077)
    cleanup.callback(proxy.stop)
    for path in "disk/logs/access.log", "home/deep", "home/deep/cache":
        assert (folder / path).stat().st_uid == nobody


@needs_root
def test_the_log_may_be_a_standard_output_that_is_roots(folder, cleanup, origin):
    proxy = Node(folder, {"user": "nobody", "access_log": "/dev/stdout"})
    proxy.start()
    cleanup.callback(proxy.stop)
    proxy.get(origin.serve("/"))
    eventually(lambda: origin.url() in proxy.stdout)


def test_an_unknown_user():
    assert "there is no user no-such-user" in failure_of(user="no-such-user")


def test_check_sees_an_unknown_user(tmp_path):
    settings = tmp_path / "copse.yaml"
    settings.write_text("name: a\nuser: no-such-user\n")
    result = run_copse("check", "-c", settings)
    assert result.returncode == 1
    assert f"{settings}:2: user: there is no user no-such-user; add one" in result.stderr
    assert run_copse("check", "-c", settings, "--set=user=nobody").returncode == 0


def test_only_root_is_warned(node):
    assert ("warning: running as root" in node().stderr) == (os.geteuid() == 0)


@pytest.fixture
def managed(folder, cleanup):
    """Starts a node with NOTIFY_SOCKET. Returns it, and a function that reads the next message."""
    def start(prefix="", **variables):
        manager = cleanup.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
        manager.bind(f"{prefix}{folder}/notify".replace("@", "\0"))
        manager.settimeout(PATIENCE)
        proxy = Node(folder, {})
        proxy.start(env={**os.environ, "NOTIFY_SOCKET": f"{prefix}{folder}/notify", **variables})
        cleanup.callback(proxy.stop)
        cleanup.callback(manager.close)
        return proxy, lambda: dict(line.split("=", 1)
                                   for line in manager.recv(4096).decode().splitlines())
    return start


@pytest.mark.parametrize("prefix", ["", "@"])
def test_systemd_hears_of_each_stage(managed, prefix):
    proxy, hear = managed(prefix, WATCHDOG_USEC="1000", WATCHDOG_PID="1")  # Another's watchdog.
    assert hear() == {"READY": "1", "STATUS": "Serving"}
    for changes in [{}, {"allow": "nonsense"}]:
        before_us = time.monotonic_ns() // 1000
        reloaded = proxy.reload(changes)
        reloading, ready = hear(), hear()
        assert reloading["RELOADING"] == ready["READY"] == "1"
        assert before_us <= int(reloading["MONOTONIC_USEC"]) <= time.monotonic_ns() // 1000
        assert ("reload failed" in ready["STATUS"]) == bool(changes) != reloaded
    os.kill(proxy.pid, signal.SIGTERM)
    assert hear()["STOPPING"] == "1"
    eventually(lambda: not proxy.running)


def test_the_watchdog_is_fed(managed):
    _, hear = managed(WATCHDOG_USEC="300000")
    assert [hear() for _ in range(4)].count({"WATCHDOG": "1"}) == 3
