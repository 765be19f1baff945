"""copse place, as a user runs it."""

import json

import pytest

from harness import run_copse

PROBLEM = {
    "penalty": 20,
    "tree": {"name": "site", "diameter": 4, "children": [
        {"name": "a", "diameter": 1, "capacity": 1},
        {"name": "b", "diameter": 1, "capacity": 1}]},
    "objects": [{"id": "x", "size": 1}, {"id": "y", "size": 1}],
    "demand": [["a", "x", 10], ["b", "x", 9], ["b", "y", 5]],
}
SHARED = {"cost": 10 + 9 * 4 + 5, "placement": {"a": ["x"], "b": ["y"]}}
SELFISH = {"cost": 10 + 9 + 5 * 20, "placement": {"a": ["x"], "b": ["x"]}}


@pytest.fixture
def place(tmp_path):
    def run(problem, *options):
        text = problem if isinstance(problem, str) else json.dumps(problem, indent=1)
        (tmp_path / "problem.json").write_text(text, encoding="utf-8")
        return run_copse("place", "problem.json", *options, cwd=tmp_path)
    return run


@pytest.mark.parametrize("options, solution", [
    ([], SHARED),
    (["--algorithm", "amortizing"], SHARED),
    (["--algorithm", "greedy"], SHARED),
    (["--algorithm", "optimal"], {**SHARED, "exact": True, "lower_bound": SHARED["cost"]}),
    (["--algorithm=mfu"], SELFISH),
])
def test_prints_cost_and_placement(place, options, solution):
    result = place(PROBLEM, *options)
    assert (result.returncode, result.stderr) == (0, "")
    assert json.loads(result.stdout) == solution


def test_fair_lets_the_total_rise_for_the_worst_cache(place):
    problem = {**PROBLEM, "demand": [["a", "x", 100], ["a", "y", 90], ["b", "x", 1]]}
    assert json.loads(place(problem).stdout)["placement"] == {"a": ["x"], "b": ["y"]}
    solution = json.loads(place(problem, "--algorithm", "fair").stdout)
    assert solution["placement"] == {"a": ["y"], "b": ["x"]}
    assert solution["worst_cost_per_request"] == pytest.approx((100 * 4 + 90) / 190)


def test_a_result_that_is_not_proven_says_so_and_gives_a_bound(place):
    """Too large for an integer program, and the bound takes half of object 0."""
    count = 6000
    result = place({"penalty": 2, "tree": {"name": "a", "diameter": 1, "capacity": 5},
                    "objects": [{"id": i, "size": 2 if i else 4} for i in range(count)],
                    "demand": [["a", i, 3 if i == 0 else 2 if i == 1 else 0.5]
                               for i in range(count)]}, "--algorithm", "optimal")
    solution = json.loads(result.stdout)
    uncached = 2 * (5 + 0.5 * (count - 2))
    assert (result.returncode, solution["exact"], solution["cost"]) == (0, False, uncached - 3)
    assert solution["lower_bound"] == pytest.approx(uncached - 3.5)
    assert "not proven optimal" in result.stderr and "at least 6004.5" in result.stderr


def test_example_in_the_help_works(place):
    help_text = run_copse("place", "--help").stdout
    problem = help_text[help_text.index('{"penalty"'):help_text.index("Examples:")]
    assert json.loads(place(problem).stdout) == SHARED


def test_ids_stay_text_and_other_keys_are_ignored(place):
    name = 'caf\u00e9 "1"\\\n'
    result = place({**PROBLEM, "note": 1, "objects": [{"id": name, "size": 1}],
                    "demand": [["b", name, 1], ["b", name, 0.5]]})
    assert json.loads(result.stdout) == {"cost": 1.5, "placement": {"a": [], "b": [name]}}


def test_nothing_to_place(place):
    result = place({**PROBLEM, "objects": [], "demand": []})
    assert json.loads(result.stdout) == {"cost": 0, "placement": {"a": [], "b": []}}


@pytest.mark.parametrize("change, message", [
    ({"demand": [["site", "x", 1]]}, 'demand entry 1 names the unknown cache "site"; name a leaf'),
    ({"demand": [["a", "z", 1]]}, 'unknown object "z"; add it to "objects"'),
    ({"demand": [["a", "x", -1]]}, "frequency of demand entry 1 cannot be -1; give"),
    ({"demand": [["a", "x"]]}, "demand entry 1 is not a cache, an object and a frequency; write"),
    ({"demand": {}}, '"demand" is not a list; write'),
    ({"objects": [{"id": "x", "size": 0}], "demand": []}, "size of object 1 cannot be 0; give"),
    ({"objects": [{"id": "x", "size": 1.5}], "demand": []}, "cannot be 1.5; give a whole number"),
    ({"objects": [{"id": "x"}], "demand": []}, '"size" is missing; add it'),
    ({"objects": ["x"], "demand": []}, "object 1 is not a map; write"),
    ({"objects": PROBLEM["objects"] + [{"id": "x", "size": 2}]}, "objects 1 and 3 both have"),
    ({"tree": {"name": "a", "diameter": 1}}, '"capacity" is missing; add it'),
    ({"penalty": 2}, "the penalty 2 is below the root's diameter 4"),
])
def test_mistake_gets_place_cause_and_remedy(place, change, message):
    result = place({**PROBLEM, **change})
    assert (result.returncode, result.stdout) == (1, "")
    [line] = result.stderr.splitlines()
    file, number, cause = line.split(":", 2)
    assert file == "problem.json" and int(number) > 1 and message in cause


@pytest.mark.parametrize("text, message", [
    ("", '"penalty" is missing'), ("[1]", "not a map"), ('{"penalty": ', "not YAML")])
def test_file_that_is_no_problem(place, text, message):
    result = place(text)
    assert result.returncode == 1 and message in result.stderr


def test_missing_file(tmp_path):
    result = run_copse("place", tmp_path / "absent.json")
    assert result.returncode == 1 and "absent.json" in result.stderr


@pytest.mark.parametrize("options, message", [
    (["--algorithm", "best"], '"best" is unknown; use one of refined, amortizing, greedy, mfu'),
    (["--algorithm"], "needs a value"),
    (["second.json"], "give one problem file"),
])
def test_wrong_command_line(place, options, message):
    result = place(PROBLEM, *options)
    assert result.returncode == 2 and message in result.stderr
