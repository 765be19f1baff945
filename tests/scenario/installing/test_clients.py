"""The snippets of docs/clients.md, as they stand but for the node's address.

Only the node can resolve the mirror's name, so a client that ignored its snippet would fail.
"""

import json
import re
import shutil

import pytest

from harness import REPOSITORY, run_copse
from harness.packages import npm_package, wheel
from test_real_clients import publish_repository

from .support import run

PAGE = (REPOSITORY / "docs/clients.md").read_text()
MIRROR = "mirror.test"


def snippets(heading):
    section = PAGE.partition(f"\n## {heading}\n")[2].partition("\n## ")[0]
    return re.findall(r"```\w+\n(.*?)```", section, re.DOTALL)


@pytest.fixture
def machines(node, dns, tmp_path):
    """machines(heading, path) gives two folders, each with that section's snippet at that path."""
    dns.add(MIRROR)
    proxy = node({"destinations.allow": [MIRROR]})

    def prepare(heading, path):
        [snippet] = snippets(heading)
        folders = [tmp_path / "first", tmp_path / "second"]
        for folder in folders:
            (folder / path).parent.mkdir(parents=True)
            (folder / path).write_text(snippet.replace("127.0.0.1:3128", proxy.address))
        return folders
    return prepare


def test_the_variables(machines, origin):
    origin.serve("/file", "hello")
    for home in machines("Most programs", "profile"):
        assert run("sh", "-c", '. ./profile && curl -sS "$0"', origin.url("/file", MIRROR),
                   cwd=home) == "hello"
    assert origin.count("/file") == 1


def test_apt(machines, origin):
    publish_repository(origin, b"a package")
    for root in machines("apt", "etc/apt/apt.conf.d/01proxy"):
        for folder in ("var/lib/apt/lists/partial", "var/cache/apt/archives/partial"):
            (root / folder).mkdir(parents=True)
        (root / "etc/apt/sources.list").write_text(
            f"deb [trusted=yes] {origin.url('/', MIRROR)} ./\n")
        (root / "apt.conf").write_text(
            f'Dir "{root}"; Dir::State::status "/dev/null"; APT::Sandbox::User "";\n')
        for arguments in (["update", "--error-on=any"], ["download", "sample"]):
            run("apt-get", *arguments, cwd=root, APT_CONFIG=str(root / "apt.conf"))
        assert (root / "sample_1.0_all.deb").read_bytes() == b"a package"
    assert origin.count("/./sample_1.0_all.deb") == 1


def test_dnf(machines, origin, tmp_path):
    mirror, name = tmp_path / "rpm/RPMS/noarch", "sample-1-1.noarch.rpm"
    (tmp_path / "spec").write_text("Name: sample\nVersion: 1\nRelease: 1\nSummary: A sample\n"
                                   "License: none\nBuildArch: noarch\n%description\n%files\n")
    run("rpmbuild", "-bb", f"--define=_topdir {tmp_path}/rpm", "spec", cwd=tmp_path,
        HOME=str(tmp_path))
    run("createrepo_c", mirror)
    for path in [mirror / name, *mirror.glob("repodata/*")]:
        origin.serve(f"/{path.relative_to(mirror)}", path.read_bytes())
    for root in machines("dnf", "etc/dnf/dnf.conf"):
        run("unshare", "--map-root-user", "dnf", f"--installroot={root}", "--releasever=1",
            f"--repofrompath=mirror,{origin.url('/', MIRROR)}", "--repo=mirror", "--noplugins",
            "--nogpgcheck", "--assumeyes", "install", "--downloadonly", f"--destdir={root}",
            "sample", HOME=str(root))
        assert (root / name).read_bytes() == (mirror / name).read_bytes()
    assert origin.count(f"/{name}") == 1


def test_pip(machines, origin):
    name, package = "sample-1.0-py3-none-any.whl", wheel("sample", "1.0")
    origin.serve(f"/{name}", package)
    origin.serve("/sample/", f'<a href="/{name}">{name}</a>', {"Content-Type": "text/html"})
    for home in machines("pip", ".config/pip/pip.conf"):
        # The variable displaces any further index that the machine's own pip.conf names.
        run("python3", "-m", "pip", "download", "--disable-pip-version-check", "--retries=0",
            f"--index-url={origin.url('/', MIRROR)}", f"--trusted-host={MIRROR}", "sample",
            cwd=home, HOME=str(home), PIP_EXTRA_INDEX_URL=origin.url("/", MIRROR))
        assert (home / name).read_bytes() == package
    assert origin.count(f"/{name}") == 1


def test_npm(machines, origin):
    if shutil.which("npm") is None:
        pytest.skip("npm is not installed")
    tarball, document = npm_package("sample", "1.0.0", origin.url("/sample.tgz", MIRROR))
    origin.serve("/sample.tgz", tarball)
    origin.serve("/sample", document)
    for home in machines("npm", ".npmrc"):
        run(shutil.which("npm"), "install", f"--prefix={home}/project", "--no-audit",
            "--no-update-notifier", "--fetch-retries=0", f"--registry={origin.url('/', MIRROR)}",
            "sample", cwd=home, HOME=str(home))
        assert (home / "project/node_modules/sample/package.json").is_file()
    assert origin.count("/sample.tgz") == 1


def test_the_snippets_for_docker_are_well_formed(tmp_path):
    daemon, settings, client = snippets("Docker")
    (tmp_path / "copse.yaml").write_text(settings)
    assert run_copse("check", "-c", tmp_path / "copse.yaml").returncode == 0
    urls = [*json.loads(daemon)["proxies"].values(),
            *json.loads(client)["proxies"]["default"].values()]
    assert all(url.removeprefix("http://") in settings for url in urls)
