"""The layering check, and what quickstart decides to install."""

import os
import subprocess

import pytest

from harness import REPOSITORY


@pytest.mark.parametrize("path, line, complaint", [
    ("proxy/a.c", '#include "storage/store.h"', ""),
    ("proxy/fetch/a.c", "#include <curl/curl.h>", ""),
    ("base/a.c", '#include "placement/tree.h"', "base/a.c:1: base/ may not include placement/"),
    ("peering/a.c", '#include "storage/store.h"', "may not include storage/"),
    ("replay/a.c", '#include "proxy/node.h"', "may not include proxy/"),
    ("base/a.c", '#include "base/../proxy/node.h"', "by its path from the top"),
    ("proxy/front/a.c", "#include <curl/curl.h>", "may see curl/"),
    ("proxy/a.c", '#include "proxy/front/inner.h"', "may see microhttpd.h"),
    ("other/a.c", "", "has no layer"),
])
def test_layering(tmp_path, path, line, complaint):
    for name, text in (("proxy/front/inner.h", "#include <microhttpd.h>"), (path, line)):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    result = subprocess.run([REPOSITORY / "scripts/check-layers", path], cwd=tmp_path,
                            capture_output=True, text=True)
    assert result.returncode == (1 if complaint else 0)
    assert complaint in result.stderr


@pytest.mark.parametrize("verb, wanted", [
    ("run", "libuv1-dev"),
    ("demo", "libuv1-dev redis-server"),
    ("lint", "libuv1-dev mandoc"),
    ("test", "libuv1-dev redis-server mandoc squid"),
])
def test_quickstart_installs_only_what_is_missing_and_needed(tmp_path, verb, wanted):
    """On a pretended machine that lacks five packages, one of which has a stand-in."""
    programs = {
        "id": "echo 1000",
        "sudo": 'shift; echo "sudo was asked for $*"; exit 7',
        "dpkg-query": "shift 3; for name; do case $name in\n"
                      "libuv1-dev|redis-server|mandoc|squid|pkgconf) echo not-installed;;\n"
                      "*) echo installed;; esac; done",
    }
    for name, script in programs.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
    result = subprocess.run([REPOSITORY / "quickstart", verb], cwd=tmp_path, text=True,
                            env={"PATH": f"{tmp_path}:{os.environ['PATH']}"}, capture_output=True)
    assert result.stderr == f"quickstart: installing {wanted}\nsudo was asked for {wanted}\n"
    assert result.returncode == 7
