"""The handshake of an inspected connection, its limits and its end."""

import contextlib
import ctypes
import ctypes.util
import os
import select
import signal
import socket
import ssl
import threading
from pathlib import Path

import pytest

from harness import eventually, head, trusting
from harness.rigs import assert_refusal

from .support import HOST


class HandDriven:
    """A TLS client whose bytes the test carries."""

    def __init__(self, context):
        self.incoming, self.outgoing = ssl.MemoryBIO(), ssl.MemoryBIO()
        self.tls = context.wrap_bio(self.incoming, self.outgoing, server_hostname=HOST)
        with contextlib.suppress(ssl.SSLWantReadError):
            self.tls.do_handshake()
        self.hello = self.outgoing.read()

    def run(self, client, step):
        while True:
            try:
                return step()
            except ssl.SSLWantReadError:
                client.send(self.outgoing.read())
                assert self.incoming.write(client.read_some()) > 0


class Rekeying:
    """A TLS 1.3 client that can change its keys, which Python's cannot."""

    def __init__(self, client, cleanup):
        self.socket = client.socket
        self.lib = lib = ctypes.CDLL(ctypes.util.find_library("ssl"))
        for maker in lib.TLS_client_method, lib.SSL_CTX_new, lib.SSL_new:
            maker.restype = ctypes.c_void_p
        context = ctypes.c_void_p(lib.SSL_CTX_new(ctypes.c_void_p(lib.TLS_client_method())))
        self.tls = ctypes.c_void_p(lib.SSL_new(context))
        cleanup.callback(lib.SSL_CTX_free, context)
        cleanup.callback(lib.SSL_free, self.tls)
        lib.SSL_set_fd(self.tls, self.socket.fileno())
        self.run(lib.SSL_connect)

    def run(self, step, *arguments):
        while (result := step(self.tls, *arguments)) <= 0:
            assert self.lib.SSL_get_error(self.tls, result) == ssl.SSL_ERROR_WANT_READ
            assert select.select([self.socket], [], [], self.socket.gettimeout())[0], "no answer"
        return result

    def ask_with_new_keys(self, request, node_must_follow):
        """The change and the request arrive together."""
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_CORK, 1)
        self.run(self.lib.SSL_key_update, node_must_follow)
        self.run(self.lib.SSL_write, request, len(request))
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_CORK, 0)
        block, answer = ctypes.create_string_buffer(4096), b""
        while not answer.endswith(b"hello"):
            count = self.run(self.lib.SSL_read, block, len(block))
            answer += block[:count]
        return answer


def cpu_seconds(process):
    times = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return sum(map(int, times)) / os.sysconf("SC_CLK_TCK")


def test_both_versions_agree_on_http_1_1_and_resume_at_any_worker(site):
    site.origin.serve("/a")
    site.context.set_alpn_protocols(["h2", "http/1.1"])
    for version in (ssl.TLSVersion.TLSv1_3, ssl.TLSVersion.TLSv1_2):
        site.context.maximum_version = version
        session = None
        for _ in range(7):
            client = site.secure(site.connect(), session=session)
            assert site.get(client, "/a").status == 200
            assert client.socket.version().replace(".", "_") == version.name
            assert client.socket.selected_alpn_protocol() == "http/1.1"
            assert client.socket.session_reused == (session is not None)
            session = session or client.socket.session
    assert site.proxy.metric("copse_https_handshakes_total") == 14
    assert site.proxy.metric("copse_https_handshakes_resumed_total") == 12


def test_a_hello_may_follow_the_connect_at_once(site):
    site.origin.serve("/a", "hello")
    client, driven = site.proxy.connect(), HandDriven(site.context)
    client.send(head(f"CONNECT {site.authority} HTTP/1.1"), driven.hello)
    assert client.read_head().status == 200
    driven.run(client, driven.tls.do_handshake)
    driven.tls.write(head("GET /a HTTP/1.1", site.fields()))
    assert driven.run(client, driven.tls.read).startswith(b"HTTP/1.1 200")

    client = site.proxy.connect()
    assert client.request("CONNECT", site.authority, version="HTTP/1.0").status == 200
    assert site.get(site.secure(client), "/a").body == b"hello"


def test_a_request_behind_a_change_of_keys_is_read(site, cleanup):
    site.origin.serve("/a", "hello")
    client, request = Rekeying(site.connect(), cleanup), head("GET /a HTTP/1.1", site.fields())
    for node_must_follow in False, True, False:
        assert client.ask_with_new_keys(request, node_must_follow).startswith(b"HTTP/1.1 200")


def test_failed_handshakes_are_counted_and_explained_once(site, pki):
    for _ in range(3):
        with pytest.raises(ssl.SSLCertVerificationError):
            site.connect().start_tls(trusting(pki.path), HOST)
    site.await_metric("https_handshakes_rejected_total", 3)

    assert_refusal(site.get(site.connect(), "/"), 400, "only TLS")
    site.context.maximum_version = ssl.TLSVersion.TLSv1_2
    site.context.set_ciphers("AES128-GCM-SHA256")  # Needs a certificate with an RSA key.
    with pytest.raises(ssl.SSLError, match="HANDSHAKE_FAILURE"):
        site.enter()
    site.connect().close()
    site.await_metric("connections", 0)
    assert site.proxy.metric("copse_https_handshakes_failed_total") == 2
    for cause in ("have it trust ca.pem", "other than TLS", "no TLS that we accept"):
        assert site.proxy.stderr.count(cause) == 1
    assert f"client 127.0.0.1 of {site.authority}" in site.proxy.stderr


def test_deadlines_apply_and_waiting_costs_nothing(inspected):
    site = inspected({"timeouts.head": "1s", "timeouts.idle": "1s"})
    site.origin.serve("/a")
    idle = site.enter()
    assert site.get(idle, "/a").status == 200
    dribbling = site.enter()
    dribbling.send("GET /a HTTP/1.1\r\n")
    silent, stuck = site.connect(), site.connect()
    stuck.send(HandDriven(site.context).hello[:20])
    before = cpu_seconds(site.proxy)
    assert silent.at_end() and stuck.at_end() and idle.at_end()
    assert cpu_seconds(site.proxy) - before < 0.2
    assert_refusal(dribbling.read_response(), 408, "timeouts.head")
    site.await_metric("https_handshakes_failed_total", 1)
    assert "did not finish its handshake" in site.proxy.stderr


def test_a_connection_counts_once_and_leaves_nothing_behind(inspected):
    site = inspected({"limits.client_connections": 2, "workers": 1})
    site.origin.script("/never", lambda x: x.stall())
    site.origin.serve("/a")
    first = site.enter()
    assert site.get(first, "/a").status == 200
    descriptors = site.proxy.descriptors()
    second = site.enter()
    assert site.get(second, "/a").status == 200
    assert_refusal(site.proxy.request("CONNECT", site.authority), 503, "client_connections")
    second.close()
    eventually(lambda: site.proxy.descriptors() <= descriptors)
    first.send_request("GET", "/never", site.fields())
    eventually(lambda: site.origin.count("/never") == 1)
    first.reset()
    site.await_metric("connections", 0)
    site.connect()  # In its handshake as the node stops.


def test_a_drain_finishes_replies_and_closes_cleanly(site):
    go = threading.Event()
    site.origin.serve("/a")
    site.origin.script("/slow", lambda x: (x.wait(go), x.respond("done")))
    idle, busy = site.enter(), site.enter()
    assert site.get(idle, "/a").status == 200
    busy.send_request("GET", "/slow", site.fields())
    eventually(lambda: site.origin.count("/slow") == 1)
    os.kill(site.proxy.pid, signal.SIGTERM)
    assert idle.at_end()
    go.set()
    assert busy.read_response().body == b"done" and busy.at_end()
    eventually(lambda: not site.proxy.running)
