"""What the commands in this folder share: the scenario harness, builds and process figures."""

import os
import resource
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests/scenario"))

import harness  # noqa: E402

# The directory and the options of each build. The first two are also quickstart's.
VARIANTS = {
    "none": ("build", []),
    "address": ("build/sanitized", ["--with-sanitizers=address,undefined", "CFLAGS=-O1 -g"]),
    "thread": ("build/thread", ["--with-sanitizers=thread", "CFLAGS=-O1 -g"]),
}
SANITIZER_OPTIONS = {"ASAN_OPTIONS": "handle_abort=1", "TSAN_OPTIONS": "handle_abort=1",
                     "UBSAN_OPTIONS": "print_stacktrace=1"}


def build(sanitizer: str = "none") -> Path:
    """Returns the program. $COPSE names one that is built already."""
    if "COPSE" in os.environ:
        return harness.COPSE
    name, options = VARIANTS[sanitizer]
    folder = ROOT / name
    print(f"building {name}/copse", flush=True)
    folder.mkdir(parents=True, exist_ok=True)
    if not (ROOT / "configure").exists():
        subprocess.run(["./autogen.sh"], cwd=ROOT, check=True)
    if not (folder / "Makefile").exists():
        configure = os.path.relpath(ROOT / "configure", folder)
        subprocess.run([configure, "-q", *options], cwd=folder, check=True)
    jobs = os.environ.get("JOBS", str(len(os.sched_getaffinity(0))))
    subprocess.run(["make", "-s", "V=1", "-j", jobs, "copse"], cwd=folder, check=True)
    return folder / "copse"


def start_node(program: Path, folder: Path, settings: harness.node.Settings,
               overrides: list[str]) -> harness.Node:
    """`overrides` are KEY=VALUE, as for --set. A relative path starts at the node's folder."""
    node = harness.Node(folder, settings)
    node.argv[0] = str(program)
    for override in overrides:
        node.argv += ["--set", override]
    node.start(env={**SANITIZER_OPTIONS, **os.environ})
    return node


def resident_mib(node: harness.Node) -> float:
    """Without mapped files, which the kernel takes back when it needs to."""
    lines = Path(f"/proc/{node.pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith("RssAnon:")) / 1024


def raise_descriptor_limit() -> int:
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    return most


def conclude(faults: list[str]) -> int:
    """Prints the verdict and returns the exit code."""
    for fault in faults:
        print(f"FAULT: {fault}")
    print("failed" if faults else "passed")
    return 1 if faults else 0
