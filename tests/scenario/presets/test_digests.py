"""verify_digest, and the two presets for container images that rest on it."""

import hashlib
import itertools
import threading

import pytest

from harness import LAST_CHUNK, chunk, eventually, in_background, pattern
from harness.static import respond_with_file

MIB = 1 << 20
OLD = "Mon, 01 Jan 2024 00:00:00 GMT"
MISMATCHES = "copse_checksum_mismatches_total"
WITH_DISK = {"cache.memory": "4M", "cache.dir": "disk", "cache.disk": "100M"}


def settings_for(preset, *origins):
    return {"presets": [preset], "mirrors": {preset: [origin.url() for origin in origins]}}


def blob_path(body, algorithm="sha256", name="team/app"):
    return f"/v2/{name}/blobs/{algorithm}:{hashlib.new(algorithm, body).hexdigest()}"


def serve_blob(origin, path, body):
    fields = {"ETag": '"blob"', "Last-Modified": OLD}
    return origin.script(path, lambda exchange: respond_with_file(exchange, body, fields))


def spoiled(body):
    return body[:-1] + bytes([body[-1] ^ 1])


def stored_count(proxy):
    return proxy.metric("copse_cache_objects") + proxy.metrics().get("copse_disk_objects", 0)


def test_a_body_that_matches_is_stored_once_for_all_repositories(node, origin):
    proxy = node(settings_for("oci-shared", origin))
    for algorithm, body in itertools.product(["sha256", "sha512"], [b"", b"{}", pattern(3 * MIB)]):
        url = serve_blob(origin, blob_path(body, algorithm), body)
        assert proxy.get(url).body == body
        again = proxy.get(origin.url(blob_path(body, algorithm, "other")))
        assert (again.status, again.body) == (200, body)
    assert len(origin.requests) == 6 and proxy.metric(MISMATCHES) == 0


@pytest.mark.parametrize("disk", [{}, WITH_DISK], ids=["memory", "disk"])
def test_a_body_that_differs_is_cut_off_and_not_stored(node, origin, disk):
    proxy = node({**settings_for("oci-shared", origin), **disk})
    for size in (10, 5 * MIB):
        body = pattern(size)
        url = serve_blob(origin, blob_path(body), spoiled(body))
        response = proxy.get(url + "?signature=secret")
        assert response.status == 502 or (not response.whole and len(response.body) < size)

    @origin.route(blob_path(b"chunked"))
    def chunked(exchange):
        exchange.send_head(200, {"Transfer-Encoding": "chunked"})
        exchange.send(chunk(pattern(MIB)), LAST_CHUNK)

    response = proxy.get(chunked)
    assert response.status == 502 or not response.whole
    assert proxy.metric(MISMATCHES) == 3 and stored_count(proxy) == 0
    assert hashlib.sha256(spoiled(body)).hexdigest() in proxy.stderr
    assert "secret" not in proxy.stderr

    serve_blob(origin, blob_path(body), body)
    assert proxy.get(url).body == proxy.get(url).body == body
    assert origin.count(url) == 2


def test_a_copy_from_before_the_check_is_not_served(node, origin):
    rule = {"name": "files", "host": r"127\.0\.0\.1:\d+", "path": "/(.*)", "lifetime": "1h"}
    proxy, path = node(rules=[rule]), "/" + hashlib.sha256(b"right").hexdigest().upper()
    url = origin.serve(path, "wrong")
    assert proxy.get(url).text == "wrong"
    origin.serve(path, "right")
    assert proxy.reload({"rules": [{**rule, "verify_digest": 1}]})
    assert proxy.get(url).text == proxy.get(url).text == "right"
    assert origin.count(url) == 2
    assert proxy.get(origin.serve("/no-digest", "plain")).text == "plain"


def test_only_a_plain_200_is_stored(node, origin):
    proxy = node(settings_for("oci-shared", origin))
    cases = [(404, {}), (203, {}), (301, {"Location": "/"}), (200, {"Content-Encoding": "gzip"})]
    for status, fields in cases:
        url = origin.serve(blob_path(b"layer"), "other", {"Cache-Control": "max-age=60", **fields},
                           status)
        response = proxy.get(url)
        assert (response.status, response.body, response.whole) == (status, b"other", True)
    assert stored_count(proxy) == 0


@pytest.mark.parametrize("sound", [True, False])
def test_nobody_else_sees_a_body_before_it_has_matched(group, origin, sound):
    nodes = group(["a", "b"], settings_for("oci-shared", origin))
    body, go_on = pattern(2 * MIB), threading.Event()

    @origin.route(blob_path(body))
    def url(exchange):
        exchange.send_head(200, {"Content-Length": str(len(body)), "ETag": '"blob"',
                                 "Accept-Ranges": "bytes"})
        exchange.send(body[:-1])
        exchange.wait(go_on)
        exchange.send((body if sound else spoiled(body))[-1:])

    first = nodes["a"].connect()
    first.send_request("GET", url)
    first.read_head()
    assert first.read(len(body) - 1) == body[:-1]
    serve_blob(origin, blob_path(body), body)
    assert nodes["a"].get(url, {"Cache-Control": "only-if-cached, no-store"}).status == 504
    assert nodes["b"].get(url, {"Cache-Control": "only-if-cached"}).status == 504
    assert stored_count(nodes["a"]) == 0

    waiter = in_background(nodes["a"].get, url)
    eventually(lambda: nodes["a"].metric("copse_shared_waits_total") == 1)
    go_on.set()
    assert (first.read(1) == body[-1:]) if sound else first.at_end()
    assert waiter.result().body == body
    assert origin.count(url) == (1 if sound else 2)

    eventually(lambda: nodes["b"].get(url, {"Cache-Control": "only-if-cached"}).body == body)
    assert origin.count(url) == (1 if sound else 2)


def test_ranges_store_nothing_until_the_whole_has_matched(node, origin):
    proxy, body = node({**settings_for("oci-shared", origin), **WITH_DISK}), pattern(6 * MIB)
    url = serve_blob(origin, blob_path(body), spoiled(body))
    for first, last in [(0, 3 * MIB - 1), (3 * MIB, 6 * MIB - 1), (5, 9)]:
        response = proxy.get(url, {"Range": f"bytes={first}-{last}"})
        assert (response.status, response.body) == (206, spoiled(body)[first:last + 1])
        assert origin.requests[-1]["Range"] == f"bytes={first}-{last}"
    assert not proxy.get(url, {"Range": "bytes=0-"}).whole
    assert stored_count(proxy) == 0

    serve_blob(origin, blob_path(body), body)
    assert proxy.get(url, {"Range": "bytes=0-"}).body == body
    eventually(lambda: stored_count(proxy) == 1)
    proxy.stop()
    proxy.start()
    assert proxy.get(url, {"Range": f"bytes={5 * MIB}-"}).body == body[5 * MIB:]
    assert proxy.get(url).body == body
    assert origin.count(url) == 5


def test_a_download_that_is_broken_off_goes_on_and_serves_its_resumption(node, origin):
    proxy, body = node({**settings_for("oci-shared", origin), **WITH_DISK}), pattern(20 * MIB)
    url = serve_blob(origin, blob_path(body), body)
    with proxy.connect() as client:
        client.send_request("GET", url)
        client.read_head()
        start = client.read(1000)
    eventually(lambda: stored_count(proxy) == 1)
    assert start + proxy.get(url, {"Range": "bytes=1000-"}).body == body
    assert origin.count(url) == 1


class Registry:
    """Wants a token, and redirects to a URL at another origin that is signed for one use."""

    def __init__(self, registry, cdn, body):
        digest = hashlib.sha256(body).hexdigest()
        self.body, self.signatures, self.downloads = body, set(), 0
        self.cdn_url = cdn.script(
            f"/registry-v2/docker/registry/v2/blobs/sha256/{digest[:2]}/{digest}/data", self.send)
        self.url = registry.script(blob_path(body), self.redirect)
        self.numbers = itertools.count()

    def redirect(self, exchange):
        if exchange.request["Authorization"] != "Bearer good":
            return exchange.respond(status=401)
        signature = f"verify={next(self.numbers)}"
        self.signatures.add(signature)
        return exchange.respond(status=307, fields={"Location": f"{self.cdn_url}?{signature}",
                                                    "Cache-Control": "public, max-age=600"})

    def send(self, exchange):
        signature = exchange.request.target.partition("?")[2]
        if signature not in self.signatures:
            return exchange.respond("denied", status=403)
        self.signatures.remove(signature)
        self.downloads += "If-None-Match" not in exchange.request
        return respond_with_file(exchange, self.body, {"ETag": '"blob"', "Last-Modified": OLD,
                                                       "Cache-Control": "private, max-age=600"})

    def pull(self, proxy):
        redirect = proxy.get(self.url, {"Authorization": "Bearer good"})
        assert redirect.status == 307
        return proxy.get(redirect["Location"]).body


@pytest.mark.parametrize("size", [1000, 5 * MIB])
def test_oci_saves_the_download_and_leaves_each_pull_to_the_origin(node, origins, size):
    front, cdn, body = origins(), origins(), pattern(size)
    proxy = node({**settings_for("oci", front, cdn), **WITH_DISK})
    registry = Registry(front, cdn, body)
    assert registry.pull(proxy) == registry.pull(proxy) == body
    for restarts in (False, True):
        if restarts:
            proxy.stop()
            proxy.start()
        for fields in [{}, {"Cache-Control": "max-stale"}, {"Cache-Control": "stale-if-error=99"},
                       {"Range": "bytes=0-9"}]:
            assert proxy.get(registry.url, fields).status == 401
            assert proxy.get(registry.cdn_url + "?verify=0", fields).status == 403
        assert proxy.get(registry.cdn_url, {"Cache-Control": "only-if-cached"}).status == 504
        assert registry.pull(proxy) == body
    assert registry.downloads == 1
    cdn.close()
    assert proxy.get(registry.cdn_url, {"Cache-Control": "max-stale"}).status in (502, 504)


def test_oci_asks_a_registry_that_serves_blobs_itself_about_each_token(node, origin):
    proxy, body = node(settings_for("oci", origin)), pattern(1000)

    @origin.route(blob_path(body))
    def url(exchange):
        if exchange.request["Authorization"] not in ("Bearer ann", "Bearer bob"):
            exchange.respond(status=401)
        else:
            respond_with_file(exchange, body, {"ETag": '"blob"'})

    assert proxy.get(url, {"Authorization": "Bearer ann"}).body == body
    assert proxy.get(url, {"Authorization": "Bearer eve"}).status == 401
    assert proxy.get(url, {"Authorization": "Bearer bob"}).body == body
    assert proxy.metric("copse_origin_bytes_total") == len(body)


def test_oci_shared_takes_a_layer_from_a_peers_disk(group, origins):
    front, cdn, body = origins(), origins(), pattern(5 * MIB)
    nodes = group(["a", "b"], {**settings_for("oci-shared", front, cdn), **WITH_DISK})
    registry = Registry(front, cdn, body)
    assert registry.pull(nodes["a"]) == body
    eventually(lambda: nodes["b"].get(registry.cdn_url, {"Cache-Control": "only-if-cached"}).status
               == 200)
    assert registry.pull(nodes["b"]) == body
    assert (len(front.requests), len(cdn.requests)) == (2, 1)


def test_a_parent_and_its_child_both_refuse_a_body_that_differs(group, origin):
    nodes = group(["a", "b"], {**settings_for("oci-shared", origin), "group.route": "tree"})
    body = pattern(3 * MIB)
    url = serve_blob(origin, blob_path(body), spoiled(body))
    for proxy in nodes:
        response = proxy.get(url)
        assert response.status == 502 or not response.whole
    assert sum(proxy.metric("copse_forwards_total") for proxy in nodes) == 1
    assert [stored_count(proxy) for proxy in nodes] == [0, 0]

    serve_blob(origin, blob_path(body), body)
    assert [proxy.get(url).body == body for proxy in nodes] == [True, True]
