"""The admin port: its routes, who may use them, and how commands find it."""

import json

import pytest
from harness import LAST_CHUNK, Client, chunk, free_port, head, run_copse
from harness.rigs import private_file

TOKEN = "0123456789abcdef0123"
EXPLAIN = "/explain?url=http://site.test/"


def connect(node):
    return Client(int(node.admin_address.rpartition(":")[2]))


def test_other_pages_and_names_are_kept_from_all_but_the_figures(node, origin):
    proxy = node()
    url = origin.serve("/kept")
    proxy.get(url)
    port = proxy.admin_address.rpartition(":")[2]
    rebound = f"rebound.test:{port}"
    for fields, reason in [
            ({"Origin": "http://127.0.0.1:1"}, "another web page"),
            ({"Origin": "null"}, "another web page"),
            ({"Sec-Fetch-Site": "cross-site"}, "another web page"),
            ({"sec-fetch-site": "same-site"}, "another web page"),
            ({"Host": rebound, "Origin": f"http://{rebound}"}, "only under an IP address"),
            ({"Host": "127.0.0.1.rebound.test"}, "only under an IP address"),
            ({"Host": "localhost.rebound.test"}, "only under an IP address")]:
        for method, path in [("GET", f"/explain?url={url}"), ("POST", f"/publish?url={url}")]:
            response = proxy.admin(path, method, fields)
            assert response.status == 403 and reason in json.loads(response.body)["error"], fields
            assert "Access-Control-Allow-Origin" not in response
        assert [proxy.admin(path, fields=fields).status for path in ("/metrics", "/healthz")] \
            == [200, 200]
    proxy.get(url)
    assert origin.count(url) == 1

    own_page = {"Origin": f"http://{proxy.admin_address}", "Sec-Fetch-Site": "same-origin"}
    for fields in (own_page, {"Sec-Fetch-Site": "none"}, {"Host": f"localhost:{port}"},
                   {"Host": f"[::1]:{port}"}):
        assert proxy.admin(EXPLAIN, fields=fields).status == 200, fields
    assert proxy.admin(f"/publish?url={url}", "POST", own_page).status == 200
    proxy.get(url)
    assert origin.count(url) == 2


def test_a_token_is_asked_for_once_it_is_set_and_allows_any_name(node, tmp_path):
    token = private_file(tmp_path / "token", TOKEN + "\n")
    proxy = node(admin_token_file=token)
    for wrong in ("", "Bearer", f"Bearer {TOKEN[:-1]}", f"Bearer {TOKEN}0", f"Basic {TOKEN}"):
        response = proxy.admin(EXPLAIN, fields={"Authorization": wrong} if wrong else {})
        assert response.status == 401 and response["WWW-Authenticate"].startswith("Bearer")
    right = {"Authorization": f"bearer {TOKEN}", "Host": "cache.test"}
    assert proxy.admin(EXPLAIN, fields=right).status == 200
    assert proxy.admin("/metrics").status == 200

    def explain(*options):
        return run_copse("explain", *options, "http://site.test/")

    assert explain("-c", proxy.folder / "copse.yaml").returncode == 0
    assert explain("--admin", proxy.admin_address, "--token-file", token).returncode == 0
    refused = explain("--admin", proxy.admin_address)
    assert refused.returncode == 1 and "--token-file" in refused.stderr


@pytest.mark.parametrize("text", ["short", f"{TOKEN}\r\nX-More: 1"])
def test_a_token_that_is_weak_or_cannot_be_sent_is_refused(tmp_path, text):
    result = run_copse("check", "--set", f"admin_token_file={private_file(tmp_path / 't', text)}")
    assert result.returncode == 1 and "16 or more ASCII characters" in result.stderr


def test_methods_parameters_and_bodies(node):
    proxy = node()
    assert "/explain" in proxy.admin("/").text and proxy.admin("/nothing").status == 404
    assert proxy.admin(EXPLAIN, "HEAD").status == 200
    for path, method, allowed in [("/metrics", "POST", "GET, HEAD"), ("/publish", "GET", "POST"),
                                  ("/publish", "OPTIONS", "POST")]:
        response = proxy.admin(path, method)
        assert (response.status, response["Allow"]) == (405, allowed)
    for query in ("", "?url=", "?url=ftp://site.test/", "?url=http://site.test/%0a%1b",
                  "?url=http://site.test/%00"):
        response = proxy.admin("/explain" + query)
        assert response.status == 400 and json.loads(response.body)["error"], query
    response = proxy.admin("/explain?x&url=HTTP%3A%2F%2FSite.test:80/a%2520b%3Fc%3D%2B%26%ff%zz")
    assert json.loads(response.body)["key"] == "http://site.test/a%20b?c=+&%FF%zz"

    body = '{"urls": ["http://site.test/"]}'
    start = head("POST /publish HTTP/1.1", {"Host": proxy.admin_address, "Expect": "100-continue",
                                            "Transfer-Encoding": "chunked"})
    with connect(proxy) as client:
        client.send(start)
        assert client.read_head().status == 100
        client.send(chunk(body[:9]), chunk(body[9:]), LAST_CHUNK)
        assert client.read_response("POST").status == 200
        for size, status in [(65536, 200), (65537, 413)]:
            assert client.request("POST", "/publish", {"Host": proxy.admin_address},
                                  body.ljust(size)).status == status
    with connect(proxy) as client:
        client.send(start, chunk(body[:9]))
    assert proxy.admin("/healthz").status == 200


def test_a_command_says_why_it_got_no_answer(origin):
    silent = f"127.0.0.1:{free_port()}"
    for options, code, words in [
            (["--admin", silent], 1, f"no answer from an admin port at {silent}"),
            (["--set", f"admin={silent}"], 1, f"no answer from an admin port at {silent}"),
            (["--set", "admin=off"], 1, "turn the admin port off"),
            (["--admin", f"127.0.0.1:{origin.port}"], 1, "not as the admin port"),
            (["--admin", "3129"], 2, "HOST:PORT")]:
        result = run_copse("explain", *options, "http://site.test/")
        assert result.returncode == code and words in result.stderr and not result.stdout
