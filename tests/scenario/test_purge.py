"""Purges and unsafe methods, on a node alone and across a group."""

import threading

import pytest
from harness import eventually, free_port, in_background, pattern, run_copse
from harness.digests import announce

FRESH = {"Cache-Control": "max-age=3600"}
DISK = {"cache.dir": "cache", "cache.min_free": 0}
CACHED = {"Cache-Control": "only-if-cached"}
WAYS = ["write", "url", "prefix", "host"]


def purge(node, *arguments):
    return run_copse("purge", "-c", node.folder / "copse.yaml", *arguments)


def remove(node, url, way, exit_code=0):
    if way == "write":
        assert node.request("PUT", url, body="").status == 200
        return
    arguments = {"url": [url], "prefix": ["--prefix", url[:-1]], "host": ["--host", "127.0.0.1"]}
    result = purge(node, *arguments[way])
    assert result.returncode == exit_code, result.stdout + result.stderr


def has(node, url, fields=None):
    """A HEAD asks no peer."""
    return node.request("HEAD", url, {**CACHED, **(fields or {})}).status == 200


def wait_until_gone(node, url):
    eventually(lambda: not has(node, url), f"{node.name} to drop {url}")


@pytest.mark.parametrize("way", WAYS)
def test_every_variant_goes_and_stays_gone_after_a_restart(node, origin, way):
    proxy = node(DISK)
    url = origin.serve("/page", "old", {**FRESH, "Vary": "X-Kind"})
    for kind in "ab":
        proxy.get(url, {"X-Kind": kind})
    origin.serve("/page", "new", {**FRESH, "Vary": "X-Kind"})
    remove(proxy, url, way)
    assert proxy.get(url, {"X-Kind": "a"}).body == b"new"
    if way == "write":
        proxy.stop()
    else:
        proxy.kill()
    proxy.start()
    assert proxy.get(url, {"X-Kind": "b"}).body == b"new"
    assert has(proxy, url, {"X-Kind": "b"})
    assert "PURGE" not in [request.method for request in origin.requests]


def test_a_purge_takes_no_more_than_it_names_and_says_what_it_did(node, origins):
    proxy, site, other_port, other_host = node(), origins(), origins(), origins("127.0.0.2")
    urls = [site.serve("/a"), site.serve("/ab"), site.serve("/b"), other_port.serve("/a"),
            other_host.serve("/a")]
    for url in urls:
        proxy.get(url)
    steps = [([urls[0] + "#top"], urls[0], 1),
             (["--prefix", urls[0]], f"every URL that starts with {urls[0]}", 2),
             (["--host", "127.0.0.1"], "every URL of 127.0.0.1", 4)]
    for arguments, words, gone in steps:
        assert purge(proxy, *arguments).stdout == f"node-1 purged {words}.\n"
        assert [url for url in urls if has(proxy, url)] == urls[gone:]


@pytest.mark.parametrize("way", ["url", "prefix"])
def test_slices_go_even_if_the_origin_keeps_its_tag(node, origin, way):
    proxy, size = node(), 3 << 20
    body = [pattern(size)]

    @origin.route("/large")
    def url(exchange):
        fields = {**FRESH, "ETag": '"same"', "Accept-Ranges": "bytes"}
        if "Range" not in exchange.request.fields:
            return exchange.respond(body[0], fields)
        first, last = exchange.request["Range"].removeprefix("bytes=").split("-")
        first, last = int(first), min(int(last or size), size - 1)
        exchange.respond(body[0][first:last + 1],
                         {**fields, "Content-Range": f"bytes {first}-{last}/{size}"}, 206)

    assert proxy.get(url).body == body[0]
    body[0] = body[0][::-1]
    remove(proxy, url, way)
    assert proxy.get(url, {"Range": "bytes=0-9"}).body == body[0][:10]
    assert proxy.get(url).body == body[0]


@pytest.mark.parametrize("way", ["url", "host"])
def test_a_fetch_that_a_purge_overtook_is_not_used_again(node, origin, way):
    proxy, release = node(), threading.Event()

    @origin.route("/slow")
    def url(exchange):
        exchange.wait(release)
        exchange.respond("old", FRESH)

    first = in_background(proxy.get, url)
    eventually(lambda: origin.count(url) == 1)
    remove(proxy, url, way)
    release.set()
    assert first.result().body == b"old" and not has(proxy, url)


def test_a_damaged_list_of_purges_has_every_copy_validated(node, origin):
    proxy = node(DISK)
    tagged = {**FRESH, "ETag": '"1"'}
    same, down = origin.serve("/same", "same", tagged), origin.serve("/down", "old", tagged)
    proxy.get(same), proxy.get(down)
    proxy.stop()
    (proxy.folder / "cache/purges").write_text("rubbish")
    origin.serve("/same", "", tagged, status=304)
    origin.script("/down", lambda exchange: exchange.hang_up())
    proxy.start()
    assert "purges: it is damaged" in proxy.stderr
    assert proxy.get(same).body == proxy.get(same).body == b"same"
    assert origin.count(same) == 2 and origin.requests_for(same)[1]["If-None-Match"] == '"1"'
    assert proxy.get(down).status == 504


def test_only_an_allowed_operator_may_purge(node, origin):
    proxy = node({"purge.allow": ["127.0.0.2"]})
    url = origin.serve("/page")
    proxy.get(url)
    refused = purge(proxy, url)
    assert refused.returncode == 1 and "may not purge (purge.allow)" in refused.stderr
    for fields, status in [({"Origin": "null"}, 403), ({"Sec-Fetch-Mode": "cors"}, 403),
                           ({"Via": "1.1 other"}, 403), ({"Copse-Purge": "all"}, 400)]:
        assert proxy.request("PURGE", url, fields, source="127.0.0.2").status == status
    assert proxy.request("PURGE", "/page", source="127.0.0.2").status == 400
    assert proxy.request("PURGE", url + "x" * 2048, {"Copse-Purge": "prefix"},
                         source="127.0.0.2").status == 400
    assert proxy.admin(url, "PURGE").status == 405
    assert has(proxy, url)
    assert proxy.request("PURGE", url, source="127.0.0.2").status == 200
    assert not has(proxy, url) and len(origin.requests) == 1


@pytest.mark.parametrize("arguments, code, message", [
    ([], 2, "give one URL, --prefix or --host"),
    (["http://a.test/", "--host", "a.test"], 2, "give one URL"),
    (["ftp://a.test/"], 2, "does not start with http://"),
    (["http://a.test/a b"], 2, "write a space as %20"),
    (["--host", "a.test:80"], 2, "without a port or a path"),
    (["--host", ""], 2, "is not a host"),
    (["http://a.test/"], 1, "no answer from a node at 127.0.0.1:"),
])
def test_the_command_names_what_is_wrong(arguments, code, message):
    result = run_copse("purge", "--set", f"listen=127.0.0.1:{free_port()}", *arguments)
    assert (result.returncode, result.stdout) == (code, "") and message in result.stderr


def test_a_purge_reaches_every_node_also_one_that_was_frozen(group, origin):
    a, b, c = group(["a", "b", "c"])
    for way in WAYS:
        url = origin.serve(f"/{way}", "old")
        b.get(url), c.get(url)
        origin.serve(f"/{way}", "new")
        with c.frozen():
            remove(a, url, way)
            wait_until_gone(b, url)
        wait_until_gone(c, url)
        assert [each.get(url).body for each in (a, b, c)] == [b"new"] * 3


def test_a_write_purges_the_urls_that_it_names_everywhere(group, origin):
    a, b = group(["a", "b"])
    urls = [origin.serve("/one"), origin.serve("/two")]
    form = origin.serve("/form", "", {"Location": "/one", "Content-Location": "two"}, status=201)
    for url in urls:
        b.get(url)
    a.request("POST", form, body="")
    for url in urls:
        wait_until_gone(b, url)


def test_a_peer_that_has_not_heard_cannot_bring_the_old_copy_back(group, origin, redis):
    a, b = group(["a", "b"])
    urls = {way: origin.serve(f"/{way}", "old") for way in WAYS}
    for url in urls.values():
        b.get(url)
    announce(b, [a], origin)
    redis.kill()
    for way, url in urls.items():
        origin.serve(f"/{way}", "new")
        remove(a, url, way, exit_code=3)
        assert a.get(url).body == b"new" and has(b, url)
    assert b.metric("copse_peer_copies_served_total") > len(urls)
    redis.start()
    for url in urls.values():
        wait_until_gone(b, url)


def test_a_node_that_was_stopped_catches_up_before_it_serves(group, origin, redis):
    a, b = group(["a", "b"], each={"b": DISK})
    urls = {way: origin.serve(f"/{way}") for way in WAYS[:3]}
    kept = origin.serve("/kept")
    for url in [*urls.values(), kept]:
        b.get(url)
    b.stop()
    for way, url in urls.items():
        remove(a, url, way)
    b.start()
    assert [url for url in [*urls.values(), kept] if has(b, url)] == [kept]

    b.stop()
    redis.kill()
    b.start()
    assert [url for url in [*urls.values(), kept] if has(b, url)] == [kept]


def test_a_purge_that_the_group_has_not_heard_outlasts_a_restart(group, origin, redis):
    a, b = group(["a", "b"], each={"a": DISK})
    url = origin.serve("/page")
    b.get(url)
    redis.kill()
    result = purge(a, url)
    assert result.returncode == 3 and "group has not been told yet" in result.stdout
    a.kill()
    redis.start()
    a.start()
    wait_until_gone(b, url)


def test_a_late_purge_spares_what_was_fetched_after_it(group, origin, redis):
    a, b = group(["a", "b"])
    old, new = origin.serve("/old"), origin.serve("/new")
    b.get(old)
    redis.kill()
    remove(a, new, "url", exit_code=3)
    remove(a, old, "write")
    b.get(new)
    redis.start()
    wait_until_gone(b, old)
    assert has(b, new)
