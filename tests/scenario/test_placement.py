"""The epoch plan, as running nodes carry it out."""

import json

import pytest
from harness import eventually, pattern
from harness.digests import announce

KIB = 1024
SIZE = 50_000
LOOP = range(60)  # Three times what the busy node can hold.
UNEQUAL = {"busy": {"cache.memory": "1M"}, "idle": {"cache.memory": "16M"}}


@pytest.fixture
def files(origin):
    def script(exchange):
        exchange.respond(pattern(SIZE, exchange.request.target), {"Cache-Control": "max-age=3600"})
    origin.script("*", script)
    return origin


def ask(node, origin, names):
    """Checks each body, and returns how many came from the origin."""
    before = len(origin.requests)
    with node.connect() as client:
        for name in names:
            assert client.get(origin.url(f"/{name}")).body == pattern(SIZE, f"/{name}")
    return len(origin.requests) - before


def ask_through_epochs(node, origin, names, epochs, metric="copse_placement_shares_total"):
    goal = node.metric(metric) + epochs
    eventually(lambda: ask(node, origin, names) >= 0 and node.metric(metric) >= goal,
               f"{epochs} epochs to pass")


@pytest.mark.parametrize("hybrid", ["overlay", "partition"])
def test_an_idle_neighbour_takes_the_overflow(group, files, hybrid):
    busy, idle = group(list(UNEQUAL), {"placement": {"epoch": "1s", "hybrid": hybrid}}, UNEQUAL)
    eventually(lambda: ask(busy, files, LOOP) == 0, "the group to hold the whole loop")
    assert idle.metric("copse_cache_objects") >= 40
    assert idle.metric("copse_origin_requests_total") == 0


SHARES = "copse_placement_shares_total"
PLANNED = "copse_placement_planned_objects"


def stored_kinds(nodes):
    return {key.split(b":")[2].decode() for key in nodes.redis.command("KEYS", "copse:*").split()}


def test_global_nodes_share_the_overflow_without_a_planner(group, files):
    placement = {"epoch": "1s", "algorithm": "distributed-global"}
    nodes = group(list(UNEQUAL), {"placement": placement}, UNEQUAL)
    eventually(lambda: ask(nodes["busy"], files, LOOP) == 0, "the group to hold the whole loop")
    assert nodes["idle"].metric("copse_cache_objects") >= 40
    assert nodes["idle"].metric("copse_origin_requests_total") == 0
    assert stored_kinds(nodes) & {"report", "lease", "plan", "share"} == {"report"}


def test_a_planner_does_not_count_on_a_local_nodes_room(group, files):
    own = {**UNEQUAL, "idle": {**UNEQUAL["idle"], "placement.algorithm": "distributed-local"}}
    busy, idle = group(list(own), {"placement.epoch": "1s"}, own)
    ask_through_epochs(busy, files, LOOP, 2)
    assert busy.metric(PLANNED) > 0
    assert idle.metric(SHARES) > 0
    assert idle.metric(PLANNED) == idle.metric("copse_cache_objects") == 0
    assert idle.metric("copse_placement_plans_made_total") == 0


def test_local_nodes_with_the_same_clients_keep_different_objects(group, files):
    placement = {"epoch": "1s", "algorithm": "distributed-local", "hybrid": "partition",
                 "share": "90%"}
    nodes = group(["a", "b"], {"placement": placement, "cache.memory": "2M"})
    eventually(lambda: sum(ask(node, files, LOOP) for node in nodes) == 0,
               "the group to hold more than either node can")
    assert all(0 < node.metric(PLANNED) < len(LOOP) for node in nodes)


def test_without_a_plan_the_idle_neighbour_stays_empty(group, files):
    busy, idle = group(list(UNEQUAL), {"placement": {"epoch": "1s", "algorithm": "none"}}, UNEQUAL)
    ask_through_epochs(busy, files, LOOP, 3, "copse_placement_epochs_total")
    assert ask(busy, files, LOOP) >= 40
    assert idle.metric("copse_cache_objects") == 0


@pytest.mark.parametrize("damping, planned", [(1, 10), (0, 0)])
def test_damping_decides_whether_old_demand_is_planned_for(group, files, damping, planned):
    nodes = group(["a", "b"], {"placement": {"epoch": "1s", "damping": damping}})

    def planned_objects():
        return nodes["a"].metric("copse_placement_planned_objects")

    eventually(lambda: ask(nodes["a"], files, range(10)) == 0 and planned_objects() == 10)
    ask_through_epochs(nodes["a"], files, [], 3)
    assert planned_objects() == planned


def test_a_partition_keeps_to_its_share(group, files):
    placement = {"epoch": "1s", "hybrid": "partition", "share": "25%"}
    busy, idle = group(list(UNEQUAL), {"placement": placement, "cache.memory": "2M"})
    share = 512 * KIB
    ask_through_epochs(busy, files, LOOP, 2)
    eventually(lambda: ask(busy, files, LOOP) >= 0 and all(
        node.metric("copse_cache_placed_bytes") > share - 2 * SIZE for node in (busy, idle)))

    for node in busy, idle:
        metrics = node.metrics()
        placed = metrics["copse_cache_placed_bytes"]
        assert placed <= share
        assert metrics["copse_placement_planned_objects"] <= share // SIZE
        assert metrics["copse_cache_memory_bytes"] - placed <= 3 * share


def test_a_plan_never_fetches_from_an_origin(group, files):
    busy, idle = group(list(UNEQUAL), {"placement.epoch": "1s"}, UNEQUAL)
    for _ in range(3):
        ask(busy, files, LOOP)
    asked = len(files.requests)
    ask_through_epochs(busy, files, [], 2)
    assert idle.metric("copse_placement_planned_objects") > 0
    assert len(files.requests) == asked


def test_a_node_pulls_what_the_plan_puts_there_from_a_peer(group, files):
    tiny = {"busy": {"cache.memory": "128K"}}
    nodes = group({"east": ["busy", "idle"], "west": ["holder"]},
                  {"placement": {"epoch": "1s", "damping": 1}}, tiny, absent=["idle"])
    ask(nodes["holder"], files, range(10))
    announce(nodes["holder"], [nodes["busy"]], files)
    assert ask(nodes["busy"], files, [*range(10)] * 10) == 0

    idle = nodes.start("idle")
    eventually(lambda: idle.metric("copse_placement_pulls_total") >= 5, "the idle node to pull")

    def is_charged_to_its_plans():
        epoch = json.loads(idle.admin("/status").body)["epoch"]
        moved = sum(plan["moved_bytes"] for plan in (epoch["current"], epoch["last"]) if plan)
        return SIZE <= moved <= idle.metric("copse_placement_moved_bytes_total")
    eventually(is_charged_to_its_plans, "the status to show the moves")
    assert idle.metric("copse_origin_requests_total") == 0
