"""Prometheus's own tool accepts /metrics and the sample alerts."""

import re
import subprocess
import threading

from harness import PATIENCE, REPOSITORY, eventually, in_background

ALERTS = REPOSITORY / "etc/alerts.yaml"
HEAD_SECONDS = "copse_response_head_seconds"


def promtool(*arguments, text=""):
    result = subprocess.run(["promtool", *arguments], input=text, capture_output=True, text=True,
                            timeout=3 * PATIENCE)
    assert result.returncode == 0, result.stdout + result.stderr


def test_promtool_accepts_a_node_alone_and_a_group_with_disks(node, group, origin):
    nodes = group(["a", "b"], {"cache.dir": "cache", "cache.disk": "64M"})
    url = origin.serve("/page")
    nodes["a"].get(url)
    eventually(lambda: '"distance"' in nodes["b"].admin(f"/explain?url={url}").text)
    nodes["b"].get(url)
    assert nodes["b"].metric("copse_group_tree_nodes") == 2
    for each in (node(), *nodes):
        text = each.admin("/metrics").text
        promtool("check", "metrics", text=text)
        samples = [line.rpartition(" ")[0] for line in text.splitlines() if line[0] != "#"]
        assert len(samples) == len(set(samples))
        assert all(sample.startswith("copse_") for sample in samples)


def test_the_alerts_fire_when_they_should_and_name_only_real_metrics(node):
    cases = REPOSITORY / "tests/alerts/cases.yaml"
    promtool("check", "rules", ALERTS)
    promtool("test", "rules", cases)
    rules = ALERTS.read_text()
    assert re.findall(r"alert: (\w+)", rules) == re.findall(r"alertname: (\w+)", cases.read_text())
    proxy = node()
    for name, result in re.findall(r'(copse_\w+)(?:\{result="(\w+)")?', rules):
        proxy.metric(name, **({"result": result} if result else {}))


def test_response_times_are_counted_by_result(node, origin):
    proxy, release = node(), threading.Event()

    def answer_late(exchange):
        release.wait(PATIENCE)
        exchange.respond("late", {"Cache-Control": "max-age=60"})

    url = origin.script("/late", answer_late)
    first = in_background(proxy.get, url)
    eventually(lambda: origin.count(url))
    threading.Timer(0.06, release.set).start()
    assert first.result(PATIENCE).body == proxy.get(url).body == proxy.get(url).body
    assert proxy.metric(f"{HEAD_SECONDS}_bucket", result="miss", le="0.05") == 0
    assert proxy.metric(f"{HEAD_SECONDS}_bucket", result="miss", le="+Inf") == 1
    assert 0.06 <= proxy.metric(f"{HEAD_SECONDS}_sum", result="miss") < PATIENCE
    assert proxy.metric(f"{HEAD_SECONDS}_count", result="hit") == 2
