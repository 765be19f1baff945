"""What each heat of the race runs on: an origin that counts, and proxies on equal terms."""

import argparse
import contextlib
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from statistics import median
from typing import TypeVar

import batches
import load
import rig
import rivals
from race_results import COPSE
from rig import GIB, KIB, MIB, harness

MEMORY = GIB
QUIET_SECONDS = 0.1
SIZES = (KIB, 16 * KIB, MIB)
SETTINGS = {"workers": 1, "access_log": "off", "cache.memory": MEMORY}

Runner = TypeVar("Runner")


class Track:
    """Proxies run on the first core, and all else on the last. The stack stops them."""

    def __init__(self, program: Path, folder: Path, options: argparse.Namespace,
                 stack: contextlib.ExitStack) -> None:
        self.program = program
        self.folder = folder
        self.options = options
        self.stack = stack
        with load.on_core(-1):
            self.origin = stack.enter_context(load.origin_of_sizes(folder / "origin", SIZES))

    def prefix(self, size: int, name: str) -> str:
        return f"{self.origin.url}/{size}/assets/{name}-"

    def node(self, name: str, settings: harness.node.Settings | None = None) -> harness.Node:
        own = {**SETTINGS, "connect_ports": [self.origin.port], **(settings or {})}
        with load.on_core(0):
            node = rig.start_node(self.program, self.folder / name, own, self.options.set)
        self.stack.callback(node.kill)
        return node

    def pair(self) -> tuple[harness.Node, harness.Node]:
        """A group, of which only the first node is on the proxies' core."""
        with load.on_core(-1):
            group = rig.start_group(self.program, self.folder / "pair", ["a", "b"], SETTINGS,
                                    self.options.set, self.stack)
        load.move_to_core(group["a"].pid, 0)
        return group["a"], group["b"]

    def proxies(self, *names: str) -> dict[str, load.Proxy]:
        """Copse, and the rivals of these names."""
        return {COPSE: self.node("copse"), **{name: self._rival(name) for name in names}}

    def _rival(self, name: str) -> load.Proxy:
        folder = self.folder / name.lower().replace(" ", "-")
        makers: dict[str, Callable[[], rivals.Rival | load.Nginx]] = {
            "Squid": lambda: rivals.Squid(folder, MEMORY),
            "Traffic Server": lambda: rivals.TrafficServer(folder, MEMORY),
            "Varnish": lambda: rivals.Varnish(folder, MEMORY, self.origin),
            "nginx": lambda: rivals.nginx(folder, MEMORY, self.origin)}
        with load.on_core(0):
            rival = self.stack.enter_context(makers[name]())
        batches.fetch(rival, [self.prefix(KIB, "first")], KIB, 1)
        load.move_to_core(rival.pid, 0)  # Traffic Server's threads choose their own cores.
        return rival

    def origin_counter(self) -> Callable[[], int]:
        """Call the result once, for the requests that have reached the origin since."""
        before = load.requests_answered(self.origin)
        return lambda: load.requests_answered(self.origin) - before - 1

    def wait_for_quiet_origin(self) -> None:
        """A proxy goes on with the requests that wrk left behind."""
        def is_quiet() -> bool:
            reached_origin = self.origin_counter()
            time.sleep(QUIET_SECONDS)
            return reached_origin() == 0

        harness.eventually(is_quiet, "the requests to the origin to end")

    @contextlib.contextmanager
    def only_hits(self, whose: str) -> Iterator[None]:
        """Ends the command if the block causes a request to the origin."""
        reached_origin = self.origin_counter()
        yield
        if count := reached_origin():
            sys.exit(f"{whose} sent {count} requests to the origin that should have been hits")

    def warmed(self, proxy: load.Proxy, size: int, count: int) -> load.Load:
        """A load that will only hit. Some caches take an object into memory at its second use."""
        work = load.Load(proxy, self.prefix(size, "hit"), count)
        for _ in range(2):
            batches.fetch(proxy, batches.numbered(work.prefix, count), size, 1)
        return work

    def take_turns(self, runners: Mapping[str, Runner],
                   cost: Callable[[str, Runner], float]) -> dict[str, float]:
        """The median of each. All run in every round, so that they share the machine's noise."""
        rounds = [{name: cost(name, runner) for name, runner in runners.items()}
                  for _ in range(self.options.rounds)]
        return {name: median(costs[name] for costs in rounds) for name in runners}
