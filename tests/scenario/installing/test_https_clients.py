"""Real clients fetch over HTTPS through nodes that inspect, trusting only the nodes' own CA.

Each fetches three times, as three machines: a miss, a hit, and then through a second node, which
gets it from its peer. Only the nodes can resolve the site's name.
"""

import shutil

import pytest

from harness import eventually, pattern, run_copse
from harness.digests import announce
from harness.packages import npm_package
from test_real_clients import apt_machine, publish_repository, render

from .support import run

SITE = "site.test"
FRESH = {"Cache-Control": "max-age=3600"}

STRICT_PYTHON = """
import ssl, sys, urllib.request
context = ssl.create_default_context(cafile=sys.argv[1])
context.verify_flags |= ssl.VERIFY_X509_STRICT
print(urllib.request.urlopen(sys.argv[2], context=context).read().decode(), end="")
"""


@pytest.fixture(scope="module")
def ca(tmp_path_factory):
    """The certificate of a CA with name constraints, which each client must then understand."""
    folder = tmp_path_factory.mktemp("inspecting") / "ca"
    assert run_copse("ca", "init", folder, "--only", SITE).returncode == 0
    return folder / "ca.pem"


@pytest.fixture
def site(origins, pki, dns):
    dns.add(SITE)
    return origins(tls=pki.server(SITE).context())


@pytest.fixture
def fetch_three_times(group, site, origin, pki, ca, tmp_path):
    """fetch_three_times(path, fetch) calls fetch(proxy, home), which must ask for that path."""
    a, b = group(["a", "b"], {"https.inspect": [SITE], "https.ca_dir": str(ca.parent),
                              "https.trust": str(pki.path), "connect_ports": [site.port],
                              "destinations.allow": [SITE, origin.host]})

    def check(path, fetch):
        url = site.url(path, SITE)
        for number, (proxy, result) in enumerate([(a, "TCP_MISS/200"), (a, "HIT/200"),
                                                  (b, "SIBLING_HIT/a")]):
            home = tmp_path / f"machine-{number}"
            home.mkdir()
            if proxy is b:
                announce(a, [b], origin)
            fetch(proxy, home)
            eventually(lambda: any(result in line and f" {url} " in line
                                   for line in proxy.access_log()), f"{result} in the log")
        assert site.count(path) == 1
    return check


def test_curl(fetch_three_times, site, ca):
    body = pattern(3_000_000)
    site.serve("/file", body)

    def fetch(proxy, home):
        run("curl", "--fail", "--cacert", ca, "--proxy", proxy.url, "--output", home / "file",
            site.url("/file", SITE))
        assert (home / "file").read_bytes() == body
    fetch_three_times("/file", fetch)


def test_python_with_strict_verification(fetch_three_times, site, ca):
    site.serve("/file", "hello")

    def fetch(proxy, home):
        assert run("python3", "-c", STRICT_PYTHON, ca, site.url("/file", SITE),
                   https_proxy=proxy.url) == "hello"
    fetch_three_times("/file", fetch)


def test_chromium(fetch_three_times, site, ca, monkeypatch):
    site.serve("/", '<p id="sum"></p><script src="/sum.js"></script>',
               {**FRESH, "Content-Type": "text/html"})
    site.serve("/sum.js", "sum.textContent = isSecureContext && 40 + 2",
               {**FRESH, "Content-Type": "text/javascript"})

    def fetch(proxy, home):
        (home / ".pki/nssdb").mkdir(parents=True)
        run("certutil", "-d", f"sql:{home}/.pki/nssdb", "-N", "--empty-password")
        run("certutil", "-d", f"sql:{home}/.pki/nssdb", "-A", "-t", "C,,", "-n", "Copse", "-i", ca)
        monkeypatch.setenv("HOME", str(home))
        assert b'<p id="sum">42</p>' in render(proxy, site.url("/", SITE), home / "profile")
    fetch_three_times("/sum.js", fetch)


def test_apt(fetch_three_times, site, ca):
    publish_repository(site, b"a package")

    def fetch(proxy, home):
        apt_get = apt_machine(home, proxy, site.url("/", SITE))
        for arguments in (["update", "--error-on=any"], ["download", "sample"]):
            apt_get("-o", f"Acquire::https::CaInfo={ca}", *arguments)
        assert (home / "sample_1.0_all.deb").read_bytes() == b"a package"
    fetch_three_times("/./sample_1.0_all.deb", fetch)


def test_npm(fetch_three_times, site, ca):
    tarball, document = npm_package("sample", "1.0.0", site.url("/sample.tgz", SITE))
    site.serve("/sample.tgz", tarball)
    site.serve("/sample", document)

    def fetch(proxy, home):
        run(shutil.which("npm"), "install", f"--prefix={home}/project", "--no-audit",
            "--no-update-notifier", "--fetch-retries=0", f"--https-proxy={proxy.url}",
            f"--registry={site.url('/', SITE)}", "sample", cwd=home, HOME=str(home),
            NODE_EXTRA_CA_CERTS=str(ca))
        assert (home / "project/node_modules/sample/package.json").is_file()
    fetch_three_times("/sample.tgz", fetch)
