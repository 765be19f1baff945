"""A document that is hot in a group: its origin, and clients that keep asking for it."""

import threading
import time
from collections.abc import Iterable

from .client import Client
from .messages import FieldsLike, Response
from .node import Node
from .origin import Exchange, Origin
from .waiting import PATIENCE, in_background


class Document:
    """Its body is its version and the values of the fields that it varies on."""

    def __init__(self, origin: Origin, path: str, lifetime: int, vary: str | None = None) -> None:
        self.version = 1
        self.cache_control = f"max-age={lifetime}"
        self.asked: list[float] = []  # When the origin was, by time.monotonic().
        self._vary = vary
        self.url = origin.script(path, self._answer)

    def _answer(self, exchange: Exchange) -> None:
        self.asked.append(time.monotonic())
        body = str(self.version)
        fields = {"Cache-Control": self.cache_control}
        if self._vary:
            fields["Vary"] = self._vary
            body += exchange.request[self._vary]
        fields["ETag"] = f'"{body}"'
        unchanged = exchange.request.fields.get("If-None-Match") == fields["ETag"]
        exchange.respond(body, fields, 304 if unchanged else 200)

    def asked_since(self, moment: float) -> int:
        return sum(at >= moment for at in self.asked)


class Crowd:
    """While it is entered, asks each node for the URL `rate` times a second."""

    def __init__(self, nodes: Iterable[Node], url: str, fields: FieldsLike = (),
                 rate: float = 10) -> None:
        self.answers: list[tuple[float, Response]] = []  # With the time of each request.
        self._nodes = list(nodes)
        self._url = url
        self._fields = fields
        self._pause = 1 / rate / len(self._nodes)
        self._over = threading.Event()

    def __enter__(self) -> "Crowd":
        self._done = in_background(self._run)
        return self

    def __exit__(self, *_: object) -> None:
        self._over.set()
        self._done.result(PATIENCE)

    def _run(self) -> None:
        clients = [Client(node.port, node.host) for node in self._nodes]
        try:
            while True:
                for client in clients:
                    if self._over.wait(self._pause):
                        return
                    self.answers.append((time.monotonic(),
                                         client.request("GET", self._url, self._fields)))
        finally:
            for client in clients:
                client.close()

    def since(self, moment: float) -> list[Response]:
        return [response for at, response in list(self.answers) if at >= moment]


def follows_a_primary(node: Node) -> bool:
    """Whether it keeps any document fresh by a strategy other than revalidating for itself."""
    figures = node.metrics()
    return any(figures[f'copse_strategy_documents{{strategy="{name}"}}']
               for name in ("invalidate", "update-top", "update"))
