"""The Debian package, its service, and `make install` from the clone that it was built in.

Whatever would touch the machine runs in a mount namespace of its own, on a scratch root.
"""

import contextlib
import os
import re
import shlex
import signal
import socket
import subprocess
from pathlib import Path

import pytest

from harness import PATIENCE, REPOSITORY, Node, eventually, pattern

from .installcheck import check_caching
from .support import ENVIRONMENT, JOBS, clone_into, run
from .unit import Trace, allowed_calls, directives_of

CONFIG = "etc/copse/copse.yaml"
UNIT = "lib/systemd/system/copse.service"
CACHE, LOGS = "var/cache/copse", "var/log/copse"


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    """With a space in its path. The one compilation here is that of the package."""
    folder = clone_into(tmp_path_factory.mktemp("package") / "my copse")
    run("dpkg-buildpackage", "--no-sign", cwd=folder,
        DEB_BUILD_OPTIONS=f"noopt nocheck noautodbgsym parallel={JOBS}")
    return folder


@pytest.fixture(scope="module")
def package(clone):
    [built] = clone.parent.glob("copse_*.deb")
    return built


@pytest.fixture
def root(package, tmp_path):
    """The package's files, and the directories that systemd would make."""
    folder = tmp_path / "root"
    run("dpkg-deb", "--extract", package, folder)
    directives = directives_of(folder / UNIT)
    (folder / "var/cache" / directives["CacheDirectory"][0]).mkdir(parents=True)
    (folder / "var/log" / directives["LogsDirectory"][0]).mkdir(parents=True)
    return folder


def in_namespace(*mounts):
    """The start of a command that runs after these mounts, which nothing else sees."""
    unshare = ["unshare", "--mount", *([] if os.geteuid() == 0 else ["--map-root-user"])]
    if subprocess.run([*unshare, "true"], env=ENVIRONMENT).returncode != 0:
        pytest.skip("this machine gives no mount namespaces")
    script = "".join(f"mount {shlex.join(map(str, mount))}; " for mount in mounts)
    return [*unshare, "sh", "-ec", script + 'exec "$@"', "sh"]


def seen_from(root, *folders):
    return in_namespace(*(["--bind", root / folder, f"/{folder}"] for folder in folders))


def test_make_install_gives_a_working_proxy_and_keeps_changed_settings(clone, tmp_path):
    stage = tmp_path / "staged here"

    def make(target):
        run("make", target, f"DESTDIR={stage}", cwd=clone / "build/package")
        return [path for path in stage.rglob("*") if path.is_file()]

    assert stage / CONFIG in make("install")
    check_caching(stage / "usr/bin/copse", tmp_path / "node")
    assert make("uninstall") == []

    (stage / CONFIG).write_text("name: mine\n")
    make("install")
    assert make("uninstall") == [stage / CONFIG]
    assert (stage / CONFIG).read_text() == "name: mine\n"


def test_lintian_has_no_error_and_no_warning(clone, package):
    [changes] = clone.parent.glob("copse_*.changes")
    run("lintian", "--allow-root", "--fail-on", "error,warning", changes)
    version = re.search(r"AC_INIT\(\[Copse\], \[(.*?)\]", (clone / "configure.ac").read_text())[1]
    assert package.name.split("_")[1] == version


def test_installing_upgrading_removing_and_purging(package, tmp_path):
    root = tmp_path / "root"
    for folder in ("etc", "var/lib/dpkg", CACHE, LOGS):
        (root / folder).mkdir(parents=True)
    shielded = in_namespace(["-t", "tmpfs", "none", "/run"], *(
        ["--bind", "--read-only", folder, folder]
        for folder in ("/etc", "/var/lib", "/var/cache", "/var/log")))

    def dpkg(*arguments):
        run(*shielded, "dpkg", f"--root={root}", f"--log={tmp_path}/dpkg.log",
            "--force-script-chrootless", "--force-depends", *arguments)

    enabled = root / "etc/systemd/system/multi-user.target.wants/copse.service"
    dpkg("--install", package)
    assert re.search(r"^copse:x:\d+:\d+:.*/nologin$", (root / "etc/passwd").read_text(), re.M)
    assert re.search(r"^copse:", (root / "etc/group").read_text(), re.M)
    assert enabled.is_symlink()

    kept = [root / CONFIG, root / CACHE / "object", root / LOGS / "access.log"]
    for path in kept:
        path.write_text("# mine\n")
    dpkg("--install", package)
    dpkg("--remove", "copse")
    assert not (root / "usr/bin/copse").exists()
    assert all(path.read_text() == "# mine\n" for path in kept)

    dpkg("--purge", "copse")
    assert not any(path.parent.exists() for path in kept) and not enabled.is_symlink()


def test_systemd_accepts_the_unit_and_finds_it_hardened(root):
    (root / "bin").mkdir()
    (root / "bin/kill").touch(0o755)
    for target in ("sysinit", "basic", "shutdown", "network-online"):
        (root / UNIT).with_name(f"{target}.target").write_text("[Unit]\nDefaultDependencies=no\n")
    assert run("systemd-analyze", "verify", f"--root={root}", "--man=no", root / UNIT) == ""
    run("systemd-analyze", "security", "--offline=true", "--threshold=20", root / UNIT)


class Service(Node):
    """Runs the unit's own commands on the packaged settings, without any capability."""

    def __init__(self, root, settings, wrapper=()):
        super().__init__(root.parent / "service", {})
        self.root, self.directives = root, directives_of(root / UNIT)
        self.view = seen_from(root, "var/cache", "var/log")
        config = (root / CONFIG).read_text().replace("127.0.0.1:3128", self.address)
        (root / CONFIG).write_text(config.replace("127.0.0.1:3129", self.admin_address) + settings)
        self.argv = [*self.view, "setpriv", "--no-new-privs", "--bounding-set=-all",
                     *map(str, wrapper), *self.command(self.directives["ExecStart"][0])]

    def command(self, line):
        return [f"{self.root}{word}" if word.startswith(("/usr/bin/copse", "/etc/")) else word
                for word in shlex.split(line)]

    @contextlib.contextmanager
    def started(self):
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
            systemd.bind("")
            systemd.settimeout(PATIENCE)
            name = "@" + systemd.getsockname()[1:].decode()
            self.launch(self._is_ready, env={**ENVIRONMENT, "NOTIFY_SOCKET": name})
            try:
                assert b"READY=1" in systemd.recv(4096).split(b"\n")
                yield
            finally:
                self.stop()

    def reload(self):
        """Whether `systemctl reload` would succeed."""
        return all(
            subprocess.run([*self.view, *self.command(line.replace("$MAINPID", str(self.pid)))],
                           env=ENVIRONMENT).returncode == 0
            for line in self.directives["ExecReload"])


def test_the_service_does_only_what_its_unit_allows(root, tmp_path, origin, origins, dns, redis):
    dns.add("site.test")
    far_end = origins(raw=lambda stream: stream.send("tunnelled"))
    etc, trace = root / "etc/copse", tmp_path / "trace"
    service = Service(root, f"name: solo\ndns_servers: ['{dns.address}']\n"
                            f"connect_ports: [{far_end.port}]\nplacement: {{epoch: 1s}}\n"
                            f"group: {{redis: '{redis.url}', secret_file: secret, tree: tree}}\n",
                      ["strace", "--daemonize", "--follow-forks", f"--output={trace}"])
    (etc / "secret").touch(0o600)
    (etc / "secret").write_text("5e" * 32)
    (etc / "tree").write_text("penalty: 8\ntree: {name: all, diameter: 2, children: "
                              f"[{{name: solo, diameter: 1, address: '{service.address}'}}]}}\n")
    bodies = {"/small": b"hello", "/large": pattern(3_000_000)}
    for path, body in bodies.items():
        origin.serve(path, body)

    def fetch_all():
        for path, body in bodies.items():
            assert service.get(origin.url(path, "site.test")).body == body

    def stop_tracing(pid):
        return eventually(lambda: re.search(rf"^{pid} +\+\+\+ exited", trace.read_text(), re.M),
                          "strace to finish").string

    with service.started():
        pid = service.pid
        fetch_all()
        with socket.create_connection((service.host, service.port), PATIENCE) as tunnel:
            tunnel.sendall(f"CONNECT {far_end.authority} HTTP/1.1\r\nHost: a\r\n\r\n".encode())
            assert tunnel.makefile("rb").read().endswith(b"tunnelled")
        assert service.admin("/").status == 200
        os.kill(pid, signal.SIGUSR1)
    seen = stop_tracing(pid)

    with service.started():
        pid = service.pid
        fetch_all()
        assert len(origin.requests) == len(bodies), "the disk tier outlasts a restart"
        good = (root / CONFIG).read_text()
        (root / CONFIG).write_text(good + "alow: []\n")
        assert not service.reload()
        (root / CONFIG).write_text(good + "destinations: {deny: [site.test]}\n")
        assert service.reload()
        eventually(lambda: service.get(origin.url("/small", "site.test")).status == 403)
    did = Trace(seen + stop_tracing(pid))

    assert {"bind", "connect"} <= did.calls <= allowed_calls(service.directives)
    [families] = service.directives["RestrictAddressFamilies"]
    assert {"AF_INET"} <= did.families <= set(families.split())
    assert not did.makes_code
    # It tries to make each parent of its cache. They exist, so being read-only changes nothing.
    # PrivateDevices leaves it /dev/null.
    written = did.written - {"/var", "/var/cache", "/dev/null"}
    assert {"/".join(Path(path).parts[1:4]) for path in written} == {CACHE, LOGS}


def test_logrotate_loses_no_line(root, tmp_path, origin):
    """A stand-in for systemctl delivers the signal, and the user is the one that runs the test."""
    service, logs = Service(root, ""), root / LOGS
    rules = root / "etc/logrotate.d/copse"
    owner = f"su {service.directives['User'][0]} {service.directives['Group'][0]}"
    assert owner in rules.read_text()
    rules.write_text(rules.read_text().replace(owner, "su root root"))
    systemctl = tmp_path / "systemctl"
    systemctl.touch(0o755)
    with service.started():
        systemctl.write_text(f"""#!/bin/sh
            case $* in
            "--quiet is-active copse.service") ;;
            "kill --kill-who=main --signal=USR1 copse.service") kill -USR1 {service.pid} ;;
            *) exit 1 ;;
            esac && echo "systemctl $1"\n""")
        for day in ("first", "second", "third"):
            if day != "first":
                assert "systemctl kill" in run(
                    *service.view, "logrotate", "--force", "--state", tmp_path / "state", rules,
                    PATH=f"{tmp_path}:{ENVIRONMENT['PATH']}")
            service.get(origin.serve(f"/{day}"))
            eventually(lambda: (logs / "access.log").exists()
                       and f"/{day} " in (logs / "access.log").read_text())
    assert [re.findall(r"/(first|second|third) ", run("zcat", "--force", logs / name))
            for name in ("access.log.2.gz", "access.log.1", "access.log")
            ] == [["first"], ["second"], ["third"]]


def test_the_installed_manual_is_whole(root):
    pages = sorted(root.glob("usr/share/man/man?/copse*"))
    assert len(pages) == len(list(REPOSITORY.glob("man/*.[1-8]")))
    for page in pages:
        run(*seen_from(root, "usr/share/man"), "sh", "-c", 'zcat "$0" | mandoc -Tlint', page)
    assert (root / "usr/share/doc/copse/docs/clients.md").is_file()
