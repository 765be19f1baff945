"""`make distcheck`, which builds the tarball, installs it and tries the installed proxy."""

import tarfile

import pytest

from harness import REPOSITORY

from .support import JOBS, clone_into, run

LITTER = ["bench/__pycache__/rig.pyc", "tests/scenario/.pytest_cache/README.md", "docs/disk.md~",
          "tests/unit/base/test_str", "tests/unit/base/test_str.o", "tests/unit/base/test_str.log",
          "tests/unit/base/.deps/test_str.Po", "debian/copse/usr/bin/copse", "debian/files",
          "tests/bench/plan_once", "build/tests/unit/test_since_renamed"]
GENERATED = ("Makefile.in", "aclocal.m4", "configure", "build-aux/")


def tracked_in(folder):
    return set(run("git", f"--git-dir={folder}/.git", "ls-files", "-z").split("\0")[:-1])


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    return clone_into(tmp_path_factory.mktemp("tarball") / "copse")


@pytest.fixture(scope="module")
def distcheck(clone):
    """What it printed. One unit test stands for all, which have been run already."""
    run("./autogen.sh", cwd=clone)
    for name in LITTER:
        (clone / name).parent.mkdir(parents=True, exist_ok=True)
        (clone / name).touch()
    run("../configure", "--disable-dependency-tracking", cwd=clone / "build")
    return run("make", f"-j{JOBS}", "distcheck", "check_PROGRAMS=tests/unit/base/test_str",
               "DISTCHECK_CONFIGURE_FLAGS=CFLAGS=-O0 --disable-dependency-tracking",
               cwd=clone / "build")


def test_the_tarball_builds_and_installs_a_working_proxy(distcheck):
    assert "PASS: tests/unit/base/test_str" in distcheck
    assert "/_inst/bin/copse caches" in distcheck
    assert "ready for distribution" in distcheck


@pytest.mark.usefixtures("distcheck")
def test_the_tarball_has_every_source_and_no_litter(clone):
    with tarfile.open(*clone.glob("build/copse-*.tar.gz")) as tarball:
        packed = {member.name.partition("/")[2] for member in tarball if not member.isdir()}
    sources = tracked_in(clone)
    assert {name for name in packed - sources if not name.startswith(GENERATED)} == set()

    if (REPOSITORY / ".git").exists():  # What git does not track there is the developer's own.
        sources &= tracked_in(REPOSITORY)
    assert "debian/rules" in sources and sources - packed == set()
