"""A node that contacts no origin, and serves what it has."""

import hashlib
import subprocess

from harness import eventually, pattern

DISK = {"cache.dir": "cache", "cache.disk": "64M"}


def go_offline(proxy, offline=True):
    proxy.stop()
    proxy.settings["upstream"] = {"offline": offline}
    proxy.start()


def test_stale_copies_are_served_marked_and_kept(node, origin):
    proxy = node(DISK)
    rules = ["max-age=1", "max-age=1, must-revalidate", "max-age=1, no-cache", "s-maxage=1",
             "max-age=1, stale-while-revalidate=9999"]
    urls = [origin.serve(f"/{n}", rule, {"Cache-Control": rule, "Age": "100", "ETag": '"1"'})
            for n, rule in enumerate(rules)]
    for url in urls:
        proxy.get(url)
    go_offline(proxy)
    connections = origin.connections
    for fields in {}, {"Cache-Control": "max-age=0"}, {"Cache-Control": "no-cache"}:
        for url, rule in zip(urls, rules):
            response = proxy.get(url, fields)
            assert response.text == rule
            assert response["Cache-Status"].startswith("node-1; hit; ttl=-")
            assert response["Cache-Status"].endswith("; detail=offline")
    assert proxy.request("DELETE", urls[0]).status == 504
    assert (proxy.metric("copse_offline"), proxy.metric("copse_offline_hits_total")) == (1, 15)
    assert proxy.metric("copse_origin_requests_total") == 0 and origin.connections == connections

    go_offline(proxy, False)
    assert "detail=offline" not in proxy.get(urls[0])["Cache-Status"]
    assert origin.requests[-1]["If-None-Match"] == '"1"'


def test_misses_and_tunnels_are_refused_without_a_look_up(node, origin, dns):
    proxy = node({"upstream.offline": "on", "upstream.proxy": origin.authority})
    answers = [proxy.get("http://far.test/"), proxy.request("CONNECT", "far.test:443"),
               proxy.get("http://far.test/", {"Connection": "Upgrade", "Upgrade": "websocket"})]
    assert [response.status for response in answers] == [504, 503, 503]
    assert all("(upstream.offline)" in response.text for response in answers)
    assert proxy.metric("copse_offline_refusals_total") == 3
    assert origin.connections == 0 and dns.count("far.test") == 0


def test_of_a_large_object_the_stored_slices_are_served(node, origin):
    part = pattern(1 << 20)
    url = origin.serve("/", part, {"Cache-Control": "max-age=1", "Age": "9", "ETag": '"1"',
                                   "Content-Range": f"bytes 0-{len(part) - 1}/{4 << 20}"}, 206)
    proxy = node(DISK)
    proxy.get(url, {"Range": f"bytes=0-{len(part) - 1}"})
    go_offline(proxy)
    assert proxy.get(url, {"Range": "bytes=3000000-"}).status == 504
    assert proxy.get(url, {"Range": "bytes=5-9"}).body == part[5:10]
    assert origin.count(url) == 1


def test_peers_give_copies_but_fetch_nothing_for_it(group, origin):
    nodes = group(["off", "on"], {"group.route": "tree"}, {"off": {"upstream.offline": "on"}})
    origin.serve("*")
    urls = [origin.url(f"/{number}") for number in range(12)]  # Each node is the parent of some.
    assert {nodes["off"].get(url).status for url in urls} == {504} and not origin.requests
    assert {nodes["on"].get(url).status for url in urls} == {200}
    eventually(lambda: {nodes["off"].get(url).status for url in urls} == {200})
    assert len(origin.requests) == len(urls)


def test_a_stale_copy_at_a_peer_is_served_only_while_offline(group, origin):
    holder, asker = group(["holder", "asker"], {"placement.algorithm": "none"})
    stale = {"Cache-Control": "max-age=1, must-revalidate", "Age": "100", "ETag": '"1"'}
    urls = [origin.serve(f"/{number}", fields=stale) for number in range(3)]
    for url in urls:
        holder.get(url)
        eventually(lambda: '"distance"' in asker.admin(f"/explain?url={url}").text)
    assert asker.get(urls[0], {"Copse-Offline": "1"}).status == 200 and origin.count(urls[0]) == 2

    assert asker.reload({"upstream.offline": "on"})
    for url, fields in zip(urls[1:], [{}, {"Cache-Control": "no-cache"}]):
        response = asker.get(url, fields)
        assert (response.text, origin.count(url)) == ("hello", 1)
        assert response["Cache-Status"].startswith("holder; hit")
        assert response["Cache-Status"].endswith("; detail=offline")


def test_apt_works_without_its_mirror(node, origin, tmp_path):
    package = pattern(50_000)
    index = (f"Package: tiny\nVersion: 1\nArchitecture: all\nFilename: tiny_1_all.deb\n"
             f"Size: {len(package)}\nSHA256: {hashlib.sha256(package).hexdigest()}\n\n").encode()
    release = ("Date: Thu, 01 Jan 2015 00:00:00 UTC\nSHA256:\n"
               f" {hashlib.sha256(index).hexdigest()} {len(index)} Packages\n")
    strict = {"Cache-Control": "max-age=0, must-revalidate", "ETag": '"1"'}
    for name, body in {"Release": release, "Packages": index, "tiny_1_all.deb": package}.items():
        origin.serve(f"/{name}", body, strict)
    proxy = node(DISK)

    def download_on_a_new_machine(root):
        for folder in "lists/partial", "cache", "empty":
            (root / folder).mkdir(parents=True)
        (root / "sources.list").write_text(f"deb [trusted=yes] {origin.url()} /\n")
        (root / "status").touch()
        (root / "apt.conf").write_text(f"""
            Dir::Etc "{root}"; Dir::Etc::Parts "empty"; Dir::Etc::SourceParts "empty";
            Dir::State "{root}"; Dir::State::status "{root}/status"; Dir::Cache "{root}/cache";
            Acquire::http::Proxy "{proxy.url}"; Acquire::Retries "0"; Acquire::Languages "none";
            APT::Sandbox::User "root"; APT::Update::Error-Mode "any";
        """)
        for command in ["update"], ["download", "tiny"]:
            done = subprocess.run(["apt-get", *command], cwd=root, capture_output=True, text=True,
                                  env={"APT_CONFIG": root / "apt.conf", "PATH": "/usr/bin:/bin"})
            assert done.returncode == 0, done.stdout + done.stderr
        return (root / "tiny_1_all.deb").read_bytes()

    assert download_on_a_new_machine(tmp_path / "first") == package
    origin.close()
    go_offline(proxy)
    assert download_on_a_new_machine(tmp_path / "second") == package
