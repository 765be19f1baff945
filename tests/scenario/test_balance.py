"""`copse balance` and `copse sim --paper webwave`."""

import json
import random
import subprocess

import pytest
from harness import COPSE


def copse(*arguments, given=None):
    return subprocess.run([COPSE, *arguments], input=json.dumps(given), text=True,
                          capture_output=True, check=False)


def balance(parent, rate, *options):
    return copse("balance", "-", *options, given={"parent": parent, "rate": rate})


def best_loads(parent, rate):
    """By the min-max formula of isotonic regression, over every set of nodes closed upwards."""
    nodes = range(len(parent))
    subsets = [{n for n in nodes if bits >> n & 1} for bits in range(2 ** len(parent))]
    tops = [top for top in subsets if all(parent[n] in top or parent[n] < 0 for n in top)]
    return [max(min(sum(rate[n] for n in top - cut) / len(top - cut)
                    for cut in tops if node not in cut)
                for top in tops if node in top) for node in nodes]


def test_siblings_share_no_load(tmp_path):
    result = balance([-1, 0, 0], [0, 4, 20], "--html", tmp_path / "report.html")
    loads = json.loads(result.stdout)
    assert result.returncode == 0 and loads["webfold"] == [10, 4, 10] and loads["rounds"] > 0
    assert loads["webwave"] == pytest.approx([10, 4, 10], abs=1e-6)
    assert "<svg" in (tmp_path / "report.html").read_text()


def test_both_agree_with_an_exhaustive_search():
    draw = random.Random(1)
    for _ in range(25):
        order = draw.sample(range(7), 7)
        parent = [draw.choice(order[:order.index(node)] or [-1]) for node in range(7)]
        rate = [draw.choice([0, 5, draw.uniform(0, 100)]) for _ in parent]
        loads = json.loads(balance(parent, rate).stdout)
        assert loads["webfold"] == pytest.approx(best_loads(parent, rate), abs=1e-9)
        assert loads["webwave"] == pytest.approx(loads["webfold"], abs=1e-6)


def test_webwave_reaches_webfold_on_200_random_trees():
    trees = json.loads(copse("sim", "--paper", "webwave", "--json").stdout)
    assert len(trees) == 200 and max(tree["nodes"] for tree in trees) == 40
    assert all(tree["distance"] < 1e-6 for tree in trees)


@pytest.mark.parametrize("rate", [0, 1e-9, 1e12])
def test_any_scale_converges(rate):
    result = balance([-1, 0, 1], [0, 0, rate])
    assert result.returncode == 0
    assert json.loads(result.stdout)["webwave"] == pytest.approx([rate / 3] * 3, rel=1e-6, abs=0)


def test_too_few_rounds_are_reported():
    result = balance([-1, 0, 0], [0, 4, 20], "--rounds", "1")
    assert result.returncode == 1 and "did not converge" in result.stderr
    assert json.loads(result.stdout)["webwave"] == [14, 4, 6]


@pytest.mark.parametrize("parent, rate, cause", [
    ([-1, 2, 1], [1, 1, 1], "node 1 is in a cycle"),
    ([-1, 1], [1, 1], "node 1 is in a cycle"),
    ([-1, 0, -1], [1, 1, 1], "node 2 is a second root"),
    ([1, 0], [1, 1], "no root"),
    ([-1, 0], [1, -0.5], "rate of node 1 is negative"),
    ([-1, 0], [1, "many"], "rate of node 1"),
    ([-1, 0], [1], "differ, 2 and 1"),
    ([-1, 2], [1, 1], "parent of node 1 is out of range"),
    ([], [], "not a list of 1 to 100000 nodes"),
])
def test_a_bad_tree_is_refused(parent, rate, cause):
    result = balance(parent, rate)
    assert (result.returncode, result.stdout) == (1, "") and cause in result.stderr
