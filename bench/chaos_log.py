"""Logs for bench/chaos. Each has a line a second, so the replay's speed is its rate."""

import gzip
import itertools
import random
import re
import time
from collections.abc import Iterator
from pathlib import Path

FIRST_SECOND = 1_700_000_000
CLIENTS = 1000
OBJECTS = 50_000
SQUID_TIME = re.compile(rb"^\d+\.\d+(?=\s)")
COMMON_TIME = re.compile(rb"\[\d+/\w+/\d+:[^]]*\]")


def generated(seed: int) -> Iterator[bytes]:
    """Endless. As on the web, a few objects are popular and most are small."""
    rng = random.Random(seed)
    ranks = range(OBJECTS)
    sizes = [min(round(rng.lognormvariate(8.7, 1.5)), 6_000_000) for _ in ranks]
    popularity = list(itertools.accumulate((rank + 1) ** -0.8 for rank in ranks))
    for second in itertools.count(FIRST_SECOND):
        rank, = rng.choices(ranks, cum_weights=popularity)
        yield (f"{second}.000 0 client-{rng.randrange(CLIENTS)} TCP_MISS/200 {sizes[rank]} "
               f"GET http://www.example/{rank} - HIER_DIRECT/- -\n").encode()


def retimed(path: Path) -> Iterator[bytes]:
    """Without the log's nights and weekends, in which a fault would meet no request."""
    with path.open("rb") as file:
        lines = gzip.GzipFile(fileobj=file) if file.peek(2).startswith(b"\x1f\x8b") else file
        for second, line in enumerate(lines, FIRST_SECOND):
            if SQUID_TIME.match(line):
                yield SQUID_TIME.sub(b"%d.000" % second, line)
            else:
                date = time.strftime("[%d/%b/%Y:%H:%M:%S +0000]", time.gmtime(second))
                yield COMMON_TIME.sub(date.encode(), line, count=1)
