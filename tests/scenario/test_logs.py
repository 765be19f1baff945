"""The same requests give the same simulation, however they were logged and saved."""

import gzip
import json
import lzma
import time

import pytest
from harness import run_copse

REQUESTS = [(971211336 + 600 * i, f"192.0.2.{i * 7 % 11}", f"/{i * i % 23} b", 100 + i * i % 23)
            for i in range(300)]


def date(pattern, second):
    return time.strftime(pattern, time.gmtime(second))


def squid(second, client, url, size):
    return f"{second}.000 5 {client} TCP_MISS/200 {size} GET {url} - HIER_DIRECT/- -\n"


def combined(second, client, url, size):
    return (f"{client} - - [{date('%d/%b/%Y:%T', second + 7200)} +0200] "
            f'"GET {url} HTTP/1.1" 200 {size} "-" "caf\xe9"\n')


def w3c(second, client, url, size):
    return f"{date('%F %T', second)} {client} {url} 200 {size}\n"


def csv(second, client, url, size):
    return f'{date("%d.%m.%Y %T", second)};{client};"{url}";200;{size}\r\n'


def json_line(*values):
    return json.dumps({"status": 200, **dict(zip(("ts", "ip", "url", "bytes"), values))}) + "\n"


def log(form, requests=REQUESTS):
    return "".join(form(*request) for request in requests)


def simulate(folder, *contents):
    paths = [folder / f"{number}.log" for number in range(len(contents))]
    for path, content in zip(paths, contents):
        path.write_bytes(content)
    return run_copse("sim", *paths, "--scheme", "default", "--cache", "200%", "--json", "--quiet")


SAVED = {
    "latin-1": [log(combined).encode("latin-1")],
    "w3c": [("#Fields: date time c-ip cs-uri-stem sc-status sc-bytes\n" + log(w3c)).encode()],
    "spreadsheet": [("Time;Client;URL;Status;Size\r\n" + log(csv)).encode("utf-16")],
    "newest first": [gzip.compress(log(json_line, REQUESTS[::-1]).encode())],
    "two proxies": [log(squid, REQUESTS[1::2]).encode(), log(combined, REQUESTS[::2]).encode()],
}


@pytest.mark.parametrize("name", SAVED)
def test_a_log_gives_the_clean_result(tmp_path, name):
    clean = simulate(tmp_path, log(squid).encode())
    result = simulate(tmp_path, *SAVED[name])
    assert json.loads(clean.stdout)[0]["requests"] == len(REQUESTS)
    assert (result.stdout, result.stderr) == (clean.stdout, "")


@pytest.mark.parametrize("content, cause", [
    (lzma.compress(log(squid).encode()), "packed with xz"),
    (b"time,client,url,size\n01/02/2024 10:00,ann,/a,1\n", "0.log:2: the date may start"),
    (b"#Fields: time c-ip cs-uri-stem\n1 ann /a\n", "0.log:2: no field is named for the size"),
], ids=["xz", "date", "size"])
def test_a_log_that_cannot_be_used_is_explained(tmp_path, content, cause):
    result = simulate(tmp_path, content)
    assert result.returncode == 1 and cause in result.stderr
