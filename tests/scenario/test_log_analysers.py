"""calamaris, GoAccess and Copse's own tools read the logs of a group."""

import json
import re
import subprocess

from harness import REPOSITORY, free_port, run_copse
from harness.digests import announce

FORMATS = ("squid", "combined", "json")
HOSTILE = {"User-Agent": 'a" 404 9 "\\', "Referer": 'http://r.example/" "?x'}


def output_of(*command, **options):
    return subprocess.run(command, capture_output=True, errors="replace", check=True,
                          **options).stdout


def goaccess(logs, log_format, *options):
    report = json.loads(output_of("goaccess", *logs, "--no-global-config", "-o", "json",
                                  f"--log-format={log_format}", *options))
    assert report["general"]["failed_requests"] == 0
    return report


def hits_in(panel):
    return {row["data"]: row["hits"]["count"] for row in panel["data"]}


def test_calamaris_and_goaccess_count_what_the_group_did(group, origin):
    a, b = nodes = group(["a", "b"])
    urls = [origin.serve(f"/{number}", "x" * 100) for number in range(3)]
    for url in urls:
        a.get(url)
    announce(a, [b], origin)  # Its marker is a fourth miss at a, and a fourth copy for b.
    for url in urls * 3:
        b.get(url)
    a.get(origin.serve('/"odd\\', "x"), HOSTILE)
    a.get(f"http://127.0.0.1:{free_port()}/")
    a.request("CONNECT", origin.authority)
    for member in nodes:
        member.stop()
    lines = a.access_log() + b.access_log()
    size = sum(int(line.split()[4]) for line in lines)
    early_polls = sum("/504 " in line for line in lines)
    assert len(lines) == 17 + early_polls

    report = output_of("calamaris", "-n", "-s", input="\n".join([*lines, ""]))
    rows = {name.strip(): int(count) for name, count in
            re.findall(r"^(.+?)  +(?:lines|requests|Byte)? +(\d+) ", report, re.MULTILINE)}
    assert (rows["invalid lines:"], rows["Total amount:"]) == (0, len(lines))
    assert (rows["Total Bandwidth:"], rows["Total amount cached:"]) == (size, 6)
    assert rows["HIT on Sibling or Parent Cache"] == rows["SIBLING_HIT"] == rows["a"] == 4
    assert rows["TCP_DENIED"] == 1

    page = (REPOSITORY / "docs/monitoring.md").read_text()
    documented = re.search("--log-format='(.*)' (.*)", page)
    logs = [member.folder / "access.log" for member in nodes]
    report = goaccess(logs, *documented.groups())
    assert (report["general"]["valid_requests"], report["general"]["bandwidth"]) == (
        len(lines), size)
    # With the source in the place of the user, GoAccess counts the sibling codes.
    by_source = goaccess(logs, documented[1].replace("%e %^", "%^ %e/%^"), documented[2])
    assert hits_in(by_source["remote_user"])["SIBLING_HIT"] == 4


def test_every_format_tells_the_same(node, origin):
    sizes = {"/a": 10, "/b": 2000, '/c"\\\xff': 300, "/d?secret": 40}
    origin.serve("*", "x" * 300)
    urls = [origin.serve(path, "x" * size) for path, size in sizes.items()]
    logs = {}
    for form in FORMATS:
        proxy = node(access_log_format=form, workers=1)
        for number in range(24):
            proxy.get(urls[number % 4], HOSTILE, source=f"127.0.0.{1 + number % 3}")
        proxy.request("POST", urls[0], body="")
        proxy.stop()
        logs[form] = proxy.folder / "access.log"

    report = goaccess([logs["combined"]], "COMBINED")
    assert (report["general"]["valid_requests"], report["general"]["bandwidth"]) == (
        25, 6 * sum(sizes.values()) + 10)
    assert hits_in(report["hosts"]) == {"127.0.0.1": 9, "127.0.0.2": 8, "127.0.0.3": 8}
    assert hits_in(report["referring_sites"]) == {"r.example": 24}

    simulated = [json.loads(run_copse("sim", log, "--json", "--cache", "900%", "--scheme",
                                      "default,siblings-lru").stdout) for log in logs.values()]
    assert simulated[0][0]["requests"] == 18 and simulated[0] == simulated[1] == simulated[2]

    proxy = node()
    for log in logs.values():
        report = json.loads(run_copse("replay", log, "--proxy", proxy.address, "--json",
                                      "--concurrency", 1).stdout)
        assert [report[key] for key in ("requests", "errors", "origin_requests", "origin_bytes")
                ] == [18, 0, 3, 2310]
