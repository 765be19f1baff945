"""The man pages and the samples keep up with the program."""

import re
import shutil
from fnmatch import fnmatch

import pytest

from harness import REPOSITORY, Authority, run_copse

SAMPLE = (REPOSITORY / "etc/copse.yaml").read_text()
EXAMPLE_LINE = re.compile(r"^( *)#(\w+:)", re.MULTILINE)


@pytest.fixture(scope="module")
def settings():
    """Each key with its default and its range, which may be empty."""
    listing = run_copse("check", "--list").stdout
    found = re.findall(r"^(\S+): <?(.*?)>?(?:  \((.*)\))?$", listing, re.MULTILINE)
    assert len(found) == listing.count("\n") / 2 > 0
    return {key: (default, allowed) for key, default, allowed in found}


def values_in(sample):
    values, section = {}, ""
    for indent, key, value in re.findall(r"^( *)(\w+): ?(.*)$", sample, re.MULTILINE):
        if value:
            values[f"{section}.{key}" if indent else key] = value.strip('"')
        else:
            section = key
    return values


def test_the_man_page_has_every_setting_with_its_default_and_range(settings):
    page = (REPOSITORY / "man/copse.yaml.5").read_text()
    entries = {entry.split()[0]: " ".join(entry.split()) for entry in page.split("\n.It Ic ")[1:]}
    assert entries.keys() == settings.keys()
    for key, (default, allowed) in settings.items():
        assert re.search(f"Default: {re.escape(default)}[.,]", entries[key]), key
        assert all(part in entries[key] for part in allowed.split(", ")), key


def test_the_man_page_says_which_settings_need_a_restart():
    listing = re.findall(r"^(\S+): .*\n(.*)$", run_copse("check", "--list").stdout, re.MULTILINE)
    page = (REPOSITORY / "man/copse.yaml.5").read_text()
    parts = page.split(".Sh RELOADING")[1].split(".Sh ")[0].split("These need a restart")
    patterns = [re.findall(r"^\.Ic (\S+)", part, re.MULTILINE) for part in parts]
    assert listing
    for key, text in listing:
        needs_restart = text.endswith("Needs a restart.")
        listed = [any(fnmatch(key, pattern) for pattern in part) for part in patterns]
        assert listed == [not needs_restart, needs_restart], key


def test_the_sample_has_every_setting_and_shows_the_true_defaults(settings):
    assert values_in(EXAMPLE_LINE.sub(r"\1\2", SAMPLE)).keys() == settings.keys()
    shown = values_in(SAMPLE)
    assert shown and shown == {key: settings[key][0] for key in shown}


def test_the_sample_is_accepted_as_it_is():
    result = run_copse("check", "-c", REPOSITORY / "etc/copse.yaml")
    assert (result.returncode, result.stderr) == (0, "")


def test_the_samples_are_accepted_with_every_example_switched_on(tmp_path):
    shutil.copy(REPOSITORY / "etc/tree.yaml", tmp_path)
    (tmp_path / "copse.yaml").write_text(EXAMPLE_LINE.sub(r"\1\2", SAMPLE))
    shutil.copy(Authority(tmp_path / "ca").path, tmp_path / "company-root.pem")
    (tmp_path / "secret").write_text("s" * 32)
    (tmp_path / "admin-token").write_text("t" * 32)
    (tmp_path / "redis-password").write_text("sesame")
    (tmp_path / "proxy-login").write_text("user:password")
    (tmp_path / "users").write_text("mo:{SHA}5en6G6MezRroT3XKqkdPOmY/BfQ=\n")
    result = run_copse("check", "-c", tmp_path / "copse.yaml", "--set=user=nobody")
    assert result.returncode == 0, result.stderr
