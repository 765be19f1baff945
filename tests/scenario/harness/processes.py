"""The programs that a test starts. Each is stopped by its process id."""

import contextlib
import os
import re
import signal
import socket
import subprocess
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from .ports import free_port
from .waiting import PATIENCE, eventually

REPOSITORY = Path(__file__).resolve().parents[3]
COPSE = Path(os.environ.get("COPSE", REPOSITORY / "build/copse")).resolve()

SANITIZER_REPORT = re.compile(r"(ERROR|WARNING|SUMMARY): \w+Sanitizer|: runtime error: ")


def run_copse(*arguments: object, **options: Any) -> "subprocess.CompletedProcess[str]":
    """Runs a command to its end. Any exit code will do, but no crash or sanitizer report."""
    options = {"capture_output": True, "text": True, "errors": "replace",
               "timeout": 4 * PATIENCE, **options}
    result = subprocess.run([COPSE, *map(str, arguments)], **options)
    assert result.returncode >= 0 and not SANITIZER_REPORT.search(result.stderr), result.stderr
    return result


def accepts_connections(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Process:
    """A server whose output goes to files in `folder`."""

    def __init__(self, argv: Sequence[object], folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.argv = [str(word) for word in argv]
        self.folder = folder
        self._child: subprocess.Popen[bytes] | None = None

    def launch(self, is_ready: Callable[[], object], **options: Any) -> None:
        """Starts it and waits until it is ready. `options` are those of subprocess.Popen."""
        assert self._child is None, "it is running already"
        with open(self.folder / "stdout", "ab") as out, open(self.folder / "stderr", "ab") as err:
            self._child = child = subprocess.Popen(self.argv, cwd=self.folder, stdout=out,
                                                   stderr=err, stdin=subprocess.DEVNULL, **options)
        try:
            eventually(lambda: child.poll() is not None or is_ready(), f"{self.argv[0]} to start")
            assert child.poll() is None, f"{self.argv[0]} did not start:\n{self.stderr}"
        except BaseException:
            self.kill()
            raise

    @property
    def pid(self) -> int:
        assert self._child is not None, "it is not running"
        return self._child.pid

    @property
    def running(self) -> bool:
        return self._child is not None and self._child.poll() is None

    @property
    def stdout(self) -> str:
        return (self.folder / "stdout").read_text(errors="replace")

    @property
    def stderr(self) -> str:
        return (self.folder / "stderr").read_text(errors="replace")

    def descriptors(self) -> int:
        return len(os.listdir(f"/proc/{self.pid}/fd"))

    @contextlib.contextmanager
    def frozen(self) -> Iterator[None]:
        """Inside the block the kernel accepts its connections, but it answers nothing."""
        pid = self.pid
        os.kill(pid, signal.SIGSTOP)
        os.waitid(os.P_PID, pid, os.WSTOPPED | os.WEXITED | os.WNOWAIT)
        try:
            yield
        finally:
            if self.running:
                os.kill(pid, signal.SIGCONT)

    def end(self, how: signal.Signals) -> int | None:
        """Returns the exit code, or None if it was ended before."""
        child, self._child = self._child, None
        if child is None:
            return None
        child.send_signal(how)
        try:
            return child.wait(PATIENCE)
        except subprocess.TimeoutExpired:
            child.kill()
            child.wait()
            raise AssertionError(f"{self.argv[0]} ignored {how.name}:\n{self.stderr}") from None

    def kill(self) -> None:
        self.end(signal.SIGKILL)


class Redis(Process):
    """Keeps nothing on disk, so kill() and start() bring it back empty on the same port."""

    def __init__(self, folder: Path) -> None:
        self.port = free_port()
        self.url = f"redis://127.0.0.1:{self.port}"
        super().__init__(["redis-server", "--bind", "127.0.0.1", "--port", self.port,
                          "--save", "", "--appendonly", "no"], folder)

    def start(self) -> None:
        self.launch(lambda: accepts_connections(self.port))

    def command(self, *words: object) -> bytes:
        """What redis-cli prints."""
        return subprocess.run(["redis-cli", "-h", "127.0.0.1", "-p", str(self.port), "--raw",
                               *map(str, words)],
                              capture_output=True, check=True, timeout=PATIENCE).stdout
