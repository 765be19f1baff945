"""Scratch copies of the sources, and commands that must succeed."""

import os
import subprocess

from harness import REPOSITORY

BUILD_PATIENCE = 1800
JOBS = os.environ.get("JOBS", str(len(os.sched_getaffinity(0))))

# Nothing of the user's: no flags, no proxy, no settings of git, pip or npm.
ENVIRONMENT = {"PATH": "/usr/sbin:/usr/bin:/sbin:/bin", "LC_ALL": "C.UTF-8", "HOME": "/nonexistent"}


def run(*argv, cwd=None, **variables):
    """Returns all that the command printed."""
    result = subprocess.run(list(map(str, argv)), cwd=cwd, env={**ENVIRONMENT, **variables},
                            stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                            stderr=subprocess.STDOUT, text=True, timeout=BUILD_PATIENCE)
    assert result.returncode == 0, f"{argv} failed:\n{result.stdout[-2500:]}"
    return result.stdout


def clone_into(folder):
    """A git clone of the tree as it is now, uncommitted changes included."""
    snapshot = folder.parent / "snapshot.git"
    git = ["git", f"--git-dir={snapshot}", f"--work-tree={REPOSITORY}",
           "-c", "user.name=Copse", "-c", "user.email=copse@example.org"]
    run("git", "init", "--bare", snapshot)
    run(*git, "add", "--all", cwd=REPOSITORY)
    run(*git, "commit", "--message=Snapshot", cwd=REPOSITORY)
    run("git", "clone", snapshot, folder)
    return folder
