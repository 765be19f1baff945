"""The settings under upstream take effect on SIGHUP."""

from harness import eventually, pattern


def test_the_proxy_its_login_and_offline_mode_reload(node, origins, tmp_path):
    origin, parent, login = origins(), origins(), tmp_path / "login"
    url = origin.serve("*", "direct", {})
    parent.serve("*", "proxied", {})
    login.write_text("a:b")
    proxy = node()
    assert proxy.get(url).text == "direct"
    assert proxy.reload({"upstream.proxy": parent.authority, "upstream.credentials_file": login})
    assert proxy.get(url).text == "proxied"
    login.write_text("a:c")
    assert proxy.reload() and proxy.get(url).text == "proxied"
    assert [seen["Proxy-Authorization"] for seen in parent.requests] == ["Basic YTpi", "Basic YTpj"]
    assert proxy.reload({"upstream.offline": "on"}) and proxy.get(url).status == 504
    assert proxy.reload({"upstream": None}) and proxy.get(url).text == "direct"


def test_lifting_the_limit_frees_a_transfer_under_way(node, origin):
    body = pattern(8 << 20)  # Over four minutes' worth.
    proxy = node({"upstream.bandwidth": "32K"})
    client = proxy.connect()
    client.send_request("GET", origin.serve("/", body))
    response = client.read_head()
    eventually(lambda: proxy.metric("copse_origin_bytes_total") > 0)
    assert proxy.reload({"upstream.bandwidth": None})
    assert proxy.metric("copse_upstream_bandwidth_limit_bytes_per_second") == 0
    assert client.read_body(response).body == body
