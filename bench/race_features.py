"""Copse beside itself: what peers, a group, the access log and a full cache cost."""

import itertools
import sys
import time
from functools import partial
from statistics import median

import batches
import load
from race_requests import UNIT
from race_results import Result
from race_track import MEMORY, Track
from rig import KIB, harness

LOG_FORMATS = ("squid", "combined", "json")
MOST_WITH_GROUP = 1.05
MOST_WITH_LOG = 1.10
MOST_AMONG_MANY = 1.25
MOST_FOR_PEER_HIT = 1.0

OVER_A_TALLY = 2000  # More objects than a worker's tally has slots, so every hit is sent on.
FEW = 1000
SLOWEST_FILL = 1000  # Objects a second.
FETCHES_A_SECOND = 4000  # Of --seconds.
NEWS_SECONDS = 0.5  # For a peer to hear of new copies, which are announced every 0.1 s.
LEAST_AS_INTENDED = 0.99


def peer_hits(track: Track) -> list[Result]:
    asker, holder = track.pair()
    size, count, turns = 16 * KIB, FETCHES_A_SECOND * track.options.seconds, itertools.count()

    def cost(name: str, is_held: bool) -> float:
        urls = batches.numbered(track.prefix(size, f"turn{next(turns)}"), count)
        if is_held:
            batches.fetch(holder, urls, size)
        time.sleep(NEWS_SECONDS)
        reached_origin, before = track.origin_counter(), load.cpu_seconds(asker.pid)
        batches.fetch(asker, urls, size)
        spent, missed = load.cpu_seconds(asker.pid) - before, reached_origin()
        if (count - missed if is_held else missed) < LEAST_AS_INTENDED * count:
            sys.exit(f"{name}: {missed} of {count} requests reached the origin")
        return spent * 1e6 / count

    figures = track.take_turns({"A peer hit": True, "A miss": False}, cost)
    return [Result("Peer hit of 16 KiB", UNIT, figures, MOST_FOR_PEER_HIT)]


def beside_a_plain_node(track: Track, nodes: dict[str, harness.Node], plain: str,
                        most_ratio: float) -> list[Result]:
    """All at once on one core: taking turns, they would differ more by noise than by design."""
    nodes = {**nodes, plain: track.node("plain")}
    runs = [partial(track.warmed(node, KIB, OVER_A_TALLY).cpu_us_a_request,
                    2 * track.options.seconds) for node in nodes.values()]
    with track.only_hits("a node"):
        rounds = [dict(zip(nodes, harness.together(*runs))) for _ in range(track.options.rounds)]
    base = median(costs[plain] for costs in rounds)
    # Only figures of the same round have shared their noise, so the ratios' median counts.
    ratios = {title: median(costs[title] / costs[plain] for costs in rounds) for title in nodes}
    return [Result(title, UNIT, {title: ratio * base, plain: base}, most_ratio)
            for title, ratio in ratios.items() if title != plain]


def group(track: Track) -> list[Result]:
    member, _ = track.pair()
    return beside_a_plain_node(track, {"Hit in a group": member}, "Alone", MOST_WITH_GROUP)


def access_log(track: Track) -> list[Result]:
    nodes = {f"Hit with the `{name}` log":
             track.node(name, {"access_log": "access.log", "access_log_format": name})
             for name in LOG_FORMATS}
    results = beside_a_plain_node(track, nodes, "No log", MOST_WITH_LOG)
    for result in results:
        if nodes[result.title].metric("copse_access_log_lost_lines_total") > 0:
            result.faults.append("lines were lost")
    return results


def filled(track: Track, name: str, count: int) -> load.Load:
    node = track.node(name, {"cache.memory": MEMORY + 2 * KIB * track.options.objects})
    work = load.Load(node, track.prefix(KIB, "hit"), count)
    patience = count // SLOWEST_FILL + 30
    with work.running(patience):
        harness.eventually(lambda: node.metric("copse_cache_objects") >= count,
                           "the cache to fill", patience)
    track.wait_for_quiet_origin()
    return work


def many_objects(track: Track) -> list[Result]:
    def cost(name: str, work: load.Load) -> float:
        with track.only_hits(name):
            return work.cpu_us_a_request(track.options.seconds)

    title = f"Hit among {track.options.objects:,} objects"
    loads = {title: filled(track, "many", track.options.objects),
             f"Among {FEW:,}": filled(track, "few", FEW)}
    return [Result(title, UNIT, track.take_turns(loads, cost), MOST_AMONG_MANY)]
