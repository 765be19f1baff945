"""What bench/chaos decides. The run itself is too long for a test."""

import itertools
import subprocess
import sys

import pytest

from harness import REPOSITORY

sys.path.insert(0, str(REPOSITORY / "bench"))

import chaos_faults  # noqa: E402
import chaos_log  # noqa: E402


@pytest.mark.parametrize("status, first_end_ms, last_start_ms, excused", [
    (0, 1000, 2000, True),
    (200, 1001, 500, True),
    (502, 1500, 1500, False),
    (0, 990, 1500, False),
    (0, 1500, 2010, False),
    (0, 1500, 5500, False),
], ids=["refused", "broken-off", "answered", "before", "after", "between"])
def test_a_kill_excuses_only_its_own_broken_connections(status, first_end_ms, last_start_ms,
                                                        excused):
    spell = {"status": status, "first_end_ms": first_end_ms, "last_start_ms": last_start_ms}
    assert chaos_faults.is_excused(spell, [(1000, 2000), (5000, 6000)]) == excused
    assert not chaos_faults.is_excused(spell, [])


def test_a_seed_gives_the_same_faults_and_a_victim_one_at_a_time():
    def faults(seed):
        return list(itertools.islice(chaos_faults.schedule(seed, ["a", "b"]), 100))

    assert faults(1) == faults(1) != faults(2)
    for earlier, later in itertools.combinations(faults(1), 2):
        assert earlier.victim != later.victim or earlier.at + earlier.seconds < later.at


def test_a_log_is_given_a_line_a_second(tmp_path):
    (tmp_path / "log").write_text('5.120 7 ann TCP_MISS/200 9 GET http://a.example/1.5 - - -\n'
                                  'bo - - [10/Oct/2000:13:55:36 -0700] "GET /x HTTP/1.0" 200 9\n')
    subprocess.run(["gzip", "--keep", tmp_path / "log"], check=True)
    for name in ("log", "log.gz"):
        assert list(chaos_log.retimed(tmp_path / name)) == [
            b'1700000000.000 7 ann TCP_MISS/200 9 GET http://a.example/1.5 - - -\n',
            b'bo - - [14/Nov/2023:22:13:21 +0000] "GET /x HTTP/1.0" 200 9\n']
