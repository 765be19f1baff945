"""`copse explain`, asked of running nodes."""

import json
from urllib.parse import quote

from harness import eventually, pattern, run_copse
from harness.digests import announce

MIB = 1 << 20
FRESH = {"Cache-Control": "max-age=3600"}
OLD = "Mon, 01 Jan 2024 00:00:00 GMT"


def facts(node, url):
    response = node.admin("/explain?url=" + quote(url, safe=""))
    assert (response.status, response["Content-Type"]) == (200, "application/json")
    return json.loads(response.body)


def whole_copies(node, url, count=1):
    def look():
        copies = facts(node, url)["copies"]
        return len(copies) == count and not any(copy["arriving"] for copy in copies) and copies
    return eventually(look, "the copies to be stored")


def told(node, url, *options):
    result = run_copse("explain", "-c", node.folder / "copse.yaml", *options, url)
    assert (result.returncode, result.stderr) == (0, "")
    return result.stdout


def test_a_copy_is_described_and_asking_changes_nothing(node, origin):
    proxy = node()
    url = origin.serve("/a%20b?c=d+e&f", "x" * 2048, {**FRESH, "ETag": '"v1"', "Age": "120"})
    assert "Copy        none here\n" in told(proxy, url)
    assert facts(proxy, url)["demand"]["clients"] == 0 and not origin.requests
    for _ in range(5):
        proxy.get(url)
    [copy] = whole_copies(proxy, url)
    assert (copy["size"], copy["etag"]) == (2048, '"v1"') and copy["fresh"] and not copy["on_disk"]
    assert 120 <= copy["age_s"] < 180 and copy["lifetime_s"] == 3600

    text = told(proxy, url + "#part")
    for line in [f"Key         {url}\n", "Copy        in memory, status 200, 2K\n",
                 "lifetime 1h (max-age)\n", "  next use  served as it is\n",
                 "Demand      5 from clients", "  why       the last copy"]:
        assert line in text
    answer = json.loads(told(proxy, url, "--json"))
    assert answer["demand"] == {"clients": 5, "peers": 0} and len(origin.requests) == 1
    # Each request that is expected again saves the way to the origin, of 64 less 1.
    assert 4 * 63 <= answer["worth"]["per_byte"] <= 5 * 63
    assert copy["memory"]["rank"] == answer["worth"]["per_byte"]
    assert copy["memory"]["threshold"] == 0

    assert run_copse("purge", "-c", proxy.folder / "copse.yaml", "--prefix",
                     origin.url("/a")).returncode == 0
    [copy] = whole_copies(proxy, url)
    assert copy["ban"] == "purged" and "a purge covers it" in copy["next_use"]


def test_freshness_has_its_reason(node, origin):
    proxy = node({"cache.policy": "lru"})
    for number, (fields, fresh, source, use) in enumerate([
            ({"Cache-Control": "s-maxage=600, max-age=0"}, True, "s-maxage", "served as it is"),
            ({"Last-Modified": OLD}, True, "a guess from Last-Modified", "served as it is"),
            ({"Expires": OLD, "ETag": '"1"'}, False, "Expires", "revalidated first"),
            ({"Cache-Control": "no-cache", "ETag": '"1"'}, False, "no-cache", "revalidated first"),
            ({"Cache-Control": "max-age=0, stale-while-revalidate=600"}, False, "max-age",
             "served, and revalidated meanwhile")]):
        url = origin.serve(f"/{number}", "x", fields)
        proxy.get(url)
        [copy] = whole_copies(proxy, url)
        assert (copy["fresh"], copy["lifetime_from"], copy["next_use"]) == (fresh, source, use)
    assert "under lru, only the last use counts" in told(proxy, url)
    assert proxy.reload({"upstream.offline": "on"})
    assert "served without validation, since the node is offline" in told(proxy, url)


def test_variants_show_no_credentials_and_text_stays_harmless(node, origin):
    proxy = node()
    url = origin.serve("/page", "x", {**FRESH, "Vary": "Accept-Language, Cookie",
                                      "ETag": '"\x9b31m"'})
    proxy.get(url, {"Accept-Language": "de", "Cookie": "session=sesame"})
    proxy.get(url, {"Accept-Language": "fr"})
    assert {copy["variant"] for copy in whole_copies(proxy, url, 2)} == {
        "accept-language: de; cookie: (hidden)", "accept-language: fr; cookie: (absent)"}
    text = told(proxy, url)
    assert "sesame" not in text and '%9B31m"' in text and text.isascii()

    refused = run_copse("explain", "--admin", proxy.admin_address, url + "\x1b[2J")
    assert refused.returncode == 2 and "\x1b" not in refused.stderr
    origin.serve("/explain", json.dumps({"key": "a\x1b[2J\nb", "copies": [1], "route": 2}))
    forged = run_copse("explain", "--admin", f"127.0.0.1:{origin.port}", url)
    assert forged.stdout.startswith("Key         a%1B[2J%0Ab\n")


def test_copies_on_disk_are_described_and_stay_there(node, origin):
    proxy = node({"cache.dir": "cache", "cache.disk": "64M"})
    small = origin.serve("/small", "x" * 100, {**FRESH, "ETag": '"s"'})
    large = origin.serve("/large", pattern(2 * MIB), {
        **FRESH, "ETag": '"l"', "Content-Range": f"bytes 0-{2 * MIB - 1}/{9 * MIB}"}, status=206)
    proxy.get(small)
    proxy.get(large, {"Range": f"bytes=0-{2 * MIB - 1}"})
    eventually(lambda: whole_copies(proxy, large)[0]["slices"]["here"] == 2)
    assert "Copy        in memory and on disk" in told(proxy, small)
    proxy.stop()
    proxy.start()

    for _ in range(2):
        [copy] = facts(proxy, small)["copies"]
        assert (copy["in_memory"], copy["on_disk"], copy["size"], copy["etag"]) \
            == (False, True, 100, '"s"')
    text = told(proxy, large)
    assert "Copy        on disk, status 200, 9M\n  slices    2 of 9 are here\n" in text
    assert proxy.metric("copse_cache_objects") == 0


def test_it_tells_why_a_response_was_not_stored(node, origin):
    proxy = node({"cache.max_object": "1K"})

    @origin.route("/unframed")
    def unframed(exchange):
        exchange.send_head(200, FRESH)
        exchange.hang_up()

    @origin.route("/cut")
    def cut(exchange):
        exchange.send_head(200, {**FRESH, "Content-Length": "9"})
        exchange.hang_up()

    plain = origin.serve("/plain")
    for url, request, words in [
            (origin.serve("/1", "x", {"Cache-Control": "private"}), {}, "private"),
            (origin.serve("/2", "x", {"Cache-Control": "no-store"}), {}, "it said Cache-Control"),
            (origin.serve("/3", "x", {**FRESH, "Vary": "*"}), {}, "Vary"),
            (origin.serve("/4", "x", {"Last-Modified": OLD, "Set-Cookie": "a=b"}), {}, "cookies"),
            (origin.serve("/5", "x", {}), {}, "no lifetime"),
            (origin.serve("/6", "x", {}, status=503), {}, "its status"),
            (origin.serve("/7", "x" * 2000), {}, "cache.max_object"),
            (unframed, {}, "no length"), (cut, {}, "its body was cut off"),
            (plain, {"Authorization": "Basic eDp5"}, "Authorization"),
            (plain, {"Cache-Control": "no-store"}, "its request said")]:
        proxy.connect().send_request("GET", url, request)
        eventually(lambda: words in (facts(proxy, url)["not_stored"] or {}).get("reason", ""),
                   words)
    assert "Not stored  a 200, " in told(proxy, plain)
    proxy.get(plain)
    eventually(lambda: facts(proxy, plain)["not_stored"] is None, "the note to go")


def test_a_stale_copy_under_lease_is_served(node, origin):
    proxy = node({"publish.origins": [origin.url("/news/")]})
    fields = {"Cache-Control": "max-age=1", "Age": "5", "ETag": '"1"'}
    listed, other = origin.serve("/news/a", "x", fields), origin.serve("/b", "x", fields)
    for url, use in [(listed, "served as it is"), (other, "revalidated first")]:
        proxy.get(url)
        [copy] = whole_copies(proxy, url)
        assert (copy["fresh"], copy["next_use"], bool(copy["lease"])) == (False, use, url == listed)
    assert "  lease     held for " in told(proxy, listed)


def test_nodes_agree_on_the_holders_the_last_copy_and_the_primary(group, origin):
    nodes = group({"east": ["a1", "a2"], "west": ["b1"]})
    a1, a2, b1 = nodes
    url = origin.serve("/file")
    a2.get(url)
    announce(a2, [a1, b1], origin)
    b1.get(url)
    announce(b1, [a1, a2], origin)

    answers = {node.name: facts(node, url) for node in nodes}
    assert answers["a1"]["holders"] == [{"node": "a2", "distance": 4},
                                        {"node": "b1", "distance": 16}]
    assert answers["a2"]["demand"] == {"clients": 1, "peers": 1}
    assert (answers["a2"]["worth"]["relies_on"], answers["b1"]["worth"]["relies_on"]) \
        in [(None, "a2"), ("b1", None)]
    [primary] = {answer["route"]["primary"] for answer in answers.values()}
    for name, answer in answers.items():
        assert (answer["route"]["path"][0], answer["route"]["path"][-1]) == (name, primary)
    assert "Peers       a2 (distance 4), b1 (distance 16)\n" in told(a1, url)
    spare = b1 if answers["b1"]["worth"]["relies_on"] else a2
    assert "a spare copy: it relies on" in told(spare, url)


def test_the_plan_the_routing_tree_and_the_load_are_shown(group, origin):
    a, b = group(["a", "b"], {"placement.epoch": "1s", "group": {
        "route": "tree", "balance_period": "100ms", "pass_up_above": 0}})
    url = origin.serve("/file")
    eventually(lambda: a.get(url) and (facts(a, url)["plan"] or {}).get("keep"), "a plan")
    text = told(a, url)
    path = "a" if facts(a, url)["route"]["primary"] == "a" else "a > b"
    assert "Plan        keeps a copy here" in text and f"Route       {path} > the origin\n" in text

    child, parent = (b, a) if path == "a" else (a, b)
    assert "Load        not hot here" in told(child, origin.url("/cold"))

    def load_once_shared():
        for _ in range(10):
            child.get(url)
        load = facts(child, url)["load"]
        return load and load["served"] > 0 and load["passed_up"] > 0 and load

    assert eventually(load_once_shared)["parent"] == parent.name
    eventually(lambda: load_once_shared() and f"now left to {parent.name}\n" in told(child, url))


def test_every_node_tells_of_the_strategy_and_the_costs_behind_it(group, origin):
    a, b = nodes = group(["a", "b"])
    url = origin.serve("/hot", "x", {"Cache-Control": "max-age=1", "ETag": '"1"'})
    assert "  why       not popular enough" in told(a, url)

    def choices():
        known = [node.get(url) and facts(node, url)["strategy"] for node in nodes]
        return all(strategy["chosen"] for strategy in known) and known

    for strategy in eventually(choices, "a choice"):
        costs = {candidate["name"]: candidate["cost"] for candidate in strategy["candidates"]}
        assert len(costs) == 4 and costs[strategy["name"]] == min(costs.values()) > 0
        assert strategy["chosen_by"] == facts(b, url)["route"]["primary"]
        assert 0 < strategy["requests"] <= 500
    text = told(b, url)
    assert "  trigger   " in text and text.count("  chosen\n") == 1
