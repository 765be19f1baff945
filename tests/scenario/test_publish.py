"""Origins that announce their changes: leases, `copse publish` and its route."""

import itertools
import json
import threading
from urllib.parse import quote

import pytest
from harness import Client, eventually, free_port, in_background, pattern, run_copse
from harness.digests import announce
from harness.routes import path_of
from harness.static import respond_with_file

LISTED = {"publish.origins": ["127.0.0.1"]}
SHORT_LEASE = {**LISTED, "publish.lease": "2s"}
# A busy machine must not end a lease that a test counts on.
LONG_LEASE = {**LISTED, "publish.lease": "1m"}
DISK = {"cache.dir": "cache", "cache.min_free": 0}
CACHED = {"Cache-Control": "only-if-cached"}


def edit(origin, path, body, control="max-age=10", tag=None):
    """Serves a document that is 90 seconds stale when it arrives."""
    body = body.encode() if isinstance(body, str) else body
    fields = {"Cache-Control": control, "Age": "100", "ETag": f'"{tag or body.hex()}"'}
    return origin.script(path, lambda exchange: respond_with_file(exchange, body, fields))


def publish(node, *urls, exit_code=0):
    result = run_copse("publish", "-c", node.folder / "copse.yaml", *urls)
    assert result.returncode == exit_code, result.stdout + result.stderr
    return result.stdout + result.stderr


def post(node, target, body=None, fields=()):
    with Client(int(node.admin_address.rpartition(":")[2])) as client:
        return client.request("POST", target, {"Host": node.admin_address, **dict(fields)}, body)


def is_leased(node, url, fields=CACHED):
    """A HEAD asks no peer."""
    return node.request("HEAD", url, fields)["Cache-Status"].endswith("detail=lease")


def wait_for_lease(node, held=True):
    eventually(lambda: node.metric("copse_publish_lease_held") == held, f"{node.name}'s lease")


def lease(node, url):
    wait_for_lease(node)
    eventually(lambda: node.get(url) and is_leased(node, url), f"{node.name} to lease {url}")


def path_headed_by(primary, names, origin, stem="/page"):
    paths = (f"{stem}{number}" for number in itertools.count())
    return next(path for path in paths
                if path_of({"site": names}, origin.url(path), primary) == [primary])


def test_a_copy_outlives_its_lifetime_until_its_change_is_published(node, origin):
    proxy, url = node(LISTED), edit(origin, "/page", "old")
    proxy.get(url)
    edit(origin, "/page", "new")
    hit = proxy.get(url)
    assert (hit.body, hit["Cache-Control"], origin.count(url)) == (b"old", "max-age=10", 1)
    assert int(hit["Age"]) >= 100
    assert hit["Cache-Status"] == f"node-1; hit; ttl=-{int(hit['Age']) - 9}; detail=lease"
    assert publish(proxy, url) == f"node-1 published {url}.\n"
    assert proxy.get(url).body == proxy.get(url).body == b"new" and origin.count(url) == 2
    assert proxy.metric("copse_publish_leased_hits_total") == 2
    assert proxy.metric("copse_publish_announcements_total") == 1


def test_only_listed_origins_get_a_lease_but_any_url_can_be_published(node, origins):
    site, other_port, host = origins(), origins(), origins("127.0.0.2")
    proxy = node({"publish.origins": [site.url("/news/").replace("http", "HTTP"), "127.0.0.2"]})
    urls = [edit(site, "/news/a", "x"), edit(host, "/a", "x"), edit(site, "/newsletter", "x"),
            edit(other_port, "/news/a", "x")]
    for url in urls:
        proxy.get(url)
    assert [url for url in urls if is_leased(proxy, url)] == urls[:2]

    unlisted = site.serve("/fresh", "old")
    proxy.get(unlisted)
    site.serve("/fresh", "new")
    assert publish(proxy, urls[0] + "#top", unlisted).splitlines() == [
        f"node-1 published {urls[0]}.",
        f"node-1 purged {unlisted}. It is not in publish.origins, so its copies get no lease."]
    assert proxy.get(unlisted).body == b"new"
    assert [url for url in urls if is_leased(proxy, url)] == urls[1:2]


def test_what_a_response_or_a_client_says_still_counts(node, origin):
    proxy = node(LISTED)
    responses = {"max-age=0": 1, "s-maxage=10": 1, "max-age=10, stale-while-revalidate=999": 1,
                 "s-maxage=0": 2, "no-cache": 2, "no-store": 2, "max-age=10, private": 2,
                 "max-age=10, must-revalidate": 2, "max-age=10, proxy-revalidate": 2}
    for number, (control, fetches) in enumerate(responses.items()):
        url = edit(origin, f"/{number}", "x", control)
        proxy.get(url)
        assert proxy.get(url)["Cache-Status"].endswith("lease") == (fetches == 1), control
        assert origin.count(url) == fetches, control
    for status, fetches in {301: 1, 302: 2, 404: 2, 503: 2}.items():
        url = origin.serve(f"/{status}", "", {"Cache-Control": "max-age=1", "Age": "9"}, status)
        proxy.get(url), proxy.get(url)
        assert origin.count(url) == fetches, status

    url = edit(origin, "/page", "x")
    proxy.get(url)
    requests = {"max-age=999": True, "max-stale=1": True, "max-age=50": False, "max-age=0": False,
                "no-cache": False, "min-fresh=1": False}
    assert {control: is_leased(proxy, url, {"Cache-Control": control})
            for control in requests} == requests


def test_a_change_that_nobody_announced_is_found_after_max_age(node, origin):
    proxy, url = node({**LISTED, "publish.max_age": "1s"}), edit(origin, "/page", "old")
    lease(proxy, url)
    edit(origin, "/page", "new")
    eventually(lambda: proxy.get(url).body == b"new")


def test_slices_are_leased_with_their_head_and_go_even_if_the_tag_stays(node, origin):
    proxy, old = node(LISTED), pattern(3 << 20)
    url = edit(origin, "/large", old, tag="same")
    assert proxy.get(url).body == old
    edit(origin, "/large", old[::-1], tag="same")
    assert proxy.get(url, {"Range": "bytes=-10"}).body == old[-10:] and origin.count(url) == 1
    publish(proxy, url)
    assert proxy.get(url, {"Range": "bytes=0-9"}).body == old[::-1][:10]
    assert proxy.get(url).body == old[::-1]


@pytest.mark.parametrize("validation", [False, True])
def test_a_fetch_that_an_announcement_overtook_serves_no_later_client(node, origin, validation):
    proxy, release = node(LISTED), threading.Event()
    url = edit(origin, "/page", "old", "max-age=10, must-revalidate")
    if validation:
        proxy.get(url)

    def answer_late(exchange):
        exchange.wait(release)
        respond_with_file(exchange, b"old",
                          {"Cache-Control": "max-age=0", "ETag": f'"{b"old".hex()}"'})

    origin.script("/page", answer_late)
    early = in_background(proxy.get, url)
    eventually(lambda: origin.count(url) == 1 + validation)
    edit(origin, "/page", "new")
    publish(proxy, url)
    late = in_background(proxy.get, url)
    eventually(lambda: late.done() or proxy.metric("copse_shared_waits_total") == 1)
    release.set()
    assert early.result().body == b"old"
    assert late.result().body == proxy.get(url).body == b"new"


def test_those_who_waited_for_an_overtaken_fetch_share_the_next(node, origin):
    proxy, old, new = node(LISTED), threading.Event(), threading.Event()
    fresh = {"Cache-Control": "max-age=60"}
    url = origin.script("/page", lambda e: (e.wait(old), e.respond("old", fresh)))
    in_background(proxy.get, url)
    eventually(lambda: origin.count(url) == 1)
    origin.script("/page", lambda e: (e.wait(new), e.respond("new", fresh)))
    publish(proxy, url)
    crowd = [in_background(proxy.get, url) for _ in range(4)]
    eventually(lambda: proxy.metric("copse_shared_waits_total") == 4)
    old.set()
    eventually(lambda: origin.count(url) + proxy.metric("copse_shared_waits_total") == 9)
    new.set()
    assert ({each.result().text for each in crowd}, origin.count(url)) == ({"new"}, 2)


def test_copies_on_disk_are_validated_once_after_a_restart(node, origin):
    proxy = node({**LISTED, **DISK})
    same, changed = edit(origin, "/same", "same"), edit(origin, "/changed", "old")
    lease(proxy, same), lease(proxy, changed)
    proxy.stop()
    edit(origin, "/changed", "new")
    assert "no answer from an admin port" in publish(proxy, changed, exit_code=1)
    proxy.start()
    assert proxy.get(changed).body == b"new"
    assert proxy.get(same)["Cache-Status"] == "node-1; fwd=stale; fwd-status=304"
    assert is_leased(proxy, same) and is_leased(proxy, changed)


def test_the_route_publishes_all_of_a_request_or_nothing(node, origin):
    proxy, url = node(LISTED), edit(origin, "/page", "x") + "?a=1&b=2"
    lease(proxy, url)
    target = "/publish?url=" + quote(url, safe="")
    for refused, status, words in [
            (post(proxy, "/publish"), 400, "?url="),
            (post(proxy, "/publish?url=" + url), 400, "percent-encoded"),
            (post(proxy, target, json.dumps({"urls": [url]})), 400, "either"),
            (post(proxy, "/publish", url), 400, "not JSON"),
            (post(proxy, "/publish", '{"urls": []}'), 400, "must be like"),
            (post(proxy, "/publish", json.dumps({"urls": [url, 1]})), 400, "URL 2 is not a"),
            (post(proxy, "/publish", json.dumps({"urls": [url, "/b"]})), 400, "URL 2: the URL"),
            (post(proxy, target, fields={"Origin": "http://a.test"}), 403, "another web page"),
            (proxy.admin(target), 405, "only POST")]:
        assert refused.status == status and words in refused.text
    assert is_leased(proxy, url)
    assert json.loads(post(proxy, target).text) == {
        "node": "node-1", "alone": True, "told": True, "saved": True,
        "urls": [{"url": url, "listed": True}]}
    assert not is_leased(proxy, url)


def test_who_may_not_purge_needs_the_token(node, origin, tmp_path):
    url, token = origin.url("/page"), tmp_path / "token"
    token.touch(0o600)
    token.write_text("k" * 64)
    assert "purge.allow" in publish(node({"purge.allow": []}), url, exit_code=1)
    guarded = node({"purge.allow": [], "admin_token_file": token})
    assert post(guarded, f"/publish?url={url}").status == 401
    publish(guarded, url)


def test_the_command_takes_more_urls_than_one_request_holds(node, origin):
    proxy = node(LISTED)
    urls = [origin.url(f"/{number}/" + '"' * 200) for number in range(400)]
    assert publish(proxy, *urls).splitlines() == [f"node-1 published {url}." for url in urls]
    assert proxy.metric("copse_publish_announcements_total") == len(urls)


@pytest.mark.parametrize("arguments, code, message", [
    ([], 2, "give the URLs"),
    (["http://a.test/", "ftp://a.test/"], 2, '"ftp://a.test/": the URL does not start with'),
    (["http://a.test/\udcff"], 2, "not UTF-8"),
    (["http://a.test/" + "x" * 40000], 2, "longer than"),
    *[(["--set", f"publish.origins={wrong}", "http://a.test/"], 1, "neither a host nor the start")
      for wrong in ["*.a.test", "a.test:81", "a.test/news", "ftp://a.test/"]],
], ids=lambda value: str(value)[:40])
def test_the_command_names_what_is_wrong(arguments, code, message):
    result = run_copse("publish", "--admin", f"127.0.0.1:{free_port()}", *arguments)
    assert (result.returncode, result.stdout) == (code, "") and message in result.stderr


def test_a_published_change_is_served_by_all_of_nine_nodes(group, origin):
    nodes = list(group({site: [f"{site}{n}" for n in range(3)] for site in "abc"},
                       {**LONG_LEASE, "workers": 1}))
    url = edit(origin, "/page", "0")
    for each in nodes:
        lease(each, url)
    for version, publisher in enumerate(nodes[::4], 1):
        edit(origin, "/page", str(version))
        assert {each.get(url).text for each in nodes} == {str(version - 1)}
        assert publish(publisher, url) == f"{publisher.name} published {url} and told its group.\n"
        for each in nodes:
            eventually(lambda: each.metric("copse_publish_announcements_total") == version)
        assert {each.get(url).text for each in nodes} == {str(version)}


def test_a_peers_copy_is_leased_only_by_a_node_that_has_listened_since(group, origin):
    nodes = group(["a", "b", "c"], LONG_LEASE, absent=["c"])
    a, b = nodes
    url = edit(origin, "/page", "x")
    wait_for_lease(b)
    lease(a, url)
    announce(a, [b], origin)
    assert b.get(url)["Cache-Status"].startswith("a; hit, b;") and is_leased(b, url)
    c = nodes.start("c")
    announce(a, [c], origin)
    assert c.get(url)["Cache-Status"] == "c; fwd=uri-miss; stored"


@pytest.mark.parametrize("route", ["direct", "tree"])
def test_a_peer_that_has_not_heard_cannot_bring_a_leased_copy_back(group, origin, redis, route):
    a, b = group(["a", "b"], {**LONG_LEASE, "group.route": route})
    urls = [edit(origin, f"/{number}", "old") for number in range(24)]  # Some have b as their root.
    wait_for_lease(a)
    for url in urls:
        lease(b, url)
    announce(b, [a], origin)
    redis.kill()
    for number in range(len(urls)):
        edit(origin, f"/{number}", "new")
    publish(a, *urls, exit_code=3)
    assert {a.get(url).text for url in urls * 2} == {"new"}


def test_a_parent_that_has_not_heard_fetches_anew_and_once(group, origin, redis):
    names = ["parent", "a", "b"]
    parent, *children = group(names, {**LONG_LEASE, "group.route": "tree"})
    controls = {path_headed_by("parent", names, origin): "max-age=10",
                path_headed_by("parent", names, origin, "/validated"): "no-cache"}
    urls = [edit(origin, path, "old", control, tag="same") for path, control in controls.items()]
    lease(parent, urls[0]), parent.get(urls[1])
    redis.kill()
    for path, control in controls.items():
        edit(origin, path, "new", control, tag="same")
    for told in [in_background(publish, child, *urls, exit_code=3) for child in children]:
        told.result()
    before = origin.count(urls[0])
    assert {child.get(url).text for child in children for url in urls} == {"new"}
    assert origin.count(urls[0]) == before + 1


def test_a_latecomer_gets_a_lease_although_its_parents_copy_is_older(group, origin):
    names = ["parent", "child"]
    nodes = group(names, {**LONG_LEASE, "group.route": "tree"}, absent=["child"])
    url = edit(origin, path_headed_by("parent", names, origin), "x")
    lease(nodes["parent"], url)
    child = nodes.start("child")
    nodes.wait_until_joined()
    wait_for_lease(child)
    assert child.get(url)["Cache-Status"].startswith("parent; hit")
    child.get(url)
    assert child.get(url)["Cache-Status"].startswith("child; hit")


def test_leases_lapse_while_redis_is_frozen_and_hold_again_after_catching_up(group, origin, redis):
    a, b = group(["a", "b"], SHORT_LEASE)
    kept, changed = edit(origin, "/kept", "kept"), edit(origin, "/changed", "old")
    publish(a, changed)
    eventually(lambda: b.metric("copse_publish_announcements_total") == 1)
    lease(b, kept), lease(b, changed)
    with redis.frozen():
        edit(origin, "/changed", "new")
        assert "group has not been told yet" in publish(a, changed, exit_code=3)
        wait_for_lease(b, held=False)
        assert not is_leased(b, kept) and not is_leased(b, changed)
    eventually(lambda: is_leased(b, kept))
    eventually(lambda: b.metric("copse_publish_announcements_total") == 2)
    assert b.get(changed).body == b"new"


def test_a_frozen_node_wakes_without_its_lease(group, origin):
    a, b = group(["a", "b"], SHORT_LEASE)
    url = edit(origin, "/page", "old")
    lease(b, url)
    with b.frozen():
        edit(origin, "/page", "new")
        publish(a, url)
        client = b.connect()
        client.send_request("GET", url)
        eventually(lambda: a.metric("copse_group_peers") == 0, "more than a lease to pass")
    assert client.read_response().body == b"new"


@pytest.mark.parametrize("stream_was_empty", [True, False])
def test_a_redis_that_returns_empty_vouches_for_no_old_copy(group, origin, redis, stream_was_empty):
    (a,) = group(["a"], SHORT_LEASE)
    url, probe = edit(origin, "/page", "old"), edit(origin, "/probe", "x")
    if not stream_was_empty:
        publish(a, probe)
    lease(a, url), lease(a, probe)
    redis.kill()
    edit(origin, "/page", "new")  # Its announcement may have died with Redis.
    wait_for_lease(a, held=False)
    assert "fwd-status=304" in a.get(probe)["Cache-Status"]
    redis.start()
    lease(a, probe)
    assert a.get(url).body == b"new"
