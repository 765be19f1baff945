"""copse sim on logs: results that can be checked by hand, the formats, and the mistakes."""

import csv
import io
import json
import random
import re
from html.parser import HTMLParser

import pytest

from harness import run_copse

ONE_CACHE = ["--levels", 0]
PAIR = ["--levels", 1, "--degree", 2]  # A hit costs 1, the peer 4 and the origin 16.
TREE = """
penalty: 64
tree:
  name: all
  diameter: 16
  children:
""" + "".join(
    f"    - name: site{site}\n      diameter: 4\n      children:\n" + "".join(
        f"        - {{name: n{site}{node}, diameter: 1, address: '127.0.0.1:31{site}{node}'}}\n"
        for node in range(3)) for site in range(3))


def log_of(requests, step=1):
    """Each request is a client, a name and a size."""
    return "".join(f"{800_000_000 + number * step}.000 1 {client} TCP_MISS/200 {size} GET "
                   f"http://site.test/{name} - DIRECT/- -\n"
                   for number, (client, name, size) in enumerate(requests))


def asking_for(names, sizes=None):
    return log_of(("10.0.0.1", name, (sizes or {}).get(name, 100)) for name in names)


def busy_log():
    draw = random.Random(1)
    names = draw.choices(range(300), [1 / rank for rank in range(1, 301)], k=2000)
    return log_of(((f"10.0.0.{draw.randrange(60)}", name, 500 + name * 37 % 1000)
                   for name in names), step=60)


BUSY = busy_log()


@pytest.fixture
def sim(tmp_path):
    def run(log, *options):
        (tmp_path / "access.log").write_text(log)
        return run_copse("sim", "--log", "access.log", *options, cwd=tmp_path)
    return run


@pytest.fixture
def rows(sim):
    def run(log, *options):
        result = sim(log, "--json", "--quiet", *options)
        assert result.returncode == 0, result.stderr
        return json.loads(result.stdout)
    return run


@pytest.fixture
def row(rows):
    def run(log, scheme, *options):
        [only] = rows(log, "--scheme", scheme, "--warm-up", 0, *options)
        return only
    return run


@pytest.fixture
def clients_apart(row):
    """Two clients that use different caches of a pair."""
    others = (f"10.0.0.{number}" for number in range(2, 40))
    return "10.0.0.1", next(
        other for other in others
        if row(log_of([("10.0.0.1", "a", 1), (other, "a", 1)]), "alone-lru", *PAIR, "--cache",
               "1K")["origin_requests"] == 2)


@pytest.mark.parametrize("scheme, names, capacity, misses", [
    ("alone-lru", "abacab", 200, 4),      # c pushes out b, the less recent.
    ("alone-lru", "aaabca", 200, 4),      # Uses do not protect a...
    ("siblings-gdsf", "aaabca", 200, 3),  # ...but here they do,
    ("hash-gdsf", "aaabca", 200, 3),
    ("siblings-gdsf", "aabcdefa", 200, 7),  # until the cache has aged past them.
    ("hash-lru", "abcabc", 200, 6),
    ("siblings-s3fifo", "aabcdefa", 300, 6),  # A scan passes through the small queue.
    ("siblings-s3fifo", "abcdaefgha", 300, 9),  # The ghost of a lets it into the main queue.
    ("siblings-s3fifo", "abcdefaghija", 300, 12),  # By then its ghost has gone.
    ("infinite", "abcabc", 1, 3),
])
def test_one_cache_misses_as_worked_by_hand(row, scheme, names, capacity, misses):
    result = row(asking_for(names), scheme, *ONE_CACHE, "--cache", capacity)
    hits = len(names) - misses
    assert (result["requests"], result["origin_requests"]) == (len(names), misses)
    assert result["cost_percent"] == pytest.approx(100 * (hits + 4 * misses) / (4 * len(names)))
    assert result["origin_bytes_percent"] == pytest.approx(100 * misses / len(names))


@pytest.mark.parametrize("scheme", ["alone-lru", "siblings-gdsf", "siblings-s3fifo"])
def test_an_object_larger_than_the_cache_displaces_nothing(row, scheme):
    result = row(asking_for("aBaB", {"B": 201}), scheme, *ONE_CACHE, "--cache", 200)
    assert result["origin_bytes"] == 100 + 2 * 201


@pytest.mark.parametrize("objective, misses", [("requests", 3), ("bytes", 4)])
@pytest.mark.parametrize("scheme", ["siblings-gdsf", "overlay-greedy-damped"])
def test_small_objects_are_preferred_only_when_requests_count(row, scheme, objective, misses):
    result = row(asking_for("aBCa", {"a": 10, "B": 150, "C": 150}), scheme, *ONE_CACHE,
                 "--cache", 200, "--objective", objective)
    assert (result["objective"], result["origin_requests"]) == (objective, misses)


def test_cooperation_costs_as_worked_by_hand(rows, row, clients_apart):
    first, second = clients_apart
    log = log_of((client, "a", 100) for client in (first, second, first, second))
    costs = {result["scheme"]: result["cost_percent"] * 4 * 16 / 100
             for result in rows(log, *PAIR, "--cache", "1K", "--warm-up", 0)}
    assert costs["alone-lru"] == 16 + 16 + 1 + 1
    for scheme in ("siblings-lru", "siblings-gdsf", "siblings-s3fifo", "infinite"):
        assert costs[scheme] == 16 + 4 + 1 + 1
    assert costs["hash-lru"] == costs["hash-gdsf"] in (16 + 4 + 1 + 4, 16 + 1 + 4 + 1)

    late = row(log, "siblings-lru", *PAIR, "--cache", "1K", "--digest-delay", "1m")
    assert (late["origin_requests"], late["false_misses"]) == (2, 1)


def test_only_shared_gdsf_counts_what_it_lends(row, clients_apart):
    first, second = clients_apart
    # The second cache forgets a at once, for what it got from the origin is worth more.
    log = log_of([(second, "x", 100), (second, "y", 100), (first, "a", 100), (second, "a", 100),
                  (first, "b", 100), (first, "c", 100), (first, "a", 100)])
    assert [row(log, scheme, *PAIR, "--cache", 400)["origin_requests"]
            for scheme in ("siblings-gdsf", "siblings-gdsf-shared")] == [6, 5]


def test_idle_caches_and_weights(row):
    log = asking_for("abcabc")
    shape = [*PAIR, "--cache", 400, "--idle", "c2"]
    assert row(log, "siblings-lru", *shape)["origin_requests"] == 6
    assert row(log, "siblings-lru", *shape, "--weight", "c1=3")["origin_requests"] == 3
    assert row(log, "hash-lru", *shape, "--weight", "c1=0")["peer_hits_percent"] == 50


def test_warm_up_overhead_and_limit(row):
    log, shape = asking_for("abab"), [*ONE_CACHE, "--cache", "100%"]
    warm = row(log, "alone-lru", *shape, "--warm-up", "50%")
    assert (warm["requests"], warm["measured_requests"], warm["origin_requests"]) == (4, 2, 0)
    assert row(log, "alone-lru", *shape, "--overhead", 1)["origin_requests"] == 4
    assert row(log, "alone-lru", *shape, "--limit", 3)["requests"] == 3


def test_a_tree_file_gives_what_its_shape_does(rows, tmp_path):
    (tmp_path / "tree.yaml").write_text(TREE)
    assert rows(BUSY, "--tree", "tree.yaml") == rows(BUSY) == rows(
        BUSY, "--levels", 2, "--degree", 3, "--growth", 4, "--cache", "10%", "--objective", "bytes")


def test_a_seed_gives_the_same_again_on_any_number_of_threads(rows):
    sweep = ["--cache", "5%,20K", "--digest-delay", "1s"]
    first = rows(BUSY, *sweep, "--seed", 7, "--jobs", 1)
    assert first == rows(BUSY, *sweep, "--seed", 7, "--jobs", 5)
    assert first != rows(BUSY, *sweep, "--seed", 8)


def test_default_follows_a_nodes_settings(row, tmp_path):
    (tmp_path / "tree.yaml").write_text(TREE.replace("penalty: 64", "penalty: 640"))
    (tmp_path / "secret").touch(0o600)
    (tmp_path / "secret").write_text("s" * 32)
    (tmp_path / "node.yaml").write_text(
        "name: n00\ncache: {memory: 2M, objective: requests}\n"
        "group: {redis: 'redis://127.0.0.1', secret_file: secret, tree: tree.yaml}\n")
    assert row(BUSY, "default", "-c", "node.yaml") == row(
        BUSY, "default", "--tree", "tree.yaml", "--cache", "18M", "--objective", "requests")

    as_lru = ["--set", "cache.policy=lru", "--set", "placement.algorithm=none"]
    log, shape = asking_for("aaabca"), [*ONE_CACHE, "--cache", 200]
    assert row(log, "default", *shape, *as_lru)["origin_requests"] == 4
    assert row(log, "default", *shape)["origin_requests"] == 3


def test_several_logs_and_standard_input(rows, tmp_path):
    lines = BUSY.splitlines(keepends=True)
    (tmp_path / "new.log").write_text("".join(lines[900:]))
    result = run_copse("sim", "new.log", "-", "--json", input="".join(lines[:900]), cwd=tmp_path)
    assert json.loads(result.stdout) == rows(BUSY)


def test_csv_has_what_json_has(sim, rows):
    options = ["--cache", "20%,5%", "--scheme", "hash-lru,infinite"]
    expected = rows(BUSY, *options)
    assert [(result["scheme"], round(result["cache_percent"])) for result in expected] == [
        ("hash-lru", 5), ("infinite", 5), ("hash-lru", 20), ("infinite", 20)]
    assert list(csv.DictReader(io.StringIO(sim(BUSY, *options, "--csv").stdout))) == [
        {key: str(value) for key, value in result.items()} for result in expected]


def test_a_log_alone_gets_a_verdict_and_a_size(sim):
    log = asking_for("abcdefghij" * 5)
    log += log.splitlines()[-1].replace("GET", "POST") + "\nnonsense\n"
    text = " ".join(sim(log, *ONE_CACHE, "--scheme", "infinite,alone-lru").stdout.split())
    assert "50 cacheable requests" in text
    assert "1 not GET, 0 neither 200 nor 304, 0 dynamic, 1 unreadable" in text
    assert "With 100, alone-lru costs least. It draws 100.0% of the bytes" in text
    assert "Under alone-lru, 1000 (on average 1000 a cache) saves 100.0%" in text


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.elements, self.text = [], ""
        self.feed(text)

    def handle_starttag(self, tag, attrs):
        self.elements.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text += data + "\n"


def test_the_page_plots_a_sweep_and_stands_alone(tmp_path):
    name = "<script>'a'&amp;.log"
    (tmp_path / name).write_text(BUSY)
    result = run_copse("sim", name, "--scheme", "alone-lru,hash-lru", "--cache", "10%", "--json",
                       "--html", "report.html", cwd=tmp_path)
    printed = json.loads(result.stdout)
    page = Page((tmp_path / "report.html").read_text())
    assert len(printed) == 2 and name in page.text
    assert f"hash-lru: {printed[1]['cost_percent']:.1f}% at " in page.text
    assert not [tag for tag, attributes in page.elements
                if tag in ("script", "link") or {"src", "href"} & attributes.keys()]

    lines = [[tuple(map(float, point.split(","))) for point in attributes["points"].split()]
             for tag, attributes in page.elements if tag == "polyline"]
    curves = [line for line in lines if len(line) == 7]
    assert len(curves) == 2 * 2
    for curve in curves:  # More space is further right, costs less, and so is further down.
        assert curve == sorted(curve) and curve[0][1] < curve[-1][1]
        assert all(0 <= value <= 100 for point in curve for value in point)


def test_a_log_without_sizes_still_gets_its_page(sim):
    result = sim(log_of([("10.0.0.1", "a", 0)]), "--html", "-", "--cache", "1K")
    assert result.returncode == 0 and "as the log gives no sizes" in result.stdout
    assert not re.search(r"\b(nan|inf)\b", result.stdout)


def test_every_listed_scheme_runs(rows):
    listed = [entry["scheme"] for entry in json.loads(run_copse("sim", "--list", "--json").stdout)]
    quick = [name for name in listed if not re.search("-(optimal|refined)-", name)]
    assert "default" in quick
    for asked, expected in ((",".join(listed), listed), ("all", quick)):
        results = rows(asking_for("abab"), "--scheme", asked, "--cache", "9K")
        assert [result["scheme"] for result in results] == expected


@pytest.mark.parametrize("options, code, words", [
    (["--scheme", "sibling-lru"], 2, 'did you mean "siblings-lru"?'),
    (["--objective", "byte"], 2, 'did you mean "bytes"?'),
    (["--degre=3", "--cahce", "1G"], 2, "did you mean --cache?"),
    (["--paper", "korupulu"], 2, 'did you mean "korupolu"?'),
    (["--cache", "0.1"], 2, "neither a percentage"),
    (["--cache", "0%"], 2, "above 0"),
    (["--cache", "1G,,2G"], 2, "neither a percentage"),
    (["--cache", ",".join(["1G"] * 65)], 2, "more than 64 sizes"),
    (["--levels", 7], 2, "more than 1024 caches"),
    (["--levels", 1, "--tree", "t"], 2, "--tree replaces"),
    (["--tree", "missing.yaml"], 1, "missing.yaml"),
    (["--warm-up", "100%"], 2, "nothing to measure"),
    ([*PAIR, "--idle", "c1", "--idle", "c2"], 2, "every cache is idle"),
    ([*PAIR, "--idle", "paris"], 2, "use c1 or c2"),
    ([*PAIR, "--weight", "c1=0,c2=0"], 2, "every weight is 0"),
    (["--weight", "4"], 2, "NAME=WEIGHT"),
    (["--set", "placement.epoc=1h"], 1, 'did you mean "epoch"?'),
    (["--json", "--csv"], 2, "either"),
    (["--html", "missing/report.html"], 2, "cannot write missing/report.html"),
    (["--html", "access.log"], 2, "is not an HTML page"),
    (["missing.log"], 1, "missing.log"),
])
def test_mistakes_are_explained(sim, tmp_path, options, code, words):
    result = sim(asking_for("a"), *options)
    assert (result.returncode, result.stdout) == (code, "")
    assert words in result.stderr
    assert (tmp_path / "access.log").read_text() == asking_for("a")
