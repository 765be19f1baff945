"""Settings, and the files that they name, work however an editor saved them."""

import base64

import pytest

from harness import Node, free_port, run_copse
from harness.digests import announce

SAVINGS = [("utf-8", "\ufeff", "\r\n"), ("utf-16-le", "\ufeff", "\r\n"),
           ("utf-16-be", "\ufeff", "\n"), ("utf-16-le", "", "\n"), ("utf-8", "", "\r")]
TOKEN = "0123456789abcdef"


def save(path, text, encoding, mark, line_end):
    path.touch(0o600)
    path.write_bytes((mark + text.replace("\n", line_end)).encode(encoding))
    return path


@pytest.mark.parametrize("saving", SAVINGS, ids=ascii)
def test_settings_token_and_users(tmp_path, cleanup, origin, saving):
    proxy = Node(tmp_path, {"admin": f"127.0.0.1:{free_port()}"})
    save(tmp_path / "token", f"{TOKEN}\n", *saving)
    save(tmp_path / "users", "# Staff\nzoë:{SHA}5en6G6MezRroT3XKqkdPOmY/BfQ=\n", *saving)
    save(tmp_path / "copse.yaml",
         f"listen: {proxy.address}\nadmin: {proxy.admin_address}\nadmin_token_file: token\n"
         "workers: 1\nauth:\n  users_file: users\ncache:\n  memory: 10 GB\n", *saving)
    proxy.launch(lambda: "is a proxy at" in proxy.stderr)
    cleanup.callback(proxy.stop)
    assert "with 10G of cache" in proxy.stderr

    url, login = origin.serve("/"), base64.b64encode("zoë:secret".encode()).decode()
    assert proxy.get(url).status == 407
    assert proxy.get(url, {"Proxy-Authorization": f"Basic {login}"}).status == 200
    plain_token = save(tmp_path / "plain", TOKEN, "utf-8", "", "\n")
    result = run_copse("explain", "--admin", proxy.admin_address, "--token-file", plain_token, url)
    assert result.returncode == 0, result.stderr


def test_nodes_agree_on_a_secret_and_a_tree_that_were_saved_differently(group, origin, tmp_path):
    secret = f"{TOKEN}\n{TOKEN}\n"
    nodes = group(["a", "b"], {"group.secret_file": save(tmp_path / "a", secret, *SAVINGS[0])},
                  absent=["b"])
    tree = (nodes["a"].folder / nodes["a"].settings["group"]["tree"]).read_text()
    nodes.start("b", {"group.secret_file": save(tmp_path / "b", secret, *SAVINGS[2]),
                      "group.tree": save(tmp_path / "tree", tree, *SAVINGS[3])})
    announce(nodes["a"], [nodes["b"]], origin)
    assert nodes["b"].metric("copse_peer_bytes_total") > 0
