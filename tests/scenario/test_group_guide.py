"""The examples in docs/group.md are accepted as they stand."""

import re

import pytest

from harness import REPOSITORY, run_copse

PAGE = (REPOSITORY / "docs/group.md").read_text()
ALONE, TREE, JOINED = re.findall(r"```yaml\n(.*?)```", PAGE, re.DOTALL)
ADDRESSES = re.findall(r"`(redis\S*://\S+)`", PAGE)


@pytest.mark.parametrize("settings", [
    ALONE, JOINED, *(re.sub(r"redis://\S+", address, JOINED) for address in ADDRESSES),
], ids=["alone", "joined", "password", "user", "sentinel"])
def test_an_example_passes_the_check(tmp_path, settings):
    (tmp_path / "copse.yaml").write_text(settings)
    (tmp_path / "tree.yaml").write_text(TREE)
    for name in ("secret", "redis-password"):
        (tmp_path / name).touch(0o600)
        (tmp_path / name).write_text("5e" * 32 + "\n")
    result = run_copse("check", "-c", tmp_path / "copse.yaml")
    assert (result.returncode, result.stderr) == (0, "")
