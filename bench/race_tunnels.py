"""The CPU time of a gigabyte through CONNECT tunnels, beside Squid."""

import random
import socket
import sys
import time
from collections import defaultdict
from functools import partial
from statistics import median

import batches
import load
from race_results import Result
from race_track import Track
from rig import MIB, harness

TUNNELS = 4
BODY_BYTES = 16 * MIB
MOST_RATIO = 0.5
NO_PROXY = "no proxy"


def download_until(end: float, connection: socket.socket, body: bytes) -> int:
    """Returns the bytes received, each of which it has compared."""
    buffer, total = memoryview(bytearray(MIB // 4)), 0
    while time.monotonic() < end:
        connection.sendall(f"GET /{len(body)}/ HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
        piece, offset = memoryview(batches.read_head(connection)), 0
        while True:
            if not body.startswith(piece, offset):
                sys.exit(f"a tunnel delivered wrong bytes after {offset}")
            offset += len(piece)
            if offset == len(body):
                break
            piece = buffer[:connection.recv_into(buffer) or sys.exit("a tunnel closed early")]
        total += offset
    return total


def gigabytes_through(track: Track, port: int, body: bytes) -> float:
    with load.on_core(-1), batches.connected(port, TUNNELS) as connections:
        target = f"127.0.0.1:{track.origin.port}"
        for connection in connections if port != track.origin.port else ():
            connection.sendall(f"CONNECT {target} HTTP/1.1\r\nHost: {target}\r\n\r\n".encode())
            batches.read_reply(connection, 0)
        end = time.monotonic() + track.options.seconds
        return sum(harness.together(*(partial(download_until, end, connection, body)
                                      for connection in connections))) / 1e9


def tunnels(track: Track) -> list[Result]:
    body = random.randbytes(BODY_BYTES)
    (track.origin.folder / str(BODY_BYTES)).write_bytes(body)
    rates = defaultdict(list)

    def cost(name: str, server: load.Proxy) -> float:
        began, before = time.monotonic(), load.cpu_seconds(server.pid)
        gigabytes = gigabytes_through(track, server.port, body)
        rates[name].append(gigabytes / (time.monotonic() - began))
        return (load.cpu_seconds(server.pid) - before) * 1e3 / gigabytes

    figures = track.take_turns({**track.proxies("Squid"), NO_PROXY: track.origin}, cost)
    del figures[NO_PROXY]
    speeds = ", ".join(f"{median(values):.1f} with {name}" for name, values in rates.items())
    kept_up = median(rates[NO_PROXY]) > median(rates["Squid"])
    return [Result("Gigabyte through tunnels", "ms of CPU", figures, MOST_RATIO,
                   note=f"gigabytes a second were {speeds}",
                   faults=[] if kept_up else ["the clients were too slow to keep Squid busy"])]
