"""Real package managers, against mirrors that change under them.

The mirrors are as awkward as they can be: they call everything fresh for a year, and their only
validator is a Last-Modified that stays the same through changes, as it does within one second.
"""

import hashlib
import json
import shutil
import time
from email.utils import formatdate

import pytest

from harness import pattern
from harness.packages import npm_package, wheel
from installing.support import run
from test_real_clients import apt_machine


class Mirror:
    def __init__(self, origin, folder):
        self.origin, self.folder, self.url = origin, folder, origin.url(folder)
        self.changed = self.now = int(time.time())

    def publish(self, path, body, fields=()):
        def answer(exchange):
            modified = formatdate(self.changed, usegmt=True)
            head = {"Cache-Control": "max-age=31536000", "Last-Modified": modified,
                    "Date": formatdate(self.now, usegmt=True), **dict(fields)}
            if exchange.request["If-Modified-Since"] == modified:
                exchange.respond(fields=head, status=304)
            else:
                exchange.respond(body, head)
        self.origin.script(f"{self.folder}/{path}", answer)

    def count(self, path):
        return self.origin.count(f"{self.folder}/{path}")


@pytest.fixture
def mirrored(node, origins):
    """mirrored(preset, *folders) gives a node, and a mirror of that preset for each folder."""
    def start(preset, *folders):
        mirrors = [Mirror(origins(), folder) for folder in folders]
        return node(presets=[preset], mirrors={preset: [m.url for m in mirrors]}), *mirrors
    return start


def deb(version):
    return f"pool/main/s/sample/sample_{version}_all.deb", pattern(100_000, version)


def publish_debian(mirror, version, by_hash=False):
    def describe(data):
        return hashlib.sha256(data).hexdigest(), len(data)

    path, package = deb(version)
    index = (f"Package: sample\nVersion: {version}\nArchitecture: all\nFilename: {path}\n"
             "SHA256: %s\nSize: %d\nDescription: a sample\n\n" % describe(package)).encode()
    release = (f"Suite: stable\nDate: {formatdate(mirror.changed - 60, usegmt=True)}\n"
               f"Acquire-By-Hash: {'yes' if by_hash else 'no'}\nArchitectures: all\n"
               "Components: main\nSHA256:\n %s %d main/binary-all/Packages\n" % describe(index))
    name = f"by-hash/SHA256/{describe(index)[0]}" if by_hash else "Packages"
    mirror.publish(path, package)
    mirror.publish(f"dists/stable/main/binary-all/{name}", index)
    mirror.publish("dists/stable/Release", release)


def apt(folder, proxy, mirror):
    """Returns a function that updates, downloads, and checks that it got the version."""
    apt_get = apt_machine(folder, proxy, mirror.url)
    (folder / "etc/apt/sources.list").write_text(
        f"deb [trusted=yes arch=all] {mirror.url} stable main\n")

    def get(version):
        apt_get("update", "--error-on=any")
        apt_get("download", "sample")
        assert (folder / f"sample_{version}_all.deb").read_bytes() == deb(version)[1]
    return get


@pytest.mark.parametrize(("preset", "by_hash"), [("debian", False), ("ubuntu", True)])
def test_a_package_from_two_mirrors_is_stored_once(mirrored, tmp_path, preset, by_hash):
    proxy, ahead, behind = mirrored(preset, f"/{preset}", f"/pub/linux/{preset}")
    publish_debian(ahead, "1.0", by_hash)
    publish_debian(behind, "1.0", by_hash)
    apt(tmp_path / "a", proxy, ahead)("1.0")
    publish_debian(ahead, "1.1", by_hash)
    apt(tmp_path / "b", proxy, ahead)("1.1")
    apt(tmp_path / "c", proxy, behind)("1.0")
    assert (ahead.count(deb("1.0")[0]), behind.count(deb("1.0")[0])) == (1, 0)
    assert not any("by-hash" in request.target for request in behind.origin.requests)


def test_apt_stays_correct_while_the_repository_changes(mirrored, tmp_path):
    proxy, mirror = mirrored("debian", "/debian")
    mirror.now -= 100
    old_machine = apt(tmp_path / "old", proxy, mirror)
    for major in (1, 2):
        mirror.changed = mirror.now = mirror.now + 10
        for version in (f"{major}.0", f"{major}.1"):  # Within one second.
            publish_debian(mirror, version)
            apt(tmp_path / version, proxy, mirror)(version)
        mirror.now += 5
        old_machine(version)
        before = proxy.metric("copse_requests_total", result="revalidated")
        apt(tmp_path / f"later-{major}", proxy, mirror)(version)
        assert proxy.metric("copse_requests_total", result="revalidated") == before + 2
        assert mirror.count(deb(version)[0]) == 1


def new_versions(mirror):
    """Two versions, each of which has been there long enough for its index to be stored."""
    for version in ("1", "2"):
        mirror.changed = mirror.now - 100 + int(version)
        yield version


def test_dnf_sees_a_new_version_at_once(mirrored, tmp_path):
    proxy, mirror = mirrored("fedora", "/fedora/linux")
    repository, built = "updates/41/Everything/x86_64", tmp_path / "rpm/RPMS"
    for version in new_versions(mirror):
        (tmp_path / "spec").write_text(f"Name: sample\nVersion: {version}\nRelease: 1\nSummary: s\n"
                                       "License: none\nBuildArch: noarch\n%description\n%files\n")
        run("rpmbuild", "-bb", f"--define=_topdir {tmp_path}/rpm", "spec", cwd=tmp_path,
            HOME=str(tmp_path))
        run("createrepo_c", "--no-database", built)
        for path in built.glob("*/*"):
            mirror.publish(f"{repository}/{path.relative_to(built)}", path.read_bytes())
        root, name = tmp_path / version, f"sample-{version}-1.noarch.rpm"
        run("unshare", "--map-root-user", "dnf", f"--installroot={root}", "--releasever=41",
            f"--setopt=proxy={proxy.url}", f"--repofrompath=mirror,{mirror.url}/{repository}",
            "--repo=mirror", "--noplugins", "--nogpgcheck", "--assumeyes", "install",
            "--downloadonly", f"--destdir={root}", "sample", HOME=str(root))
        again = proxy.get(f"{mirror.url}/{repository}/noarch/{name}")
        assert (root / name).read_bytes() == again.body == (built / "noarch" / name).read_bytes()
        assert mirror.count(f"{repository}/noarch/{name}") == 1


def test_pip_sees_a_new_version_at_once(mirrored, tmp_path):
    proxy, mirror = mirrored("pypi", "/web")
    for version in new_versions(mirror):
        name = f"sample-{version}-py3-none-any.whl"
        path = f"packages/ab/cd/{version * 60}/{name}"
        mirror.publish(path, wheel("sample", version))
        mirror.publish("simple/sample/", f'<a href="../../{path}">{name}</a>',
                       {"Content-Type": "text/html", "Vary": "Accept"})
        run("python3", "-m", "pip", "download", "--disable-pip-version-check", "--retries=0",
            "--no-cache-dir", f"--proxy={proxy.url}", f"--index-url={mirror.url}/simple", "sample",
            cwd=tmp_path, PIP_CONFIG_FILE="/dev/null")
        assert (tmp_path / name).read_bytes() == proxy.get(f"{mirror.url}/{path}").body
        assert mirror.count(path) == 1


def test_npm_sees_a_new_version_of_a_scoped_package_at_once(mirrored, tmp_path):
    if shutil.which("npm") is None:
        pytest.skip("npm is not installed")
    proxy, mirror = mirrored("npm", "/repository/npm")
    for major in new_versions(mirror):
        version, path = f"{major}.0.0", f"@team/sample/-/sample-{major}.0.0.tgz"
        tarball, document = npm_package("@team/sample", version, f"{mirror.url}/{path}")
        mirror.publish(path, tarball)
        mirror.publish("@team%2fsample", document, {"Vary": "Accept"})
        home = tmp_path / major
        run(shutil.which("npm"), "install", f"--prefix={home}/project", "--no-audit",
            "--no-update-notifier", "--fetch-retries=0", f"--proxy={proxy.url}",
            f"--registry={mirror.url}/", "@team/sample", cwd=tmp_path, HOME=str(home))
        installed = home / "project/node_modules/@team/sample/package.json"
        assert json.loads(installed.read_text())["version"] == version
        assert proxy.get(f"{mirror.url}/{path}").body == tarball and mirror.count(path) == 1


@pytest.mark.parametrize(("preset", "path"), [("pypi", "/simple/sample/"), ("npm", "/sample")])
def test_each_form_of_an_index_is_stored_and_revalidated_by_itself(mirrored, preset, path):
    proxy, mirror = mirrored(preset, "")

    @mirror.origin.route(path)
    def url(exchange):
        form = exchange.request["Accept"]
        fields = {"Vary": "Accept", "ETag": f'"{form}"', "Cache-Control": "max-age=600"}
        unchanged = exchange.request["If-None-Match"] == fields["ETag"]
        exchange.respond(form, fields, 304 if unchanged else 200)

    for form in ["short", "whole"] * 2:
        assert proxy.get(url, {"Accept": form}).text == form
    assert [request["If-None-Match"] for request in mirror.origin.requests] == [
        None, None, '"short"', '"whole"']
