"""https origins behind a parent proxy."""

from harness import free_port

from .conftest import CLOSED_BY_SQUID, ONLY_SQUID_KNOWS
from .test_proxy import login_at, sources


def test_https_goes_by_connect_which_alone_has_the_login(node, origins, origin, pki, squid):
    site = origins(tls=pki.server(ONLY_SQUID_KNOWS).context())
    proxy = node({**login_at(squid), "https.trust": pki.path}, connect_ports=[site.port], workers=1)
    site.serve("*")
    for path in "/1", "/2":  # The handle that is reused must keep nothing of the other scheme.
        assert proxy.get(site.url(path, ONLY_SQUID_KNOWS)).body == b"hello"
        assert "squid.test" in proxy.get(origin.serve(path))["Via"]
    assert [(seen.target, seen.connection) for seen in site.requests] == [("/1", 0), ("/2", 0)]
    assert sources(proxy, 4) == ["DEFAULT_PARENT/127.0.0.1"] * 4
    assert proxy.request("TRACE", site.url("/", ONLY_SQUID_KNOWS)).status == 200
    assert not any(b"proxy-" in seen.raw_head.lower() for seen in site.requests)
    assert "127.0.0.1 has the wrong name" in proxy.get(site.url()).text
    assert "answered 403, and opened no tunnel" in proxy.get(site.url("/", CLOSED_BY_SQUID)).text

    url = site.url("/3", ONLY_SQUID_KNOWS)
    site.drop_connections()
    assert proxy.reload(login_at(squid, "wrong"))
    assert "refuses this node's user name" in proxy.get(url).text
    assert proxy.reload({"upstream.proxy": f"127.0.0.1:{free_port()}"})
    assert "cannot connect to the upstream proxy" in proxy.get(url).text
    assert proxy.metric("copse_origin_tls_failures_total") == 1
