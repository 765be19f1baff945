"""Clients that ask at a steady rate whatever the answers do, and time each hit."""

import collections
import gc
import random
import select
import socket
import struct
import sys
import time
from dataclasses import dataclass

SECOND_NS = 1_000_000_000
CONNECTIONS = 200
PATIENCE_NS = 10 * SECOND_NS
SO_TIMESTAMPNS = 35
TIMESPEC = struct.Struct("ll")


@dataclass
class Request:
    number: int
    began_ns: int  # By the wall clock, which is what the kernel stamps packets with.
    answer: bytes = b""


class SteadyClients:
    """Objects below `stored` are in the cache. A miss asks for one beyond, never the same."""

    def __init__(self, port: int, prefix: str, stored: int, body: bytes) -> None:
        self.prefix, self.stored, self.body = prefix, stored, body
        self.last_missed = stored
        self.hits: list[tuple[int, int]] = []  # When each began, and how long it took.
        self.poller = select.epoll()
        self.idle = [self._connect(port) for _ in range(CONNECTIONS)]
        self.busy: dict[int, tuple[socket.socket, Request]] = {}
        self.waiting: collections.deque[Request] = collections.deque()

    def _connect(self, port: int) -> socket.socket:
        connection = socket.create_connection(("127.0.0.1", port))
        connection.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
        self.poller.register(connection, select.EPOLLIN)
        return connection

    def close(self) -> None:
        for connection in self.idle:
            connection.close()
        self.poller.close()

    def _choose(self, miss_share: float) -> int:
        if random.random() >= miss_share:
            return random.randrange(self.stored)
        self.last_missed += 1
        return self.last_missed

    def _send_waiting(self) -> None:
        host = self.prefix.split("/")[2]
        while self.waiting and self.idle:
            connection, request = self.idle.pop(), self.waiting.popleft()
            connection.sendall(
                f"GET {self.prefix}{request.number} HTTP/1.1\r\nHost: {host}\r\n\r\n".encode())
            self.busy[connection.fileno()] = connection, request

    def _receive(self, descriptor: int) -> None:
        if descriptor not in self.busy:
            sys.exit("the node closed an idle connection; raise its timeouts")
        connection, request = self.busy[descriptor]
        data, stamps, _, _ = connection.recvmsg(8192, socket.CMSG_SPACE(TIMESPEC.size))
        request.answer += data
        if not data or not request.answer.startswith(b"HTTP/1.1 200"):
            sys.exit(f"a request failed: {request.answer[:200]!r}")
        if not request.answer.endswith(self.body):
            return
        if request.number < self.stored:
            if b"; hit" not in request.answer:
                sys.exit(f"object {request.number} was not in the cache; raise cache.memory")
            seconds, nanoseconds = TIMESPEC.unpack(stamps[0][2])
            self.hits.append((request.began_ns,
                              seconds * SECOND_NS + nanoseconds - request.began_ns))
        del self.busy[descriptor]
        self.idle.append(connection)

    def _serve(self, longest_ns: int) -> None:
        self._send_waiting()
        if select.select([self.poller], [], [], max(longest_ns, 0) / SECOND_NS)[0]:
            for descriptor, _ in self.poller.poll(0):
                self._receive(descriptor)

    def ask_until(self, end_ns: int, rate: int, miss_share: float) -> None:
        """A request that finds no free connection waits for one, with its clock running."""
        gap_ns = SECOND_NS // rate
        due_ns = time.time_ns()
        gc.disable()
        while (now_ns := time.time_ns()) < end_ns:
            if now_ns >= due_ns:
                self.waiting.append(Request(self._choose(miss_share), time.time_ns()))
                self._send_waiting()
                # A stall of this process is not made up for: the burst would be of its own making.
                due_ns = max(due_ns + gap_ns, now_ns + gap_ns // 2)
            self._serve(due_ns - time.time_ns())
        while self.busy or self.waiting:
            if time.time_ns() > end_ns + PATIENCE_NS:
                sys.exit("the node stopped answering")
            self._serve(gap_ns)
        gc.enable()
