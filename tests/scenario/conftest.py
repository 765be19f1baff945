"""Fixtures. Whatever they start is on loopback, and is stopped when the test ends.

    def test_second_request_is_a_hit(node, origin):
        proxy = node({"cache.memory": "1M"})
        url = origin.serve("/page", "hello")
        assert proxy.get(url).body == proxy.get(url).body == b"hello"
        assert origin.count(url) == 1
"""

import contextlib
import itertools

import pytest

pytest.register_assert_rewrite("harness")

from harness import Authority, Dns, Group, Node, Origin, Redis, has_ipv6  # noqa: E402
from harness.node import merged  # noqa: E402
from harness.ports import release_ports  # noqa: E402


@pytest.fixture(autouse=True)
def cleanup(monkeypatch):
    """An ExitStack that unwinds after the test. No program inherits the user's proxy."""
    for scheme in ("http", "https", "all", "no"):
        monkeypatch.delenv(f"{scheme}_proxy", raising=False)
        monkeypatch.delenv(f"{scheme.upper()}_PROXY", raising=False)
    with contextlib.ExitStack() as stack:
        stack.callback(release_ports)
        yield stack


@pytest.fixture
def origins(cleanup):
    """Starts origins: origins(), origins("::1"), origins("127.0.0.2"), origins(raw=function)."""
    def start(host="127.0.0.1", **options):
        if ":" in host and not has_ipv6():
            pytest.skip("this machine has no IPv6 loopback")
        return cleanup.enter_context(contextlib.closing(Origin(host, **options)))
    return start


@pytest.fixture
def origin(origins):
    return origins()


@pytest.fixture
def pki(tmp_path):
    """A root for https origins: origins(tls=pki.server("files.test").context())."""
    return Authority(tmp_path / "pki")


@pytest.fixture
def dns(cleanup):
    """The name server of every node in the test."""
    return cleanup.enter_context(contextlib.closing(Dns()))


@pytest.fixture
def redis(cleanup, tmp_path):
    server = Redis(tmp_path / "redis")
    server.start()
    cleanup.callback(server.kill)
    return server


@pytest.fixture
def node(cleanup, tmp_path, dns):
    """Starts nodes: node(), node({"cache.memory": "1M"}), node(workers=1)."""
    numbers = itertools.count(1)

    def stop(started):
        print(f"--- {started.name} ---\n{started.stderr}")  # Shown if the test failed.
        started.stop()

    def start(settings=None, **more):
        name = f"node-{next(numbers)}"
        defaults = {"name": name, "dns_servers": [dns.address]}
        started = Node(tmp_path / name, merged(defaults, settings or {}, more))
        started.start()
        cleanup.callback(stop, started)
        return started
    return start


@pytest.fixture
def group(tmp_path, redis, node):
    """Starts groups: group(["a", "b"]), group({"east": ["a", "b"], "west": ["c"]}, settings).

    `each` has the settings of single nodes, by name. Those in `absent` are only in the tree.
    """
    numbers = itertools.count(1)

    def start(layout, settings=None, each=None, absent=()):
        started = Group(tmp_path / f"group-{next(numbers)}", redis, layout, settings or {}, node)
        for name in started.addresses:
            if name not in absent:
                started.start(name, (each or {}).get(name))
        started.wait_until_joined()
        return started
    return start
