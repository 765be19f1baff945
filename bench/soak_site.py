"""The origin of the soak. A path is /KIND/SIZE/NAME, and anyone can work out its right body."""

import contextlib
import random
import socket
import time
import zlib
from collections.abc import Callable, Iterator

from rig import KIB, MIB, harness, respond_with_file

LARGEST_BODY = 8 * MIB
VERSION_SECONDS = 3

_POOL = harness.pattern(LARGEST_BODY + MIB)

CACHE_CONTROL = {
    "changing": "max-age=1",
    "lazy": "max-age=1, stale-while-revalidate=5, stale-if-error=5",
    "flaky": "max-age=1",
    "shifting": "max-age=1",
    "private": "private",
}
CHANGING_KINDS = ("changing", "lazy", "flaky", "shifting")
RANGED_KINDS = ("file", "shifting")
UNSHARED_KINDS = ("private", "vary")

BAD_HEADS = (
    b"not HTTP at all\r\n\r\n",
    b"HTTP/1.1 200 OK\r\nContent-Le",
    b"HTTP/1.1 200 OK\r\nContent-Length: 3\r\nContent-Length: 5\r\n\r\nwrong",
    b"HTTP/1.1 200 OK\r\nContent-Length: -5\r\n\r\nwrong",
    b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\nwrong\r\n",
    b"HTTP/1.1 200 OK\r\nLong: " + b"x" * 200 * KIB + b"\r\n\r\nwrong",
)


def bytes_named(identity: str, size: int) -> bytes:
    """Those of two identities differ all along."""
    start = zlib.crc32(identity.encode()) % MIB
    return _POOL[start:start + size]


def body_of(path: str, flavour: str, etag: str) -> bytes:
    """`flavour` is the request's field of that name, on which only some kinds depend."""
    _, kind, size, _ = path.split("/")
    return bytes_named(f"{path} {flavour if kind in UNSHARED_KINDS else ''} {etag}", int(size))


def receipt_of(upload: bytes) -> bytes:
    return b"%d %d" % (len(upload), zlib.crc32(upload))


def in_chunks(body: bytes) -> bytes:
    """Without the last chunk."""
    step = random.randint(len(body) // 40 + 1, len(body) + 1)
    return b"".join(harness.chunk(body[at:at + step]) for at in range(0, len(body), step))


@contextlib.contextmanager
def dead_ports() -> Iterator[list[int]]:
    """One that refuses, and one whose queue is full, so that connecting to it never ends."""
    with socket.socket() as refusing, socket.create_server(("127.0.0.1", 0), backlog=0) as full:
        refusing.bind(("127.0.0.1", 0))
        with socket.create_connection(full.getsockname()):
            yield [refusing.getsockname()[1], full.getsockname()[1]]


def _stall(exchange: harness.Exchange) -> None:
    exchange.stream.read_to_end()  # Until the proxy gives up.
    exchange.hang_up()


def _fail(exchange: harness.Exchange, fields: dict[str, str], body: bytes) -> None:
    part = body[:random.randrange(len(body))]
    match random.choice(["silence", "bad head", "error", "cut", "cut chunks"]):
        case "bad head":
            exchange.send(random.choice(BAD_HEADS))
        case "error":
            exchange.respond("out of order", status=503)
            return
        case "cut":
            exchange.send_head(200, {**fields, "Content-Length": len(body)})
            exchange.send(part)
        case "cut chunks":
            exchange.send_head(200, {**fields, "Transfer-Encoding": "chunked"})
            exchange.send(in_chunks(part))
    endings: list[Callable[[harness.Exchange], None]] = [
        harness.Exchange.reset, harness.Exchange.hang_up, _stall]
    random.choices(endings, [10, 10, 1])[0](exchange)


def _succeed(exchange: harness.Exchange, kind: str, fields: dict[str, str], body: bytes) -> None:
    if kind in RANGED_KINDS:
        respond_with_file(exchange, body, fields)
    elif exchange.request["If-None-Match"] == fields["ETag"]:
        exchange.respond(fields=fields, status=304)
    elif kind == "chunked":
        exchange.respond(in_chunks(body) + harness.LAST_CHUNK,
                         {**fields, "Transfer-Encoding": "chunked"})
    elif kind == "slow":
        time.sleep(0.02)
        exchange.send_head(200, {**fields, "Content-Length": len(body)})
        step = len(body) // 4 + 1
        for at in range(0, len(body), step):
            time.sleep(0.01)
            exchange.send(body[at:at + step])
    else:
        exchange.respond(body, fields)


def answer(exchange: harness.Exchange) -> None:
    request = exchange.request
    if request.method == "POST":
        exchange.respond(receipt_of(exchange.read_body()))
        return
    kind = request.target.split("/")[1]
    version = int(time.time() / VERSION_SECONDS) if kind in CHANGING_KINDS else 0
    flavour = request["Flavour"] or ""
    fields = {"Cache-Control": CACHE_CONTROL.get(kind, "max-age=3600"), "ETag": f'"{version}"'}
    if kind == "vary":
        fields |= {"Vary": "Flavour", "ETag": f'"{flavour}"'}
    body = body_of(request.target, flavour, fields["ETag"])
    if kind == "flaky" and random.random() < 0.6:
        _fail(exchange, fields, body)
    else:
        _succeed(exchange, kind, fields, body)
