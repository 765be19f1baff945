"""One node serves all these tests, each of which has URLs of its own."""

import itertools

import pytest

from harness import Node

from .support import MAX_OBJECT, MAX_VARIANTS, NAME, Resource

_numbers = itertools.count(1)


@pytest.fixture(scope="package")
def proxy(tmp_path_factory):
    node = Node(tmp_path_factory.mktemp("caching") / NAME, {
        "name": NAME, "access_log": "off", "timeouts.share": "1h",
        "cache.max_variants": MAX_VARIANTS, "cache.max_object": MAX_OBJECT})
    node.start()
    yield node
    node.stop()


@pytest.fixture
def resource(proxy, origin):
    """Makes a URL that gives these answers in turn, and the last from then on."""
    return lambda *answers: Resource(proxy, origin, f"/{next(_numbers)}", answers)
