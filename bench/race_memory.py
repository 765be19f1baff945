"""The memory of stored objects and of idle connections."""

import contextlib
import sys
import time

import batches
import load
import rig
from race_results import Result
from race_track import Track
from rig import KIB

MOST_STORED = 100_000  # With fewer, one huge page more or less would show.
MOST_BYTES_AN_OBJECT = 1.6 * KIB
WARMING_OBJECTS = 2000  # So that threads and buffers are there before the first reading.
IDLE_CONNECTIONS = 10_000
IDLE_SECONDS = 3
DESCRIPTORS = 16384


def bytes_an_object(track: Track, name: str, proxy: load.Proxy, count: int) -> float:
    batches.fetch(proxy, batches.numbered(track.prefix(KIB, "warm"), WARMING_OBJECTS), KIB)
    urls = batches.numbered(track.prefix(KIB, "kept"), count)
    before = load.memory_bytes(proxy.pid)
    batches.fetch(proxy, urls, KIB)
    grown = load.memory_bytes(proxy.pid) - before
    with track.only_hits(name):
        batches.fetch(proxy, urls, KIB)
    return grown / count


def objects(track: Track) -> list[Result]:
    """Traffic Server and nginx keep theirs in files."""
    count = min(track.options.objects, MOST_STORED)
    figures = {name: bytes_an_object(track, name, proxy, count)
               for name, proxy in track.proxies("Squid", "Varnish").items()}
    return [Result("Stored object of 1 KiB", "bytes", figures, most=MOST_BYTES_AN_OBJECT)]


def bytes_a_connection(track: Track, name: str, proxy: load.Proxy) -> float:
    urls = batches.numbered(track.warmed(proxy, KIB, 1).prefix, 1)
    before = load.memory_bytes(proxy.pid)
    with contextlib.ExitStack() as stack, load.on_core(-1), track.only_hits(name):
        held = []
        for _ in range(IDLE_CONNECTIONS):
            held += stack.enter_context(batches.connected(proxy.port, 1))
            batches.ask_on_each(held[-1:], urls, KIB)
        time.sleep(IDLE_SECONDS)
        grown = load.memory_bytes(proxy.pid) - before
        for connection in held:
            batches.ask_on_each([connection], urls, KIB)
    return grown / IDLE_CONNECTIONS


def idle_connections(track: Track) -> list[Result]:
    if (limit := rig.raise_descriptor_limit()) < DESCRIPTORS:
        sys.exit(f"idle connections need {DESCRIPTORS} open files, and the hard limit is {limit}; "
                 "raise it, or leave them out with --only")
    figures = {name: bytes_a_connection(track, name, proxy)
               for name, proxy in track.proxies("nginx").items()}
    return [Result("Idle connection", "bytes", figures,
                   note=f"all {IDLE_CONNECTIONS:,} answered again after {IDLE_SECONDS} s")]
