"""The access log: its formats, whatever the request holds, its rotation, and a disk that fails."""

import gzip
import json
import os
import re
import signal
import subprocess
import threading
import time
from datetime import datetime

import pytest

from harness import eventually, free_port, in_background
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


HOSTILE = 'x" \\" \t\xff", "url": "<b>'
HOSTILE_LOGGED = "x%22 %5C%22 %09%FF%22, %22url%22: %22<b>"


@pytest.mark.parametrize("keeps_queries", [False, True])
def test_combined_and_json_lines(node, origin, keeps_queries):
    url = origin.serve("/a", "hello", {"Content-Type": "a/b; c=d"})
    query = "?q=%22%5C" if keeps_queries else "?"
    combined, as_json = (node(access_log_format=form, access_log_queries=keeps_queries)
                         for form in ("combined", "json"))
    for proxy in (combined, as_json):
        proxy.get(url + '?q="\\',
                  {"referer": 'http://mo:secret@r.example/?q="\\', "User-Agent": HOSTILE})

    before, date, after = re.split(r" \[|\] ", eventually(combined.access_log)[0])
    assert before == "127.0.0.1 - -"
    assert after == (f'"GET {url}{query} HTTP/1.1" 200 5 "http://r.example/{query}" '
                     f'"{HOSTILE_LOGGED}" TCP_MISS:HIER_DIRECT')
    assert abs(datetime.strptime(date, "%d/%b/%Y:%H:%M:%S %z").timestamp() - time.time()) < 60

    record = json.loads(eventually(as_json.access_log)[0])
    assert abs(datetime.fromisoformat(record.pop("time")).timestamp() - time.time()) < 60
    assert record.pop("elapsed_ms") >= 0
    assert record == {
        "client": "127.0.0.1", "result": "TCP_MISS", "status": 200, "bytes": 5, "method": "GET",
        "url": url + query, "user": "", "hierarchy": "HIER_DIRECT", "upstream": "127.0.0.1",
        "content_type": "a/b", "referer": f"http://r.example/{query}", "user_agent": HOSTILE_LOGGED}


def test_a_signal_starts_a_new_log_at_once(node, origin):
    proxy = node()
    proxy.get(origin.url("/before"))
    lines_of(proxy, 1)
    rotated = (proxy.folder / "access.log").rename(proxy.folder / "access.log.1")
    os.kill(proxy.pid, signal.SIGUSR1)
    eventually((proxy.folder / "access.log").exists, "a new log")
    proxy.get(origin.url("/after"))
    assert lines_of(proxy, 1)[0][6] == origin.url("/after")
    assert rotated.read_text().count("\n") == 1


def test_a_renamed_log_is_started_afresh_without_a_signal(node, origin):
    proxy, url, sent = node(), origin.serve("/"), []
    rotated = (proxy.folder / "access.log").rename(proxy.folder / "access.log.1")
    eventually(lambda: sent.append(proxy.get(url)) or (proxy.folder / "access.log").exists())
    proxy.stop()
    assert rotated.read_text().count("\n") + len(proxy.access_log()) == len(sent)


def test_a_log_that_cannot_be_reopened_goes_on_in_the_old_file(node, origin):
    proxy = node()
    rotated = (proxy.folder / "access.log").rename(proxy.folder / "access.log.1")
    (proxy.folder / "access.log").mkdir()
    os.kill(proxy.pid, signal.SIGUSR1)
    eventually(lambda: "cannot reopen the access log" in proxy.stderr, "the warning")
    proxy.get(origin.url("/kept"))
    eventually(lambda: "/kept" in rotated.read_text(), "the line")


@pytest.mark.parametrize("creation", ["create", "nocreate"])
def test_logrotate_under_traffic_loses_nothing(node, origin, creation):
    proxy, url, done = node(access_log_queries=True), origin.serve("/"), threading.Event()
    log, rules = proxy.folder / "access.log", proxy.folder / "logrotate.conf"
    rules.touch(0o600)
    rules.write_text(f"{log} {{\nrotate 9\n{creation}\ncompress\ndelaycompress\n"
                     f"postrotate\nkill -USR1 {proxy.pid}\nendscript\n}}\n")

    def ask(name):
        client, sent = proxy.connect(), []
        while not done.is_set():
            sent.append(f"{url}?{name}-{len(sent)}")
            client.get(sent[-1], {"Cache-Control": "only-if-cached"})
        return sent

    clients = [in_background(ask, name) for name in "abc"]
    try:
        for _ in range(4):
            eventually(lambda: log.exists() and log.stat().st_size, "lines in the new log")
            subprocess.run(["/usr/sbin/logrotate", "-f", "-s", proxy.folder / "state", rules],
                           check=True)
    finally:
        done.set()
    sent = [target for client in clients for target in client.result()]
    proxy.stop()
    texts = [(gzip.open if path.suffix == ".gz" else open)(path, "rt").read()
             for path in proxy.folder.glob("access.log*")]
    assert len(texts) == 5
    assert sorted(line.split()[6] for line in "".join(texts).splitlines()) == sorted(sent)


def test_a_fifo_that_nobody_reads_stalls_neither_requests_nor_the_stop(node, origin, tmp_path):
    os.mkfifo(tmp_path / "fifo")
    proxy, sent = node(access_log=tmp_path / "fifo", access_log_format="json", workers=1), 0
    url, client = origin.serve("/"), proxy.connect()
    long_fields = {"User-Agent": "\xff" * 4096, "Referer": "\xff" * 4096}
    while proxy.metric("copse_access_log_lost_lines_total") == 0:
        assert all(client.get(url, long_fields).body == b"hello" for _ in range(50))
        sent += 50
        assert sent < 1000
    with open(os.open(tmp_path / "fifo", os.O_RDONLY | os.O_NONBLOCK), "rb") as fifo:
        client.get(url)  # Its line is short, and the long ones are all counted by its answer.
        dropped = proxy.metric("copse_access_log_lost_lines_total")
        proxy.stop()
        written = fifo.read().count(b"\n")
    abandoned = int(re.search(r"stuck; its last (\d+) lines are lost", proxy.stderr)[1])
    assert written + dropped + abandoned == sent + 1


def test_a_full_disk_stops_only_the_log(node, origin):
    proxy, url = node(access_log="/dev/full"), origin.serve("/")
    proxy.get(url)
    eventually(lambda: "cannot write the access log" in proxy.stderr, "the warning")
    assert proxy.get(url).body == b"hello"
    eventually(lambda: proxy.metric("copse_access_log_lost_lines_total") == 2, "both to be counted")
