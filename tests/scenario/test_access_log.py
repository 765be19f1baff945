"""The access log: Squid's native format, whatever the request holds."""

import time

from harness import eventually, free_port
from harness.rigs import echo


def lines_of(proxy, count):
    eventually(lambda: len(proxy.access_log()) >= count, f"{count} lines")
    return [line.split() for line in proxy.access_log()]


def test_a_line_has_squids_ten_fields(node, origins):
    origin, server, closed = origins(), origins(raw=echo), f"http://127.0.0.1:{free_port()}/"
    proxy, started = node(connect_ports=[server.port], access_log="-"), time.time()
    url = origin.serve("/", "hello", {"Cache-Control": "max-age=60", "Content-Type": "a/b; c=d"})
    with proxy.connect(source="127.0.0.2") as client:
        for target in (url, url, closed):
            client.get(target)
        client.request("CONNECT", origin.authority)
        client.request("CONNECT", server.authority)
    miss, hit, failed, denied, tunnel = lines = lines_of(proxy, 5)
    assert miss[3:] == ["TCP_MISS/200", "5", "GET", url, "-", "HIER_DIRECT/127.0.0.1", "a/b"]
    assert hit[3:] == ["TCP_HIT/200", "5", "GET", url, "-", "HIER_NONE/-", "a/b"]
    assert (failed[3], denied[3]) == ("TCP_MISS/502", "TCP_DENIED/403")
    assert [tunnel[3], *tunnel[5:7]] == ["TCP_TUNNEL/200", "CONNECT", server.authority]
    for line in lines:
        assert started - 1 < float(line[0]) < time.time() + 1
        assert line[1].isdigit() and line[2] == "127.0.0.2" and len(line) == 10


def test_hostile_text_stays_in_its_field_and_secrets_stay_out(node, origin):
    proxy = node(workers=1)
    origin.serve("*", "", {"Content-Type": 'a "b"\t\x9b'})
    cases = [(origin.url('/\x1b[2J\r"\xff a'), origin.url("/%1B[2J%0D%22%FF%20a")),
             (origin.url("/page?secret"), origin.url("/page?")),
             ("http://user:secret@127.0.0.1/", "http://127.0.0.1/"),
             (origin.url("/" + "x" * 9000), origin.url("/" + "x" * 9000)[:4096])]
    for target, _ in cases:
        proxy.get(target, {"Host": "a"})
    proxy.request("G\x07T", origin.url())
    lines = lines_of(proxy, 5)
    assert [line[6] for line in lines[:4]] == [logged for _, logged in cases]
    assert (lines[1][9], lines[4][5]) == ("a%20%22b%22%09%9B", "G%07T")
    assert all(len(line) == 10 for line in lines)


def test_a_renamed_log_is_started_afresh(node, origin):
    proxy = node()
    proxy.get(origin.url("/before"))
    lines_of(proxy, 1)
    rotated = (proxy.folder / "access.log").rename(proxy.folder / "access.log.1")
    proxy.get(origin.url("/after"))
    eventually((proxy.folder / "access.log").exists, "a new log")
    assert lines_of(proxy, 1)[0][6] == origin.url("/after")
    assert rotated.read_text().count("\n") == 1


def test_a_full_disk_stops_only_the_log(node, origin):
    proxy, url = node(access_log="/dev/full"), origin.serve("/")
    proxy.get(url)
    eventually(lambda: "cannot write the access log" in proxy.stderr, "the warning")
    assert proxy.get(url).body == b"hello"
