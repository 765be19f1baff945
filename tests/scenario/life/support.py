"""Work that is under way while a node gets a signal."""

import contextlib
import itertools
import threading

from harness import PATIENCE, eventually, in_background, pattern


class HeldDownload:
    """A response of which half has reached the client. Nobody could fetch the rest elsewhere."""

    BODY = pattern(20_000)

    def __init__(self, proxy, origin, path="/held", fields=()):
        self._release = threading.Event()
        self.url = origin.script(path, self._send)
        self.client = proxy.connect()
        self.client.send_request("GET", self.url, fields)
        self._head = self.client.read_head()

    def _send(self, exchange):
        exchange.send_head(200, {"Content-Length": len(self.BODY), "Cache-Control": "max-age=60"})
        exchange.send(self.BODY[:10_000])
        exchange.wait(self._release)
        exchange.send(self.BODY[10_000:])

    def finishes(self):
        self._release.set()
        response = self.client.read_body(self._head)
        return response.whole and response.body == self.BODY


def open_tunnel(proxy, server, fields=()):
    client = proxy.connect()
    assert client.request("CONNECT", server.authority, fields).status == 200
    return client


def echoes(tunnel):
    tunnel.send("x")
    return tunnel.read_some() == b"x"


@contextlib.contextmanager
def traffic(proxies, origin, fields=()):
    """Hits, peer hits and misses on lasting connections, of which none may fail.

    Yields a function that waits until each connection has had a few more answers.
    """
    origin.serve("*")
    stop = threading.Event()
    answers = [0] * (2 * len(proxies))

    def browse(number, client):
        for turn in itertools.count():
            path = f"/page-{turn}" if turn % 2 else "/popular"
            response = client.get(origin.url(path), fields)
            assert (response.status, response.body) == (200, b"hello")
            answers[number] += 1
            if stop.is_set():
                return

    browsers = [in_background(browse, number, proxy.connect())
                for number, proxy in enumerate(2 * proxies)]

    def flows():
        before = list(answers)
        eventually(lambda: any(browser.done() for browser in browsers)
                   or all(now >= then + 4 for now, then in zip(answers, before)), "answers")

    try:
        flows()
        yield flows
    finally:
        stop.set()
        for browser in browsers:
            browser.result(PATIENCE)
