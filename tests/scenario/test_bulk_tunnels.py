"""Tunnels that carry enough to be spliced."""

import queue
import socket
import threading

import pytest

from harness import PATIENCE, eventually, in_background, pattern
from harness.rigs import bytes_taken

MIB = 1 << 20
DATA = pattern(12 * MIB)


@pytest.fixture
def tunnels(node, origins, cleanup):
    """Returns a node of one worker, and a function that gives the two ends of a new tunnel."""
    arrivals, finished = queue.Queue(), threading.Event()
    server = origins(raw=lambda stream: arrivals.put(stream) or finished.wait())
    cleanup.callback(finished.set)
    proxy = node(connect_ports=[server.port], workers=1)

    def open_tunnel():
        client = proxy.connect()
        assert client.request("CONNECT", server.authority).status == 200
        far_end = arrivals.get(timeout=PATIENCE)
        far_end.socket.settimeout(PATIENCE)
        return client, far_end
    return proxy, open_tunnel


def send_and_end(stream, data):
    return in_background(lambda: stream.send(data) or stream.half_close())


def test_a_stalled_reader_gets_its_own_bytes_and_they_are_counted(tunnels):
    proxy, open_tunnel = tunnels
    (stalled, stalled_far_end), (client, far_end) = open_tunnel(), open_tunnel()
    held_up = bytes_taken(stalled_far_end, 256 * MIB)
    send_and_end(client, DATA)
    assert far_end.read_to_end() == DATA
    send_and_end(far_end, DATA[::-1])
    assert client.read_to_end() == DATA[::-1]
    eventually(proxy.access_log)
    send_and_end(stalled_far_end, DATA)
    assert stalled.read_to_end() == bytes(held_up) + DATA
    stalled.close()
    eventually(lambda: len(proxy.access_log()) == 2)
    sizes = [int(line.split()[4]) for line in proxy.access_log()]
    assert sizes[1] - sizes[0] == held_up and 0 <= sizes[0] - len(DATA) < 200  # With the head.


def test_urgent_data_neither_ends_nor_stalls_it(tunnels):
    proxy, open_tunnel = tunnels
    for size in (32 << 10, 64 << 10):
        client, far_end = open_tunnel()
        with proxy.frozen():
            client.send(DATA[:size])
            client.socket.send(b"!", socket.MSG_OOB)
            client.send("after")
            client.half_close()
        assert far_end.read_to_end() == DATA[:size] + b"after"


@pytest.mark.parametrize("direction", [1, -1], ids=["server", "client"])
def test_a_reset_by_the_receiver_does_not_pass_for_an_end(tunnels, direction):
    proxy, open_tunnel = tunnels
    for warm_up in (b"x", DATA[:32 << 10]):  # What follows is copied, or spliced.
        sender, receiver = open_tunnel()[::direction]
        with proxy.frozen():
            sender.send(warm_up)
        assert receiver.read(len(warm_up)) == warm_up
        with proxy.frozen():  # It hears of the bytes first, and meets the reset in sending them.
            sender.send(DATA[:20_000])
            receiver.reset()
        assert sender.at_end() and sender.was_reset
