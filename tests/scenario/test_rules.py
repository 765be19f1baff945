"""Rules by host and path: mirrors, signed URLs, lifetimes and what may be shared."""

import json
import threading

import pytest
from harness import eventually, in_background, pattern, run_copse
from harness.digests import announce
from harness.routes import path_of
from harness.static import respond_with_file

MIB = 1 << 20
HOST = r"127\.0\.0\.1:\d+"
FRESH = {"Cache-Control": "max-age=3600"}
UNCACHED = {"Cache-Control": "no-cache, max-age=0", "ETag": '"v1"'}
RELOAD = {"Cache-Control": "no-cache"}
LOGIN = {"Authorization": "Bearer one"}


def rule(name, **actions):
    return {"name": name, "host": HOST, "path": f"/{name}/.*", **actions}


MIRRORS = {"name": "mirrors", "host": HOST, "path": r"(?:/pub)?/pool/(?<file>.+)",
           "key": "distro/${file}"}
RULES = [MIRRORS,
         rule("signed", ignore_query=["sig", "expires"]),
         rule("pinned", lifetime="30d"),
         rule("frozen", lifetime="30d", ignore_client_reload=True),
         rule("guessed", default_lifetime="1h"),
         rule("index", always_revalidate=True),
         rule("secret", never_store=True),
         rule("shared", share_private_responses=True, lifetime="1h")]


@pytest.fixture
def proxy(node):
    return node(rules=RULES)


def serve_file(origin, path, body, fields):
    return origin.script(path, lambda exchange: respond_with_file(exchange, body, fields))


def fetches_of(proxy, origin, url, *requests):
    """How many of these requests reach the origin."""
    before = origin.count(url)
    for fields in requests:
        proxy.get(url, fields)
    return origin.count(url) - before


def test_one_package_from_two_mirrors_is_stored_once(proxy, origins):
    one, two = origins(), origins()
    first, second = one.serve("/pool/a.deb", "package"), two.serve("/pub/pool/a.deb", "package")
    assert proxy.get(first).body == proxy.get(second).body == b"package"
    assert [request.target for request in one.requests] == ["/pool/a.deb"] and not two.requests
    eventually(lambda: proxy.metric("copse_rule_requests_total", rule="mirrors") == 2)
    eventually(lambda: second in "".join(proxy.access_log()))

    settings = proxy.folder / "copse.yaml"
    facts = json.loads(run_copse("explain", "-c", settings, "--json", second).stdout)
    line = facts["rule"]["line"]
    assert (facts["key"], len(facts["copies"])) == ("http://*/distro/a.deb", 1)
    assert '"mirrors"' in settings.read_text().splitlines()[line]
    assert (f"Rule        mirrors, at {settings}:{line}\n            key: distro/${{file}}\n"
            in run_copse("explain", "-c", settings, first).stdout)
    assert proxy.get(facts["key"]).status == 400


def test_a_path_that_could_leave_its_folder_is_not_merged(proxy, origins):
    one, two = origins(), origins()
    one.serve("*", "one")
    two.serve("*", "two")
    for path in ("/pool/../up/a", "/pool/%2e%2E/a", "/pool/x%2Fa", "/pool/..;/a", "/pool//a"):
        assert (proxy.get(one.url(path)).body, proxy.get(two.url(path)).body) == (b"one", b"two")


@pytest.mark.parametrize("status", [301, 404])
def test_what_one_mirror_alone_says_is_neither_stored_nor_shared(proxy, origins, status):
    one, two, go_on = origins(), origins(), threading.Event()

    @one.route("/pool/a.deb")
    def first(exchange):
        exchange.wait(go_on)
        exchange.respond("", {**FRESH, "Location": "/elsewhere"}, status)

    second = two.serve("/pool/a.deb", "package")
    asking = in_background(lambda: proxy.get(first))
    eventually(lambda: one.requests)
    waiter = proxy.connect()
    waiter.send_request("GET", second)
    go_on.set()
    assert (asking.result().status, waiter.read_response().body) == (status, b"package")


def test_a_signature_reaches_the_origin_but_not_the_key(proxy, origin):
    @origin.route("/signed/blob")
    def url(exchange):
        target = exchange.request.target
        exchange.respond(target, FRESH, 403 if "sig=bad" in target else 200)

    assert proxy.get(url + "?v=1&sig=bad").status == 403
    assert proxy.get(url + "?sig=a&v=1&expires=5").text == "/signed/blob?sig=a&v=1&expires=5"
    assert proxy.get(url + "?v=1&sig=b").text == "/signed/blob?sig=a&v=1&expires=5"
    assert proxy.get(url + "?v=2&sig=b").text == "/signed/blob?v=2&sig=b"
    assert proxy.reload({"rules": []})
    assert proxy.get(url + "?v=1").text == "/signed/blob?v=1"


def test_slices_of_mirrors_that_disagree_are_not_mixed(proxy, origins):
    mirrors = {tag: origins() for tag in ("old", "same", "new")}
    old, new = pattern(3 * MIB, "old"), pattern(3 * MIB, "new")
    urls = {name: serve_file(mirror, "/pool/big", new if name == "new" else old,
                             {**FRESH, "ETag": '"2"' if name == "new" else '"1"'})
            for name, mirror in mirrors.items()}
    assert proxy.get(urls["old"], {"Range": "bytes=0-9"}).body == old[:10]
    assert proxy.get(urls["same"], {"Range": f"bytes=0-{MIB}"}).body == old[:MIB + 1]
    assert [request["Range"] for request in mirrors["same"].requests] == [
        f"bytes={MIB}-{2 * MIB - 1}"]
    assert proxy.get(urls["new"]).body == new


@pytest.mark.parametrize("day", ["Mon, 01", "Tue, 02"])
def test_a_reply_goes_on_at_a_mirror_with_another_tag_and_the_same_date(proxy, origins, day):
    one, two, go_on, body = origins(), origins(), threading.Event(), pattern(3 * MIB)
    fields = {**FRESH, "ETag": '"apache"', "Last-Modified": "Mon, 01 Jan 2024 00:00:00 GMT"}

    @one.route("/pool/big")
    def first(exchange):
        exchange.send_head(200, {**fields, "Content-Length": str(len(body)),
                                 "Accept-Ranges": "bytes"})
        exchange.send(body[:MIB + 10])
        exchange.wait(go_on)
        exchange.hang_up()

    second = serve_file(two, "/pool/big", body, {
        **FRESH, "ETag": '"nginx"', "Last-Modified": f"{day} Jan 2024 00:00:00 GMT"})
    with proxy.connect() as leader:
        leader.send_request("GET", first)
        leader.read_head()
        leader.read(MIB + 10)
    follower = proxy.connect()
    follower.send_request("GET", second)
    follower.read_head()
    assert follower.read(MIB + 10) == body[:MIB + 10]
    go_on.set()
    if day == "Mon, 01":
        assert follower.read(2 * MIB - 10) == body[MIB + 10:]
        assert [(request["Range"], request["If-Range"]) for request in two.requests] == [
            (f"bytes={MIB}-{3 * MIB - 1}", None)]
    else:
        assert follower.at_end()


def test_a_lifetime_holds_only_for_what_succeeded(proxy, origin):
    aged = origin.serve("/pinned/a", fields={**UNCACHED, "Age": "9000000"})
    assert fetches_of(proxy, origin, aged, {}, {}) == 1
    assert int(proxy.get(aged)["Age"]) >= 9000000
    assert fetches_of(proxy, origin, aged, RELOAD) == 1
    frozen = origin.serve("/frozen/a", fields=UNCACHED)
    assert fetches_of(proxy, origin, frozen, {}, RELOAD, {"Cache-Control": "max-age=0"}) == 1
    for status in (302, 404, 500):
        failed = origin.serve(f"/frozen/{status}", fields=UNCACHED, status=status)
        assert fetches_of(proxy, origin, failed, {}, {}) == 2
    missing = origin.serve("/frozen/missing", status=404)
    assert fetches_of(proxy, origin, missing, {}, {}, RELOAD) == 2
    assert fetches_of(proxy, origin, origin.serve("/guessed/a", fields={}), {}, {}) == 1
    assert fetches_of(proxy, origin, origin.serve("/guessed/b", fields=UNCACHED), {}, {}) == 2


def test_an_index_is_always_revalidated_and_a_secret_never_stored(proxy, origin):
    index = serve_file(origin, "/index/a", b"index",
                       {"Cache-Control": "max-age=3600, stale-if-error=3600", "ETag": '"v1"'})
    assert proxy.get(index).body == proxy.get(index, {"Cache-Control": "max-stale"}).body
    assert [request["If-None-Match"] for request in origin.requests] == [None, '"v1"']
    origin.serve("/index/a", status=503)
    assert proxy.get(index).status == 503
    assert fetches_of(proxy, origin, origin.serve("/secret/a"), {}, {}) == 2


def test_only_a_rule_that_says_so_shares_what_is_private(proxy, origin):
    cases = [("private", {}), ("no-store", {}), ("max-age=60", LOGIN), ("public, no-cache", LOGIN),
             ("max-age=0", {"Cookie": "user=one"})]
    for number, (control, request) in enumerate(cases):
        fields = {"Cache-Control": control, "ETag": '"v1"'}
        for folder, fetches in (("frozen", 2), ("shared", 1)):
            url = origin.serve(f"/{folder}/{number}", fields=fields)
            assert fetches_of(proxy, origin, url, request, {}) == fetches, (folder, control)
    for path in ("/shared/../account", "/shared/%2E./account"):
        outside = origin.serve(path, fields={"Cache-Control": "private"})
        assert fetches_of(proxy, origin, outside, LOGIN, {}) == 2
    assert proxy.reload({"rules": [rule("shared", lifetime="1h")]})
    assert fetches_of(proxy, origin, origin.url("/shared/0"), {}) == 1


def test_a_lifetime_survives_a_restart_and_ends_with_its_rule(node, origin):
    proxy = node({"rules": RULES, "cache.dir": "cache", "cache.disk": "64M", "cache.min_free": 0})
    url = serve_file(origin, "/pinned/a", b"package", UNCACHED)
    proxy.get(url)
    proxy.stop()
    proxy.start()
    assert fetches_of(proxy, origin, url, {}) == 0
    assert proxy.reload({"rules": [rule("pinned", lifetime="1d")]})
    assert fetches_of(proxy, origin, url, {}, {}) == 1
    assert origin.requests[-1]["If-None-Match"] == '"v1"'
    assert proxy.reload({"rules": []})
    assert fetches_of(proxy, origin, url, {}, {}) == 2


@pytest.mark.parametrize("keys", [{}, {"key": "all${0}"}], ids=["own key", "merged key"])
def test_a_copy_made_without_its_query_goes_with_ignore_query(node, origin, keys):
    proxy = node(rules=[rule("signed", ignore_query=["v"], **keys)])
    url = origin.serve("/signed/a", "plain", FRESH)
    origin.serve("/signed/a?v=2", "second", FRESH)
    assert proxy.get(f"{url}?v=2").body == b"second"
    eventually(lambda: proxy.get(url).body == b"second")
    assert proxy.reload({"rules": [rule("signed", **keys)]})
    assert proxy.get(url).body == b"plain"


def test_purges_and_writes_reach_a_merged_copy(proxy, origins):
    one, two = origins(), origins()
    first, second = one.serve("/pool/a.deb"), two.serve("/pub/pool/a.deb")
    upload = two.serve("/upload", fields={"Location": "/pub/pool/a.deb"}, status=201)
    settings = proxy.folder / "copse.yaml"
    proxy.get(first)
    for change in (lambda: proxy.request("PURGE", second),
                   lambda: proxy.request("PURGE", two.url(), {"Copse-Purge": "host"}),
                   lambda: proxy.request("PURGE", one.url("/pool/"), {"Copse-Purge": "prefix"}),
                   lambda: run_copse("publish", "-c", settings, second),
                   lambda: proxy.request("POST", upload, body="new")):
        eventually(lambda: fetches_of(proxy, one, first, {}) == 0)
        change()
        assert fetches_of(proxy, one, first, {}) == 1


def test_a_prefix_purges_its_part_of_the_merged_copies(node, origins):
    one, two = origins(), origins()
    proxy = node(presets=["debian"], mirrors={"debian": [one.url("/debian"), two.url("/pub")]})
    curl, bash = (one.serve(f"/debian/pool/main/{name}_1_all.deb")
                  for name in ("c/curl/curl", "b/bash/bash"))
    proxy.get(curl)
    proxy.get(bash)
    for prefix, fetches in [("/pub/debian/dists/", [0, 0]), ("/other/", [0, 0]),
                            ("/pub/debian/pool/main/c/", [1, 0]), ("/pub/debian/", [1, 1])]:
        for url in (curl, bash):
            eventually(lambda url=url: fetches_of(proxy, one, url, {}) == 0)
        assert proxy.request("PURGE", two.url(prefix), {"Copse-Purge": "prefix"}).status == 200
        assert [fetches_of(proxy, one, url, {}) for url in (curl, bash)] == fetches, prefix


def test_a_peer_has_the_package_of_another_mirror(group, origins):
    nodes = group(["a", "b", "plain"], {"rules": RULES}, each={"plain": {"rules": []}})
    one, two = origins(), origins()
    large = pattern(2 * MIB + 5)
    for name, body in (("small", b"package"), ("large", large)):
        nodes["a"].get(serve_file(one, f"/pool/{name}", body, {**FRESH, "ETag": '"1"'}))
    frozen, shared = one.serve("/frozen/a", fields=UNCACHED), one.serve("/shared/a", fields={})
    nodes["a"].get(frozen)
    nodes["a"].get(shared, LOGIN)
    announce(nodes["a"], [nodes["b"], nodes["plain"]], one)
    assert nodes["b"].get(two.url("/pub/pool/small")).body == b"package"
    assert nodes["b"].get(two.url("/pub/pool/large")).body == large
    assert not two.requests
    for url, fields in ((frozen, RELOAD), (shared, LOGIN)):
        assert fetches_of(nodes["b"], one, url, fields) == 0
        assert fetches_of(nodes["plain"], one, url, {}) == 1


def test_a_parent_is_asked_for_the_url_and_only_under_the_same_rules(group, origin):
    layout = {"site": ["a", "b"]}
    nodes = group(layout, {"rules": RULES, "group.route": "tree"})
    child, parent = sorted(nodes, key=lambda node: -len(
        path_of(layout, "http://*/distro/a.deb", node.name)))
    url = origin.serve("/pub/pool/a.deb")
    assert child.get(url).status == parent.get(url).status == 200
    assert [request.target for request in origin.requests] == ["/pub/pool/a.deb"]
    assert parent.name in origin.requests[0]["Via"]

    path = next(path for path in map("/shared/{}".format, range(100))
                if len(path_of(layout, origin.url(path), child.name)) == 2)
    private = origin.serve(path, fields={"Cache-Control": "private"})
    parent.get(private, LOGIN)
    assert child.reload({"rules": []})
    assert fetches_of(child, origin, private, {}) == 1


def test_check_gives_the_place_of_a_bad_pattern(tmp_path):
    settings = tmp_path / "copse.yaml"
    settings.write_text("rules:\n  - name: a\n    host: a\n    path: '/pool/(.+'\n")
    result = run_copse("check", "-c", settings)
    assert result.returncode != 0
    assert f"{settings}:4: rules: path: missing closing parenthesis at offset 9" in result.stderr


@pytest.mark.parametrize("keys, complaint", [
    ("host: 'http://a'", "host: no host has"),
    (r"host: a, path: '\.deb$'", "path: it must match the whole path"),
    ("host: a, path: '^pool/.*'", "path: it must match the whole path"),
    ("host: a, path: '/pool/.*', key: debian", "warning: rules: key: every path that matches"),
    ("host: a, path: '/(.+)/(?<sum>.+)', key: 'a/${1}', verify_digest: sum", "add ${sum} to it"),
])
def test_check_sees_a_rule_that_cannot_do_what_was_meant(tmp_path, keys, complaint):
    settings = tmp_path / "copse.yaml"
    settings.write_text(f"rules:\n  - {{name: a, {keys}}}\n")
    result = run_copse("check", "-c", settings)
    assert complaint in result.stderr and (result.returncode == 0) == ("warning" in complaint)
