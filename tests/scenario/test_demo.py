"""scripts/demo shows a saving, and leaves nothing behind however it ends."""

import contextlib
import os
import re
import signal
import subprocess
from pathlib import Path

import pytest
from harness import COPSE, PATIENCE, REPOSITORY, eventually


def programs_using(folder):
    """The names of the running programs that use a demo's files in it."""
    names = []
    for process in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            # Redis overwrites its command line, so it is known by where it works.
            marks = os.fsencode((process / "cwd").readlink()) + (process / "cmdline").read_bytes()
            if os.fsencode(folder / "copse-demo-") in marks:
                names.append((process / "comm").read_text().strip())
    return names


@pytest.fixture
def demo(cleanup, tmp_path):
    def start(*flags):
        child = cleanup.enter_context(subprocess.Popen(
            [REPOSITORY / "scripts/demo", *flags], text=True, stdout=subprocess.PIPE,
            stderr=subprocess.PIPE, env={**os.environ, "COPSE": COPSE, "TMPDIR": tmp_path}))
        cleanup.callback(child.terminate)
        return child

    yield start
    assert not programs_using(tmp_path) and not list(tmp_path.iterdir())


def test_the_group_saves_origin_traffic(demo):
    child = demo("--requests", "4000")
    output, errors = child.communicate(timeout=4 * PATIENCE)
    assert child.returncode == 0, errors
    assert re.search(r"Requests +4000 +4000\n", output)
    assert re.search(r"Peer hits +0\.0% +[1-9]", output), output
    assert int(re.search(r"saved (-?\d+)% of the origin bytes", output)[1]) > 0


def test_ctrl_c_stops_everything(demo, tmp_path):
    child = demo("--requests", "3000")
    # Redis, three nodes and the replay.
    eventually(lambda: len(programs_using(tmp_path)) == 5, "the group's replay")
    child.send_signal(signal.SIGINT)
    assert "Traceback" not in child.communicate(timeout=PATIENCE)[1]
    assert child.returncode == 130


def test_a_node_that_cannot_start_is_quoted(demo):
    child = demo("--memory", "plenty")
    errors = child.communicate(timeout=PATIENCE)[1]
    assert child.returncode == 1 and '"plenty" is not a size' in errors
