"""GET /status and `copse status`, checked against the traffic that was sent."""

import json
import os

import pytest
from harness import eventually, run_copse
from harness.ports import free_port

FRESH = {"Cache-Control": "max-age=3600"}
SOURCES = ("local", "peer", "origin")


def status(node, fields=()):
    response = node.admin("/status", fields=fields)
    assert (response.status, response["Content-Type"]) == (200, "application/json")
    return json.loads(response.body)


def status_when(node, condition):
    return eventually(lambda: condition(answer := status(node)) and answer, "the status to settle")


def status_after(node, requests):
    """A request is counted when it ends, which its client may see first."""
    return status_when(node, lambda answer: sum(answer["traffic"]["requests"].values()) == requests)


def shown(node, *options, locale="C"):
    result = run_copse("status", "--admin", node.admin_address, *options,
                       env={**os.environ, "LC_ALL": locale})
    assert (result.returncode, result.stderr) == (0, "")
    assert all(len(line) <= 80 and line.isprintable() for line in result.stdout.split("\n"))
    return result.stdout


def rows(text):
    return [" ".join(line.split()) for line in text.splitlines()]


def members(answer):
    def walk(item):
        if "children" not in item:
            return {item["name"]: item}
        return {name: node for child in item["children"] for name, node in walk(child).items()}
    return walk(answer["group"]["tree"])


def fetch(node, url, times=1):
    with node.connect() as client:
        for _ in range(times):
            assert client.get(url).status == 200


def test_a_node_accounts_for_its_traffic(node, origins):
    small, large = origins(), origins("127.0.0.2")
    proxy = node({"cache.memory": "8M", "cache.max_object": "64K"})
    idle = status(proxy)
    assert idle["traffic"]["hit_ratio"] is idle["group"] is idle["epoch"] is None
    assert idle["top_hosts"] == {"by_requests": [], "by_bytes": []} and idle["not_stored"] == []
    assert "local 0 - 0 -" in rows(shown(proxy))

    page = small.serve("/page", "x" * 100, FRESH)
    for _ in range(8):  # On both workers, most likely.
        fetch(proxy, page)
    fetch(proxy, small.serve("/secret", "x" * 10, {"Cache-Control": "no-store"}), 2)
    fetch(proxy, large.serve("/film", "x" * 100_000, FRESH))
    fetch(proxy, large.serve("/poster", "x" * 50_000, FRESH), 2)
    assert proxy.request("CONNECT", f"127.0.0.1:{small.port}").status == 403

    answer = status_when(proxy, lambda answer: answer["traffic"]["denied"] and
                         sum(answer["traffic"]["requests"].values()) == 13 and
                         sum(reason["responses"] for reason in answer["not_stored"]) == 3)
    assert answer["traffic"] == {
        "requests": {"local": 8, "peer": 0, "origin": 5},
        "bytes": {"local": 50_700, "peer": 0, "origin": 150_120},
        "hit_ratio": pytest.approx(8 / 13, 1e-5),
        "byte_hit_ratio": pytest.approx(50_700 / 200_820, 1e-5), "saved_bytes": 50_700,
        "tunnels": 0, "tunnel_bytes": 0, "denied": 1, "failed": 0}
    assert [series["span_s"] for series in answer["history"]] == [600, 86400, 30 * 86400]
    for series in answer["history"]:
        assert 0 < series["end_ms"] - answer["now_ms"] <= series["step_s"] * 1000
        for unit in ("requests", "bytes"):
            assert {name: sum(series[unit][name]) for name in SOURCES} == answer["traffic"][unit]
    first = {"host": "127.0.0.1", "requests": 10, "bytes": 820, "tunnels": 0, "hit_ratio": 0.7,
             "byte_hit_ratio": pytest.approx(700 / 820, 1e-5)}
    second = {"host": "127.0.0.2", "requests": 3, "bytes": 200_000, "tunnels": 0,
              "hit_ratio": pytest.approx(1 / 3, 1e-5), "byte_hit_ratio": 0.25}
    assert answer["top_hosts"] == {"by_requests": [first, second], "by_bytes": [second, first]}
    assert [(reason["reason"], reason["responses"]) for reason in answer["not_stored"]] == [
        ("no_store", 2), ("too_large", 1)]
    assert answer["node"]["memory"] == {
        "bytes": proxy.metric("copse_cache_memory_bytes"), "limit": 8 << 20, "objects": 2}
    assert (answer["node"]["state"], answer["node"]["disk"]) == ("serving", None)

    text = shown(proxy)
    assert text.isascii() and "#" in text and "\u2588" in shown(proxy, locale="C.UTF-8")
    assert {"Saved 49.51K: hits are 62% of requests and 25% of bytes", "local 8 62% 49.51K 25%",
            "Not served 1 denied, 0 failed", "127.0.0.1 10 70% 820 85%",
            "2 it said Cache-Control: no-store"} <= set(rows(text))
    assert json.loads(shown(proxy, "--json"))["traffic"] == answer["traffic"]


def test_a_tunnel_counts_for_its_host_and_in_no_ratio(node, origin):
    proxy = node(connect_ports=[origin.port])
    origin.serve("/page", "x" * 1000)
    with proxy.connect() as client:
        assert client.request("CONNECT", f"127.0.0.1:{origin.port}").status == 200
        assert client.request("GET", "/page", {"Host": "origin"}).status == 200
        assert status(proxy)["node"]["tunnels"] == 1
    answer = status_when(proxy, lambda answer: answer["traffic"]["tunnels"] == 1)
    [host] = answer["top_hosts"]["by_bytes"]
    assert host["bytes"] == answer["traffic"]["tunnel_bytes"] > 1000 and host["tunnels"] == 1
    assert host["hit_ratio"] is answer["traffic"]["hit_ratio"] is None


def test_only_operators_see_the_hosts(node, origin, dns, tmp_path):
    token = tmp_path / "token"
    token.touch(0o600)
    token.write_text("t" * 32)
    name = "a" * 60 + ".Example.test"
    dns.add(name.lower(), "127.0.0.1")
    origin.serve("/", "x")
    open_node, locked = node(), node(admin_token_file=token)
    for proxy in (open_node, locked):
        fetch(proxy, f"http://{name}:{origin.port}/")
        status_after(proxy, 1)
    assert status(open_node)["top_hosts"]["by_bytes"][0]["host"] == name.lower()
    for proxy, fields in [(open_node, {"Host": "rebound.test"}), (locked, {}),
                          (open_node, {"Origin": "http://other.test"}),
                          (locked, {"Authorization": "Bearer wrong"})]:
        answer = status(proxy, fields)
        assert answer["top_hosts"] is None and answer["top_hosts_withheld"]
        assert "example" not in json.dumps(answer).lower()
    assert "Top hosts   withheld: " in shown(locked)
    assert "  ...aaaa" in shown(locked, "--token-file", token)


def test_the_command_prints_any_answer_as_text_and_fails_without_one(origin):
    hostile = "\x1b]0;title\x07\r\n\u202e%s%n" * 20
    origin.serve("/status", json.dumps({
        "node": {"name": hostile, "state": hostile, "memory": {"bytes": -1e300, "limit": "x"}},
        "history": [{"requests": {"local": [1, -5, "x"]}}, 7],
        "group": {"redis": hostile, "tree": {"children": [{"name": hostile, "health": hostile}]}},
        "epoch": {"current": {"planner": hostile}},
        "top_hosts": {"by_bytes": [{"host": hostile}]}, "not_stored": [{"text": hostile}]}))
    origin.admin_address = f"127.0.0.1:{origin.port}"
    assert "%1B]0;title%07%0D%0A%E2%80%AE%s%n" in shown(origin)

    silent = run_copse("status", "--admin", f"127.0.0.1:{free_port()}")
    assert (silent.returncode, silent.stdout) == (1, "") and "start the node" in silent.stderr
    assert run_copse("status", "paris").returncode == 2


def test_each_node_is_shown_with_its_figures_until_it_dies(group, redis, origin):
    nodes = group({"east": ["a", "b"], "west": ["c", "never"]}, absent=["never"],
                  each={"b": {"cache": {"memory": "8M", "dir": "cache", "disk": "64M"}},
                        "c": {"upstream.offline": True}})
    a, b = nodes["a"], nodes["b"]
    url = origin.serve("/page", "x" * 5000, FRESH)
    fetch(b, url, 4)
    clusters = status(a)["group"]["tree"]["children"]
    assert [(item["name"], item["diameter"]) for item in clusters] == [("east", 4), ("west", 4)]
    answer = status_when(a, lambda answer: members(answer)["b"]["hit_ratio"] == 0.75)
    seen = members(answer)
    assert {name: (node["health"], node["distance"]) for name, node in seen.items()} == {
        "a": ("up", 1), "b": ("up", 4), "c": ("offline", 16), "never": ("down", 16)}
    assert seen["b"]["memory"]["limit"] == 8 << 20 and 5000 < seen["b"]["memory"]["bytes"] < 10_000
    assert seen["b"]["disk"]["limit"] == 64 << 20 and 0 < seen["b"]["requests_per_s"] <= 4
    assert seen["c"]["requests_per_s"] == 0 and status(nodes["c"])["node"]["state"] == "offline"
    assert seen["c"]["disk"] is seen["never"]["heard_s"] is None
    assert (answer["group"]["nodes_up"], answer["group"]["nodes"]) == (3, 4)

    # Its deltas leave no pause for a heartbeat, and carry the figures in their place.
    def keeps_busy():
        fetch(b, origin.serve(f"/{len(origin.requests)}", "x", FRESH))
        return members(status(a))["b"]["hit_ratio"] < 0.75
    eventually(keeps_busy, "news of a busy node")

    b.kill()
    fetch(a, url)
    assert members(status(a))["b"]["health"] in ("failing", "down")
    answer = status_when(a, lambda answer: members(answer)["b"]["health"] == "down")
    assert members(answer)["b"]["memory"] is None and members(answer)["b"]["heard_s"] >= 3
    text = rows(shown(a))
    assert {"Group 2 of 4 nodes up, Redis connected", "never down not heard from"} <= set(text)
    assert any(row.startswith("b down last heard") for row in text)

    redis.kill()
    answer = status_when(a, lambda answer: answer["group"]["redis"] == "unreachable")
    assert [node["health"] for node in members(answer).values()] == ["up"] + 3 * ["unknown"]


def test_a_plan_is_scored_by_the_requests_that_follow_it(group, origin):
    nodes = group({"east": ["a"], "west": ["b"]}, {"placement": {"epoch": "2s", "damping": 1}})
    a, b = nodes["a"], nodes["b"]
    own, far, new = (origin.serve(path, "x" * 1000, FRESH) for path in ("/own", "/far", "/new"))
    personal = origin.serve("/personal", "x" * 9000, {"Cache-Control": "private"})

    def next_plan():
        shares = a.metric("copse_placement_shares_total")
        eventually(lambda: a.metric("copse_placement_shares_total") > shares, "a plan")
        return status(a)["epoch"]

    fetch(a, own, 6)
    fetch(b, far)
    eventually(lambda: json.loads(a.admin(f"/explain?url={far}").body)["holders"], "b's digest")
    plan = eventually(lambda: (plan := next_plan()["current"])["predicted_saving"] and
                      plan["predicted_saving"] > 0.88 and plan, "a plan for all six requests")
    # Of 6 requests, 5.4 are expected again, each at a distance of 1 in place of 64.
    assert plan["predicted_saving"] == pytest.approx(5.4 / 6 * 63 / 64, 1e-5)
    assert plan["achieved_saving"] is None and plan["planned_objects"] >= 1
    assert nodes[plan["planner"]].metric("copse_placement_plans_made_total") > 0

    # A slow machine may spread these over several plans.
    scored = {}
    for url in (own, own, far, new, personal):
        fetch(a, url)
    assert status_after(a, 11)["traffic"]["requests"] == {"local": 7, "peer": 1, "origin": 3}

    def all_scored():
        last = status(a)["epoch"]["last"]
        if last and last["began_ms"] >= plan["began_ms"] and last["requests"]:
            scored[last["began_ms"]] = last["requests"], last["achieved_saving"]
        return sum(requests for requests, _ in scored.values()) == 4
    eventually(all_scored, "the plan to be replaced")
    assert sum(requests * saving for requests, saving in scored.values()) == pytest.approx(
        2 * 63 / 64 + 48 / 64, 1e-5)
    assert any(row.startswith("last plan") for row in rows(shown(a)))
