import pytest

from harness import Authority

from .support import HOST, Site


@pytest.fixture
def inspected(node, origins, pki, dns, tmp_path):
    """Starts an https origin and a node that inspects it. Takes further settings."""
    def start(settings=None):
        dns.add(HOST, "127.0.0.1")
        origin = origins(tls=pki.server(HOST, "127.0.0.1").context())
        authority = Authority(tmp_path / "authority", "Inspection")
        proxy = node({"https.inspect": [HOST], "https.ca_dir": authority.folder,
                      "https.trust": pki.path, "connect_ports": [origin.port], **(settings or {})})
        return Site(proxy, origin, authority.client_context())
    return start


@pytest.fixture
def site(inspected):
    return inspected()
