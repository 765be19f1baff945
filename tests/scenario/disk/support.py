"""What the tests of the disk tier share."""

import re

from harness import LAST_CHUNK, chunk, eventually, pattern
from harness.space import space_used
from harness.static import respond_with_file

KIB = 1024
MIB = 1024 * KIB
ONLY_CACHED = {"Cache-Control": "only-if-cached"}
FRESH = {"Cache-Control": "max-age=3600"}
DISK = {"cache": {"memory": "1M", "dir": "cache", "disk": "64M"}}

# A body that lies within its record, and one that has a file of its own.
SMALL, LARGE = 3000, 1_000_000


def body_of(url):
    """URLs end in /KIND/SIZE/NAME."""
    size, name = url.split("/")[-2:]
    return pattern(int(size), name)


def answer(exchange):
    """A "file" has a validator and ranges, "bare" has neither, "chunked" not even a length."""
    target = exchange.request.target
    kind, body = target.split("/")[1], body_of(target)
    if exchange.request.method == "POST":
        exchange.respond(status=204)
    elif kind == "file":
        respond_with_file(exchange, body, {**FRESH, "ETag": '"1"'})
    elif kind == "bare":
        exchange.respond(body, FRESH)
    else:
        exchange.respond(chunk(body) + LAST_CHUNK, {**FRESH, "Transfer-Encoding": "chunked"})


def fetch(node, *urls):
    """Checks that each comes whole and right."""
    with node.connect() as client:
        for url in urls:
            response = client.get(url)
            assert (response.status, response.whole) == (200, True), url
            assert is_right(response, url), url


def is_right(response, url):
    """Keeps pytest from printing a difference of megabytes."""
    return response.body == body_of(url)


def holds(node, url):
    """Whether the cache has all of it. What it gives must be right."""
    response = node.get(url, ONLY_CACHED)
    assert response.status == 504 or (response.whole and is_right(response, url)), url
    return response.status == 200


def settle(node):
    eventually(lambda: node.metric("copse_disk_waiting_bytes") == 0, "the disk to catch up")


def store(node, *urls):
    """Fetches them one by one, and waits until the disk has them."""
    for url in urls:
        written = node.metric("copse_disk_writes_total")
        fetch(node, url)
        eventually(lambda: node.metric("copse_disk_writes_total") > written, f"a write of {url}")
    settle(node)


def restart(node, **cache):
    """Afterwards, memory is empty."""
    node.stop()
    node.settings["cache"].update(cache)
    node.start()


def cache_of(node):
    return node.folder / "cache"


def space_of(node):
    return space_used(cache_of(node))


def files_of(node):
    return {path: path.read_bytes() for path in cache_of(node).rglob("*") if path.is_file()}


def warnings_of(node):
    """Leaves out the one that depends on who runs the tests."""
    return re.findall(r"(?:warning|error): (?!running as root)(.*)", node.stderr)
