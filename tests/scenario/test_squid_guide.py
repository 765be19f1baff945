"""Every setting that docs/from-squid.md names exists, and takes the value shown."""

import json
import re

from harness import REPOSITORY, run_copse
from harness.node import merged

PAGE = (REPOSITORY / "docs/from-squid.md").read_text()
ROWS = re.findall(r"^\| `.*", PAGE.partition("\n## An example")[0], re.MULTILINE)


def check(folder, text):
    (folder / "users").write_text("mo:{SHA}5en6G6MezRroT3XKqkdPOmY/BfQ=\n")
    (folder / "copse.yaml").write_text(text)
    result = run_copse("check", "-c", folder / "copse.yaml")
    assert result.returncode == 0, result.stderr


def test_each_row_passes_the_check(tmp_path):
    assert len(ROWS) == 20
    for row in ROWS:
        settings = dict(re.findall(r"`([\w.]+): ([^`]+)`", row))
        assert bool(settings) != ("| None |" in row), row
        # Without JSON's quotes, the values are the YAML that the page shows.
        check(tmp_path, json.dumps(merged(settings)).replace('"', ""))


def test_the_example_passes_the_check(tmp_path):
    [example] = re.findall(r"```yaml\n(.*?)```", PAGE, re.DOTALL)
    check(tmp_path, example)
