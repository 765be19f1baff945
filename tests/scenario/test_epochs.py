"""Each epoch has one plan, whatever happens to its planner and whatever the nodes' clocks say."""

import contextlib
import glob
import os
import subprocess

import pytest
from harness import COPSE, eventually

SHARES = "copse_placement_shares_total"
MADE = "copse_placement_plans_made_total"
TAKEN_OVER = "copse_placement_plans_taken_over_total"


def keys(redis, kind):
    return set(redis.command("KEYS", f"copse:*:{kind}:*").split())


def wait_for_shares(nodes, count):
    goals = {node: node.metric(SHARES) + count for node in nodes}
    eventually(lambda: all(node.metric(SHARES) >= goal for node, goal in goals.items()),
               f"{count} more plans")


def catch_planner(nodes, stack):
    """Freezes a node that holds the lease and has not committed. Returns it."""
    def attempt():
        for lease in keys(nodes.redis, "lease"):
            # The envelope has the sender after the version and the kind.
            sender = nodes.redis.command("GETRANGE", lease.decode(), 2, 2)[:-1]
            if not sender:
                continue
            holder = list(nodes)[sender[0]]
            with contextlib.ExitStack() as thaw:
                thaw.enter_context(holder.frozen())
                if lease.replace(b":lease:", b":plan:") not in keys(nodes.redis, "plan"):
                    stack.push(thaw.pop_all())
                    return holder
        return None
    return eventually(attempt, "a planner at work")


@pytest.mark.parametrize("fate", ["killed", "frozen"])
def test_another_node_finishes_the_plan(group, fate):
    # The last node never reports, so the planner spends a quarter of each epoch waiting for it.
    nodes = group(["a", "b", "mute"], {"placement.epoch": "2s"},
                  {"mute": {"placement.algorithm": "none"}})
    wait_for_shares([nodes["a"], nodes["b"]], 1)
    before = {name: nodes[name].metric(TAKEN_OVER) for name in "ab"}
    with contextlib.ExitStack() as stack:
        planner = catch_planner(nodes, stack)
        heir = nodes["b" if planner is nodes["a"] else "a"]
        if fate == "killed":
            planner.kill()
        eventually(lambda: heir.metric(TAKEN_OVER) > before[heir.name], "the takeover")
    if fate == "frozen":
        wait_for_shares([planner, heir], 2)
        # Plans stay in Redis for over a minute, one for each epoch.
        eventually(lambda: planner.metric(MADE) + heir.metric(MADE) ==
                   len(keys(nodes.redis, "plan")), "no more winners than epochs")


def test_a_node_with_a_wrong_clock_shares_the_groups_plan(group):
    libraries = glob.glob("/usr/lib/*/faketime/libfaketimeMT.so.1")
    if not libraries:
        pytest.skip("libfaketime is not installed")
    nodes = group(["right", "slow"], {"placement.epoch": "1s"})
    nodes["slow"].stop()
    # libfaketime and jemalloc wait for each other as they start, so the C library's malloc is used.
    uses_jemalloc = b"libjemalloc" in subprocess.check_output(["ldd", COPSE])
    preloaded = libraries[0] + (" libc.so.6" if uses_jemalloc else "")
    nodes["slow"].start(env={
        **os.environ, "LD_PRELOAD": preloaded, "FAKETIME": "-20.5s",
        "FAKETIME_DONT_FAKE_MONOTONIC": "1",
        "ASAN_OPTIONS": os.environ.get("ASAN_OPTIONS", "") + ":verify_asan_link_order=0"})
    nodes.wait_until_joined()

    def epochs_with_both():
        shares = [key.split(b":")[3:5] for key in keys(nodes.redis, "share")]
        return {epoch for epoch, node in shares if node == b"1" and [epoch, b"0"] in shares}

    latest = max(epochs_with_both(), default=b"")
    eventually(lambda: sum(epoch > latest for epoch in epochs_with_both()) >= 2, "joint plans")
    wait_for_shares(nodes, 1)


def test_a_node_reports_no_more_objects_than_it_is_told(group, origin):
    origin.script("*", lambda exchange: exchange.respond(b"x", {"Cache-Control": "max-age=3600"}))
    node = group(["a"], {"placement": {"epoch": "1s", "damping": 1, "reported_objects": 10}})["a"]
    with node.connect() as client:
        for number in range(15):
            client.get(origin.url(f"/{number}"))
    wait_for_shares([node], 2)
    assert node.metric("copse_placement_planned_objects") == 10
