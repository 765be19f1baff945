"""What the commands in this folder share: the scenario harness, builds and process figures."""

import argparse
import contextlib
import os
import resource
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests/scenario"))

import harness  # noqa: E402
from harness.rigs import echo  # noqa: E402, F401
from harness.space import space_used  # noqa: E402, F401
from harness.static import respond_with_file  # noqa: E402, F401

KIB = 1024
MIB = 1024 * KIB
GIB = 1024 * MIB
ONLY_CACHED = {"Cache-Control": "only-if-cached"}

# The directory and the options of each build. The first two are also quickstart's.
VARIANTS = {
    "none": ("build", []),
    "address": ("build/sanitized", ["--with-sanitizers=address,undefined", "CFLAGS=-O1 -g"]),
    "thread": ("build/thread", ["--with-sanitizers=thread", "CFLAGS=-O1 -g"]),
}
SANITIZER_OPTIONS = {"ASAN_OPTIONS": "handle_abort=1", "TSAN_OPTIONS": "handle_abort=1",
                     "UBSAN_OPTIONS": "print_stacktrace=1"}


def require(*programs: str) -> None:
    """Ends the command unless all are installed. Each is in the Debian package of its name."""
    os.environ["PATH"] += ":/usr/sbin"
    if missing := " ".join(name for name in programs if not shutil.which(name)):
        sys.exit(f"missing Debian packages: {missing}; as root, run: "
                 f"{ROOT}/scripts/install-packages {missing}")


def positive(text: str) -> int:
    """A type for argparse."""
    if not text.isdecimal() or int(text) == 0:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above 0")
    return int(text)


def add_node_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--dir", type=Path, default=Path("/var/tmp"),
                        help="on the disk to use; default: /var/tmp")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE",
                        help="a setting of the node")


@contextlib.contextmanager
def scratch(parent: Path, needed_bytes: int) -> Iterator[Path]:
    """A folder that is removed afterwards. Ends the command if there is too little room."""
    if not parent.is_dir() or not os.access(parent, os.W_OK):
        sys.exit(f"{parent} is not a directory that this user may write; choose another --dir")
    if (free := shutil.disk_usage(parent).free) < needed_bytes:
        sys.exit(f"this needs {needed_bytes / GIB:.1f} GiB and {parent} has {free / GIB:.1f} GiB "
                 "free; choose another --dir")
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # Gigabytes must not stay behind.
    with tempfile.TemporaryDirectory(prefix="copse-bench-", dir=parent.resolve()) as name:
        yield Path(name)


def forget_pages(folder: Path) -> None:
    """Takes its files out of the kernel's cache, as a reboot would."""
    for path in filter(Path.is_file, folder.rglob("*")):
        with path.open("rb") as file:
            os.fdatasync(file)
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def build(sanitizer: str = "none", *other_targets: str) -> Path:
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
    subprocess.run(["make", "-s", "V=1", "-j", jobs, "copse", *other_targets], cwd=folder,
                   check=True)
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


def start_group(program: Path, folder: Path, layout: harness.group.Layout,
                settings: harness.node.Settings, overrides: list[str], stack: contextlib.ExitStack,
                kind: type[harness.Group] = harness.Group) -> harness.Group:
    """With a Redis of its own. All of it is killed when the stack unwinds."""
    def start_member(own: harness.node.Settings) -> harness.Node:
        node = start_node(program, folder / own["name"], own, overrides)
        stack.callback(node.kill)
        return node

    redis = harness.Redis(folder / "redis")
    redis.start()
    stack.callback(redis.kill)
    group = kind(folder / "group", redis, layout, settings, start_member)
    for name in group.addresses:
        group.start(name)
    group.wait_until_joined()
    return group


def _status_mib(node: harness.Node, name: str) -> float:
    lines = Path(f"/proc/{node.pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(f"{name}:")) / KIB


def resident_mib(node: harness.Node) -> float:
    """Without mapped files, which the kernel takes back when it needs to."""
    return _status_mib(node, "RssAnon")


def peak_mib(node: harness.Node) -> float:
    """The most that was ever resident, libraries and other mapped files included."""
    return _status_mib(node, "VmHWM")


def raise_descriptor_limit() -> int:
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    return most


def stop_node(node: harness.Node) -> list[str]:
    """Returns what was wrong with its end."""
    try:
        node.stop()
    except AssertionError as error:
        return [f"{node.name}: {error}"]
    return []


def conclude(faults: list[str]) -> int:
    """Prints the verdict and returns the exit code."""
    for fault in faults:
        print(f"FAULT: {fault}")
    print("failed" if faults else "passed")
    return 1 if faults else 0
