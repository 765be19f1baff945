"""Rules apply inside an inspected CONNECT."""

import hashlib

from harness.static import respond_with_file

from .support import HOST

HOSTS = [r"files\.test:\d+", r"127\.0\.0\.1:\d+"]
RULES = [{"name": "pool", "host": HOSTS, "path": "/pool/.+", "key": "distro${0}", "lifetime": "1d"},
         {"name": "blobs", "host": HOSTS, "path": "/blobs/(.+)", "key": "blobs/${1}",
          "ignore_query": "*", "verify_digest": 1, "lifetime": "1d"}]


def test_a_merged_key_joins_hosts_but_not_schemes(inspected, origins):
    site, plain = inspected({"rules": RULES}), origins()
    site.origin.serve("/pool/a", "secure", {})
    client = site.enter()
    assert site.proxy.get(plain.serve("/pool/a", "plain", {})).body == b"plain"
    assert site.get(client, "/pool/a").body == b"secure"
    assert site.proxy.get(f"https://127.0.0.1:{site.origin.port}/pool/a").body == b"secure"
    assert site.proxy.get(plain.url("/pool/a")).body == b"plain"
    assert (len(site.origin.requests), len(plain.requests)) == (1, 1)

    prefix = f"https://{HOST}:{site.origin.port}/pool/"
    assert site.proxy.request("PURGE", prefix, {"Copse-Purge": "prefix"}).status == 200
    site.proxy.get(f"https://127.0.0.1:{site.origin.port}/pool/a")
    assert len(site.origin.requests) == 2


def test_a_blob_is_stored_only_if_it_matches(inspected):
    site, path = inspected({"rules": RULES}), "/blobs/" + hashlib.sha256(b"right").hexdigest()
    site.origin.serve(path, "wrong")
    response = site.proxy.get(f"https://{site.authority}{path}")
    assert response.status == 502 or not response.whole
    site.origin.script(path, lambda exchange: respond_with_file(
        exchange, b"right", {"ETag": '"1"'}))
    client = site.enter()
    assert [site.get(client, f"{path}?sig={n}").body for n in range(2)] == [b"right"] * 2
    assert len(site.origin.requests) == 2
