"""The CPU time of hits and misses, beside all four rivals."""

import itertools
import sys
from collections import defaultdict
from statistics import mean

import batches
import load
from race_results import COPSE, RIVALS, Result
from race_track import Track
from rig import KIB, MIB

UNIT = "µs of CPU"
ENDLESS = 10 ** 12  # URLs, so that none comes twice.
RECENT = 5000  # Of the misses: so few fit every cache many times over.
SAMPLE = 100
LEAST_STORED = 0.95
ROOM_FOR_A_HEAD = KIB


def name_of(size: int) -> str:
    return f"{size // MIB} MiB" if size >= MIB else f"{size // KIB} KiB"


def cost_of(run: load.Run, size: int) -> float:
    if run.received_bytes < run.requests * size:
        sys.exit(f"{run.requests} replies of {size} bytes came to only {run.received_bytes}")
    # Large replies that were under way at the end have cost their part too.
    return run.cpu_seconds * 1e6 / max(run.requests, run.received_bytes / (size + ROOM_FOR_A_HEAD))


def hits(track: Track, size: int, objects: int, most_ratio: float) -> list[Result]:
    def cost(name: str, work: load.Load) -> float:
        with track.only_hits(name):
            return cost_of(work.run(track.options.seconds), size)

    loads = {name: track.warmed(proxy, size, objects)
             for name, proxy in track.proxies(*RIVALS).items()}
    return [Result(f"Hit of {name_of(size)}", UNIT, track.take_turns(loads, cost), most_ratio)]


def share_stored(track: Track, work: load.Load, requests: int, size: int) -> float:
    """Asks again for a sample of the run's last URLs. wrk skips the first as it starts."""
    recent = range(max(2, requests - RECENT), requests)
    urls = [f"{work.prefix}{place * load.STEP % work.count}"
            for place in recent[::max(1, len(recent) // SAMPLE)]]
    reached_origin = track.origin_counter()
    batches.fetch(work.proxy, urls, size, 1)
    return max(0, 1 - reached_origin() / len(urls))


def misses(track: Track, size: int, most_ratio: float) -> list[Result]:
    turns = itertools.count()
    stored = defaultdict(list)

    def cost(name: str, proxy: load.Proxy) -> float:
        work = load.Load(proxy, track.prefix(size, f"miss{next(turns)}"), ENDLESS)
        reached_origin = track.origin_counter()
        run = work.run(track.options.seconds)
        if (count := reached_origin()) < run.requests:
            sys.exit(f"of {run.requests} misses at {name}, only {count} reached the origin")
        track.wait_for_quiet_origin()
        stored[name].append(share_stored(track, work, run.requests, size))
        return cost_of(run, size)

    figures = track.take_turns(track.proxies(*RIVALS), cost)
    shares = ", ".join(f"{name} {mean(values):.0%}" for name, values in stored.items())
    faults = [] if mean(stored[COPSE]) >= LEAST_STORED else ["Copse stored too few of them"]
    return [Result(f"Miss of {name_of(size)}", UNIT, figures, most_ratio,
                   note=f"the share that was stored is {shares}", faults=faults)]
