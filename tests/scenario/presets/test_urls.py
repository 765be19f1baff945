"""Which rule and key the presets give to URLs as they really are. No request leaves the node."""

import json
import re

import pytest

from harness import REPOSITORY, run_copse
from test_explain import facts, told

FILES = sorted((REPOSITORY / "etc/presets").glob("*.yaml"))
HEX = "5d0da3dc976460b72c77d94c8a1ad043720b0416bfc16c52c45d4847e53fadb6"
CURL = "pool/main/c/curl/curl_7.88.1-10%2bdeb12u5_amd64.deb"
BASH = "Everything/x86_64/os/Packages/b/bash-5.2.32-1.fc41.x86_64.rpm"
WHEEL = f"f9/9b/{HEX[:60]}/requests-2.32.3-py3-none-any.whl"
FEDORA = "dl.fedoraproject.org/pub/fedora/linux"
ALPINE = "dl-cdn.alpinelinux.org/alpine"

# The URL without its scheme, the rule or "-", and the merged key unless it keeps its own.
TABLE = f"""
deb.debian.org/debian/{CURL} debian.packages debian/debian/{CURL}
ftp.de.debian.org/debian/{CURL} debian.packages debian/debian/{CURL}
ftp2.de.debian.org/debian/{CURL} debian.packages debian/debian/{CURL}
archive.debian.org/debian/{CURL} debian.packages debian/debian/{CURL}
security.debian.org/debian-security/{CURL} debian.packages debian/debian-security/{CURL}
deb.debian.org/debian-security/{CURL} debian.packages debian/debian-security/{CURL}
deb.debian.org/debian-debug/{CURL} debian.packages debian/debian-debug/{CURL}
ftp.ports.debian.org/debian-ports/pool-m68k/main/g/gcc-14/libstdc++6_14~rc1_m68k.deb \
    debian.packages debian/debian-ports/pool-m68k/main/g/gcc-14/libstdc++6_14~rc1_m68k.deb
deb.debian.org/debian/pool/main/a/a/a_1.udeb debian.packages debian/debian/pool/main/a/a/a_1.udeb
deb.debian.org/debian/pool/main/a/a/a_1-1.dsc debian.packages debian/debian/pool/main/a/a/a_1-1.dsc
deb.debian.org/debian/pool/main/a/a/a_1.orig.tar.xz.asc \
    debian.packages debian/debian/pool/main/a/a/a_1.orig.tar.xz.asc
deb.debian.org/debian/pool/main/a/a/a_1-1.diff.gz \
    debian.packages debian/debian/pool/main/a/a/a_1-1.diff.gz
deb.debian.org/debian/dists/sid/main/binary-all/by-hash/SHA256/{HEX} \
    debian.by-hash debian/by-hash/{HEX}
deb.debian.org/debian/dists/sid/main/binary-all/Packages.diff/by-hash/SHA256/{HEX} \
    debian.by-hash debian/by-hash/{HEX}
deb.debian.org/debian/dists/sid/main/binary-all/by-hash/MD5Sum/{HEX[:32]} debian.indexes
deb.debian.org/debian/dists/sid/main/binary-all/Packages.diff/Index debian.indexes
deb.debian.org/debian/dists/bookworm/InRelease debian.indexes
deb.debian.org/debian/dists/sid/main/installer-amd64/current/images/netboot/netboot.tar.gz \
    debian.indexes
deb.debian.org/debian/pool/main/c/curl/ debian.indexes
deb.debian.org/debian/pool/main/../../~eve/a_1_all.deb debian.indexes
security.debian.org/dists/bookworm-security/InRelease debian.indexes-at-root
deb.debian.org.example.org/debian/{CURL} -
people.debian.org/debian/{CURL} -
deb.debian.org./debian/{CURL} debian.packages debian/debian/{CURL}
deb.debian.org.:8080/debian/{CURL} -
deb.debian.org:8080/debian/{CURL} -
ftp.de.debian.org/ubuntu/{CURL} -

archive.ubuntu.com/ubuntu/{CURL} ubuntu.packages ubuntu/{CURL}
us-east-1.ec2.archive.ubuntu.com/ubuntu/{CURL} ubuntu.packages ubuntu/{CURL}
security.ubuntu.com/ubuntu/{CURL} ubuntu.packages ubuntu/{CURL}
ports.ubuntu.com/ubuntu-ports/{CURL} ubuntu.packages ubuntu/{CURL}
ports.ubuntu.com/{CURL} ubuntu.packages-at-root ubuntu/{CURL}
ddebs.ubuntu.com/pool/main/a/a/a_1.ddeb ubuntu.packages-at-root ubuntu/pool/main/a/a/a_1.ddeb
de.archive.ubuntu.com/ubuntu/dists/noble/by-hash/SHA256/{HEX} ubuntu.by-hash ubuntu/by-hash/{HEX}
de.archive.ubuntu.com/ubuntu/dists/noble/InRelease ubuntu.indexes
ddebs.ubuntu.com/dists/noble/Release ubuntu.indexes
de.archive.ubuntu.com/debian/{CURL} -
de.archive.ubuntu.com/{CURL} -
esm.ubuntu.com/apps/ubuntu/{CURL} -

{FEDORA}/releases/41/{BASH} fedora.packages fedora/releases/41/{BASH}
{FEDORA}/releases/42/{BASH} fedora.packages fedora/releases/42/{BASH}
{FEDORA}/updates/testing/41/{BASH} fedora.packages fedora/updates/testing/41/{BASH}
archives.fedoraproject.org/pub/archive/fedora/linux/releases/41/{BASH} \
    fedora.packages fedora/releases/41/{BASH}
{FEDORA}/development/rawhide/{BASH} fedora.indexes
{FEDORA}/development/43/{BASH} fedora.indexes
{FEDORA}/updates/41/Everything/x86_64/repodata/repomd.xml fedora.indexes
{FEDORA}/updates/41/Everything/x86_64/repodata/{HEX}-primary.xml.zck \
    fedora.repodata fedora/updates/41/Everything/x86_64/repodata/{HEX}-primary.xml.zck
mirrors.fedoraproject.org/metalink?repo=fedora-41&arch=x86_64 fedora.mirror-lists

{ALPINE}/v3.20/main/x86_64/g++-13.2.1_git1-r0.apk \
    alpine.packages alpine/v3.20/main/x86_64/g++-13.2.1_git1-r0.apk
dl-4.alpinelinux.org/alpine/v3.21/main/x86_64/a-1-r0.apk \
    alpine.packages alpine/v3.21/main/x86_64/a-1-r0.apk
{ALPINE}/v3.20/main/x86_64/APKINDEX.tar.gz alpine.indexes
{ALPINE}/edge/main/x86_64/a-1-r0.apk alpine.indexes
{ALPINE}/latest-stable/main/x86_64/a-1-r0.apk alpine.indexes

files.pythonhosted.org/packages/{WHEEL} pypi.packages pypi/{WHEEL}
files.pythonhosted.org/packages/{WHEEL}.metadata pypi.packages pypi/{WHEEL}.metadata
files.pythonhosted.org/packages/source/r/requests/requests-2.32.3.tar.gz -
pypi.org/simple/requests/ pypi.indexes
pypi.org/pypi/requests/2.32.3/json pypi.indexes
pypi.org/account/login/ -
test.pypi.org/simple/requests/ -

registry.npmjs.org/lodash/-/lodash-4.17.21.tgz npm.packages npm/lodash/-/lodash-4.17.21.tgz
registry.npmjs.com/@types/node/-/node-1.0.0-rc.1.tgz \
    npm.packages npm/@types/node/-/node-1.0.0-rc.1.tgz
registry.npmjs.org/lodash npm.indexes
registry.npmjs.org/lodash/latest npm.indexes
registry.npmjs.org/@types%2fnode npm.indexes
registry.npmjs.org/@types/node npm.indexes
registry.npmjs.org/-/whoami -

registry-1.docker.io/v2/library/debian/blobs/sha256:{HEX} oci.registry-blobs oci/registry/{HEX}
production.cloudflare.docker.com/registry-v2/docker/registry/v2/blobs/sha256/5d/{HEX}/data?\
verify=1-a%2F oci.docker-hub-blobs oci/{HEX}
production.cloudfront.docker.com/registry-v2/docker/registry/v2/blobs/sha256/5d/{HEX}/data?\
Expires=1&Signature=a oci.docker-hub-blobs oci/{HEX}
docker-images-prod.6aa30f8b08e16409b46e0173d6de2f56.r2.cloudflarestorage.com\
/registry-v2/docker/registry/v2/blobs/sha256/5d/{HEX}/data?\
Expires=1&Signature=a oci.docker-hub-blobs oci/{HEX}
pkg-containers.githubusercontent.com/ghcr1/blobs/sha256:{HEX}?se=1&sig=a oci.ghcr-blobs oci/{HEX}
pkg-containers.githubusercontent.com/ghcrblobs07/blobs/sha256:{HEX}?sig=a oci.ghcr-blobs oci/{HEX}
cdn01.quay.io/quayio-production-s3/sha256/5d/{HEX}?X-Amz-Date=1 oci.quay-blobs oci/{HEX}
cdn.registry.k8s.io/containers/images/sha256:{HEX} oci.public-blobs oci-public/{HEX}
prod-registry-k8s-io-us-west-2.s3.dualstack.us-west-2.amazonaws.com/containers/images/\
sha256%3A{HEX} oci.public-blobs oci-public/{HEX}
registry-1.docker.io/v2/library/debian/manifests/sha256:{HEX} -
ghcr.io/v2/team/app/blobs/uploads/1?digest=sha256:{HEX} -
auth.docker.io/token -

mirror.test/pub/debian/{CURL} debian.packages.mirror-1 debian/debian/{CURL}
mirror.test/pub/debian/dists/sid/InRelease debian.indexes.mirror-1
mirror.test/debian/{CURL} -
mirror.test/pub/debian-security/{CURL} -
mirror.test/pub/ubuntu/{CURL} ubuntu.packages.mirror-1 ubuntu/{CURL}
mirror-test/pub/debian/{CURL} -
[::1]:8080/debian-security/{CURL} debian.packages.mirror-2 debian/debian-security/{CURL}
mirror.test/npm/a/-/a-1.tgz npm.packages.mirror-1 npm/a/-/a-1.tgz
mirror.test/private/a/-/a-1.tgz -
deb.debian.org/debian/pool/mine_1_all.deb mine
"""
MIRRORS = {"debian": ["https://MIRROR.test:443/pub/debian/", "http://[::1]:8080"],
           "ubuntu": "http://mirror.test/pub", "npm": ["http://mirror.test/npm"]}


def test_the_rule_and_key_of_each_url(node):
    proxy = node(presets=[file.stem for file in FILES if file.stem != "oci-shared"],
                 mirrors=MIRRORS,
                 rules=[{"name": "mine", "host": r"deb\.debian\.org", "path": ".*/mine_.*"}])
    for scheme in ("http", "https"):
        for place, rule, *merged in map(str.split, filter(None, TABLE.splitlines())):
            answer = facts(proxy, f"{scheme}://{place}")
            key = f"{scheme}://*/{merged[0]}" if merged else f"{scheme}://{place}"
            assert ((answer["rule"] or {"name": "-"})["name"], answer["key"]) == (rule, key), place
    assert not re.search("warning: .*(rules|mirrors|presets)", proxy.stderr)

    text = told(proxy, f"http://deb.debian.org/debian/dists/sid/by-hash/SHA256/{HEX}")
    line = re.search(r"debian\.by-hash, at presets/debian\.yaml:(\d+)", text)[1]
    assert "verify_digest: digest" in text
    lines = (REPOSITORY / "etc/presets/debian.yaml").read_text().splitlines()
    assert lines[int(line) - 1].endswith("name: by-hash")

    assert proxy.reload({"presets": ["oci-shared"], "mirrors": None})
    assert facts(proxy, f"http://deb.debian.org/debian/{CURL}")["rule"] is None
    assert facts(proxy, f"https://ghcr.io/v2/a/blobs/sha256:{HEX}")["rule"]["name"] == (
        "oci-shared.registry-blobs")


@pytest.mark.parametrize("file", FILES, ids=lambda file: file.stem)
def test_each_file_is_built_in_and_can_be_copied_into_settings(file):
    for arguments in (["-c", file], ["-c", "/dev/null", "--set", f"presets={file.stem}"]):
        result = run_copse("check", *arguments)
        assert result.returncode == 0 and "warning" not in result.stdout + result.stderr


def test_the_two_presets_for_images_know_the_same_urls():
    safe, shared = (re.findall(r"(?:host:|path:|- ').*", (REPOSITORY / file).read_text())
                    for file in ("etc/presets/oci.yaml", "etc/presets/oci-shared.yaml"))
    assert safe == shared != []


@pytest.mark.parametrize(("settings", "message"), [
    ({"presets": ["debain"]}, 'unknown preset "debain"; did you mean "debian"? There are alpine, '),
    ({"presets": ["gentoo"]}, 'unknown preset "gentoo"; use one of alpine, debian, fedora, '),
    ({"mirrors": {"pipy": ["http://a.test"]}}, 'mirrors: unknown preset "pipy"'),
    ({"mirrors": ["http://a.test"]}, "mirrors: it takes presets and their URLs"),
    ({"mirrors": {"npm": ["a.test"]}}, '"a.test" is not the URL of a folder'),
    ({"mirrors": {"npm": ["http://a.test/\\E.*"]}}, "is not the URL of a folder"),
    ({"mirrors": {"npm": [["http://a.test"]]}}, "mirrors: this is not a URL"),
    ({"mirrors": {"npm": ["http://a.test/" + "a" * 200]}}, "more than 200 characters"),
    ({"mirrors": {"npm": ["http://a.test" + "/a" * 11]}}, "more than 10 folders deep"),
    ({"mirrors": {"npm": ["http://a.test"] * 101}}, "mirrors: more than 100"),
    ({"rules": [{"name": "a", "host": "a", "path": "/(.*)", "verify_digest": "sum"}]},
     'verify_digest: the path has no group "sum"'),
    ({"rules": [{"name": "a", "host": "a", "verify_digest": "1"}]}, 'the path has no group "1"'),
])
def test_a_mistake_is_refused_with_its_place(tmp_path, settings, message):
    (tmp_path / "copse.yaml").write_text(json.dumps(settings))
    result = run_copse("check", "-c", tmp_path / "copse.yaml")
    output = result.stdout + result.stderr
    assert result.returncode == 1 and "copse.yaml:1: " in output and message in output


def test_mirrors_of_a_preset_that_is_off_earn_a_warning(tmp_path):
    (tmp_path / "copse.yaml").write_text("mirrors: {npm: [http://a.test]}\n")
    result = run_copse("check", "-c", tmp_path / "copse.yaml")
    assert result.returncode == 0
    assert "those of npm have no effect" in result.stdout + result.stderr
