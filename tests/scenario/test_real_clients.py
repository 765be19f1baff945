"""curl, apt-get and Chromium work through the proxy, and their second fetch is a hit."""

import hashlib
import os
import shutil
import subprocess
from email.utils import formatdate

import pytest

from harness import PATIENCE, eventually, pattern
from harness.messages import Stream

SITE = "site.test"


def run(*argv, **options):
    result = subprocess.run(list(map(str, argv)), capture_output=True, timeout=3 * PATIENCE,
                            stdin=subprocess.DEVNULL, **options)
    assert result.returncode == 0, result.stderr.decode(errors="replace")
    return result.stdout


@pytest.fixture
def proxy_for(node, dns):
    """Whatever else a client asks for is refused before its name is even looked up."""
    dns.add(SITE)
    return lambda **settings: node({"destinations.allow": [SITE]}, **settings)


def curl(proxy, *arguments):
    return run("curl", "--disable", "--silent", "--show-error", "--fail", "--proxy", proxy.url,
               *arguments)


def test_curl_fetches_and_then_hits(proxy_for, origin):
    proxy, body = proxy_for(), pattern(300_000)
    origin.serve("/file", body)
    url = origin.url("/file", SITE)
    assert curl(proxy, url) == body
    head, _, again = curl(proxy, "--include", url).partition(b"\r\n\r\n")
    assert again == body and b"; hit" in head
    assert origin.count("/file") == 1


@pytest.mark.parametrize("options", [[], ["--header", "Transfer-Encoding: chunked"]])
def test_curl_uploads(proxy_for, origin, tmp_path, options):
    upload = tmp_path / "upload"
    upload.write_bytes(pattern(2_000_000))
    origin.serve("/put", "stored", status=201)
    answer = curl(proxy_for(), "--upload-file", upload, *options, origin.url("/put", SITE))
    assert answer == b"stored"
    assert origin.requests[0].body == upload.read_bytes()


def test_curl_speaks_tls_through_connect(proxy_for, origins, pki):
    context, body = pki.server(SITE).context(), pattern(300_000)

    def serve_tls(plain):
        with context.wrap_socket(plain.socket, server_side=True) as secured:
            stream = Stream(secured)
            stream.read_raw_head()
            stream.send(f"HTTP/1.1 200 OK\r\nContent-Length: {len(body)}\r\n\r\n", body)
            stream.read_to_end()

    server = origins(raw=serve_tls)
    proxy = proxy_for(connect_ports=[server.port])
    assert curl(proxy, "--cacert", pki.path, f"https://{SITE}:{server.port}/") == body
    assert f"CONNECT {SITE}:{server.port} " in eventually(proxy.access_log)[0]


def publish_repository(origin, package):
    """A flat repository of one package. Like Debian's, it is cacheable only by heuristics."""
    def describe(data):
        return hashlib.sha256(data).hexdigest(), len(data)

    index = ("Package: sample\nVersion: 1.0\nArchitecture: all\nFilename: ./sample_1.0_all.deb\n"
             "SHA256: %s\nSize: %d\nDescription: a sample\n\n" % describe(package)).encode()
    release = f"Date: {formatdate(usegmt=True)}\nSHA256:\n %s %d Packages\n" % describe(index)
    for name, body in [("Release", release), ("Packages", index), ("sample_1.0_all.deb", package)]:
        origin.serve(f"/./{name}", body, {"Last-Modified": formatdate(0, usegmt=True)})


def apt_machine(folder, proxy, repository):
    """Returns apt-get for a machine of its own, which reads nothing of this one's."""
    for part in ("etc/apt/apt.conf.d", "etc/apt/preferences.d", "var/lib/apt/lists/partial",
                 "var/cache/apt/archives/partial"):
        (folder / part).mkdir(parents=True)
    (folder / "status").touch()
    (folder / "etc/apt/sources.list").write_text(f"deb [trusted=yes] {repository} ./\n")
    (folder / "apt.conf").write_text(f'Dir "{folder}"; Dir::State::status "{folder}/status";\n'
                                     f'Acquire::http::Proxy "{proxy.url}";\n'
                                     'Acquire::Languages "none"; APT::Sandbox::User "";\n')
    environment = {"PATH": os.environ["PATH"], "APT_CONFIG": str(folder / "apt.conf")}
    return lambda *arguments: run("apt-get", *arguments, env=environment, cwd=folder)


def test_a_second_machine_gets_its_package_from_the_cache(proxy_for, origin, tmp_path):
    proxy, package = proxy_for(), pattern(1_000_000)
    publish_repository(origin, package)
    for folder in (tmp_path / "first", tmp_path / "second"):
        apt_get = apt_machine(folder, proxy, origin.url("/", SITE))
        apt_get("update", "--error-on=any")
        apt_get("download", "sample")
        assert (folder / "sample_1.0_all.deb").read_bytes() == package
    assert origin.count("/./sample_1.0_all.deb") == 1


def render(proxy, url, profile, *options):
    browser = shutil.which("chromium")
    if browser is None:
        pytest.skip("Chromium is not installed")
    return run(browser, "--headless", "--disable-gpu", "--disable-quic", "--no-first-run",
               "--disable-background-networking", "--disable-component-update", "--disable-sync",
               *(["--no-sandbox"] if os.geteuid() == 0 else []), f"--user-data-dir={profile}",
               f"--proxy-server={proxy.url}", "--proxy-bypass-list=<-loopback>",
               "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", *options,
               "--dump-dom", url)


def test_a_second_browser_gets_its_page_from_the_cache(proxy_for, origin, tmp_path):
    proxy, fresh = proxy_for(), {"Cache-Control": "max-age=3600"}
    origin.serve("/", '<p id="sum"></p><script src="/sum.js"></script>',
                 {**fresh, "Content-Type": "text/html"})
    origin.serve("/sum.js", "sum.textContent = 40 + 2",
                 {**fresh, "Content-Type": "text/javascript"})
    for profile in ("first", "second"):
        assert b'<p id="sum">42</p>' in render(proxy, origin.url("/", SITE), tmp_path / profile)
    assert (origin.count("/"), origin.count("/sum.js")) == (1, 1)


def test_a_page_of_another_origin_cannot_use_the_admin_port(node, origin, tmp_path):
    """The page posts in three ways, and then visits the port under a name, as if rebound."""
    proxy = node({"destinations.allow": ["127.0.0.1"]})
    kept = origin.serve("/kept")
    proxy.get(kept)
    admin, port = f"http://{proxy.admin_address}", proxy.admin_address.rpartition(":")[2]
    page = origin.serve("/", f"""<iframe name="sink"></iframe>
        <form method="post" target="sink" action="{admin}/publish?url={kept}"></form>
        <script>(async () => {{
            const post = {{method: "POST", mode: "no-cors"}};
            await fetch("{admin}/publish?url={kept}", post);
            await fetch("{admin}/publish", {{...post, body: '{{"urls": ["{kept}"]}}',
                                             referrerPolicy: "no-referrer"}});
            const loaded = new Promise(done => document.querySelector("iframe").onload = done);
            document.forms[0].submit();
            await loaded;
            location = "http://{SITE}:{port}/explain?url={kept}";
        }})()</script>""", {"Content-Type": "text/html"})
    shown = render(proxy, page, tmp_path / "profile", "--virtual-time-budget=20000",
                   f"--proxy-bypass-list=127.0.0.1;{SITE}",
                   f"--host-resolver-rules=MAP {SITE} 127.0.0.1, MAP * ~NOTFOUND, "
                   "EXCLUDE 127.0.0.1")
    assert b"only under an IP address" in shown and b"copies" not in shown
    assert "hit" in proxy.get(kept)["Cache-Status"] and origin.count(kept) == 1
