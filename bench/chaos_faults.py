"""The faults of bench/chaos: when they come, doing them, and which errors they excuse."""

import random
import re
import threading
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any

from rig import harness

REDIS = "redis"
# Dealt again and again in a random order, so that a short run meets every kind.
DECK = [("kill", "node")] * 5 + [("freeze", "node")] * 5 + [("kill", REDIS), ("freeze", REDIS)]
MEAN_GAP_SECONDS = 1.5
# From below a peer's deadline to beyond the time after which a silent node is left out.
FAULT_SECONDS = (0.2, 6.0)
# Between two faults of one victim. It keeps their spells of errors apart.
REST_SECONDS = 2.0
ROUNDING_MS = 2

Outage = tuple[float, float]  # From a kill until the node is ready again, by the wall clock.


@dataclass(frozen=True)
class Fault:
    at: float  # Seconds into the replay.
    action: str
    victim: str
    seconds: float


def schedule(seed: int, names: list[str]) -> Iterator[Fault]:
    """Endless. Faults overlap, but not those of one victim."""
    rng = random.Random(seed)
    free_at: dict[str, float] = defaultdict(float)
    now = 0.0
    while True:
        for action, kind in rng.sample(DECK, len(DECK)):
            victim = REDIS if kind == REDIS else rng.choice(names)
            now = max(now + rng.expovariate(1 / MEAN_GAP_SECONDS), free_at[victim])
            fault = Fault(now, action, victim, rng.uniform(*FAULT_SECONDS))
            free_at[victim] = now + fault.seconds + REST_SECONDS
            yield fault


def is_excused(spell: dict[str, Any], outages_ms: list[Outage]) -> bool:
    """Whether these errors of a node were connections that broke while it was dead."""
    return spell["status"] in (0, 200) and any(
        killed - ROUNDING_MS <= spell["first_end_ms"]
        and spell["last_start_ms"] <= back + ROUNDING_MS
        for killed, back in outages_ms)


class Havoc:
    """Does the faults, and keeps the counts that a kill would wipe out."""

    def __init__(self, group: harness.Group) -> None:
        self.done: list[Fault] = []
        self.outages_ms: dict[str, list[Outage]] = {name: [] for name in group.nodes}
        self._group = group
        self._saved: list[Counter[str]] = []
        self._turns = {victim: threading.Lock() for victim in [REDIS, *group.nodes]}

    def run(self, faults: Iterator[Fault], ended: Future[Any]) -> None:
        """Returns when every victim is back."""
        over = threading.Event()
        ended.add_done_callback(lambda _: over.set())
        started = time.monotonic()
        runs = []
        for fault in faults:
            if over.wait(max(started + fault.at - time.monotonic(), 0)):
                break
            self.done.append(fault)
            runs.append(harness.in_background(self._inflict, fault))
        for run in runs:
            run.result()

    def counts(self) -> Counter[str]:
        """The nodes' metrics and Redis's commands, summed over all their lives."""
        living = [self._redis_counts(), *(Counter(node.metrics()) for node in self._group)]
        return sum(self._saved + living, Counter[str]())

    def _inflict(self, fault: Fault) -> None:
        victim = self._group.redis if fault.victim == REDIS else self._group[fault.victim]
        with self._turns[fault.victim]:
            assert victim.running, f"{fault.victim} ended by itself:\n{victim.stderr[-2000:]}"
            if fault.action == "freeze":
                with victim.frozen():
                    time.sleep(fault.seconds)
            elif fault.victim == REDIS:
                self._kill_redis(fault.seconds)
            else:
                self._kill_node(fault.victim, fault.seconds)

    def _kill_redis(self, seconds: float) -> None:
        redis = self._group.redis
        redis.command("CLIENT", "PAUSE", 60_000, "WRITE")  # No PUBLISH may follow the count.
        self._saved.append(self._redis_counts())
        redis.kill()
        time.sleep(seconds)
        redis.start()

    def _kill_node(self, name: str, seconds: float) -> None:
        node = self._group[name]
        self._saved.append(Counter(node.metrics()))
        killed_ms = time.time() * 1000
        node.kill()
        time.sleep(seconds)
        node.start()
        self.outages_ms[name].append((killed_ms, time.time() * 1000))

    def _redis_counts(self) -> Counter[str]:
        stats = self._group.redis.command("INFO", "commandstats").decode()
        return Counter({f"redis_{command}": int(calls)
                        for command, calls in re.findall(r"cmdstat_(\w+):calls=(\d+)", stats)})
