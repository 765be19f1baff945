"""What `copse check` says about settings, word for word where the words are the help."""

import pytest

from harness import run_copse

GROUP = "group:\n  redis: redis://127.0.0.1\n  secret_file: secret\n  tree: tree.yaml\n"
TREE = """penalty: 64
tree:
  name: paris
  diameter: 4
  children:
    - {name: paris-1, diameter: 1, address: "127.0.0.1:3128"}
    - {name: paris-2, diameter: 1, address: "192.0.2.2:3128"}
"""


@pytest.fixture
def check(tmp_path):
    """Checks that text as c.yaml, beside a good secret and tree."""
    (tmp_path / "tree.yaml").write_text(TREE)
    (tmp_path / "secret").touch(0o600)
    (tmp_path / "secret").write_text("s" * 32)

    def run(text, *arguments, encoding="utf-8"):
        (tmp_path / "c.yaml").write_bytes(text.encode(encoding))
        return run_copse("check", "-c", "c.yaml", *arguments, cwd=tmp_path)
    return run


def assert_one_line(result, code, start):
    assert (result.returncode, result.stderr.count("\n")) == (code, 1), result.stderr
    assert result.stderr.startswith(start)
    assert "; " in result.stderr


MISTAKES = [
    ("lisen: x", '1: unknown key "lisen"; did you mean "listen"?'),
    ("cahce:\n  memory: 1G", '1: unknown key "cahce"; did you mean "cache"?'),
    ("cache:\n  polcy: lru", '2: unknown key "cache.polcy"; did you mean "policy"?'),
    ("cache:\nmemory: 1G", '2: unknown key "memory"; "memory" belongs under "cache"'),
    ("cache:\n  workers: 1", '2: unknown key "cache.workers"; "workers" belongs at the top level'),
    ("auth:\n  ldap: x", '2: unknown key "auth.ldap"; use users_file or realm'),
    ("cache: 1G", "1: cache is a section;"),
    ("http_port 3128", "1: these are not settings;"),
    ("workers: 1\nworkers: 2", '2: "workers" is already given on line 1;'),
    ("cache.memory: 1G\ncache:\n  memory: 2G", '3: "cache.memory" is already given on line 1;'),
    ("workers:", "1: workers: a value is missing;"),
    ("workers: [1]", "1: workers: it takes one value, not a list;"),
    ("workers: two", '1: workers: "two" is not a whole number; use 1 to 256'),
    ("workers: 0", "1: workers: 0 is too low; use 1 to 256"),
    ("cache:\n  memory: 10X", '2: cache.memory: "10X" has an unknown unit; use K, M, G or T'),
    ("cache:\n  memory: 256", "2: cache.memory: 256 is too low; use 64K to 64T"),
    ("limits:\n  head_size: 2M", "2: limits.head_size: 2M is too high; use 4K to 1M"),
    ("placement:\n  epoch: 60", '2: placement.epoch: "60" has no unit;'),
    ("placement:\n  epoch: 999ms", "2: placement.epoch: 999ms is too low; use 1s to 365d"),
    ("placement:\n  share: 50", '2: placement.share: "50" is not a fraction from 0 to 1;'),
    ("placement:\n  hybrid: both", '2: placement.hybrid: "both" is unknown; use overlay or part'),
    ("placement:\n  algorithm: optimal", "2: placement.algorithm: optimal is too slow to plan"),
    ("placement:\n  algorithm: amortising",
     '2: placement.algorithm: "amortising" is unknown; did you mean "amortizing"?'),
    ('name: "a\\r\\nb"', '1: name: "a??b" cannot stand in an HTTP header;'),
    ("name: " + "n" * 256, "1: name: it is too long;"),
    ("listen: 3128", '1: listen: "3128" is only a port; write 127.0.0.1:3128 for this machine'),
    ("listen: 127.0.0.1:65536", '1: listen: "127.0.0.1:65536" is not an IP address with a port'),
    ("listen: []", "1: listen: the list is empty;"),
    ("listen:\n- 127.0.0.1:1\n- localhost:1", "3: listen: localhost:1 is listed twice;"),
    ("allow:\n- 10.0.0.0/8\n- 10.0.0.0/33", '3: allow: "10.0.0.0/33" is not a network;'),
    ("allow:\n- a: b", "2: allow: an item is not plain text;"),
    ("allow: {a: b}", "1: allow: it takes a list, not keys;"),
    ("connect_ports: [443, 0]", '1: connect_ports: "0" is not a port;'),
    ("dns_servers: ns.test", '1: dns_servers: "ns.test" is not an IP address;'),
    ("access_log: true", '1: access_log: "true" would be a file of that name;'),
    ("access_log: ~/log", '1: access_log: only a shell knows what "~" means;'),
    ("destinations.deny: http://a.test/", '1: destinations.deny: "http://a.test/" is neither'),
    ("destinations.deny: a.*.test", '1: destinations.deny: "a.*.test" is neither'),
    ("destinations.deny: a..test", '1: destinations.deny: "a..test" is neither'),
    ("destinations.deny: 10.0.0", '1: destinations.deny: "10.0.0" is not a network;'),
    ("destinations.allow: []", "1: destinations.allow: an empty list could mean all or none;"),
    ("auth.users_file: nowhere", "1: auth.users_file: nowhere: cannot read the file: No such"),
    ("listen: 127.0.0.1:3129", "1: admin (127.0.0.1:3129) and listen (127.0.0.1:3129) use the"),
    ("admin: 0.0.0.0:3128", "1: admin (0.0.0.0:3128) and listen (127.0.0.1:3128) use the"),
    ("cache:\n  memory: 512M\n  disk: 2G",
     '3: cache.disk: there is no disk tier without cache.dir; add a line such as '
     '"dir: /var/cache/copse" under cache'),
    ("cache.min_free: 1G", "1: cache.min_free: there is no disk tier without cache.dir;"),
    ("cache.disk: much", '1: cache.disk: "much" is not'),
    ("limits.fill_memory: 1M",
     "1: limits.fill_memory (1M) is less than the largest body held in memory (128M),"),
    ("limits: {connections: 5, client_connections: 6}", "1: limits.client_connections (6) exceeds"),
    ("name: paris-1\ngroup:\n  secret_file: secret\n  tree: tree.yaml",
     "3: a group also needs group.redis;"),
    ("name: lyon\n" + GROUP, '1: this node, "lyon", is not in the tree tree.yaml; add it there, '
     "or set name: use paris-1 or paris-2"),
    ("name: paris-1\n" + GROUP.replace("redis://", ""), "3: group.redis: the address does not"),
    ("name: paris-1\n" + GROUP.replace(": secret", ": ."), "4: group.secret_file: .: cannot read"),
    ("name: paris-1\n" + GROUP.replace("tree.yaml", "t"), "5: group.tree: t: cannot read the file"),
]

WARNINGS = [
    ("group.redis_password_file: secret", "group.redis_password_file: a node alone uses no Redis"),
    ("listen: 0.0.0.0:3128", "listen: clients on other machines can connect but will be refused;"),
    ("allow: 0.0.0.0/0\nlisten: 0.0.0.0:3128", "allow: anyone who can reach this machine"),
    ("allow: []", "allow: the list is empty, so every client is refused;"),
    ("auth.realm: Office", "auth.realm: no client is asked for a password;"),
    ("listen: 127.0.0.1:3128\nname: paris-2\n" + GROUP,
     "the tree tells peers to call this node at 192.0.2.2:3128, where it does not listen;"),
]


@pytest.mark.parametrize("text, message", MISTAKES, ids=range(len(MISTAKES)))
def test_a_mistake_gets_one_line_with_place_cause_and_remedy(check, text, message):
    assert_one_line(check(text), 1, f"c.yaml:{message}")


@pytest.mark.parametrize("text, message", WARNINGS, ids=range(len(WARNINGS)))
def test_a_warning_does_not_fail(check, text, message):
    assert_one_line(check(text), 0, f"c.yaml:1: warning: {message}")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_one_run_shows_the_mistakes_of_every_file(check, tmp_path, encoding):
    (tmp_path / "tree.yaml").write_text(TREE.replace("paris-2", "paris-1"))
    (tmp_path / "users").write_text("# staff\nalice:plain\n")
    text = "workers: x\nbogus: 1\nauth:\n  users_file: users\n  realm: '\"'\n" + GROUP
    result = check(text.replace("\n", "\r\n"), "--set", "admin=1", encoding=encoding)
    assert [line.partition(": ")[0] for line in result.stderr.splitlines()] == [
        "c.yaml:1", "c.yaml:2", "c.yaml:5", "--set", "tree.yaml:7", "users:2"]
    assert (result.returncode, result.stdout) == (1, "")


def test_a_node_without_a_name_learns_that_it_goes_by_its_host(check):
    result = check(GROUP)
    assert_one_line(result, 1, "c.yaml:4: this node, ")
    assert "(the host name), is not in the tree" in result.stderr


def test_the_secret_must_be_long_and_should_be_private(check, tmp_path):
    text = "name: paris-1\n" + GROUP
    assert (check(text).returncode, check(text).stderr) == (0, "")
    (tmp_path / "secret").write_text("fifteen-bytes-x\n")
    assert_one_line(check(text), 1,
                    "c.yaml:4: group.secret_file: the secret in secret has 15 bytes, and needs 16")
    (tmp_path / "secret").write_text("s" * 16)
    (tmp_path / "secret").chmod(0o644)
    assert_one_line(check(text), 0, "c.yaml:4: warning: group.secret_file: every user can read")


def test_a_list_has_a_limit(check):
    assert_one_line(check("connect_ports: [" + "1," * 100005 + "]"), 1,
                    "c.yaml:1: connect_ports: more than 100000 items;")


@pytest.mark.parametrize("arguments, code, message", [
    (["--set", "cache_memory=1G"], 1, '--set: unknown key "cache_memory"; did you mean "cache.mem'),
    (["--set", "cache.memory"], 1, '--set: "cache.memory" has no value; write KEY=VALUE'),
    (["--set", "cache=1G"], 1, "--set: cache is a section;"),
    (["--set", "workers=-1"], 1, '--set: workers: "-1" is not a whole number;'),
    (["-c", "/nowhere/c.yaml"], 1, "/nowhere/c.yaml: cannot read the file: No such file"),
    (["-c", "/dev/zero"], 1, "/dev/zero: the file is larger than 16M;"),
    ([], 2, "copse: error: there is nothing to check: give -c FILE;"),
    (["c.yaml"], 2, 'copse: error: unexpected argument "c.yaml": put -c before it;'),
    (["-c"], 2, "copse: error: -c needs a value;"),
    (["-c", "a", "-c", "b"], 2, "copse: error: only one file of settings is read"),
    (["--colour"], 2, "copse: error: unknown option --colour;"),
])
def test_mistakes_on_the_command_line(arguments, code, message):
    assert_one_line(run_copse("check", *arguments), code, message)
