"""The status page, in Chromium."""

import contextlib
import os
import signal

import pytest

from harness import Client, eventually, pattern, run_copse
from harness.browser import Browser

MARKUP = "<img/src=x/onerror=alert(1)>"


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    profile = tmp_path_factory.mktemp("profile")
    with contextlib.closing(Browser(profile, "--no-proxy-server")) as tab:
        yield tab


def show(browser, node):
    browser.visit(f"http://{node.admin_address}/")
    browser.wait_for("#state", "Serving")


def assert_fits_a_phone(browser):
    browser.emulate(320, 640, "dark")
    assert browser.evaluate("document.documentElement.scrollWidth") == 320
    browser.emulate(1100, 800)


def test_browsers_get_the_page_under_a_strict_policy_and_curl_gets_text(node):
    proxy = node()
    assert f"status page is at http://{proxy.admin_address}/" in eventually(
        lambda: "status page" in proxy.stderr and proxy.stderr)
    page = proxy.admin("/", fields={"Accept": "application/xml, text/html;q=0.9"})
    assert page["Content-Type"].startswith("text/html")
    policy = page["Content-Security-Policy"]
    assert "default-src 'none'" in policy and "unsafe" not in policy
    assert "GET  /status" in proxy.admin("/", fields={"Accept": "*/*"}).text
    for path in ("/page/", "/page/../local.mk", "/page/main.js/"):
        assert proxy.admin(path).status == 404


def test_a_node_from_its_first_request_to_its_end(browser, node, origin, dns):
    host = ".".join(["long" * 15] * 3) + ".test"
    dns.add(host)
    proxy = node()
    show(browser, proxy)
    browser.wait_for("#setup", f"curl -i -x {proxy.address} ")
    assert_fits_a_phone(browser)

    origin.serve("/file", pattern(10240))
    url = origin.url("/file", host)
    for _ in range(4):
        proxy.get(url)
    browser.wait_for("#figures", "30 KiB of 40 KiB served Byte hit ratio 75.0%")
    assert browser.text("#welcome") == ""
    assert f"{host} 4 40 KiB 75.0%" in browser.text("#hosts")
    assert "This node 30 KiB · 75.0% Origins 10 KiB · 25.0%" in browser.text("#legend")
    browser.evaluate("document.querySelector('#chart').focus()")
    browser.call("Input.dispatchKeyEvent", type="keyDown", key="ArrowLeft")
    assert "5 seconds from" in browser.text("#legend")
    browser.click("[name=measure][value=requests]")
    browser.click("[name=range][value='1']")
    assert browser.text("#legend") == "This node 3 · 75.0% Origins 1 · 25.0% A bar is 10 minutes"
    heights = "[...document.querySelectorAll('.plot .%s')].reduce((a, b) => a + b.offsetHeight, 0)"
    assert browser.evaluate(heights % "local") == pytest.approx(
        3 * browser.evaluate(heights % "origin"), abs=4)

    browser.enter("#url", url)
    browser.wait_for("#explanation", "In memory · status 200 · 10 KiB")
    assert_fits_a_phone(browser)
    assert browser.complaints == []

    proxy.kill()
    browser.wait_for("#state", "Not answering")
    assert "These figures are from" in browser.text("#notices")
    proxy.start()
    browser.wait_for("#state", "Serving")
    assert browser.text("#notices") == ""


def test_a_group_and_its_users_text(browser, group, origin):
    nodes = group({"east": ["a", "b"], "west": ["c"]}, {"placement.epoch": "1s"}, absent=["c"])
    url = origin.serve(f"/{MARKUP}", pattern(2048))
    nodes["b"].get(url)
    eventually(lambda: '"distance"' in nodes["a"].admin(f"/explain?url={url}").text)
    nodes["a"].get(url)
    nodes["a"].get(origin.serve("/secret", fields={"Cache-Control": "no-store"}))
    show(browser, nodes["a"])
    browser.wait_for("#group-summary", "2 of 3 up · Redis connected")
    assert browser.evaluate("[...document.querySelectorAll('.node .health')].map(h => h.innerText)"
                            ) == ["Up", "Up", "Down"]
    assert "east · 2 nodes within distance 4" in browser.text("#group")
    browser.wait_for("#not-stored", "no-store 1")
    assert "served to this node’s clients" in browser.text("#figures")
    browser.wait_for("#epoch", "Predicted saving")
    browser.enter("#url", url)
    browser.wait_for("#explanation", MARKUP)

    # The node refuses such a host, so it is handed to the page's own code.
    assert nodes["a"].get("http://<b>.test/").status == 400
    shown = browser.evaluate("""import("./page/traffic.js").then(page => {
        const host = {host: "%s", requests: 1, bytes: 1, byte_hit_ratio: null};
        page.showHosts({top_hosts: {by_bytes: [host]}});
        return document.querySelector("#hosts tbody th").textContent;
    })""" % MARKUP)
    assert shown == MARKUP and browser.evaluate("document.querySelector('main img')") is None
    assert_fits_a_phone(browser)
    assert browser.complaints == []
    browser.enter("#url", "ftp://site.test/")
    eventually(lambda: browser.text("#explanation .bad"))


def test_it_follows_a_node_that_goes_offline_and_then_drains(browser, group, origin):
    a, _ = group(["a", "b"], {"timeouts.drain": "1h"})
    assert a.reload({"upstream.offline": "on"})
    browser.visit(f"http://{a.admin_address}/")
    browser.wait_for("#notices", "This node is offline")
    a.connect().send(f"GET {origin.url()} HTTP/1.1\r\n")
    os.kill(a.pid, signal.SIGTERM)
    eventually(lambda: a.admin("/healthz").status == 503)
    browser.visit(f"http://{a.admin_address}/")
    browser.wait_for("#notices", "finishing its requests")
    assert "a: draining" in run_copse("status", "--admin", a.admin_address).stdout
    assert browser.complaints == []


def test_it_says_why_tunnels_save_nothing(browser, node, origin):
    proxy = node(connect_ports=[origin.port])
    with Client(proxy.port) as client:
        client.send(f"CONNECT 127.0.0.1:{origin.port} HTTP/1.1\r\nHost: x\r\n\r\n")
        assert client.read_raw_head()[0] == "HTTP/1.1 200 OK"
    eventually(lambda: proxy.metric("copse_requests_total", result="tunnel"))
    show(browser, proxy)
    assert "only for the hosts in https.inspect" in browser.text("#notices")
    assert "1 tunnelled" in browser.text("#figures") and browser.complaints == []


def test_it_asks_for_the_token(browser, node, origin, tmp_path):
    token = tmp_path / "token"
    token.touch(0o600)
    token.write_text("0123456789abcdef")
    proxy, url = node(admin_token_file=token), origin.serve("/file")
    proxy.get(url)
    show(browser, proxy)
    assert "admin_token_file" in browser.text("#unlock") and browser.text("#hosts") == ""
    browser.enter("#url", url)
    browser.wait_for("#explanation", "Enter the token")
    browser.enter("#token", "wrong")
    browser.wait_for("#token-error", "did not accept")
    browser.enter("#token", token.read_text())
    browser.wait_for("#hosts", "127.0.0.1")
    assert browser.text("#unlock") == ""
    browser.enter("#url", url)
    browser.wait_for("#explanation", "In memory")


def test_the_authority_is_offered_only_while_https_is_inspected(browser, node, tmp_path):
    made = run_copse("ca", "init", tmp_path / "ca", "--name", "Office & co", "--lifetime", "9d")
    fingerprint = made.stdout.partition("fingerprint: ")[2].split()[0]
    proxy = node({"https.ca_dir": tmp_path / "ca", "https.inspect": ["files.test"]})
    show(browser, proxy)
    browser.wait_for("#authority", fingerprint)
    assert "Office & co" in browser.text("#authority")
    assert "The authority for HTTPS expires on" in browser.text("#notices")
    browser.click("#authority-card summary")
    browser.wait_for("#trusting", "update-ca-certificates")
    assert_fits_a_phone(browser)
    assert proxy.reload({"https.inspect": None})
    show(browser, proxy)
    assert browser.text("#authority-card") == ""
