"""What holds for every command: help, exit codes, suggestions and completion."""

import os
import re
import subprocess

import pytest

from harness import COPSE, REPOSITORY, run_copse

FLAG = r"(?<![\w-])--?[a-z][\w-]*"


def offered(*words):
    return run_copse("--complete", *words).stdout.split()


@pytest.fixture(scope="module")
def helps():
    """By the words that start the command line. A paper has options of its own."""
    commands = re.findall(r"^  (\w+) ", run_copse("--help").stdout, re.MULTILINE)
    papers = [("sim", "--paper", paper) for paper in offered("sim", "--paper", "")]
    assert {"serve", "sim"} < set(commands) and len(papers) >= 4
    results = {words: run_copse(*words, "--help") for words in [*zip(commands), *papers]}
    assert all((result.returncode, result.stderr) == (0, "") for result in results.values())
    return {words: result.stdout for words, result in results.items()}


def listed_flags(text):
    starts = re.findall(r"^ {2,6}(-.*?)(?:  |$)", text, re.MULTILINE)
    return set(re.findall(FLAG, " ".join(starts)))


def test_every_help_has_examples_and_exit_codes(helps):
    for words, text in helps.items():
        assert text.startswith(f"usage: copse {' '.join(words)}")
        examples = re.search(r"^Examples:\n((?:  .*\n)+)", text, re.MULTILINE)
        assert examples and f"copse {' '.join(words)}" in examples[1], words
        for example in re.findall(rf"copse {' '.join(words)}([^|\n]*)", examples[1]):
            assert set(re.findall(FLAG, example)) <= listed_flags(text), example
        assert re.search("Exit status: 0 .* 1 .*\n2 ", text)
    assert run_copse("help", "serve").stdout == helps["serve", ]


def test_every_flag_is_in_the_man_page(helps):
    page = (REPOSITORY / "man/copse.1").read_text()
    sections = {part.split()[0]: part for part in re.split(r"\n\.S[sh] (?:copse )?", page)}
    for words, text in helps.items():
        named = set(re.findall(r"Fl ([\w-]+)", sections[words[0]]))
        assert not {flag[1:] for flag in listed_flags(text)} - named, words


def test_every_flag_is_accepted_and_completed(helps):
    """Each command line has a mistake after the flags, so that nothing starts."""
    for words, text in helps.items():
        flags = {flag for flag in listed_flags(text) if flag.startswith("--")}
        assert flags and set(offered(*words, "--")) == flags | {"--help"}, words
        valued = {flag for flag in flags if re.search(rf"^ {{2,6}}(-.*, )?{flag} \S", text, re.M)}
        for flag in valued:
            result = run_copse(*words, flag)
            assert result.returncode == 2
            assert re.search(f"{flag}( needs a value|: unknown paper)", result.stderr), words
        result = run_copse(*words, *(flags - valued), "--no-such")
        assert result.returncode == 2
        assert not re.search("unknown option (?!--no-such)", result.stderr), words


def test_a_wrong_command_line_exits_with_2_and_prints_only_an_error(helps):
    for words in helps:
        result = run_copse(*words, "--no-such")
        assert (result.returncode, result.stdout) == (2, ""), words
        assert "unknown option --no-such; see copse" in result.stderr
    assert run_copse().returncode == 2


def test_a_missing_file_exits_with_1_and_is_named(helps, tmp_path):
    url = "http://127.0.0.1/"
    lines = {"explain": ["-c", "absent", url], "purge": ["-c", "absent", url],
             "publish": ["-c", "absent", url], "place": ["absent"], "balance": ["absent"],
             "replay": ["absent", "--proxy", "127.0.0.1:1"], "sim": ["absent"]}
    for command in {words[0] for words in helps} - {"ca"}:  # It reads no file.
        result = run_copse(command, *lines.get(command, ["-c", "absent"]), cwd=tmp_path)
        assert (result.returncode, result.stdout) == (1, ""), command
        assert "absent" in result.stderr and "No such file" in result.stderr


@pytest.mark.parametrize("line, remedy", [
    ("srve", 'did you mean "serve"?'),
    ("help chekc", 'did you mean "check"?'),
    ("version", 'did you mean "--version"?'),
    ("frobnicate", "see copse --help"),
    ("serve --confg=x", "did you mean --config?"),
    ("sim --json=yes", "see copse sim --help"),
    ("sim --paper leff --tabel 3", "did you mean --table?"),
])
def test_a_typo_gets_a_suggestion(line, remedy):
    result = run_copse(*line.split())
    assert result.returncode == 2 and result.stderr.endswith(f"; {remedy}\n")


def test_every_setting_and_value_that_is_offered_is_accepted():
    keys = re.findall(r"^(\S+):", run_copse("check", "--list").stdout, re.MULTILINE)
    assert offered("serve", "--set", "") == [f"{key}=" for key in keys]
    for key in ("cache.policy", "placement.algorithm", "strategy.enabled", "access_log_format"):
        choices = offered("check", "--set", f"{key}=")
        assert len(choices) >= 2
        for choice in choices:
            assert f"{key}:" not in run_copse("check", "--set", choice).stderr


TYPED = {
    "che": "check ",
    "serve --con": "serve --config ",
    "serve -c sett": "serve -c settings.yaml ",
    "serve --config=sett": "serve --config=settings.yaml ",
    "serve --set cache.mem": "serve --set cache.memory=",
    "serve --set cache.policy=lr": "serve --set cache.policy=lru ",
    "serve --set=access_log_format=j": "serve --set=access_log_format=json ",
    "serve --set listen=127.0.0.1:3128 --set group.tree=sett":
        "serve --set listen=127.0.0.1:3128 --set group.tree=settings.yaml ",
    "serve --set workers=sett": "serve --set workers=sett",
    "place --algorithm amo": "place --algorithm amortizing ",
    "sim my": r"sim my\ access.log ",
    "sim --scheme all,siblings-lr": "sim --scheme all,siblings-lru ",
    "sim --paper kor": "sim --paper korupolu ",
    "sim --paper korupolu --pattern z": "sim --paper korupolu --pattern zipf ",
    "sim --paper leff --thor": "sim --paper leff --thorough ",
}


def test_the_tab_key_in_bash(tmp_path):
    """bash-completion finds the script by itself. Control-T prints the line and clears it."""
    (tmp_path / "settings.yaml").touch()
    (tmp_path / "my access.log").touch()
    keys = (". /usr/share/bash-completion/bash_completion\n"
            r"""bind -x '"\C-t": echo "$READLINE_LINE"; READLINE_LINE='""" "\n"
            + "".join(f"copse {typed}\t\x14" for typed in TYPED) + "exit\n")
    result = subprocess.run(
        ["bash", "--norc", "-i"], input=keys, cwd=tmp_path, capture_output=True, text=True,
        timeout=60, start_new_session=True,
        env={**os.environ, "HOME": str(tmp_path), "TERM": "xterm", "INPUTRC": os.devnull,
             "PATH": f"{os.path.dirname(COPSE)}:{os.environ['PATH']}",
             "BASH_COMPLETION_USER_DIR": str(REPOSITORY / "etc")})
    assert result.stdout.splitlines() == [f"copse {line}" for line in TYPED.values()]
