"""copse sim --paper korupolu, as a user runs it. The reference tables are in the unit tests."""

import json
import random

import pytest

from harness import run_copse

SMALL = ["--levels", 1, "--degree", 2, "--objects", 4, "--requests", 200]


def korupolu(*options):
    return run_copse("sim", "--paper", "korupolu", "--quiet", *options)


def rows_of(*options):
    result = korupolu(*options, "--json")
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    """A day of requests for objects of many sizes, the first few of them popular."""
    draw = random.Random(1)
    lines = []
    for minute in range(0, 24 * 60, 4):
        number = int(60 ** draw.random())
        lines.append(f"host{draw.randrange(12)} - - [01/Jul/1995:{minute // 60:02}:{minute % 60:02}"
                     f':00 +0000] "GET /{number} HTTP/1.0" 200 {number * 37 % 500 + 1}\n')
    path = tmp_path_factory.mktemp("korupolu") / "access.log"
    path.write_text("".join(lines))
    return path


def test_every_figure_is_tabled_and_plotted(log, tmp_path):
    rows = rows_of(*SMALL, "--log", log, "--html", tmp_path / "report.html")
    figures = {row["sheet"] for row in rows}
    assert figures == {"2a", "2b", "3a", "3b", "4a", "4b", "5", "6a", "6b", "7"}
    assert (tmp_path / "report.html").read_text().count("<figure") == len(figures)
    for row in rows:
        if "optimal" in row:
            assert row["optimal"] <= min(row["amortizing"], row["greedy"], row["mfu"]) + 1e-6
        if "place-greedy-damped" in row:
            assert row["place-greedy-ideal"] < row["place-greedy-damped"]


def test_the_flags_set_the_workload():
    rows = rows_of("--figure", 5, "--levels", 1, "--growth", 10, "--objects", 2, "--sharing", 0.5,
                   "--pattern", "zipf", "--cache", "25%", "--idle", 0, "--requests", 10)
    # Frequencies are 4, 2, 2 and 1 in 9. A cache holds the first, and the rest cost 100.
    assert rows[0]["mfu"] == pytest.approx((4 + 5 * 100) / 9, abs=0.01)


def test_a_seed_gives_the_same_result_on_any_number_of_cores():
    first = rows_of(*SMALL, "--figure", 3, "--seed", 5, "--jobs", 1)
    assert rows_of(*SMALL, "--figure", 3, "--seed", 5, "--jobs", 3) == first
    assert rows_of(*SMALL, "--figure", 3, "--seed", 6) != first


def test_a_tree_that_is_too_large_is_left_out_of_a_sweep():
    result = korupolu(*SMALL, "--figure", 4, "--degree", 11, "--objects", 1, "--requests", 1)
    assert result.returncode == 0
    assert "Left out: 3 levels of degree 11 make 1452 caches" in result.stdout


def test_the_schemes_bear_unequal_sizes_and_late_digests(log):
    schemes = ["replace-hierarchical-greedy-dual", "replace-lfu", "place-refined-ideal",
               "partition-amortizing-damped", "overlay-greedy-damped"]
    result = run_copse("sim", log, "--scheme", ",".join(["infinite", *schemes]), "--json",
                       "--cache", "50%", "--digest-delay", "1h", "--warm-up", "0%")
    rows = {row["scheme"]: row for row in json.loads(result.stdout)}
    for scheme in schemes:
        assert 0 < rows[scheme]["cost_percent"] < 100
        assert rows[scheme]["origin_bytes_percent"] > rows["infinite"]["origin_bytes_percent"]


@pytest.mark.parametrize("options, message", [
    (["--figure", 1], "from 2 to 7"),
    (["--figure", 6], "name one with --log"),
    (["--figure", 2, "--log", "access.log"], "a log is for 6 and 7"),
    (["--pattern", "pareto"], "use uniform or zipf"),
    (["--growth", 0.5], "--growth: 0.5 is not from 1 to 1000"),
    (["--levels", 7], "make 2916 caches; the most is 1024"),
    (["--objects", 100000], "use fewer local objects"),
    (["--epoch", "0s"], "1s or more"),
])
def test_a_mistake_is_named(options, message):
    result = korupolu(*options)
    assert (result.returncode, result.stdout) == (2, "")
    assert message in result.stderr
