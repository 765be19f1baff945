"""Larger pieces for the tests of the proxy's edges."""

import contextlib
import socket
from collections.abc import Iterator
from pathlib import Path

from .dns import Dns
from .messages import Response, Stream
from .node import Node, Settings, merged
from .ports import free_port
from .processes import run_copse


@contextlib.contextmanager
def shared_node(folder: Path, settings: Settings | None = None) -> Iterator[Node]:
    """For a fixture of a whole module. One worker, so that it has one pool of connections."""
    with contextlib.closing(Dns()) as dns:
        node = Node(folder, merged({"name": "edge", "workers": 1, "dns_servers": [dns.address]},
                                   settings or {}))
        node.start()
        try:
            yield node
        finally:
            node.stop()


@contextlib.contextmanager
def black_hole(host: str = "127.0.0.1", port: int = 0) -> Iterator[int]:
    """A port whose queue is full, so that the kernel ignores attempts to connect."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    with socket.create_server((host, port), family=family, backlog=0) as listener:
        port = listener.getsockname()[1]
        with socket.create_connection((host, port)):
            yield port


def echo(stream: Stream) -> None:
    """The far end of a tunnel."""
    while data := stream.read_some():
        stream.send(data)


def bytes_taken(stream: Stream, offered: int) -> int:
    """Sends zeros until the other end has taken nothing for a moment."""
    taken, timeout = 0, stream.socket.gettimeout()
    stream.socket.settimeout(0.3)
    with contextlib.suppress(TimeoutError):
        while taken < offered:
            taken += stream.socket.send(bytes(min(1 << 18, offered - taken)))
    stream.socket.settimeout(timeout)
    return taken


def assert_refusal(response: Response, status: int, cause: str) -> None:
    """The proxy's own page, whole, which names the cause."""
    __tracebackhide__ = True
    assert (response.status, response.whole) == (status, True), response.text
    assert cause in response.text
    assert "error=" in (response["Proxy-Status"] or "")


def members(response: Response) -> list[str]:
    """What each cache on the way wrote in Cache-Status, the nearest to the client last."""
    field = response["Cache-Status"]
    assert field is not None
    return [member.strip() for member in field.split(",")]


def private_file(path: Path, text: str) -> Path:
    path.touch(0o600)
    path.write_text(text)
    return path


def failure_of(**settings: object) -> str:
    """Why a node with these settings does not start."""
    settings = {"listen": f"127.0.0.1:{free_port()}", "admin": "off", **settings}
    result = run_copse("serve", *(f"--set={key}={value}" for key, value in settings.items()))
    assert result.returncode == 1, result.stderr
    return result.stderr
