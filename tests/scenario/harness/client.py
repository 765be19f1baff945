"""A client on one connection, which sends exactly what the test says."""

import re
import socket
import ssl

from .messages import Fields, FieldsLike, Response, Stream, head
from .ports import authority
from .waiting import PATIENCE


class Client(Stream):
    """Use request() for a whole exchange, or send() and the read methods for its steps."""

    def __init__(self, port: int, host: str = "127.0.0.1", source: str | None = None,
                 receive_buffer: int | None = None) -> None:
        """`source` is its own address, such as 127.0.0.2. A small buffer makes a slow reader."""
        super().__init__(socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET))
        try:
            self.socket.settimeout(PATIENCE)
            if receive_buffer:
                self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, receive_buffer)
            if source:
                self.socket.bind((source, 0))
            self.socket.connect((host, port))
        except OSError:
            self.close()
            raise

    def __enter__(self) -> "Client":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def start_tls(self, context: ssl.SSLContext, host: str) -> "Client":
        """Shakes hands, expecting a certificate for the host. All that follows is encrypted."""
        self.socket = context.wrap_socket(self.socket, server_hostname=host)
        return self

    def connect_tls(self, host: str, port: int, context: ssl.SSLContext,
                    fields: FieldsLike = ()) -> "Client":
        """CONNECT, then TLS. Requests then need a path as their target, and a Host field."""
        response = self.request("CONNECT", authority(host, port), fields)
        assert response.status == 200, response
        return self.start_tls(context, host)

    def send_request(self, method: str, target: str, fields: FieldsLike = (),
                     body: str | bytes | None = None, version: str = "HTTP/1.1") -> None:
        """Adds Host, and Content-Length for a body, unless `fields` has them."""
        fields = Fields(fields)
        if "Host" not in fields:
            named = re.match(r"(?:\w+://)?(?:[^/?#]*@)?([^/?#*]+)", target)
            fields.insert(0, ("Host", named[1] if named else "localhost"))
        if body is not None and not fields.frames_a_body():
            fields.append(("Content-Length", str(len(body))))
        self.send(head(f"{method} {target} {version}", fields), body or b"")

    def read_head(self) -> Response:
        """The next head, be it a 1xx. Raises ConnectionError if the connection ends first."""
        if (parts := self.read_raw_head()) is None:
            raise ConnectionError("the connection ended without a response")
        line, fields, raw = parts
        match = re.fullmatch(r"(HTTP/\d\.\d) (\d{3}) (.*)", line)
        assert match, f"bad status line: {line!r}"
        return Response(version=match[1], status=int(match[2]), reason=match[3], fields=fields,
                        raw_head=raw)

    def read_body(self, response: Response, method: str = "GET") -> Response:
        """Completes what read_head() returned."""
        opens_tunnel = method == "CONNECT" and response.status // 100 == 2
        if method == "HEAD" or opens_tunnel or response.status in (101, 204, 304):
            response.whole = True
        else:
            self.read_body_of(response)
        return response

    def read_response(self, method: str = "GET") -> Response:
        interim = []
        while (response := self.read_head()).status < 200 and response.status != 101:
            interim.append(response)
        response.interim = interim
        return self.read_body(response, method)

    def request(self, method: str, target: str, fields: FieldsLike = (),
                body: str | bytes | None = None, version: str = "HTTP/1.1") -> Response:
        self.send_request(method, target, fields, body, version)
        return self.read_response(method)

    def get(self, target: str, fields: FieldsLike = ()) -> Response:
        return self.request("GET", target, fields)
