"""Absolute https:// requests on the plain port, and the origins that they reach."""

import json
import socket
import ssl
import subprocess
import threading

import pytest
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.x509.oid import ExtendedKeyUsageOID

from harness import Authority, eventually, free_port, head, pattern, run_copse
from harness.static import respond_with_file

TLS_FAILURES = "copse_origin_tls_failures_total"
MIB = 1 << 20


@pytest.fixture
def site(origins, pki):
    return origins(tls=pki.server("a.test", "b.test", "127.0.0.1").context())


@pytest.fixture
def start(node, site, pki):
    """One worker, so that there is one pool of connections."""
    return lambda settings=None: node(
        {"https.trust": pki.path, "connect_ports": [site.port], "workers": 1, **(settings or {})})


def is_hit(response):
    return response["Cache-Status"].endswith("; hit")


def weak_context(pki):
    identity = pki.server(key=rsa.generate_private_key(65537, 1024))
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.set_ciphers("DEFAULT:@SECLEVEL=0")
    context.load_cert_chain(identity.path, identity.key_path)
    return context


def test_each_name_has_its_own_connection_and_sends_itself(start, site, dns):
    names = []
    site.tls.sni_callback = lambda _socket, name, _context: names.append(name)
    proxy = start()
    site.serve("*")
    dns.add("a.test")
    dns.add("b.test", "127.0.0.2", "127.0.0.1")  # Nothing listens on the first.
    dns.add("c.test")
    for path in "/1", "/2":
        for host in "A.test", "b.test", "127.0.0.1":
            assert proxy.get(site.url(path, host)).body == b"hello"
    assert names == ["a.test", "b.test", None]
    assert [request.connection for request in site.requests] == [0, 1, 2] * 2
    assert is_hit(proxy.get(site.url("/1", "a.test")))
    assert proxy.get(site.url("/3", "a.test.")).status == 200
    assert "c.test has the wrong name" in proxy.get(site.url("/1", "c.test")).text


def test_a_bad_certificate_gets_no_request(start, site, pki, tmp_path):
    proxy, url = start(), site.serve("/")
    cases = [
        ("has expired", pki.server(days=-1).context()),
        ("has expired", pki.intermediate(days=-1).server().context()),
        ("is not yet valid", pki.server(early=True).context()),
        ("has the wrong name", pki.server("a.test", "127.0.0.2").context()),
        ("has an unknown issuer; if you trust that issuer, add its certificate to https.trust",
         Authority(tmp_path / "stranger", "Stranger").server().context()),
        ("has a", Authority(tmp_path / "namesake").server().context()),
        ("is not meant for", pki.server(purpose=ExtendedKeyUsageOID.CLIENT_AUTH).context()),
        ("rests on a key or a signature that is too weak", weak_context(pki)),
    ]
    for words, site.tls in cases:
        for response in proxy.get(url), proxy.request("POST", url, body="private"):
            assert response.status == 502, words
            assert f"the certificate of 127.0.0.1 {words}" in response.text
            assert "error=tls_certificate_error" in response["Proxy-Status"]
    assert site.requests == [] and proxy.metric(TLS_FAILURES) == 2 * len(cases)
    eventually(lambda: site.open_connections == 0)
    site.tls = pki.intermediate().server().context()
    assert proxy.get(url).body == b"hello" and site.count(url) == 1


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_tls_before_1_2_or_none_is_refused(start, site, origins):
    plain = origins(raw=lambda stream: stream.send("HTTP/1.1 400 Bad Request\r\n\r\n"))
    proxy, url = start({"connect_ports": [site.port, plain.port]}), site.serve("/")
    site.tls.set_ciphers("DEFAULT:@SECLEVEL=0")
    site.tls.minimum_version = site.tls.maximum_version = ssl.TLSVersion.TLSv1_1
    for target in [url, f"https://{plain.authority}/"] * 2:
        response = proxy.get(target)
        assert response.status == 502 and "handshake with 127.0.0.1" in response.text
        assert "error=tls_protocol_error" in response["Proxy-Status"]
    site.tls.maximum_version = ssl.TLSVersion.TLSv1_2
    assert proxy.get(url).status == 200 and proxy.metric(TLS_FAILURES) == 4


def test_a_new_connection_is_verified_and_stale_copies_serve_as_allowed(start, site, pki):
    proxy = start()
    aged = {"Age": 100, "ETag": '"1"'}
    lenient = site.serve("/a", fields={"Cache-Control": "max-age=1, stale-if-error=999", **aged})
    strict = site.serve("/b", fields={"Cache-Control": "max-age=1, must-revalidate", **aged})
    usual = site.serve("/c", fields={"Cache-Control": "max-age=1", **aged})
    assert {proxy.get(url).status for url in (lenient, strict, usual)} == {200}
    site.tls = pki.server(days=-1).context()
    site.drop_connections()
    assert proxy.get(lenient).body == b"hello"
    assert proxy.get(strict).status == proxy.get(usual).status == 502
    assert len(site.requests) == 3 and proxy.metric(TLS_FAILURES) == 3


def test_the_port_must_be_one_for_connect(start, site):
    response = start({"connect_ports": [443]}).get(site.serve("/"))
    assert response.status == 403 and "connect_ports" in response.text and site.connections == 0


def test_the_schemes_share_no_copy_connection_or_purge(start, site):
    proxy, context = start(), site.tls
    secure = site.serve("/page", "secure")
    assert proxy.get(secure).body == b"secure"
    site.tls = None
    plain = site.serve("/page", "plain")
    assert proxy.get(plain).body == b"plain" and site.connections == 2
    assert proxy.request("POST", site.serve("/form", fields={"Location": secure})).status == 200
    assert proxy.request("POST", plain).status == 200
    assert proxy.get(secure).body == b"secure"

    def survivors(*arguments):
        for url in secure, plain:
            site.tls = context if url == secure else None
            assert proxy.get(url).status == 200
        assert run_copse(*arguments, "-c", proxy.folder / "copse.yaml").returncode == 0
        return [url for url in (secure, plain)
                if proxy.get(url, {"Cache-Control": "only-if-cached"}).status == 200]

    assert survivors("purge", secure) == [plain]
    assert survivors("purge", plain) == [secure]
    assert survivors("purge", "--prefix", secure.removesuffix("ge")) == [plain]
    assert survivors("purge", "--host", "127.0.0.1") == []


def test_only_close_notify_ends_a_body_without_a_length(start, site):
    proxy = start()
    has_begun = threading.Event()

    @site.route("/")
    def url(x):
        x.send_head(200, {"Cache-Control": "max-age=99"})
        x.send("some")
        x.wait(has_begun)
        if "notify" in x.request.target:
            x.stream.socket.unwrap()
        x.hang_up()

    for query, is_whole in ("?notify", True), ("?cut", False):
        has_begun.clear()
        with proxy.connect() as client:
            client.send_request("GET", url + query)
            response = client.read_head()
            has_begun.set()
            assert client.read_body(response).whole == is_whole


def test_an_origin_may_not_renegotiate(start, pki, cleanup):
    """libcurl would block its worker meanwhile."""
    identity, port = pki.server(), free_port()
    server = cleanup.enter_context(subprocess.Popen(
        ["openssl", "s_server", "-accept", f"127.0.0.1:{port}", "-tls1_2", "-cert", identity.path,
         "-key", identity.key_path], stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0))
    cleanup.callback(server.kill)
    assert b"ACCEPT\n" in server.stdout
    client = start({"connect_ports": [port]}).connect()
    client.send_request("GET", f"https://127.0.0.1:{port}/")
    assert b"GET / HTTP/1.1\r\n" in server.stdout
    server.stdin.write(b"r\n")
    assert client.read_response().status == 502


def test_slices_revalidation_uploads_and_slow_readers(start, site):
    proxy, body = start(), pattern(6 * MIB)
    fields = {"Cache-Control": "max-age=3600", "ETag": '"1"'}
    url = site.script("/file", lambda x: respond_with_file(x, body, fields))
    assert proxy.get(url, {"Range": f"bytes={5 * MIB}-"}).body == body[5 * MIB:]
    assert proxy.get(url).body == body
    assert proxy.get(url, {"Cache-Control": "max-age=0"}).body == body
    assert site.requests[-1]["If-None-Match"] == '"1"'
    echo = site.script("/echo", lambda x: x.respond(x.read_body()))
    with proxy.connect(receive_buffer=32768) as client:
        assert client.request("POST", echo, body=body).body == body


def test_a_refusal_outlasts_the_reset_that_follows_it(start, site):
    """The reset must come between the node's reading and its sending, so it takes many tries."""
    proxy, body = start(), bytes(2 * MIB)

    @site.route("/")
    def url(x):
        x.stream.read(int(x.request["Refuse-After"]))
        x.stream.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        x.send(head("HTTP/1.1 413 Too Large", {"Content-Length": 2}) + b"no")
        x.reset()

    for count in range(0, 300_000, 2000):
        with proxy.connect() as client:
            response = client.request("POST", url, {"Refuse-After": count}, body)
            assert (response.status, response.body) == (413, b"no")


def test_it_is_explained_published_logged_and_replayed(start, site):
    proxy, url = start({"publish.origins": [site.url("/")]}), site.serve("/page")
    settings = ["-c", proxy.folder / "copse.yaml"]
    assert not is_hit(proxy.get(url)) and is_hit(proxy.get(url))
    explained = json.loads(run_copse("explain", "--json", *settings, url).stdout)
    assert explained["key"] == url and len(explained["copies"]) == 1
    assert run_copse("publish", *settings, url).returncode == 0
    assert not is_hit(proxy.get(url))
    eventually(lambda: [line.split()[6] for line in proxy.access_log()] == [url] * 3)
    log = proxy.folder / "three.log"
    log.write_text("\n".join(proxy.access_log()) + "\n")
    simulated = run_copse("sim", log, "--scheme", "default", "--cache", "200%", "--json")
    assert json.loads(simulated.stdout)[0]["requests"] == 3
    replayed = run_copse("replay", log, "--proxy", proxy.address, "--json")
    assert replayed.returncode == 0 and json.loads(replayed.stdout)["requests"] == 3
    assert site.count(url) == 2


def test_check_names_a_bad_trust_file(tmp_path, pki):
    good = pki.path.read_text()
    for content, words in [("", "no certificate"), (pki.key_path.read_text(), "no certificate"),
                           (good + good.replace("MII", "AAA", 1), "a damaged certificate")]:
        (tmp_path / "bad.pem").write_text(content)
        result = run_copse("check", "--set", f"https.trust={pki.path},{tmp_path}/bad.pem")
        assert result.returncode == 1 and f"bad.pem: it holds {words}" in result.stderr


def test_a_reload_keeps_the_roots_and_says_so(start, site, pki, tmp_path):
    proxy = start()
    pki.path.write_bytes(Authority(tmp_path / "next", "Next").path.read_bytes())
    assert proxy.reload() and "old ones are used until a restart" in proxy.stderr
    pki.path.unlink()
    assert proxy.reload() and proxy.get(site.serve("/")).status == 200
