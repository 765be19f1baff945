"""Who may use the proxy, and where they may go. The rule of scopes has a unit test instead."""

import base64

import pytest

from harness import eventually, free_port
from harness.rigs import assert_refusal, echo

UPGRADE = {"Connection": "upgrade", "Upgrade": "websocket"}
USERS = ("alice:$2b$08$ZHN.M6FJgqFe3435sThGJuhc8jNyaN2kBr9PwExPL/RaPuxrFtvpG\n"
         "mo:{SHA}5en6G6MezRroT3XKqkdPOmY/BfQ=\n")


def assert_denied(proxy, authority, cause, **options):
    """However it is asked for."""
    for request in [("GET", f"http://{authority}/"), ("POST", f"http://{authority}/", (), "x"),
                    ("GET", f"http://{authority}/", UPGRADE), ("CONNECT", authority)]:
        assert_refusal(proxy.request(*request, **options), 403, cause)


def test_only_listed_clients_are_served_even_from_the_cache(node, origin):
    proxy = node(allow=["127.0.0.2/31"], connect_ports=[origin.port])
    assert proxy.get(origin.serve("/"), source="127.0.0.3").status == 200
    assert_denied(proxy, origin.authority, "127.0.0.4, may not use it (allow)", source="127.0.0.4")
    assert origin.connections == 1


@pytest.mark.parametrize("rules, allowed, denied, cause", [
    ({"deny": ["ads.test"]}, ["bads.test", "ads.test.test"],
     ["ads.test", "x.y.ADS.test", "ads.test."], "deny"),
    ({"allow": ["*.good.test"]}, ["good.test", "x.good.test"], ["nogood.test", "127.0.0.1"],
     "allow"),
    ({"allow": ["good.test"], "deny": ["x.good.test"]}, ["good.test"], ["x.good.test"], "deny"),
    ({"deny": ["127.0.0.0/31"]}, [], ["127.0.0.1", "[::ffff:127.0.0.1]", "any.test"], "deny"),
    ({"allow": ["127.0.0.2", "good.test"]}, ["good.test"], ["127.0.0.1", "other.test"], "allow"),
    ({"allow": ["127.0.0.1"]}, ["127.0.0.1", "any.test"], ["127.0.0.2"], "allow"),
], ids=str)
def test_destinations(node, origin, dns, rules, allowed, denied, cause):
    proxy = node(destinations=rules, connect_ports=[origin.port])
    origin.serve("/")
    for host in denied:
        assert_denied(proxy, f"{dns.add(host)}:{origin.port}", f"destinations.{cause}")
    assert origin.connections == 0
    for host in allowed:
        assert proxy.get(origin.url("/", dns.add(host))).body == b"hello"


def test_of_a_names_addresses_only_the_allowed_are_used(node, origins, dns):
    denied = origins(port=free_port())
    allowed = origins("127.0.0.2", port=denied.port)
    proxy = node({"destinations.deny": ["127.0.0.1"]}, connect_ports=[denied.port])
    host = dns.add("both.test", "127.0.0.1", "127.0.0.2")
    allowed.serve("/")
    assert proxy.get(allowed.url("/", host)).body == b"hello"
    assert proxy.request("CONNECT", f"{host}:{denied.port}").status == 200
    assert denied.connections == 0


def test_a_peers_copy_is_no_way_round_a_denial(group, origin, dns):
    nodes = group(["open", "strict"], each={"strict": {"destinations.deny": ["127.0.0.1"]}})
    origin.serve("/")
    url = origin.url("/", dns.add("site.test"))
    assert nodes["open"].get(url).status == 200

    def was_refused_after_asking_the_peer():
        assert_refusal(nodes["strict"].get(url), 403, "destinations.deny")
        return nodes["strict"].metric("copse_peer_requests_total") > 0

    eventually(was_refused_after_asking_the_peer)


def test_the_admin_port_is_out_of_reach(node, dns):
    port = free_port()
    proxy = node(admin=f"127.0.0.1:{port}", connect_ports=[port])
    for host in ("127.0.0.1", "[::ffff:7f00:1]", dns.add("alias.test")):
        assert_denied(proxy, f"{host}:{port}", "admin port")


def test_connect_goes_only_to_listed_ports(node, origin):
    assert_refusal(node().request("CONNECT", origin.authority), 403, "connect_ports")
    assert origin.connections == 0


def basic(credentials, scheme="Basic"):
    return {"Proxy-Authorization": f"{scheme} {base64.b64encode(credentials.encode()).decode()}"}


ALICE = basic("alice:pass:wörd")


@pytest.fixture
def guarded(node, tmp_path):
    (tmp_path / "users").write_text(USERS)
    return lambda **more: node({"auth.users_file": tmp_path / "users", "auth.realm": "Office"},
                               **more)


def test_only_the_right_password_is_served_even_from_the_cache(guarded, origin):
    proxy, url = guarded(workers=1), origin.serve("/")
    client = proxy.connect()
    for right in (ALICE, ALICE, basic("mo:secret", "bASIC")):
        assert client.get(url, right).body == b"hello"
    for wrong in [{}, basic("alice:secret"), basic("alice:"), basic("alice"), basic("eve:secret"),
                  basic("alice:pass:wörd\0x"), basic("mo\0:secret"), basic("mo:secret", "Bearer"),
                  basic("mo:" + "x" * 9000), {"Proxy-Authorization": "Basic !"},
                  {"Authorization": ALICE["Proxy-Authorization"]}]:
        response = client.get(url, wrong)
        assert_refusal(response, 407, "password")
        assert response["Proxy-Authenticate"].startswith('Basic realm="Office"')
    assert "Proxy-Authorization" not in origin.requests[0]
    eventually(lambda: len(proxy.access_log()) == 14)
    assert [line.split()[7] for line in proxy.access_log()] == ["alice"] * 2 + ["mo"] + ["-"] * 11


def test_a_tunnel_and_an_upload_may_follow_a_challenge(guarded, origins):
    origin, server = origins(), origins(raw=echo)
    client, url = guarded(connect_ports=[server.port]).connect(), origin.serve("/")
    assert client.request("CONNECT", server.authority).status == 407
    assert client.request("POST", url, basic("mo:secret"), bytes(1 << 20)).status == 200
    assert client.request("CONNECT", server.authority, ALICE).status == 200
    client.send("ping")
    assert client.read(4) == b"ping" and server.connections == 1
    assert origin.requests[0].body == bytes(1 << 20)


def test_an_upload_is_not_invited_without_a_password(guarded, origin):
    client = guarded().connect()
    client.send_request("PUT", origin.url(), {"Expect": "100-continue", "Content-Length": 9,
                                              **basic("alice:wrong")})
    assert client.read_head().status == 407 and origin.connections == 0


def test_a_crowd_with_one_password_is_let_in_together(guarded, origin):
    proxy, url = guarded(workers=1), origin.serve("/")
    clients = [proxy.connect() for _ in range(400)]
    with proxy.frozen():
        for client in clients:
            client.send_request("GET", url, ALICE)
    clients.pop(0).reset()
    assert {client.read_response().status for client in clients} == {200}
