"""Clients for when each URL must be asked for exactly once, which wrk cannot do."""

import contextlib
import socket
import sys
from collections.abc import Iterator, Sequence

import load
from rig import KIB, harness


def request(url: str) -> bytes:
    """The same as wrk sends."""
    host = url.split("/")[2]
    return f"GET {url} HTTP/1.1\r\nHost: {host}\r\n{load.BROWSER_FIELDS}\r\n".encode()


def read_head(connection: socket.socket) -> bytes:
    """Ends the command unless the status is 200. Returns what came of the body with it."""
    received = b""
    while b"\r\n\r\n" not in received:
        received += connection.recv(64 * KIB) or sys.exit("a proxy closed without a reply")
    head, _, body = received.partition(b"\r\n\r\n")
    if not head.startswith(b"HTTP/1.1 200 "):
        sys.exit(f"a wrong reply:\n{head.decode(errors='replace')}")
    return body


def read_reply(connection: socket.socket, size: int) -> None:
    """Cheaper than the harness's parser, which would keep the proxy waiting."""
    left = size - len(read_head(connection))
    while left > 0:
        left -= len(connection.recv(64 * KIB)) or sys.exit("a proxy cut a body off")
    if left < 0:
        sys.exit(f"a proxy sent more than the body's {size} bytes")


@contextlib.contextmanager
def connected(port: int, count: int) -> Iterator[list[socket.socket]]:
    with contextlib.ExitStack() as stack:
        yield [stack.enter_context(harness.Client(port)).socket for _ in range(count)]


def ask_on_each(connections: Sequence[socket.socket], urls: Sequence[str], size: int) -> None:
    """All ask before any reads, so that the proxy is kept busy."""
    for connection, url in zip(connections, urls):
        connection.sendall(request(url))
    for connection in connections[:len(urls)]:
        read_reply(connection, size)


def fetch(proxy: load.Proxy, urls: Sequence[str], size: int,
          at_once: int = load.CONNECTIONS) -> None:
    with load.on_core(-1), connected(proxy.port, at_once) as connections:
        for first in range(0, len(urls), at_once):
            ask_on_each(connections, urls[first:first + at_once], size)


def numbered(prefix: str, count: int) -> list[str]:
    """The URLs of a load.Load."""
    return [f"{prefix}{number}" for number in range(count)]
