"""copse sim --paper leff gives the paper's results.

Unless they are called printed, the expected values come from an independent implementation."""

import json

import pytest
from harness import run_copse

approx = pytest.approx


def sim(*options):
    return run_copse("sim", "--paper", "leff", "--quiet", *options)


def rows(*options):
    done = sim("--json", *options)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def column(found, key):
    return [row[key] for row in found if row.get(key) is not None]


def test_identical_sites_give_the_reference_times():
    found = rows("--table", "6,7,12", "--rho", "1", "--eta", "1")
    optimal = [7.085, 11.231, 22.664, 34.250]
    assert column(found, "storemax_percent")[:4] == approx([30, 20, 10, 5])
    assert column(found, "theta")[:4] == approx([0.071266, 0.044017, 0.017088, 0], abs=1e-6)
    assert column(found, "optimal_ms") == approx(optimal, abs=5e-4)
    assert column(found, "global_ms") == approx(optimal, abs=5e-4)
    assert column(found, "local_ms") == approx([8.466, *optimal[1:]], abs=5e-4)
    static = [a * b for a, b in zip(column(found, "static_ratio_eta_1"), optimal)]
    assert static == approx([44.4, 50.6, 56.8, 59.9], abs=0.005)
    # The mean of 100,000 requests has a standard error of up to 0.1.
    assert column(found, "dynamic_ms")[:4] == approx([19.4, 26.9, 36.9, 39.9], abs=0.3)
    assert column(found, "dynamic_alone_ms") == approx([52.2, 56.1, 59.2, 59.9], abs=0.3)


def test_a_slightly_faster_disk_gives_the_printed_tables():
    found = rows("--table", "3,4,5,9", "--rho", "1", "--disk", "62.6")
    printed = {
        "objects_for_25": [3, 6, 25], "objects_for_50": [7, 14, 49],
        "optimal_ms": [7.1, 11.2, 22.5, 34.0], "fair_ms": [7.1, 11.2, 22.5, 34.0],
        "static_ms": [44.1, 50.3, 56.4, 59.5],
        "optimal_replicas": [1, 1, 1, 1], "static_replicas": [10, 10, 10, 10],
        "optimal_benefit": [11.1, 10.3, 8.0, 5.7], "static_benefit": [3.7, 2.5, 1.2, 0.6],
        "turns_to_95": [9, 9, 9, 9],
    }
    for key, values in printed.items():
        assert column(found, key) == approx(values, abs=0.05), key
    assert column(found, "optimal_hit_ratio") == approx([0.972, 0.9, 0.702, 0.5], abs=0.0015)
    assert column(found, "equivalent") == ["yes"] * 4
    for row in (row for row in found if row["sheet"] == "table-4"):
        assert row["fair_ms"] == approx(row["optimal_ms"], abs=0.003)
        assert row["optimal_ms"] - 1e-6 <= row["fair_bound_ms"] <= row["fair_worst_ms"] + 1e-6


def test_rho_and_eta_act_as_in_the_printed_tables():
    draws = [rows("--table", "11", "--storemax", "30%", "--rho", "50", "--seed", str(seed))[0]
             for seed in range(8)]
    assert len({row["optimal_ms_eta_1"] for row in draws}) == 8
    even, skewed = (sum(column(draws, f"optimal_ms_eta_{eta}")) / 8 for eta in (1, 0))
    assert even == approx(13.5, abs=0.4)
    assert even - skewed == approx(14.2 - 12.3, abs=0.4)  # Printed, for one draw.


def test_a_thorough_search_narrows_the_gap_of_fair():
    options = ["--table", "4", "--sites", "3", "--objects", "8", "--slots", "2", "--rho", "8",
               "--storemax", "50%"]
    [quick], [thorough] = rows(*options), rows(*options, "--thorough")
    assert quick["fair_exact"] == "no"
    assert quick["fair_bound_ms"] < thorough["fair_bound_ms"]
    assert thorough["fair_worst_ms"] <= quick["fair_worst_ms"] + 1e-9


def test_the_number_of_threads_changes_nothing():
    options = ["--table", "7,10", "--figure", "1", "--objects", "20", "--sites", "3", "--rho", "9",
               "--accesses", "100"]
    alone = rows(*options, "--jobs", "1")
    assert alone == rows(*options, "--jobs", "3")
    assert column(alone, "global_large_ms")[0] == approx(column(alone, "global_ms")[0], rel=0.2)
    correlations = column(alone, "correlation")
    assert correlations[0] == 1 and correlations[-1] < 0.5


def test_a_figure_bears_out_the_papers_bound_for_distributed_global():
    ratios = column(rows("--figure", "15"), "ratio")
    assert len(ratios) == 200
    assert 1 - 1e-6 <= min(ratios) and 1.01 < max(ratios) <= 1.15


@pytest.mark.parametrize("options, cause", [
    (["--storemax", "2%"], "at least the 5%"),
    (["--storemax", "100%"], "under 100%"),
    (["--rho", "101"], "more than the 100 objects"),
    (["--slots", "100"], "fewer than the 100 objects"),
    (["--eta", "1,1"], "given twice"),
    (["--remote", "70"], "must not fall"),
    (["--table", "2"], "from 3 to 12"),
    (["access.log"], "takes no log"),
])
def test_impossible_parameters_are_refused(options, cause):
    done = sim(*options)
    assert done.returncode == 2
    assert cause in done.stderr
