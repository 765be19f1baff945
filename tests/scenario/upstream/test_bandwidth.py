"""The limit on what comes from origins. Times are only ever held to be long enough."""

import time

import pytest

from harness import LAST_CHUNK, chunk, eventually, in_background, pattern, together

K = 1024
FREE = 16 * K  # The first block passes at once, beside a tenth of a second's worth.


def least_seconds(size, rate):
    return (size - FREE) / rate - 0.1


def through_tunnel(proxy, far_end):
    with proxy.connect() as client:
        assert client.request("CONNECT", far_end.authority).status == 200
        return client.read_to_end()


def sender_of(body):
    def send(stream):
        stream.send(body)
        stream.close()
    return send


def test_every_kind_of_transfer_shares_one_limit(node, origins):
    body, large = pattern(1024 * K), pattern(3072 * K)
    origin, far_end = origins(), origins(raw=sender_of(body))
    proxy = node({"upstream.bandwidth": "6M", "cache.memory": "5M"}, connect_ports=[far_end.port])
    urls = [origin.serve("/stored", body),
            origin.serve("/relayed", chunk(body) + LAST_CHUNK, {"Transfer-Encoding": "chunked"}),
            origin.serve("/sliced", large, {"Cache-Control": "max-age=60", "ETag": '"1"'})]
    started = time.monotonic()
    got = together(lambda: through_tunnel(proxy, far_end),
                   *(lambda url=url: proxy.get(url).body for url in urls))
    assert time.monotonic() - started >= least_seconds(6144 * K, 6144 * K)
    assert got == [body, body, body, large]


def test_hits_peers_and_short_fetches_overtake_a_long_one(group, origin):
    nodes = group(["a", "b"], each={"a": {"upstream.bandwidth": "64K"}})
    body = pattern(2048 * K)
    shared, long = origin.serve("/shared", body), origin.serve("/long", pattern(1024 * K))
    nodes["b"].get(shared)
    client = nodes["a"].connect()
    client.send_request("GET", long)
    client.read_head()
    eventually(lambda: nodes["a"].get(shared, {"Cache-Control": "only-if-cached"}).body == body)
    assert nodes["a"].get(shared).body == body
    assert nodes["a"].get(origin.serve("/short")).body == b"hello"
    assert nodes["a"].metric("copse_origin_bytes_total") < 1024 * K


def test_waiting_for_a_turn_is_not_silence(node, origins):
    body = pattern(32 * K)
    origin, far_end = origins(), origins(raw=sender_of(body))
    short = {f"timeouts.{name}": "400ms" for name in ("origin", "idle", "tunnel")}
    proxy = node({"upstream.bandwidth": "32K", **short}, connect_ports=[far_end.port])
    fetched = in_background(proxy.get, origin.serve("/", body))
    assert through_tunnel(proxy, far_end) == body and fetched.result().body == body
    assert proxy.metric("copse_upstream_paced_seconds_total") > 0


@pytest.mark.parametrize("framing", ["length", "close"])
def test_small_responses_are_limited_too(node, origin, framing):
    body = pattern(20 * K)

    @origin.route("/")
    def url(x):
        x.send_head(200, {"Content-Length": str(len(body))} if framing == "length" else {})
        x.send(body)
        x.hang_up()

    proxy = node({"upstream.bandwidth": "400K"})
    started = time.monotonic()
    assert together(*[lambda n=n: proxy.get(f"{url}?{n}").body for n in range(8)]) == [body] * 8
    assert time.monotonic() - started >= least_seconds(160 * K, 400 * K)
