"""What the tests of inspected connections share."""

import ssl

from harness import Fields, eventually

HOST = "files.test"
UPGRADE = {"Connection": "Upgrade", "Upgrade": "websocket"}


class Site:
    def __init__(self, proxy, origin, context):
        self.proxy, self.origin, self.context = proxy, origin, context
        self.authority = f"{HOST}:{origin.port}"
        context.options &= ~ssl.OP_IGNORE_UNEXPECTED_EOF

    def connect(self, fields=(), **options):
        """A client whose CONNECT is accepted, and which has not begun TLS."""
        client = self.proxy.connect(**options)
        assert client.request("CONNECT", self.authority, fields).status == 200
        return client

    def secure(self, client, name=HOST, session=None):
        """The client then raises SSLEOFError at an end without close_notify."""
        client.socket = self.context.wrap_socket(client.socket, server_hostname=name,
                                                 session=session, suppress_ragged_eofs=False)
        return client

    def enter(self, fields=(), **options):
        return self.secure(self.connect(fields, **options))

    def fields(self, more=()):
        return [("Host", self.authority), *Fields(more)]

    def get(self, client, path, fields=()):
        return client.get(path, self.fields(fields))

    def await_metric(self, name, value):
        eventually(lambda: self.proxy.metric(f"copse_{name}") == value)
