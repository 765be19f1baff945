"""nginx as an origin, wrk as the clients, and the CPU time and memory that they cost a proxy."""

import argparse
import contextlib
import getpass
import os
import re
import signal
import statistics
import subprocess
import sys
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from rig import KIB, harness, positive

CONNECTIONS = 64
STEP = 15485863  # A prime, so each URL comes once a lap, and far from the one before.
BROWSER_FIELDS = (
    "User-Agent: Mozilla/5.0 (X11; Linux x86_64; rv:128.0) Gecko/20100101 Firefox/128.0\r\n"
    "Accept: */*\r\nAccept-Language: en-GB,en;q=0.7\r\nAccept-Encoding: gzip, deflate, br\r\n")

NGINX = """
daemon off; user {user}; worker_processes 1; pid nginx.pid; error_log stderr;
events {{ worker_connections {connections}; }}
http {{
    access_log off; sendfile on; tcp_nopush on; keepalive_requests 1000000000;
    client_body_temp_path temp; proxy_temp_path temp; fastcgi_temp_path temp;
    scgi_temp_path temp; uwsgi_temp_path temp;
    {outside}
    server {{ listen 127.0.0.1:{port}{tls}; {inside} }}
}}
"""

WRK_SCRIPT = r"""
function init(args)
    before, count = "GET " .. args[1], tonumber(args[2])
    step = tonumber(args[3])
    after = " HTTP/1.1\r\nHost: " .. args[1]:match("//([^/]+)") .. "\r\n" .. args[4] .. "\r\n"
    number = 0
end
function request()
    number = (number + step) % count
    return before .. number .. after
end
function done(summary)
    print(string.format("received %d bytes", summary.bytes))
end
"""


class Proxy(Protocol):
    argv: list[str]
    folder: Path
    port: int
    url: str

    @property
    def pid(self) -> int: ...


@contextlib.contextmanager
def on_core(index: int) -> Iterator[None]:
    """What is started in the block stays on one core: 0 is the proxy's, and -1 the clients'."""
    cores = sorted(os.sched_getaffinity(0))
    os.sched_setaffinity(0, {cores[index]})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def move_to_core(pid: int, index: int) -> None:
    """For a program that is running already. Call it outside on_core()."""
    core = sorted(os.sched_getaffinity(0))[index]
    for thread in os.listdir(f"/proc/{pid}/task"):
        with contextlib.suppress(ProcessLookupError):
            os.sched_setaffinity(int(thread), {core})


class Nginx(harness.Process):
    """One worker. `inside` goes into its server block, and `outside` before that."""

    def __init__(self, folder: Path, inside: str, outside: str = "",
                 identity: harness.pki.Identity | None = None, connections: int = 1024) -> None:
        super().__init__(["nginx", "-e", "stderr", "-p", folder, "-c", "nginx.conf"], folder)
        self.port = harness.free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        tls = "" if identity is None else (
            f" ssl; ssl_certificate {identity.path}; ssl_certificate_key {identity.key_path}")
        (folder / "nginx.conf").write_text(NGINX.format(
            user=getpass.getuser(), port=self.port, tls=tls, inside=inside, outside=outside,
            connections=connections))

    def __enter__(self) -> "Nginx":
        self.launch(lambda: harness.processes.accepts_connections(self.port))
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def stop(self) -> None:
        self.end(signal.SIGTERM)


def origin_of_one_file(folder: Path, more: str = "") -> Nginx:
    """Answers every path with the file `body` in its folder, fresh for a day."""
    return Nginx(folder, "root .; try_files /body =404; "
                         f"add_header Cache-Control max-age=86400; {more}")


def origin_of_sizes(folder: Path, sizes: Iterable[int],
                    identity: harness.pki.Identity | None = None) -> Nginx:
    """Answers /SIZE/anything with that many bytes, fresh for a day."""
    origin = Nginx(folder, r"root .; add_header Cache-Control max-age=86400; "
                           r"location ~ ^/(\d+)/ { try_files /$1 =404; } "
                           r"location = /status { stub_status; }",
                   "open_file_cache max=100;", identity=identity)
    for size in sizes:
        (folder / str(size)).write_bytes(harness.pattern(size))
    return origin


def requests_answered(origin: Nginx) -> int:
    """By an origin_of_sizes(), this question included."""
    with harness.Client(origin.port) as client:
        status = client.get("/status", {"Host": "localhost"}).text
    return int(status.splitlines()[2].split()[2])


def _family(pid: int) -> list[int]:
    children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    return [pid, *(member for child in children for member in _family(int(child)))]


def cpu_seconds(pid: int) -> float:
    """In user and kernel mode, with all its threads and its children."""
    # The clock that clock_getcpuclockid(3) names, which Python lacks. /proc counts only in 10 ms.
    return sum(time.clock_gettime(~member << 3 | 2) for member in _family(pid))


def memory_bytes(pid: int) -> int:
    """With its children, and without mapped files."""
    rollups = "".join(Path(f"/proc/{member}/smaps_rollup").read_text() for member in _family(pid))
    return KIB * sum(map(int, re.findall(r"Pss_(?:Anon|Shmem): +(\d+)", rollups)))


@dataclass
class Run:
    requests: int
    received_bytes: int
    cpu_seconds: float


@dataclass
class Load:
    """Requests for `prefix` followed by each number below `count`, over and over."""
    proxy: Proxy
    prefix: str
    count: int

    @contextlib.contextmanager
    def running(self, seconds: int) -> Iterator["subprocess.Popen[str]"]:
        script = self.proxy.folder / "load.lua"
        script.write_text(WRK_SCRIPT)
        with on_core(-1):
            wrk = subprocess.Popen(
                ["wrk", "-t1", f"-c{CONNECTIONS}", f"-d{seconds}s", "--timeout", "30s",
                 "-s", script, self.proxy.url, "--", self.prefix, str(self.count), str(STEP),
                 BROWSER_FIELDS], stdout=subprocess.PIPE, text=True)
        with wrk:
            try:
                yield wrk
            finally:
                wrk.kill()

    def run(self, seconds: int) -> Run:
        """Ends the command if any request fails."""
        before = cpu_seconds(self.proxy.pid)
        with self.running(seconds) as wrk:
            report = wrk.communicate()[0]
        spent = cpu_seconds(self.proxy.pid) - before
        done = re.search(r"([1-9]\d*) requests in", report)
        received = re.search(r"received (\d+) bytes", report)
        if not done or not received or re.search("Non-2xx|Socket errors", report):
            sys.exit(f"requests to {self.proxy.argv[0]} failed:\n{report}")
        return Run(int(done[1]), int(received[1]), spent)

    def cpu_us_a_request(self, seconds: int) -> float:
        run = self.run(seconds)
        return run.cpu_seconds * 1e6 / run.requests


def compare(loads: dict[str, Load], rounds: int, seconds: int) -> dict[str, float]:
    """Prints and returns the median CPU time of each. They take turns, to share any noise."""
    costs: dict[str, list[float]] = {name: [] for name in loads}
    for _ in range(rounds):
        for name, load in loads.items():
            costs[name].append(load.cpu_us_a_request(seconds))
    for name, values in costs.items():
        print(f"{name}: {statistics.median(values):.1f} µs of CPU a hit "
              f"({min(values):.1f} to {max(values):.1f})")
    return {name: statistics.median(values) for name, values in costs.items()}


def add_round_options(parser: argparse.ArgumentParser, rounds: int = 5, seconds: int = 3) -> None:
    parser.add_argument("--rounds", type=positive, default=rounds, help=f"default: {rounds}")
    parser.add_argument("--seconds", type=positive, default=seconds,
                        help=f"of a round; default: {seconds}")
