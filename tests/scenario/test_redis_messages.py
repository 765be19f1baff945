"""Messages on the bus that are recordings, or come from a node with another tree file."""

import json
import socket

import pytest
from harness import PATIENCE, eventually
from harness.digests import announce

HELLO, DELTA, GOODBYE = 1, 3, 6
DROPPED = "copse_group_messages_dropped_total"
MISMATCHES = "copse_group_tree_mismatches"


def connect(cleanup, redis):
    link = cleanup.enter_context(socket.create_connection(("127.0.0.1", redis.port), PATIENCE))
    return cleanup.enter_context(link.makefile("rwb"))


def read(link):
    line = link.readline()
    kind, number = line[:1], int(line[1:])
    if kind == b"*":
        return [read(link) for _ in range(number)]
    return link.read(number + 2)[:-2] if kind == b"$" else number


def call(link, *words):
    link.write(b"*%d\r\n" % len(words) + b"".join(b"$%d\r\n%b\r\n" % (len(w), w) for w in words))
    link.flush()
    return read(link)


def test_a_recording_is_counted_and_dropped(group, redis, origin, cleanup):
    recorder, player = connect(cleanup, redis), connect(cleanup, redis)
    call(recorder, b"PSUBSCRIBE", b"*")
    nodes = group(["a", "b"])
    for _ in range(2):  # The first key may travel in a snapshot.
        announce(nodes["a"], [nodes["b"]], origin)
    nodes["a"].stop()
    recording = []
    while not recording or recording[-1][1] != GOODBYE:
        *_, channel, message = read(recorder)
        recording.append(message)
    assert {HELLO, DELTA, GOODBYE} <= {message[1] for message in recording}

    def replay():
        before = nodes["b"].metric(DROPPED)
        for message in recording:
            call(player, b"PUBLISH", channel, message)
        eventually(lambda: nodes["b"].metric(DROPPED) == before + len(recording))

    eventually(lambda: nodes["b"].metric("copse_group_peers") == 0)
    replay()
    assert nodes["b"].stderr.count("peer a has joined") == 1
    nodes["a"].start()
    nodes.wait_until_joined()
    replay()
    assert nodes["b"].stderr.count("peer a has left") == 1
    announce(nodes["a"], [nodes["b"]], origin)


@pytest.mark.parametrize("old, new, sharing", [
    ('"penalty": 64', '"penalty": 65', True),
    ('"diameter": 4', '"diameter": 5', True),
    ('"name": "absent"', '"name": "renamed"', False),
])
def test_nodes_say_that_their_tree_files_differ(group, origin, tmp_path, old, new, sharing):
    nodes = group(["paris", "lyon", "absent"], absent=["lyon", "absent"])
    other = tmp_path / "other.yaml"
    other.write_text(json.dumps(json.loads(nodes.tree_file.read_text())).replace(old, new))
    paris, lyon = nodes["paris"], nodes.start("lyon", {"group.tree": other})
    eventually(lambda: paris.metric(MISMATCHES) == lyon.metric(MISMATCHES) == 1)
    if sharing:
        announce(paris, [lyon], origin)
    assert lyon.metric("copse_group_peers") == sharing
    assert paris.stderr.count("the tree file of node lyon differs") == 1
    assert lyon.stderr.count("the tree file of node paris differs") == 1
    assert ("share no copies" not in paris.stderr) == sharing

    lyon.stop()
    nodes.start("lyon")
    nodes.wait_until_joined()
    assert paris.metric(MISMATCHES) == paris.metric(DROPPED) == 0
