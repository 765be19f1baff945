"""Connections that have ended give their place back."""

import threading

from harness import eventually


def test_a_connection_is_freed_after_its_reply_was_cut_off(node, origin):
    proxy = node(workers=1)
    begun = threading.Event()

    @origin.route("/cut")
    def url(exchange):
        exchange.send_head(200, {"Content-Length": 1000})
        exchange.send("x")
        exchange.wait(begun)
        exchange.hang_up()

    proxy.connect().request("OPTIONS", "*")  # libmicrohttpd tidies up its oldest unasked.
    with proxy.connect() as client:
        client.send_request("GET", url)
        response = client.read_head()
        client.read(1)
        begun.set()
        assert not client.read_body(response).whole
    eventually(lambda: proxy.metric("copse_connections") == 1, timeout=3)
