"""The origin and the clients of bench/crash. A path is /KIND/SIZE/NAME."""

import random
import re
import threading
import time
from collections import Counter
from dataclasses import dataclass

from rig import KIB, MIB, harness, respond_with_file
from soak_site import bytes_named, in_chunks

# "file" has a validator and ranges, "bare" has neither, and "chunked" not even a length.
KINDS = ("file", "file", "bare", "chunked")
SIZES = {1: 10, 700: 30, 5 * KIB: 30, 40 * KIB: 20, 200 * KIB: 6, MIB + 1: 3, 5 * MIB + 1: 2}
CHANGING_PATHS = [f"/{kind}/{size}/changing-{number}"
                  for number, kind in enumerate(KINDS) for size in SIZES]


def size_of(path: str) -> int:
    return int(path.split("/")[2])


class Site:
    """Each response says in a field which version it is."""

    def __init__(self, origin: harness.Origin) -> None:
        self.url = origin.url
        self.versions: Counter[str] = Counter()
        origin.script("*", self._answer)

    def _answer(self, exchange: harness.Exchange) -> None:
        path = exchange.request.target
        version = self.versions[path]
        body = bytes_named(f"{path} {version}", size_of(path))
        fields = {"Cache-Control": "max-age=86400", "Version": version}
        if exchange.request.method == "POST":
            exchange.respond(status=204)
        elif path.startswith("/file/"):
            respond_with_file(exchange, body, {**fields, "ETag": f'"{version}"'})
        elif path.startswith("/chunked/"):
            exchange.respond(in_chunks(body) + harness.LAST_CHUNK,
                             {**fields, "Transfer-Encoding": "chunked"})
        else:
            exchange.respond(body, fields)


def is_right(path: str, response: harness.Response) -> bool:
    """As far as it goes, for a 200 or a 206."""
    right = bytes_named(f"{path} {response['Version']}", size_of(path))
    if response.status == 206:
        first, last = map(int, re.findall(r"\d+", response["Content-Range"] or "")[:2])
        right = right[first:last + 1]
    return response.body == right if response.whole else right.startswith(response.body)


@dataclass
class Receipt:
    """A client has had all of this version."""
    path: str
    version: int
    time: float


class Writer:
    """A client that makes the cache write, until the node is gone."""

    def __init__(self, site: Site, seed: int) -> None:
        self.receipts: list[Receipt] = []
        self.faults: list[str] = []
        self.checked = 0
        self._site = site
        self._random = random.Random(seed)

    def run(self, port: int, killed: threading.Event) -> None:
        visits = [self._new, self._new, self._changing]
        while not killed.wait(0.002):
            try:
                with harness.Client(port) as client:
                    self._random.choice(visits)(client, killed)
            except OSError as error:
                if not killed.is_set():
                    self.faults.append(f"before the kill: {error!r}")

    def _get(self, client: harness.Client, path: str, fields: dict[str, str]) -> bool:
        """Whether it came whole."""
        response = client.get(self._site.url(path), fields)
        self.checked += 1
        if response.status not in (200, 206):
            self.faults.append(f"{path}: status {response.status}")
        elif not is_right(path, response):
            self.faults.append(f"{path}: WRONG BYTES for {fields}, {response['Cache-Status']}")
        elif response.whole and "Range" not in fields:
            self.receipts.append(Receipt(path, int(response["Version"] or ""), time.monotonic()))
        return response.whole

    def _new(self, client: harness.Client, killed: threading.Event) -> None:
        size = self._random.choices(list(SIZES), list(SIZES.values()))[0]
        path = f"/{self._random.choice(KINDS)}/{size}/{self._random.getrandbits(64)}"
        if not self._get(client, path, {}) and not killed.is_set():
            self.faults.append(f"{path}: cut off before the kill")

    def _changing(self, client: harness.Client, _: threading.Event) -> None:
        """It may be cut off, as the slices of an old version cannot be completed."""
        path = self._random.choice(CHANGING_PATHS)
        fields = self._random.choice([{}, {"Cache-Control": "no-cache"}])
        if self._random.random() < 0.5:
            self._site.versions[path] += 1
        if self._random.random() < 0.2:
            client.request("POST", self._site.url(path), body="")
        if self._random.random() < 0.5:
            first, last = sorted(self._random.randrange(size_of(path)) for _ in range(2))
            fields["Range"] = f"bytes={first}-{last}"
        self._get(client, path, fields)
