"""nginx as an origin and as a rival, wrk as the clients, and the CPU time that they cause."""

import argparse
import contextlib
import getpass
import os
import re
import signal
import statistics
import subprocess
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from rig import harness, positive

CONNECTIONS = 64

NGINX = """
daemon off; user {user}; worker_processes 1; pid nginx.pid; error_log stderr;
events {{ worker_connections 1024; }}
http {{
    access_log off; sendfile on; tcp_nopush on; keepalive_requests 1000000000;
    client_body_temp_path temp; proxy_temp_path temp; fastcgi_temp_path temp;
    scgi_temp_path temp; uwsgi_temp_path temp;
    {outside}
    server {{ listen 127.0.0.1:{port}{tls}; {inside} }}
}}
"""

# The step is a prime, so each URL comes once a lap, and far from the one before.
WRK_SCRIPT = r"""
function init(args)
    before, count = "GET " .. args[1], tonumber(args[2])
    after = " HTTP/1.1\r\nHost: " .. args[1]:match("//([^/]+)") .. "\r\nAccept: */*\r\n\r\n"
    number = 0
end
function request()
    number = (number + 15485863) % count
    return before .. number .. after
end
"""


@contextlib.contextmanager
def on_core(index: int) -> Iterator[None]:
    """What is started in the block stays on one core: 0 is the proxy's, and -1 the clients'."""
    cores = sorted(os.sched_getaffinity(0))
    os.sched_setaffinity(0, {cores[index]})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


class Nginx(harness.Process):
    """One worker. `inside` goes into its server block, and `outside` before that."""

    def __init__(self, folder: Path, inside: str, outside: str = "",
                 identity: harness.pki.Identity | None = None) -> None:
        super().__init__(["nginx", "-e", "stderr", "-p", folder, "-c", "nginx.conf"], folder)
        self.port = harness.free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        tls = "" if identity is None else (
            f" ssl; ssl_certificate {identity.path}; ssl_certificate_key {identity.key_path}")
        (folder / "nginx.conf").write_text(NGINX.format(
            user=getpass.getuser(), port=self.port, tls=tls, inside=inside, outside=outside))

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
                           r"location ~ ^/(\d+)/ { try_files /$1 =404; }", identity=identity)
    for size in sizes:
        (folder / str(size)).write_bytes(harness.pattern(size))
    return origin


def cpu_seconds(pid: int) -> float:
    """In user and kernel mode, with all its threads and its children."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    own = (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
    return own + sum(cpu_seconds(int(child)) for child in children)


@dataclass
class Load:
    """Requests for `prefix` followed by each number below `count`, over and over."""
    proxy: harness.Node | Nginx
    prefix: str
    count: int

    @contextlib.contextmanager
    def running(self, seconds: int) -> Iterator["subprocess.Popen[str]"]:
        script = self.proxy.folder / "load.lua"
        script.write_text(WRK_SCRIPT)
        with on_core(-1):
            wrk = subprocess.Popen(
                ["wrk", "-t1", f"-c{CONNECTIONS}", f"-d{seconds}s", "-s", script, self.proxy.url,
                 "--", self.prefix, str(self.count)], stdout=subprocess.PIPE, text=True)
        with wrk:
            try:
                yield wrk
            finally:
                wrk.kill()

    def cpu_us_a_request(self, seconds: int) -> float:
        """Ends the command if any request fails."""
        before = cpu_seconds(self.proxy.pid)
        with self.running(seconds) as wrk:
            report = wrk.communicate()[0]
        spent = cpu_seconds(self.proxy.pid) - before
        done = re.search(r"([1-9]\d*) requests in", report)
        if not done or re.search("Non-2xx|Socket errors", report):
            sys.exit(f"requests to {self.proxy.argv[0]} failed:\n{report}")
        return spent * 1e6 / int(done[1])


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


def add_round_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--rounds", type=positive, default=5, help="default: 5")
    parser.add_argument("--seconds", type=positive, default=3, help="of a round; default: 3")
