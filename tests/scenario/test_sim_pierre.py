"""copse sim --paper pierre, as a user runs it. Single histories are in the unit tests."""

import json
import random

import pytest

from harness import run_copse

START = 804556800  # 1995-07-01T00:00:00Z


def pierre(*options):
    return run_copse("sim", "--paper", "pierre", "--quiet", *options)


def sheet(name, *options):
    result = pierre(*options, "--json")
    assert result.returncode == 0, result.stderr
    return [row for row in json.loads(result.stdout) if row["sheet"] == name]


def by_strategy(*options):
    return {row["strategy"]: row for row in sheet("strategies", *options)}


def write_log(path, requests):
    path.write_text("".join(
        f"{START + second}.000 1 {client} TCP_MISS/200 {size} GET {url} - DIRECT/- -\n"
        for second, client, url, size in requests))
    return path


def one_document(tmp_path, sizes):
    """One client asks once a minute. Of twenty requests, the first four are the warm-up."""
    return write_log(tmp_path / "one.log", [(60 * minute, "client", "http://site.test/a", size)
                                            for minute, size in enumerate(sizes)])


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    draw = random.Random(1)
    numbers = [int(40 ** draw.random()) for _ in range(3000)]
    return write_log(tmp_path_factory.mktemp("pierre") / "access.log", [
        (60 * minute, f"host{draw.randrange(300)}", f"http://site.test/{number}", number ** 3 * 99)
        for minute, number in enumerate(numbers)])


def test_the_choice_for_each_document_beats_every_single_strategy(log):
    options = ["--log", log, "--change-every", "6h"]
    singles = by_strategy(*options)
    assert list(singles) == ["NR", "CV", "CLV", "CDV", "SI", "SU10", "SU25", "SU50", "SU50+CLV",
                             "SU50+CDV"]
    costs = sheet("costs", *options)
    assert len(costs) == 8
    for row in costs:
        second, stale, megabyte = map(float, row["weights"].split(","))
        for single in singles.values():
            assert row["per_document_cost"] < (second * single["turnaround_seconds"] + stale
                                               * single["stale"] + megabyte * single["megabytes"])


def test_the_report_plots_the_trade_off_and_the_predictions(log, tmp_path):
    options = ["--log", log, "--change-every", "6h", "--busy", 200, "--weights", "1,1,1"]
    *curve, ideal = sheet("4", *options, "--html", tmp_path / "report.html")
    assert (tmp_path / "report.html").read_text().count("<figure") == 3
    assert len(curve) > 5
    for faster, leaner in zip(curve, curve[1:]):
        assert ideal["turnaround_seconds"] <= faster["turnaround_seconds"]
        assert faster["turnaround_seconds"] < leaner["turnaround_seconds"]
        assert ideal["megabytes"] <= leaner["megabytes"] < faster["megabytes"]
    assert [row["chunk"] for row in sheet("6", *options)] == [10, 20, 50, 100, 200]


def test_generated_updates_follow_the_seed_and_not_the_jobs(log):
    options = ["--log", log, "--change-every", "6h", "--weights", "1,1,1"]
    first = pierre(*options, "--jobs", 1).stdout
    assert first == pierre(*options, "--jobs", 3).stdout
    assert first != pierre(*options, "--seed", 1).stdout


@pytest.mark.parametrize("middle, last, updates", [
    ([9000, 9000], 9000, 0),
    ([8192, 0], 9000, 0),
    ([5001, 700], 9000, 0),
    ([4096, 9001], 9001, 1),
    ([7001, 4096], 7001, 1),
    ([9001, 9002], 500, 3),
])
def test_a_new_size_is_an_update_but_a_broken_transfer_is_not(tmp_path, middle, last, updates):
    result = pierre("--log", one_document(tmp_path, [9000] * 10 + middle + [last] * 8))
    assert f"logged sizes: {updates}." in " ".join(result.stdout.split())


def test_updates_come_from_a_file(tmp_path):
    updates = tmp_path / "updates"
    updates.write_text(f"# In any order.\n\n{START + 930} http://site.test/a\n"
                       "1995-07-01T00:09:30Z\thttp://site.test/a  1999500\n"
                       f"{START + 99999} http://site.test/a\n{START} http://site.test/other\n")
    options = ["--log", one_document(tmp_path, [999500] * 20), "--updates", updates]
    singles = by_strategy(*options)
    # With its 500 bytes of headers, the document is 1 MB for six requests, and then 2 MB for ten.
    assert singles["NR"]["megabytes"] == pytest.approx(26)
    assert singles["NR"]["turnaround_seconds"] == pytest.approx(26 + 16 * 0.1)
    assert singles["SI"]["megabytes"] == pytest.approx(5 + 2 * 0.0005)
    assert (singles["SI"]["stale"], singles["CDV"]["stale"]) == (0, 10)
    assert "the log lacks their URLs: 1" in pierre(*options).stderr


def test_replicas_go_where_the_past_requests_came_from(tmp_path):
    requests = [(second, "early" if second < 4 else "late", "http://site.test/a", 999500)
                for second in range(20)]
    singles = by_strategy("--log", write_log(tmp_path / "access.log", requests), "--skew", 0)
    assert singles["SU50"]["turnaround_seconds"] == singles["NR"]["turnaround_seconds"]
    assert singles["SU50"]["megabytes"] == pytest.approx(16 + 1)


def test_the_choice_from_the_past_does_not_see_ahead(tmp_path):
    """Hindsight pushes the document before its first request. The past has nothing to go by."""
    [row] = sheet("costs", "--log", one_document(tmp_path, [999500] * 20), "--weights", "1,0,0")
    assert row["from_past_cost"] - row["per_document_cost"] == pytest.approx(1.1)


def test_a_lifetime_brings_the_daemons_strategies(log):
    singles = by_strategy("--log", log, "--lifetime", "5m")
    assert list(singles) == ["each", "invalidate", "update-top", "update"]
    times = [row["turnaround_seconds"] for row in singles.values()]
    assert times == sorted(set(times), reverse=True)


@pytest.mark.parametrize("text, message", [
    ("# a comment\nyesterday http://site.test/1\n", 'updates:2: "yesterday" is no time'),
    ("804556800\n", "updates:1: a line must be TIME URL"),
    ("804556800 http://site.test/1 big\n", 'updates:1: "big"'),
    ("804556800 /1\n", "none of its URLs is in the log"),
])
def test_a_bad_file_of_updates_is_explained(log, tmp_path, text, message):
    (tmp_path / "updates").write_text(text)
    result = pierre("--log", log, "--updates", tmp_path / "updates")
    assert result.returncode == 1 and message in result.stderr


@pytest.mark.parametrize("options, message", [
    (["--weights", "1,2"], "give three numbers"),
    (["--weights", "1,-2,3"], "-2 is not from 0"),
    (["--weights", "0,0,0"], "at least one weight"),
    (["--updates", "x", "--change-every", "1h"], "not both"),
    (["--updates", "missing"], "missing: "),
    (["--change-every", "1s"], "use 18s or more"),
    (["--warm-up", "0"], "it ranks the caches"),
    (["--warm-up", "99.9%"], "no document has 10 requests"),
])
def test_bad_options_are_explained(log, options, message):
    result = pierre("--log", log, *options)
    assert result.returncode != 0 and message in result.stderr
