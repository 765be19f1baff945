"""Short ways to say what an origin answers. Fields are written as lines, "Name: value"."""

import re
import threading
import time

from harness import PATIENCE, eventually, in_background
from harness.messages import parse_fields

NAME = "cache"
MAX_VARIANTS = 4
MAX_OBJECT = 16 << 20

FRESH = "Cache-Control: max-age=3600"
TAG = 'ETag: "1"'
# Stale on arrival, by an hour.
STALE = (FRESH, "Age: 7200")

DATE_FORMS = {
    "date": "%a, %d %b %Y %H:%M:%S GMT",
    "rfc850": "%A, %d-%b-%y %H:%M:%S GMT",
    "asctime": "%a %b %e %H:%M:%S %Y",
}


def cc(directives):
    return f"Cache-Control: {directives}"


def fields(lines):
    """In a value, {date-60} is a minute ago, and so on for the other DATE_FORMS."""
    now = time.time()

    def date(match):
        return time.strftime(DATE_FORMS[match[1]], time.gmtime(now + int(match[2])))
    return parse_fields(re.sub(r"\{(\w+)([-+]\d+)\}", date, line) for line in lines)


def says(*lines, status=200, body="one"):
    return lambda exchange: exchange.respond(body, fields(lines), status)


def unchanged(*lines):
    return says(*lines, status=304)


def echoes(name, *lines):
    """The body is the request's field of that name."""
    return lambda exchange: exchange.respond(exchange.request[name] or "none", fields(lines))


def hangs_up(exchange):
    exchange.hang_up()


class Gate(threading.Event):
    """Holds answers back until it is set."""

    def before(self, answer):
        def script(exchange):
            exchange.wait(self)
            answer(exchange)
        return script

    def within(self, body, at, *lines):
        """Sends the head and the first `at` bytes at once."""
        def script(exchange):
            exchange.send_head(200, fields([*lines, f"Content-Length: {len(body)}"]))
            exchange.send(body[:at])
            exchange.wait(self)
            exchange.send(body[at:])
        return script


def verdict(response):
    """The parameters of the node's member of Cache-Status."""
    name, _, parameters = response["Cache-Status"].split(", ")[-1].partition("; ")
    assert name == NAME
    return parameters


def results(futures):
    return [future.result(PATIENCE) for future in futures]


class Resource:
    def __init__(self, proxy, origin, path, answers):
        self.proxy = proxy
        self.origin = origin
        self.path = path
        self._answers = list(answers)
        self._lock = threading.Lock()
        self.url = origin.script(path, self._answer)

    def _answer(self, exchange):
        with self._lock:
            answer = self._answers.pop(0) if len(self._answers) > 1 else self._answers[0]
        answer(exchange)

    @property
    def seen(self):
        """The requests that reached the origin."""
        return self.origin.requests_for(self.path)

    def request(self, method, *lines, body=None):
        return self.proxy.request(method, self.url, fields(lines), body)

    def get(self, *lines):
        return self.request("GET", *lines)

    def primed(self, *lines):
        """Itself, after a first request."""
        assert self.get(*lines).whole
        return self

    def is_hit(self, *lines):
        """Whether a request is answered without the origin. Cache-Status must agree."""
        before = len(self.seen)
        response = self.get(*lines)
        hit = len(self.seen) == before
        assert response.whole and verdict(response).startswith("hit") == hit
        return hit

    def wait_until_seen(self, count):
        eventually(lambda: len(self.seen) >= count, f"{count} requests at the origin")

    def lead(self, *lines):
        """Starts a request, and returns its future once it has reached the origin."""
        before = len(self.seen)
        future = in_background(self.get, *lines)
        self.wait_until_seen(before + 1)
        return future

    def follow(self, requests):
        """Starts a request for each list of lines, and returns their futures once all wait."""
        def waits():
            return self.proxy.metric("copse_shared_waits_total")
        expected = waits() + len(requests)
        futures = [in_background(self.get, *lines) for lines in requests]
        eventually(lambda: waits() >= expected, "the requests to wait for the fetch")
        return futures

    def begin(self, *lines, **options):
        """A client that has read a head, and that head."""
        client = self.proxy.connect(**options)
        client.send_request("GET", self.url, fields(lines))
        return client, client.read_head()
