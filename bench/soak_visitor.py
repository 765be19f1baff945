"""One client of the soak: it does one thing after another, and checks all that comes back."""

import random
import re
import select
import threading
import time
from collections import Counter

from rig import KIB, MIB, harness
from soak_site import LARGEST_BODY, body_of, in_chunks, receipt_of

SMALL_SIZES = (1, 300, 2 * KIB, 5 * KIB, 9 * KIB, 20 * KIB, 60 * KIB, 150 * KIB)
LARGE_SIZES = (300 * KIB, MIB + 1, 3 * MIB // 2, 6 * MIB, LARGEST_BODY)
SLICED_SIZES = (3 * MIB, 5 * MIB + 1, 7 * MIB - 1)


class WrongAnswer(Exception):
    pass


def expect(condition: bool, complaint: str) -> None:
    if not condition:
        raise WrongAnswer(complaint)


class Visitor:
    def __init__(self, seed: int, ports: list[int], site: harness.Origin,
                 echo: harness.Origin, dead_ports: list[int]) -> None:
        self.done: Counter[str] = Counter()
        self.faults: list[str] = []
        self._random = random.Random(seed)
        self._ports = ports
        self._site = site
        self._echo = echo
        self._dead_ports = dead_ports
        self._kept: harness.Client | None = None
        self._path = ""

    def run(self, stop: threading.Event, pause: float) -> None:
        weights = {self.popular: 40, self.new: 8, self.shared: 3, self.revalidated: 10,
                   self.varied: 8, self.ranged: 6, self.chunked: 5, self.large: 1, self.upload: 3,
                   self.tunnel: 2, self.pipelined: 2, self.aborted: 5, self.aborted_upload: 1,
                   self.slow: 1, self.failing: 6, self.unreachable: 1, self.sliced: 3,
                   self.sliced_and_left: 1}
        while not stop.wait(pause):
            visit = self._random.choices(list(weights), list(weights.values()))[0]
            try:
                visit()
            except Exception as error:  # Whatever it is, the run must fail and say so.
                self.faults.append(f"{visit.__name__} {self._path}: {error!r}")
                self._hang_up()
            self.done[visit.__name__] += 1
        self._hang_up()

    def _connect(self, receive_buffer: int | None = None) -> harness.Client:
        return harness.Client(self._random.choice(self._ports), receive_buffer=receive_buffer)

    def _hang_up(self) -> None:
        if self._kept:
            self._kept.close()
        self._kept = None

    def _pick(self, kind: str, names: int, sizes: tuple[int, ...] = SMALL_SIZES) -> str:
        """Low names are asked for most."""
        name = int(names ** self._random.random())
        self._path = f"/{kind}/{sizes[name % len(sizes)]}/{name}"
        return self._path

    def _check(self, path: str, response: harness.Response, flavour: str = "") -> None:
        may_fail = path.startswith("/flaky/")
        if may_fail and response.status in (502, 503, 504):
            return
        told = f"status {response.status}, {len(response.body)} bytes, {response['Cache-Status']}"
        expect(response.status in (200, 206), f"refused: {told}")
        right = body_of(path, flavour, response["ETag"] or "")
        if response.status == 206:
            first, last, size = map(int, re.findall(r"\d+", response["Content-Range"] or ""))
            expect(size == len(right), f"wrong size in Content-Range: {told}")
            right = right[first:last + 1]
        if response.whole:
            expect(response.body == right, f"WRONG BODY: {told}")
            self.done["bodies checked"] += 1
        else:
            expect(right.startswith(response.body), f"WRONG BODY, cut off: {told}")
            # Slices of an old version cannot be completed.
            expect(may_fail or path.startswith("/shifting/"), f"cut off: {told}")

    def _get(self, path: str, fields: dict[str, str] | None = None) -> harness.Response:
        self._kept = self._kept or self._connect()
        response = self._kept.get(self._site.url(path), fields or {})
        self._check(path, response, (fields or {}).get("Flavour", ""))
        if not response.whole or response["Connection"] == "close" or self._random.random() < 0.1:
            self._hang_up()
        return response

    def popular(self) -> None:
        self._get(self._pick("plain", 2000))

    def new(self) -> None:
        self._get(self._pick("plain", 10 ** 12))

    def chunked(self) -> None:
        self._get(self._pick("chunked", 500))

    def large(self) -> None:
        self._get(self._pick(self._random.choice(["plain", "chunked", "private"]), 40, LARGE_SIZES))

    def revalidated(self) -> None:
        fields = self._random.choice([{}, {}, {"Cache-Control": "no-cache"}])
        self._get(self._pick(self._random.choice(["changing", "lazy"]), 30), fields)

    def varied(self) -> None:
        self._get(self._pick("vary", 20), {"Flavour": str(self._random.randrange(24))})

    def ranged(self) -> None:
        self._get_range(self._pick(self._random.choice(["plain", "chunked", "file"]), 500))

    def sliced(self) -> None:
        path = self._pick(self._random.choice(["file", "shifting"]), 30, SLICED_SIZES)
        if self._random.random() < 0.2:
            self._get(path)
        else:
            self._get_range(path)

    def sliced_and_left(self) -> None:
        path = self._pick(self._random.choice(["file", "shifting"]), 30, SLICED_SIZES)
        with self._connect(16 * KIB) as client:
            client.send_request("GET", self._site.url(path))
            client.read(self._random.randrange(2 * MIB))

    def _get_range(self, path: str) -> None:
        size = int(path.split("/")[2])
        first, last = sorted(self._random.randrange(size) for _ in range(2))
        response = self._get(path, {"Range": f"bytes={first}-{last}"})
        expect(response.status == 200 or
               response["Content-Range"] == f"bytes {first}-{last}/{size}", "another range came")

    def shared(self) -> None:
        """Several ask at once, and one of them leaves."""
        kind = self._random.choice(["slow", "slow", "vary", "private", "flaky"])
        path = self._pick(kind, 10 ** 12, SMALL_SIZES + LARGE_SIZES[:2])
        clients = {str(flavour): self._connect() for flavour in range(5)}
        try:
            for flavour, client in clients.items():
                client.send_request("GET", self._site.url(path), {"Flavour": flavour})
            clients.pop(self._random.choice(list(clients))).reset()
            for flavour, client in clients.items():
                self._check(path, client.read_response(), flavour)
        finally:
            for client in clients.values():
                client.close()

    def pipelined(self) -> None:
        paths = [self._pick("plain", 2000) for _ in range(4)]
        with self._connect() as client:
            for path in paths:
                client.send_request("GET", self._site.url(path))
            for path in paths:
                self._check(path, client.read_response())

    def upload(self) -> None:
        """Which also purges the URL."""
        url = self._site.url(self._pick("plain", 2000))
        body = self._random.randbytes(self._random.choice(SMALL_SIZES + LARGE_SIZES[:1]))
        with self._connect() as client:
            if self._random.random() < 0.5:
                response = client.request("POST", url, body=body)
            else:
                response = client.request("POST", url, {"Transfer-Encoding": "chunked"},
                                          in_chunks(body) + harness.LAST_CHUNK)
        expect(response.body == receipt_of(body), f"WRONG UPLOAD: status {response.status}")

    def tunnel(self) -> None:
        self._path = ""
        with self._connect() as client:
            status = client.request("CONNECT", self._echo.authority).status
            expect(status == 200, f"refused: status {status}")
            for _ in range(3):
                data = self._random.randbytes(self._random.randint(1, 40 * KIB))
                client.send(data)
                expect(client.read(len(data)) == data, "WRONG BYTES in a tunnel")
            client.send("last words")
            if self._random.random() < 0.5:
                client.reset()
            else:
                client.half_close()
                expect(client.read_to_end() == b"last words", "WRONG BYTES after a half-close")

    def aborted(self) -> None:
        kind = self._random.choice(["plain", "slow", "chunked", "private", "flaky"])
        url = self._site.url(self._pick(kind, 200, SMALL_SIZES + LARGE_SIZES[:3]))
        head = harness.head(f"GET {url} HTTP/1.1", {"Host": self._site.authority})
        with self._connect(4 * KIB) as client:
            if self._random.random() < 0.2:
                client.send(head[:self._random.randrange(len(head))])
            else:
                client.send(head)
                client.read(self._random.choice([0, 1]))
            if self._random.random() < 0.5:
                client.reset()

    def aborted_upload(self) -> None:
        with self._connect() as client:
            client.send_request("POST", self._site.url(self._pick("plain", 2000)),
                                {"Content-Length": MIB}, bytes(self._random.choice(SMALL_SIZES)))

    def slow(self) -> None:
        path = self._pick(self._random.choice(["plain", "private"]), 40, LARGE_SIZES[:3])
        with self._connect(16 * KIB) as client:
            client.send_request("GET", self._site.url(path))
            response = client.read_head()
            time.sleep(self._random.uniform(0.05, 0.5))
            self._check(path, client.read_body(response))

    def failing(self) -> None:
        path = self._pick("flaky", 300)
        with self._connect() as client:
            try:
                response = client.get(self._site.url(path))
            except ConnectionError:
                return  # A reset that ends a cut-off body may overtake its head.
            self._check(path, response)

    def unreachable(self) -> None:
        """Leaves if the proxy is still trying to connect."""
        self._path = f"/{self._random.random()}"
        with self._connect() as client:
            port = self._random.choice(self._dead_ports)
            client.send_request("GET", f"http://127.0.0.1:{port}{self._path}")
            if select.select([client.socket], [], [], 0.05)[0]:
                status = client.read_response().status
                expect(status in (502, 503, 504), f"status {status} from a dead origin")
            client.reset()
