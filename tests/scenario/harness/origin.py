"""An origin server whose every answer is a function of the test, run on its own thread."""

import socket
import ssl
import threading
import time
from collections.abc import Callable
from http.client import responses

from .messages import Fields, FieldsLike, Request, Stream, head
from .ports import authority
from .waiting import PATIENCE

CACHEABLE = (("Cache-Control", "max-age=3600"),)


class Exchange:
    """What a script is handed. When it returns, the connection stays open for the next request."""

    def __init__(self, stream: Stream, request: Request, closing: threading.Event) -> None:
        self.stream = stream
        self.request = request
        self.ended = False
        self._closing = closing
        self._body_unread = request.fields.frames_a_body()
        request.whole = not self._body_unread

    def read_body(self) -> bytes:
        """Fills in the request's body. Until then the sender meets back-pressure."""
        if self._body_unread:
            self._body_unread = False
            self.stream.read_body_of(self.request)
        return self.request.body

    def send(self, *parts: str | bytes) -> None:
        self.stream.send(*parts)

    def send_head(self, status: int = 200, fields: FieldsLike = ()) -> None:
        """Adds nothing to the fields."""
        self.send(head(f"HTTP/1.1 {status} {responses.get(status, 'Unknown')}", fields))

    def respond(self, body: str | bytes = b"", fields: FieldsLike = (), status: int = 200) -> None:
        """Reads the request's body and answers. Adds Content-Length unless `fields` frame it."""
        self.read_body()
        fields = Fields(fields)
        may_have_body = status not in (204, 304)
        if may_have_body and not fields.frames_a_body():
            fields.append(("Content-Length", str(len(body))))
        self.send_head(status, fields)
        if may_have_body and self.request.method != "HEAD":
            self.send(body)

    def wait(self, event: threading.Event) -> None:
        """Holds the script until the event is set, or abandons it when the test ends."""
        while not event.wait(0.02):
            if self._closing.is_set():
                raise ConnectionAbortedError

    def stall(self) -> None:
        """Neither reads nor writes until the test ends."""
        self._closing.wait()
        raise ConnectionAbortedError

    def hang_up(self) -> None:
        self.ended = True
        self.stream.close()

    def reset(self) -> None:
        self.ended = True
        self.stream.reset()


Script = Callable[[Exchange], None]


class Origin:
    """Records each request when its head arrives. A path without a script gets a 404.

    With `raw`, it speaks no HTTP and hands each connection to that function: the far end of a
    tunnel. With `tls`, it is an https origin. A failed assertion in a script fails the test when
    the origin is closed.
    """

    def __init__(self, host: str = "127.0.0.1", port: int = 0,
                 raw: Callable[[Stream], None] | None = None,
                 tls: ssl.SSLContext | None = None) -> None:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self._listener = socket.create_server((host, port), family=family, backlog=1024)
        self.host = host
        self.port: int = self._listener.getsockname()[1]
        self.authority = authority(host, self.port)
        self.requests: list[Request] = []
        self.tls = tls  # May be replaced, for later connections.
        self._raw = raw
        self._scripts: dict[str, Script] = {}
        self._connections: list[tuple[Stream, threading.Thread]] = []
        self._failures: list[BaseException] = []
        self._closing = threading.Event()
        self._acceptor = threading.Thread(target=self._accept, daemon=True)
        self._acceptor.start()

    def url(self, path: str = "/", host: str | None = None) -> str:
        scheme = "https" if self.tls else "http"
        return f"{scheme}://{authority(host or self.host, self.port)}{path}"

    def script(self, path: str, script: Script) -> str:
        """Answers `path`, with any query, by the script; "*" is every other. Returns the URL."""
        self._scripts[path] = script
        return self.url("/" if path == "*" else path)

    def route(self, path: str) -> Callable[[Script], str]:
        """script() as a decorator: the decorated name becomes the URL."""
        return lambda script: self.script(path, script)

    def serve(self, path: str, body: str | bytes = b"hello", fields: FieldsLike = CACHEABLE,
              status: int = 200) -> str:
        """Always gives the same answer, by default one that is fresh for an hour."""
        fields = Fields(fields)
        return self.script(path, lambda exchange: exchange.respond(body, fields, status))

    def requests_for(self, path_or_url: str) -> list[Request]:
        """A path without a query counts whatever the query."""
        path = path_or_url.removeprefix(self.url(""))
        return [r for r in list(self.requests) if path in (r.target, r.target.partition("?")[0])]

    def count(self, path_or_url: str) -> int:
        return len(self.requests_for(path_or_url))

    @property
    def connections(self) -> int:
        """How many it has accepted."""
        return len(self._connections)

    @property
    def open_connections(self) -> int:
        return sum(stream.socket.fileno() >= 0 for stream, _ in list(self._connections))

    def drop_connections(self) -> None:
        for stream, _ in list(self._connections):
            stream.interrupt()

    def close(self) -> None:
        if self._closing.is_set():
            return
        self._closing.set()
        self._listener.shutdown(socket.SHUT_RDWR)
        self._acceptor.join()
        self._listener.close()
        self.drop_connections()
        deadline = time.monotonic() + PATIENCE
        for _, thread in self._connections:
            thread.join(max(deadline - time.monotonic(), 0))
        if self._failures:
            raise self._failures[0]

    def _accept(self) -> None:
        while True:
            try:
                stream = Stream(self._listener.accept()[0])
            except OSError:
                return
            if self.tls:
                try:
                    stream.socket = self.tls.wrap_socket(stream.socket, server_side=True,
                                                         do_handshake_on_connect=False)
                except OSError:
                    continue  # The other end has left already.
            thread = threading.Thread(target=self._run, args=(stream, self.connections),
                                      daemon=True)
            self._connections.append((stream, thread))
            thread.start()

    def _run(self, stream: Stream, number: int) -> None:
        try:
            if isinstance(stream.socket, ssl.SSLSocket):
                stream.socket.do_handshake()
            if self._raw:
                self._raw(stream)
            else:
                while self._answer(stream, number):
                    pass
        except OSError:
            pass  # The other end left, which tests provoke on purpose.
        except BaseException as failure:
            self._failures.append(failure)
        finally:
            stream.close()

    def _answer(self, stream: Stream, number: int) -> bool:
        if (parts := stream.read_raw_head()) is None:
            return False
        line, fields, raw = parts
        method, target, version = line.split(" ")
        request = Request(method=method, target=target, version=version, fields=fields,
                          raw_head=raw, connection=number)
        exchange = Exchange(stream, request, self._closing)
        self.requests.append(request)
        self._script_for(target)(exchange)
        if not exchange.ended:
            exchange.read_body()
        return not exchange.ended

    def _script_for(self, target: str) -> Script:
        for key in (target, target.partition("?")[0], "*"):
            if key in self._scripts:
                return self._scripts[key]
        return lambda exchange: exchange.respond("no script for this path", status=404)
