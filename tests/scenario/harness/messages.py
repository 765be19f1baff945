"""HTTP/1.1 on a socket. It writes whatever it is told to, and is strict about what it reads."""

import contextlib
import random
import re
import socket
import struct
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

FieldsLike = Mapping[str, object] | Iterable[tuple[str, object]]

LAST_CHUNK = b"0\r\n\r\n"


class Fields(list[tuple[str, str]]):
    """Names and values, in their order and case. Look-ups ignore case."""

    def __init__(self, fields: FieldsLike = ()) -> None:
        pairs = fields.items() if isinstance(fields, Mapping) else fields
        super().__init__((name, str(value)) for name, value in pairs)

    def all(self, name: str) -> list[str]:
        return [value for key, value in self if key.lower() == name.lower()]

    def get(self, name: str) -> str | None:
        """The values joined by commas, or None without any."""
        return ", ".join(self.all(name)) if self.all(name) else None

    def names(self) -> list[str]:
        return [name for name, _ in self]

    def __contains__(self, item: object) -> bool:
        return bool(self.all(item)) if isinstance(item, str) else super().__contains__(item)

    def is_chunked(self) -> bool:
        return (self.get("Transfer-Encoding") or "").lower().endswith("chunked")

    def frames_a_body(self) -> bool:
        return "Content-Length" in self or "Transfer-Encoding" in self


@dataclass(kw_only=True)
class Message:
    version: str
    fields: Fields
    raw_head: bytes = field(repr=False)
    body: bytes = field(default=b"", repr=False)
    trailers: Fields = field(default_factory=Fields)
    whole: bool = False  # Whether the body ended as its framing promised.

    def __getitem__(self, name: str) -> str | None:
        return self.fields.get(name)

    def __contains__(self, name: str) -> bool:
        return name in self.fields


@dataclass(kw_only=True)
class Request(Message):
    method: str
    target: str
    connection: int  # The origin's connections are numbered from 0.


@dataclass(kw_only=True)
class Response(Message):
    status: int
    reason: str
    interim: list["Response"] = field(default_factory=list)  # The 1xx that came first.

    @property
    def text(self) -> str:
        return self.body.decode(errors="replace")


def to_bytes(data: str | bytes) -> bytes:
    return data.encode("latin-1") if isinstance(data, str) else data


def head(first_line: str, fields: FieldsLike = ()) -> bytes:
    lines = [first_line, *(f"{name}: {value}" for name, value in Fields(fields)), "", ""]
    return to_bytes("\r\n".join(lines))


def chunk(data: str | bytes) -> bytes:
    return b"%x\r\n%b\r\n" % (len(data), to_bytes(data))


def pattern(size: int, seed: int | str = 0) -> bytes:
    """A body that is the same for the same seed, and in which misplaced bytes show."""
    return random.Random(seed).randbytes(size)


def parse_fields(lines: Iterable[str]) -> Fields:
    fields = Fields()
    for line in lines:
        name, colon, value = line.partition(":")
        assert colon, f"a field line has no colon: {line!r}"
        fields.append((name, value.strip(" \t")))
    return fields


class Stream:
    """One end of a connection. Reads come back short once the other end has closed."""

    def __init__(self, connected: socket.socket) -> None:
        self.socket = connected
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.was_reset = False
        self._unread = bytearray()

    def send(self, *parts: str | bytes) -> None:
        self.socket.sendall(b"".join(map(to_bytes, parts)))

    def half_close(self) -> None:
        self.socket.shutdown(socket.SHUT_WR)

    def close(self) -> None:
        self.socket.close()

    def reset(self) -> None:
        """Closes with a TCP reset."""
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        self.close()

    def interrupt(self) -> None:
        """Wakes another thread that is reading or writing."""
        with contextlib.suppress(OSError):
            socket.socket.shutdown(self.socket, socket.SHUT_RDWR)  # Beneath any TLS.

    def _receive(self) -> bool:
        try:
            data = self.socket.recv(1 << 18)
        except ConnectionResetError:
            self.was_reset = True
            return False
        self._unread += data
        return bool(data)

    def _take(self, count: int) -> bytes:
        data = bytes(self._unread[:count])
        del self._unread[:count]
        return data

    def read(self, count: int) -> bytes:
        while len(self._unread) < count and self._receive():
            pass
        return self._take(count)

    def read_some(self) -> bytes:
        """At least one byte, unless the other end has closed."""
        return self.read(1) + self._take(len(self._unread))

    def read_until(self, marker: bytes) -> bytes:
        """Up to and including the marker."""
        while (found := self._unread.find(marker)) < 0:
            if not self._receive():
                return self._take(len(self._unread))
        return self._take(found + len(marker))

    def read_to_end(self) -> bytes:
        while self._receive():
            pass
        return self._take(len(self._unread))

    def at_end(self) -> bool:
        """Waits for the next byte or for the close, and tells which came."""
        return not self._unread and not self._receive()

    def read_raw_head(self) -> tuple[str, Fields, bytes] | None:
        """The first line, the fields and all their bytes; None if the connection ends first."""
        raw = self.read_until(b"\r\n\r\n")
        if not raw.endswith(b"\r\n\r\n"):
            return None
        first_line, *lines = raw[:-4].decode("latin-1").split("\r\n")
        return first_line, parse_fields(lines), raw

    def read_body_of(self, message: Message) -> None:
        """Reads by the message's framing, or to the end of the connection without any."""
        if message.fields.is_chunked():
            self._read_chunks(message)
        elif (length := message["Content-Length"]) is not None:
            assert length.isdigit(), f"bad Content-Length: {length!r}"
            message.body = self.read(int(length))
            message.whole = len(message.body) == int(length)
        else:
            message.body = self.read_to_end()
            message.whole = not self.was_reset

    def _read_line(self) -> str | None:
        line = self.read_until(b"\r\n")
        return line[:-2].decode("latin-1") if line.endswith(b"\r\n") else None

    def read_chunk(self) -> bytes | None:
        """One chunk, or what came of it. Empty for the last; None if the connection has ended."""
        if (line := self._read_line()) is None:
            return None
        match = re.fullmatch(r"([0-9a-fA-F]+)(;.*)?", line)
        assert match, f"bad chunk size: {line!r}"
        if (size := int(match[1], 16)) == 0:
            return b""
        data = self.read(size)
        assert not self._read_line(), "a chunk is longer than its size"
        return data or None

    def _read_chunks(self, message: Message) -> None:
        pieces, trailers = [], []
        while piece := self.read_chunk():
            pieces.append(piece)
        message.body = b"".join(pieces)
        if piece is None:
            return
        while line := self._read_line():
            trailers.append(line)
        message.trailers = parse_fields(trailers)
        message.whole = line is not None
