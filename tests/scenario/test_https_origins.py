"""Absolute https:// requests on the plain port, and the origins that they reach."""


def test_hit(node, origins, pki):
    origin = origins(tls=pki.server().context())
    proxy = node({"https.trust": str(pki.path), "connect_ports": [origin.port]})
    url = origin.serve("/page")
    assert proxy.get(url).body == proxy.get(url).body == b"hello"
    assert origin.count(url) == 1
    origin.tls = pki.server("other.test").context()
    origin.drop_connections()
    response = proxy.get(url + "?2")
    assert response.status == 502 and "wrong name" in response.text
