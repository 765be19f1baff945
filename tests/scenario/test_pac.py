"""/proxy.pac names this node as the client can reach it, and then its nearest peers."""

import contextlib
import re

from harness import free_port
from harness.browser import Browser


def proxies(node, fields=()):
    response = node.admin("/proxy.pac", fields=fields)
    assert response["Content-Type"] == "application/x-ns-proxy-autoconfig"
    assert node.admin("/wpad.dat", fields=fields).body == response.body
    return re.search(r'return "(.*)";', response.text)[1].replace("PROXY ", "").split("; ")


def test_three_peers_follow_nearest_first(group):
    nodes = group({"far": ["x", "y"], "near": ["a", "b", "c"]}, absent="xyac")
    assert proxies(nodes["b"]) == [*(nodes.addresses[name] for name in "bcax"), "DIRECT"]


def test_it_follows_a_reloaded_tree(group):
    nodes = group({"far": ["x"], "near": ["a", "b"]}, absent="xa")
    nodes.write_tree({"far": ["a"], "near": ["x", "b"]})
    assert nodes["b"].reload()
    assert proxies(nodes["b"]) == [*(nodes.addresses[name] for name in "bxa"), "DIRECT"]


def test_the_listener_at_the_address_that_was_asked_is_preferred(node):
    listen = [f"127.0.0.{last}:{free_port()}" for last in (1, 2)]
    proxy = node(listen=listen)
    for host, expected in [("127.0.0.1", 0), ("127.0.0.2:80", 1), ("wpad", 0)]:
        assert proxies(proxy, {"Host": host}) == [listen[expected], "DIRECT"]


def test_chromium_uses_the_file_and_fails_over_to_a_peer(group, origin, dns, tmp_path):
    """The browser cannot resolve the site's name, so only a proxy can have served it."""
    dns.add("site.test")
    nodes = group(["a", "b"], {"destinations.allow": ["site.test"]})
    origin.serve("/", "<p>here</p>", {"Content-Type": "text/html", "Cache-Control": "no-store"})
    option = f"--proxy-pac-url=http://{nodes['a'].admin_address}/proxy.pac"
    with contextlib.closing(Browser(tmp_path / "profile", option)) as browser:
        for name in "ab":
            browser.visit(origin.url("/", "site.test"))
            assert browser.text("p") == "here"
            via = browser.evaluate("fetch('/').then(answer => answer.headers.get('Cache-Status'))")
            assert via.startswith(f"{name};")
            nodes[name].stop()
