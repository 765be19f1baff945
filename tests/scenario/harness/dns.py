"""A name server on loopback that knows only what the test tells it."""

import ipaddress
import socket
import struct
import threading

TYPES = {1: "A", 28: "AAAA"}
NO_ERROR, SERVER_FAILURE, NO_SUCH_NAME = 0, 2, 3
HEADER = struct.Struct("!6H")
RECORD = struct.Struct("!3HIH")
AUTHORITATIVE_ANSWER = 0x8580
NAME_IN_QUESTION = 0xC000 | HEADER.size


class Dns:
    def __init__(self) -> None:
        self._socket = socket.socket(type=socket.SOCK_DGRAM)
        self._socket.bind(("127.0.0.1", 0))
        self.address = "%s:%d" % self._socket.getsockname()
        self.queries: list[tuple[str, str]] = []  # Such as ("example.test", "A").
        self.silent: set[str] = set()  # Names that get no answer.
        self.failing: set[str] = set()  # Names that get a server failure.
        self._names: dict[str, tuple[tuple[str, ...], int]] = {}
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def add(self, name: str, *addresses: str, ttl: int = 60) -> str:
        """Gives the name these addresses, by default 127.0.0.1, in place of any earlier ones."""
        self._names[name.lower()] = (addresses or ("127.0.0.1",), ttl)
        return name

    def count(self, name: str, kind: str = "A") -> int:
        return self.queries.count((name, kind))

    def close(self) -> None:
        self._socket.sendto(b"", self._socket.getsockname())
        self._thread.join()
        self._socket.close()

    def _serve(self) -> None:
        while True:
            query, sender = self._socket.recvfrom(4096)
            if not query:
                return
            if reply := self._reply_to(query):
                self._socket.sendto(reply, sender)

    def _reply_to(self, query: bytes) -> bytes | None:
        name, kind, question = _read_question(query)
        self.queries.append((name, TYPES.get(kind, str(kind))))
        if name in self.silent:
            return None
        if name in self.failing:
            outcome, records = SERVER_FAILURE, []
        elif name in self._names:
            outcome, records = NO_ERROR, _records(kind, *self._names[name])
        else:
            outcome, records = NO_SUCH_NAME, []
        number = HEADER.unpack_from(query)[0]
        header = HEADER.pack(number, AUTHORITATIVE_ANSWER | outcome, 1, len(records), 0, 0)
        return header + question + b"".join(records)


def _read_question(query: bytes) -> tuple[str, int, bytes]:
    labels, at = [], HEADER.size
    while length := query[at]:
        labels.append(query[at + 1:at + 1 + length].decode("latin-1").lower())
        at += 1 + length
    kind = int.from_bytes(query[at + 1:at + 3], "big")
    return ".".join(labels), kind, query[HEADER.size:at + 5]


def _records(kind: int, addresses: tuple[str, ...], ttl: int) -> list[bytes]:
    size = {"A": 4, "AAAA": 16}.get(TYPES.get(kind, ""))
    packed = (ipaddress.ip_address(address).packed for address in addresses)
    return [RECORD.pack(NAME_IN_QUESTION, kind, 1, ttl, size) + data
            for data in packed if len(data) == size]
