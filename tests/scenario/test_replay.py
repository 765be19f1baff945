"""`copse replay` against Squid, and against small proxies that go wrong on purpose."""

import contextlib
import gzip
import json
import os
import pty
import shutil
import signal
import subprocess
import threading
import time
from urllib.parse import urlsplit

import pytest
from harness import COPSE, PATIENCE, Client, Process, eventually, free_port, has_ipv6, run_copse
from harness.processes import accepts_connections

SQUID_CONF = """http_port 127.0.0.1:{port}
visible_hostname squid
pid_filename none
access_log none
cache_log /dev/null
pinger_enable off
netdb_filename none
dns_nameservers 127.0.0.1
udp_incoming_address 127.0.0.1
maximum_object_size_in_memory 4 MB
acl loopback dst 127.0.0.0/8
http_access allow localhost loopback
http_access deny all
"""


def line(path="/a", size=1000, client="ann", time=0.0):
    return (f"{1e9 + time:.3f} 5 {client} TCP_MISS/200 {size} GET http://site.invalid{path}"
            " - HIER_DIRECT/- -\n")


def command(*proxies):
    return ["replay", "-", "--proxy", ",".join(proxy.authority for proxy in proxies)]


def replay(lines, *proxies, options=(), **how):
    """Returns the ended process, with its JSON as `report`."""
    result = run_copse(*command(*proxies), "--json", *options, input="".join(lines), **how)
    assert result.stdout, result.stderr
    result.report = json.loads(result.stdout)
    return result


def assert_reports(result, **expected):
    assert {key: result.report[key] for key in expected} == expected, result.stderr


def fetch(exchange, fields=()):
    url = urlsplit(exchange.request.target)
    assert url.hostname in ("127.0.0.1", "127.0.0.2", "::1")
    with Client(url.port, url.hostname) as client:
        return client.request("GET", url.path, {"Host": url.netloc, **dict(fields)})


def relay(exchange):
    exchange.respond(fetch(exchange).body)


def object_numbers(proxy):
    return [int(request.target.rpartition("/")[2]) for request in proxy.requests]


@pytest.fixture
def proxies(origins):
    """Starts proxies that answer by a script."""
    def start(script=relay, host="127.0.0.1"):
        proxy = origins(host)
        proxy.script("*", script)
        return proxy
    return start


@pytest.fixture
def squid(cleanup, tmp_path):
    program = shutil.which("squid", path=f"{os.environ['PATH']}:/usr/sbin")
    assert program, "install the squid package"
    port = free_port()
    server = Process([program, "-N", "-n", f"test{port}", "-f", tmp_path / "squid.conf"], tmp_path)
    (tmp_path / "squid.conf").write_text(SQUID_CONF.format(port=port))
    server.launch(lambda: accepts_connections(port))
    cleanup.callback(server.kill)
    server.authority = f"127.0.0.1:{port}"
    return server


def test_squid_fetches_each_object_once_in_every_run(squid):
    sizes = [0, 1, 9, 65536, 1_000_003]
    lines = [line(f"/{size}", size) for size in sizes] * 3
    options = ["--concurrency", 1, "--origin", f"127.0.0.1:{free_port()}"]
    for _ in range(2):  # The second run meets a warm cache, and the same origin address.
        result = replay(lines, squid, options=options)
        assert result.returncode == 0
        assert_reports(result, requests=15, errors=0, wrong_bodies=0, local_hits=10, misses=5,
                       origin_requests=5, origin_bytes=sum(sizes), bytes=3 * sum(sizes))


def test_report_for_people(proxies):
    first, second = proxies(), proxies()
    lines = [line(size=1024), line(size=10), line("/a?b"), "a \x1b[title\n"]
    result = run_copse(*command(first, second), input="".join(lines))
    assert result.returncode == 0
    text = " ".join(result.stdout.split())
    assert "2 requests by 1 clients for 1 objects (1K)" in text
    assert "1 dynamic, 1 unreadable" in text
    assert "Origin requests 2 100.0% Origin bytes 2K 100.0% of the 2K delivered" in text
    assert first.authority in text and second.authority in text
    assert "standard input:4: " in result.stderr and "a %1B[title" in result.stderr


def test_files_are_read_in_turn_up_to_the_limit(proxies, tmp_path):
    proxy = proxies()
    (tmp_path / "old").write_bytes(gzip.compress((line("/a") + line("/b")).encode()))
    (tmp_path / "new").write_text(line("/c") + line("/a") + line("/d"))
    result = run_copse("replay", tmp_path / "old", tmp_path / "new", "--limit", 4,
                       "--concurrency", 1, "--proxy", f"http://{proxy.authority}/")
    assert result.returncode == 0
    assert object_numbers(proxy) == [0, 1, 2, 0]


def test_a_client_keeps_to_one_proxy_in_any_log(proxies):
    def proxy_of_each(clients):
        three = [proxies() for _ in range(3)]
        result = replay([line(f"/{client}", client=client) for client in clients] * 2, *three)
        assert [each["requests"] for each in result.report["proxies"]] == [
            len(proxy.requests) for proxy in three]
        return {(clients[number], index) for index, proxy in enumerate(three)
                for number in object_numbers(proxy)}

    clients = [f"c{number}" for number in range(30)]
    pairs = proxy_of_each(clients)
    assert len(pairs) == 30 and {index for _, index in pairs} == {0, 1, 2}
    assert proxy_of_each(clients[::-1]) == pairs


def test_requests_run_side_by_side_on_kept_connections(proxies):
    four = threading.Barrier(4)

    def wait_for_four(exchange):
        four.wait(PATIENCE)
        relay(exchange)

    proxy = proxies(wait_for_four)
    result = replay([line()] * 20, proxy, options=["--concurrency", 4])
    assert_reports(result, requests=20, errors=0)
    assert proxy.connections == 1 + 4  # The first only checks that the proxy is up.


def test_nothing_of_the_log_or_the_environment_is_contacted(proxies, origin):
    proxy = proxies()
    lines = [line().replace("site.invalid", origin.authority)]
    environment = {**os.environ, "http_proxy": origin.url(), "all_proxy": origin.url(),
                   "no_proxy": "*"}
    assert_reports(replay(lines, proxy, env=environment), errors=0, origin_requests=1)
    assert len(proxy.requests) == 1 and origin.connections == 0
    assert origin.authority.encode() not in proxy.requests[0].raw_head


@pytest.mark.parametrize("host", ["127.0.0.2", "::1"])
def test_other_addresses(proxies, host):
    if host == "::1" and not has_ipv6():
        pytest.skip("this machine has no IPv6 loopback")
    proxy = proxies(host=host)
    assert_reports(replay([line()], proxy, options=["--origin", host]), requests=1, errors=0)
    assert urlsplit(proxy.requests[0].target).hostname == host


def test_sources_come_from_the_proxy_and_origin_counts_from_the_origin(proxies):
    claims = iter(["a; hit"] * 4 + ["b; hit, a; fwd=uri-miss"] * 3 + ["a; collapsed"] * 2
                  + ["a; fwd=uri-miss; stored", ""])

    def claim(exchange):
        exchange.send_head(103, {"Cache-Status": "early; hit"})
        exchange.respond(fetch(exchange).body, {"Cache-Status": next(claims)})

    assert_reports(replay([line()] * 11, proxies(claim), options=["--concurrency", 1]),
                   local_hits=4, peer_hits=3, collapsed=2, misses=1, not_stated=1,
                   origin_requests=11, origin_bytes=11000)


def test_a_revalidation_costs_a_request_and_no_bytes(proxies):
    def revalidate(exchange):
        first = fetch(exchange)
        assert fetch(exchange, {"If-None-Match": first["ETag"]}).status == 304
        exchange.respond(first.body)

    assert_reports(replay([line()], proxies(revalidate)), origin_requests=2, origin_bytes=1000)


@pytest.mark.parametrize("spoil, explanation", [
    (lambda body: body[:-1] + bytes([body[-1] ^ 1]), "differs after 299999 of 300000 bytes"),
    (lambda body: body[65536:131072] + body[:65536] + body[131072:], "differs after"),
    (lambda body: body[:-1], "ends after 299999 of 300000 bytes"),
    (lambda body: body + b"!", "goes on after its 300000 bytes"),
], ids=["flipped", "reordered", "short", "long"])
def test_a_wrong_body_is_caught(proxies, spoil, explanation):
    proxy = proxies(lambda exchange: exchange.respond(spoil(fetch(exchange).body)))
    result = replay([line(size=300_000)], proxy)
    assert result.returncode == 1
    assert_reports(result, requests=1, wrong_bodies=1, errors=0, bytes=0)
    assert explanation in result.stderr and "http://site.invalid/a" in result.stderr


def test_the_body_of_another_object_is_caught(proxies):
    bodies = []

    def always_the_first(exchange):
        bodies.append(fetch(exchange).body)
        exchange.respond(bodies[0])

    result = replay([line("/a"), line("/b"), line("/a")], proxies(always_the_first),
                    options=["--concurrency", 1])
    assert_reports(result, requests=3, wrong_bodies=1)


def break_off(exchange):
    exchange.send_head(200, {"Content-Length": 1000})
    exchange.send(fetch(exchange).body[:400])
    exchange.hang_up()


@pytest.mark.parametrize("script, explanation", [
    (lambda exchange: exchange.respond("No \x1b way\nat all", status=403), "403 (No %1B way)"),
    (lambda exchange: exchange.respond("<html>", status=503), "no request reached the origin"),
    (lambda exchange: exchange.respond(fields={"Location": "/"}, status=302), "status 302"),
    (lambda exchange: exchange.hang_up(), "Empty reply"),
    (break_off, "600 bytes"),
], ids=["refused", "unavailable", "redirected", "hung-up", "broken-off"])
def test_errors_are_counted_and_the_first_explained(proxies, script, explanation):
    result = replay([line()] * 8, proxies(script))
    assert result.returncode == 1
    assert_reports(result, requests=8, errors=8, wrong_bodies=0, complete=True)
    assert explanation in result.stderr and "and 3 more" in result.stderr
    assert len(result.report["first_failures"]) == 5


def test_errors_are_reported_by_proxy_and_time(proxies):
    broken, well = proxies(lambda exchange: exchange.respond("Busy", status=503)), proxies()
    before_ms = time.time() * 1000 - 2
    result = replay([line(client=f"c{number}") for number in range(20)], broken, well)
    spells, none = (proxy["error_spells"] for proxy in result.report["proxies"])
    assert not none and sum(spell["errors"] for spell in spells) == len(broken.requests) > 0
    assert (spells[0]["status"], spells[0]["first_cause"]) == (503, "status 503 (Busy)")
    for key in ("first_end_ms", "last_start_ms"):
        assert before_ms <= spells[0][key] <= time.time() * 1000


def test_a_proxy_that_is_down_stops_it_before_any_request(proxies):
    up, down = proxies(), f"127.0.0.1:{free_port()}"
    result = run_copse(*command(up), "--proxy", down, input=line())
    assert result.returncode == 1 and not result.stdout and not up.requests
    assert f"cannot connect to proxy {down}: Connection refused" in result.stderr


def test_it_gives_up_when_every_proxy_is_frozen(proxies):
    result = replay([line()] * 1000, proxies(lambda exchange: exchange.stall()),
                    options=["--timeout", "50ms"])
    assert result.returncode == 1 and not result.report["complete"]
    assert 0 < result.report["errors"] == result.report["requests"] < 1000
    assert "silent for 50ms" in result.stderr and "gave up" in result.stderr


def test_it_goes_on_when_one_proxy_is_frozen(proxies):
    frozen, well = proxies(lambda exchange: exchange.stall()), proxies()
    result = replay([line(client=f"c{number}") for number in range(20)], frozen, well,
                    options=["--timeout", "1s"])
    assert_reports(result, requests=20, errors=len(frozen.requests), complete=True)
    assert len(frozen.requests) > 3


def test_speed_divides_the_time_of_the_log(proxies):
    result = replay([line(time=0), line(time=3600), line(time=10)], proxies(),
                    options=["--speed", 12000])
    assert result.report["requests"] == 3 and result.report["seconds"] >= 0.3
    assert "spans 60 minutes, which takes 0.3 seconds" in result.stderr


def test_progress_shows_on_a_terminal_and_ctrl_c_still_reports(proxies, cleanup, tmp_path):
    (tmp_path / "log").write_text(line() + line(time=86400))
    screen, terminal = pty.openpty()
    cleanup.callback(os.close, screen)
    cleanup.callback(os.close, terminal)
    os.set_blocking(screen, False)
    with open(tmp_path / "log") as log:
        child = cleanup.enter_context(subprocess.Popen(
            [COPSE, *command(proxies()), "--speed", "1", "--json"],
            stdin=log, stdout=subprocess.PIPE, stderr=terminal))
    cleanup.callback(child.kill)
    shown = bytearray()

    def shows(text):
        with contextlib.suppress(BlockingIOError):
            shown.extend(os.read(screen, 4096))
        return text in shown

    eventually(lambda: shows(b"\r\x1b[K 50%  1 of 2 requests"))
    child.send_signal(signal.SIGINT)
    report = json.loads(child.communicate(timeout=PATIENCE)[0])
    assert (child.returncode, report["requests"], report["complete"]) == (1, 1, False)
    eventually(lambda: shows(b"interrupted after 1 of 2 requests"))


@pytest.mark.parametrize("log, cause", [
    ("", "the log is empty"),
    ("Dear diary\n", "no line can be read"),
    (line("/a?b"), "no line is a GET"),
])
def test_a_log_without_requests_is_refused(proxies, log, cause):
    result = run_copse(*command(proxies()), input=log)
    assert result.returncode == 1 and cause in result.stderr


def test_a_missing_log_and_a_taken_port_are_named(proxies, tmp_path):
    proxy = proxies()
    result = run_copse("replay", tmp_path / "absent", "--proxy", proxy.authority)
    assert result.returncode == 1 and "absent: No such file" in result.stderr
    result = run_copse(*command(proxy), "--origin", proxy.authority, input=line())
    assert result.returncode == 1 and "Address already in use" in result.stderr


@pytest.mark.parametrize("arguments, cause", [
    ("", "name a log"),
    ("log", "name a proxy"),
    ("log --proxy", "--proxy needs a value"),
    ("log --proxy localhost", '"localhost" is not HOST:PORT'),
    ("log --proxy me@localhost:1", "is not HOST:PORT"),
    ("log --limit 0", "--limit: "),
    ("log --speed fast", "--speed: "),
    ("log --speed 0", "leave it out"),
    ("log --concurrency 1025", "from 1 to 1024"),
    ("log --timeout 0s", "--timeout: "),
    ("log --origin localhost", "neither IP nor IP:PORT"),
    ("log --origin 0.0.0.0", "one address"),
    ("log --fast", "unknown option --fast"),
])
def test_a_wrong_command_line_is_explained(tmp_path, arguments, cause):
    result = run_copse("replay", *arguments.split(), cwd=tmp_path)
    assert result.returncode == 2 and cause in result.stderr
