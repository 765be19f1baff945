"""Origins behind a parent proxy: a real Squid, a second Copse, or a script."""

from urllib.parse import quote

import pytest

from harness import eventually, free_port, head, pattern, run_copse

from .conftest import CLOSED_BY_SQUID, ONLY_SQUID_KNOWS, PASSWORD, TOKEN, USER

UPGRADE = {"Connection": "Upgrade", "Upgrade": "websocket"}


def login_at(squid, password=PASSWORD):
    return {"upstream.proxy": f"http://{USER}:{quote(password, safe='')}@{squid.address}"}


def greet_and_echo(stream):
    stream.send("hi ")
    stream.send(stream.socket.recv(100))
    stream.close()


def sources(proxy, count):
    eventually(lambda: len(proxy.access_log()) >= count)
    return sorted(line.split()[8] for line in proxy.access_log())


def test_squid_fetches_a_name_that_only_it_knows(node, origin, squid, tmp_path):
    (tmp_path / "login").write_text(f"{USER}:{PASSWORD}\r\n")
    proxy = node({"upstream.proxy": squid.address, "upstream.credentials_file": tmp_path / "login"})
    origin.serve("/page")
    url = origin.url("/page?a", ONLY_SQUID_KNOWS)
    first, second = proxy.get(url), proxy.get(url)
    assert first.body == second.body == b"hello" and origin.count("/page") == 1
    assert "squid.test" in first["Via"] and second["Cache-Status"].endswith("node-1; hit")
    assert proxy.request("POST", url, body="sent").status == 200
    assert origin.requests[1].body == b"sent"
    assert not any("Proxy-Authorization" in seen for seen in origin.requests)
    assert sources(proxy, 3) == ["DEFAULT_PARENT/127.0.0.1"] * 2 + ["HIER_NONE/-"]
    assert proxy.metric("copse_upstream_proxy_requests_total") == 2


def test_connect_and_websocket_pass_through_squid(node, origins, squid):
    far_end, origin = origins(raw=greet_and_echo), origins()
    proxy = node(login_at(squid), connect_ports=[far_end.port])

    @origin.route("/chat")
    def _(x):
        x.send(head("HTTP/1.1 101 Switching", UPGRADE))
        greet_and_echo(x.stream)
        x.hang_up()

    for method, target, fields, status in [
            ("CONNECT", f"{ONLY_SQUID_KNOWS}:{far_end.port}", {}, 200),
            ("GET", origin.url("/chat", ONLY_SQUID_KNOWS), UPGRADE, 101)]:
        with proxy.connect() as client:
            assert client.request(method, target, fields).status == status
            client.send("there")
            assert client.read_to_end() == b"hi there"
    assert "Proxy-Authorization" not in origin.requests[0]
    assert sources(proxy, 2) == ["DEFAULT_PARENT/127.0.0.1"] * 2


@pytest.mark.parametrize("password, cause", [(None, "wants a user name"), ("wrong", "refuses")])
def test_squids_407_is_not_passed_on(node, origin, squid, password, cause):
    settings = login_at(squid, password) if password else {"upstream.proxy": squid.address}
    proxy = node(settings, connect_ports=[origin.port])
    for response in proxy.get(origin.serve("/")), proxy.request("CONNECT", origin.authority):
        assert response.status == 502 and "Proxy-Authenticate" not in response
        assert f"the upstream proxy {squid.address} {cause}" in response.text
    assert proxy.metric("copse_upstream_proxy_failures_total") == 2 and origin.connections == 0


def test_squids_refusals_name_it_and_do_not_show_the_login(node, origin, squid):
    proxy = node(login_at(squid), connect_ports=[origin.port])
    answers = [proxy.get(origin.url("/", CLOSED_BY_SQUID)),
               proxy.get(f"http://127.0.0.1:{free_port()}/"),
               proxy.request("CONNECT", f"{CLOSED_BY_SQUID}:{origin.port}"),
               proxy.request("TRACE", origin.url("/"), {"Max-Forwards": "1"})]
    assert [response.status for response in answers] == [403, 502, 502, 501]
    assert "ERR_CONNECT_FAIL" in answers[1].text and "answered 403" in answers[2].text
    assert all(f"the upstream proxy {squid.address}" in response.text for response in answers)
    sources(proxy, 4)
    written = "".join([*(a.text for a in answers), *proxy.access_log(), proxy.stderr])
    assert TOKEN[:12] not in written and "s3cr" not in written


def test_a_proxy_that_is_down_is_named_and_not_bypassed(node, origin):
    address = f"127.0.0.1:{free_port()}"
    proxy = node({"upstream.proxy": address}, connect_ports=[origin.port])
    for response in proxy.get(origin.serve("/")), proxy.request("CONNECT", origin.authority):
        assert response.status == 502
        assert f"cannot connect to the upstream proxy {address}" in response.text
    assert origin.connections == 0


def test_a_second_copse_is_a_parent_for_every_kind_of_fetch(node, origin):
    parent = node({"cache.max_object": 1})
    proxy = node({"upstream.proxy": parent.url})
    body = pattern(3 << 20)

    @origin.route("/large")
    def large(x):
        start, end = map(int, x.request["Range"].removeprefix("bytes=").split("-"))
        x.respond(body[start:end + 1], {"Cache-Control": "max-age=60", "ETag": '"1"',
                                        "Content-Range": f"bytes {start}-{end}/{len(body)}"}, 206)

    for start in 0, 2 << 20:
        response = proxy.get(large, {"Range": f"bytes={start}-{start + 9}"})
        assert response.body == body[start:start + 10]
    assert sources(proxy, 2) == ["DEFAULT_PARENT/127.0.0.1"] * 2
    aging = origin.serve("/aging", fields={"Cache-Control": "max-age=1, stale-while-revalidate=99",
                                           "Age": "5", "ETag": '"1"'})
    status = proxy.get(aging)["Cache-Status"]
    assert [member.split(";")[0] for member in status.split(", ")] == ["node-1", "node-2"]
    proxy.get(aging)
    eventually(lambda: origin.count(aging) == 2)
    assert [seen["Via"] for seen in origin.requests] == ["1.1 node-2, 1.1 node-1"] * 4
    eventually(lambda: proxy.metric("copse_upstream_proxy_requests_total") == 4)

    parent.stop()
    assert proxy.get(large, {"Range": f"bytes={1 << 20}-{(1 << 20) + 9}"}).status == 502
    failures = proxy.metric("copse_upstream_proxy_failures_total")
    assert 0 < failures == proxy.metric("copse_upstream_proxy_requests_total") - 4


def test_connections_to_the_proxy_are_reused_across_origins(node, origin, dns):
    origin.serve("*")
    proxy = node({"upstream.proxy": origin.authority, "upstream.resolve": "off"}, workers=1)
    urls = ["http://one.test/a?b", "http://two.test:81/"]
    assert [proxy.get(url).status for url in urls] == [200, 200]
    assert [seen.target for seen in origin.requests] == urls
    assert origin.connections == 1 and dns.count("one.test") == 0


def test_exceptions_go_direct_and_without_the_login(node, origins, dns):
    parent, near, named = origins(), origins("127.0.0.2"), origins()
    for server in parent, near, named:
        server.serve("*", server.authority)
    dns.add("near.test", "127.0.0.2")
    dns.add("www.own.test", "127.0.0.1")
    proxy = node({"upstream.proxy": f"a:b@{parent.authority}",
                  "upstream.direct": ["127.0.0.2/32", "own.test"]})
    urls = [near.url(), near.url(host="near.test"), named.url(host="www.own.test"), named.url()]
    expected = [server.authority for server in (near, near, named, parent)]
    assert [proxy.get(url).text for url in urls] == expected
    assert not any("Proxy-Authorization" in seen for seen in near.requests + named.requests)
    assert parent.requests[0]["Proxy-Authorization"] == "Basic YTpi"


def test_a_loop_of_proxies_is_broken(node, origin):
    address = f"127.0.0.1:{free_port()}"
    first = node({"upstream.proxy": address}, connect_ports=[origin.port])
    node({"upstream.proxy": first.url}, listen=address, connect_ports=[origin.port])
    assert first.get(origin.url()).status == 508
    assert first.request("CONNECT", origin.authority).status == 508


def test_the_proxy_is_no_way_round_the_address_rules(node, origin, dns):
    """The parent is a script that passes nothing on."""
    origin.serve("*")
    dns.add("mixed.test", "127.0.0.1", "127.0.0.9")
    dns.add("good.test", "127.0.0.1")
    proxy = node({"upstream.proxy": origin.authority, "destinations.deny": ["127.0.0.9"]})
    for host in "127.0.0.9", "mixed.test", "unknown.test", "127.9", proxy.admin_address:
        assert proxy.get(f"http://{host}/").status == 403, host
    assert proxy.request("CONNECT", "127.0.0.9:443").status == 403
    assert origin.connections == 0
    assert proxy.get("http://good.test/").status == 200


@pytest.mark.parametrize("route", ["direct", "tree"])
def test_a_group_uses_the_proxy_for_origins_only(group, origin, route):
    origin.serve("*")
    nodes = group(["a", "b"], {"upstream.proxy": origin.authority, "group.route": route})
    urls = [f"http://unknown.test/{number}" for number in range(6)]
    assert {nodes["a"].get(url).text for url in urls} == {"hello"}
    eventually(lambda: nodes["b"].get(urls[-1], {"Cache-Control": "only-if-cached"}).status == 200)
    assert [seen.target for seen in origin.requests] == urls


@pytest.mark.parametrize("value", ["https://u:hunter2@p:1", "http://u:hunter2@p", "u:hunter2",
                                   "http://u:hunter2%zz@p:1", "http://hunter2@p:1"])
def test_a_bad_proxy_address_is_reported_without_its_password(tmp_path, value):
    (tmp_path / "copse.yaml").write_text(f'upstream:\n  proxy: "{value}"\n')
    result = run_copse("check", "-c", tmp_path / "copse.yaml")
    said = result.stdout + result.stderr
    assert result.returncode == 1 and ":2: upstream.proxy" in said and "hunter2" not in said


@pytest.mark.parametrize("arguments", [["--set=upstream.proxy:{}"], ["--set=upstream.direct={}"],
                                       ["--set=upstream.proxy", "{}"], ["--set={}=1"]])
def test_a_login_in_the_wrong_place_is_not_shown(arguments):
    url = "http://me:se@cret@proxy.test:1"
    result = run_copse("check", *(argument.format(url) for argument in arguments))
    assert "http://***@proxy.test:1" in result.stderr and "cret" not in result.stderr
