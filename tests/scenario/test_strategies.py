"""Documents that get a strategy of their own in a group."""

import time

from harness import eventually, run_copse
from harness.hot import Crowd, Document, follows_a_primary

NINE = {site: [f"{site}{n}" for n in (1, 2, 3)] for site in "abc"}
THREE = ["a", "b", "c"]
RELOAD = {"Cache-Control": "no-cache"}
CACHED = {"Cache-Control": "only-if-cached"}


def total(nodes, name):
    return sum(node.metric(f"copse_strategy_{name}") for node in nodes)


def wait_for_choice(nodes):
    """Returns the primary of the one document that is hot, and the other nodes."""
    def led():
        primaries = [node for node in nodes if node.metric("copse_strategy_primary_documents")]
        return len(primaries) == 1 and all(map(follows_a_primary, nodes)) and primaries[0]

    primary = eventually(led, "every node to follow one primary")
    return primary, [node for node in nodes if node is not primary]


def heat(nodes, url, fields=()):
    with Crowd(nodes, url, fields, rate=20):
        return wait_for_choice(nodes)


def test_a_hot_document_costs_its_origin_one_revalidation_a_lifetime_not_nine(group, origin):
    lifetime = 2
    nodes, loners = group(NINE), group(NINE, {"strategy.enabled": "off"})
    shared, apart = Document(origin, "/shared", lifetime), Document(origin, "/apart", lifetime)
    with Crowd(nodes, shared.url, rate=5) as crowd, Crowd(loners, apart.url, rate=5):
        wait_for_choice(nodes)
        began = time.monotonic()
        eventually(lambda: time.monotonic() - began >= 2 * lifetime
                   and apart.asked_since(began) >= 2 * 9, "two rounds of revalidations")
        lifetimes = (time.monotonic() - began) / lifetime
        assert 1 <= shared.asked_since(began) <= 1.25 * lifetimes + 1
    assert all(answer.text == "1" and int(answer["Age"] or 0) < lifetime
               for answer in crowd.since(began))
    assert total(nodes, "updates_total") > 0 and total(loners, "documents") == 0


def test_a_document_that_always_changes_is_fetched_once_a_lifetime_along_the_tree(group, origin):
    lifetime = 2
    nodes = group(THREE, {"group.route": "tree"})
    ticker = Document(origin, "/ticker", lifetime)
    with Crowd(nodes, ticker.url) as crowd:
        wait_for_choice(nodes)
        began = time.monotonic()

        def change():
            ticker.version += 1
            return ticker.asked_since(began) >= 3

        eventually(change, "three fetches")
        assert ticker.asked_since(began) <= 1.25 * (time.monotonic() - began) / lifetime + 1
        assert all(map(follows_a_primary, nodes))
    assert all(int(answer["Age"] or 0) < lifetime for answer in crowd.since(began))


def test_a_change_reaches_every_node_and_each_variant_is_renewed_as_itself(group, origin):
    nodes = group(THREE)
    page = Document(origin, "/page", 2, vary="Accept-Language")
    languages = {name: {"Accept-Language": name} for name in ("de,en;q=0.5", "fr")}
    with Crowd(nodes, page.url, languages["fr"]) as french, \
            Crowd(nodes, page.url, languages["de,en;q=0.5"]) as german:
        wait_for_choice(nodes)
        page.version, changed = 2, time.monotonic()
        eventually(lambda: french.since(changed + 2)[3:] and german.since(changed + 2)[3:])
    assert {answer.text for answer in french.since(changed + 2)} == {"2fr"}
    assert {answer.text for answer in german.since(changed + 2)} == {"2de,en;q=0.5"}
    assert {answer.text for _, answer in french.answers} == {"1fr", "2fr"}
    assert {request["Accept-Language"] for request in origin.requests
            if request["User-Agent"] == "Copse"} == set(languages)


def test_under_update_what_the_primary_finds_arrives_ahead_of_clients(group, origin):
    nodes = group(THREE, {"strategy.bandwidth_weight": 0})
    page = Document(origin, "/page", 3600)
    primary, others = heat(nodes, page.url)
    assert all(node.metric("copse_strategy_documents", strategy="invalidate") == 0
               for node in nodes)
    page.version, changed = 2, time.monotonic()
    assert primary.get(page.url, RELOAD).text == "2"
    for node in others:  # A HEAD asks no peer.
        eventually(lambda: node.request("HEAD", page.url, CACHED)["ETag"] == '"2"')
    assert page.asked_since(changed) == 1


def test_nodes_that_are_not_updated_lose_their_copies_and_fetch_from_the_group(group, origin):
    # Updating the idle nodes would waste bytes, so at most the three busiest are updated.
    nodes = group([*"abcde", "idle1", "idle2"], {"strategy.turnaround_weight": 0})
    busy = [nodes[name] for name in "abcde"]
    page = Document(origin, "/page", 3600)
    with Crowd(busy, page.url, rate=20):
        primary, _ = wait_for_choice(nodes)
    others = [node for node in busy if node is not primary]
    page.version, changed = 2, time.monotonic()
    primary.get(page.url, RELOAD)
    eventually(lambda: total(others, "invalidations_total") == len(others))
    assert any(node.request("HEAD", page.url, CACHED).status == 504 for node in others)
    assert {node.get(page.url).text for node in others} == {"2"}
    assert page.asked_since(changed) == 1


def test_a_published_change_is_fetched_once_and_ahead_of_clients(group, origin):
    nodes = group(THREE, {"publish.origins": ["127.0.0.1"], "publish.lease": "1m",
                          "strategy.bandwidth_weight": 0})
    eventually(lambda: all(node.metric("copse_publish_lease_held") for node in nodes))
    page = Document(origin, "/page", 0)
    _, others = heat(nodes, page.url)
    page.version, changed = 2, time.monotonic()
    assert run_copse("publish", "-c", others[0].folder / "copse.yaml", page.url).returncode == 0
    for node in nodes:
        eventually(lambda: node.request("HEAD", page.url, CACHED)["ETag"] == '"2"')
    assert page.asked_since(changed) == 1


def test_a_dead_primary_is_replaced_and_a_latecomer_learns_the_choice(group, origin):
    nodes = group([*THREE, "d"])
    page = Document(origin, "/page", 1)
    primary, others = heat(nodes, page.url)
    with Crowd(others, page.url) as crowd:
        primary.kill()
        page.version, changed = 2, time.monotonic()
        eventually(lambda: all(node.metric("copse_group_peers") == 2 for node in others))
        _, followers = wait_for_choice(others)
        eventually(lambda: crowd.since(changed + 1)[3:])
    assert {answer.status for _, answer in crowd.answers} == {200}
    assert {answer.text for answer in crowd.since(changed + 1)} == {"2"}

    followers[0].stop()
    followers[0].start()
    eventually(lambda: follows_a_primary(followers[0]), "the choice, without any request")


def test_without_redis_clients_still_get_fresh_bytes(group, origin):
    nodes = group(THREE)
    page = Document(origin, "/page", 1)
    with Crowd(nodes, page.url, rate=20) as crowd:
        wait_for_choice(nodes)
        nodes.redis.kill()
        page.version, changed = 2, time.monotonic()
        eventually(lambda: crowd.since(changed + 1)[3:])
    assert {answer.text for answer in crowd.since(changed + 1)} == {"2"}


def test_a_document_that_turns_private_is_shared_no_more(group, origin):
    nodes = group(THREE)
    page = Document(origin, "/page", 1)
    with Crowd(nodes, page.url, rate=20):
        wait_for_choice(nodes)
        page.cache_control = "private, max-age=60"
        eventually(lambda: total(nodes, "documents") == 0, "the nodes to forget it")
    for page.version, node in enumerate(nodes, 2):
        assert node.get(page.url).text == str(page.version)


def test_a_flash_crowd_raises_the_alarm_and_the_primary_chooses_again(group, origin):
    nodes = group(THREE)
    page = Document(origin, "/page", 3600)
    primary, others = heat(nodes, page.url)
    assert total(nodes, "alarms_total") == 0
    client = others[0].connect()

    def crowd_is_reported():
        for _ in range(100):
            client.request("GET", page.url)
        return others[0].metric("copse_strategy_alarms_total")

    eventually(crowd_is_reported)
    eventually(lambda: "flash crowd" in
               run_copse("explain", "-c", primary.folder / "copse.yaml", page.url).stdout)


def test_only_popular_and_shareable_documents_are_tracked_and_only_so_many(group, origin):
    node, _ = group(["a", "b"], {"strategy.tracked_documents": 5, "workers": 1})
    client = node.connect()
    url = origin.serve("/page")
    private = origin.serve("/private", "x", {"Cache-Control": "private, max-age=60"})
    personal = origin.serve("/personal", "x", {"Cache-Control": "max-age=60", "Vary": "Cookie"})
    public = origin.serve("/public", "x", {"Cache-Control": "public, max-age=60"})
    for number in range(40):
        client.request("GET", f"{url}?once={number}")
        client.request("GET", private)
        client.request("GET", personal, {"Cookie": "user=1"})
        client.request("GET", public, {"Authorization": "Basic dTpw"})
    for _ in range(40):
        client.request("GET", url)
    assert eventually(lambda: total([node], "documents")) == 1

    for number in range(20):
        for _ in range(40):
            client.request("GET", f"{url}?hot={number}")
    eventually(lambda: total([node], "documents") >= 5)
    assert total([node], "documents") == 5
