import base64
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

from harness.ports import free_port
from harness.processes import Process, accepts_connections

USER, PASSWORD = "carol", "s3cr@t:word"
TOKEN = base64.b64encode(f"{USER}:{PASSWORD}".encode()).decode()
ONLY_SQUID_KNOWS = "behind.test"
CLOSED_BY_SQUID = "closed.test"


class Squid(Process):
    """Caches nothing, wants a password, and knows two names that no name server has."""

    def __init__(self, folder):
        self.port = free_port()
        self.address = f"127.0.0.1:{self.port}"
        super().__init__([shutil.which("squid") or "/usr/sbin/squid", "-N", "-n",
                          f"copse{self.port}", "-f", folder / "squid.conf"], folder)
        (folder / "users").write_text(f"{USER}:{hashed(PASSWORD)}\n")
        (folder / "hosts").write_text(f"127.0.0.1 {ONLY_SQUID_KNOWS} {CLOSED_BY_SQUID}\n")
        (folder / "squid.conf").write_text(f"""
            http_port {self.address}
            visible_hostname squid.test
            hosts_file {folder}/hosts
            dns_nameservers 127.0.0.1
            auth_param basic program /usr/lib/squid/basic_ncsa_auth {folder}/users
            auth_param basic children 1
            acl known proxy_auth REQUIRED
            acl closed dstdomain -n {CLOSED_BY_SQUID}
            http_access deny !known
            http_access deny closed
            http_access allow all
            cache deny all
            pid_filename none
            access_log none
            cache_log /dev/null
            netdb_filename none
            pinger_enable off
            max_filedescriptors 256
        """)


def hashed(password):
    return subprocess.run(["openssl", "passwd", "-5", password], check=True, text=True,
                          capture_output=True).stdout.strip()


@pytest.fixture(scope="module")
def squid():
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o755)  # Started by root, it changes its user.
        server = Squid(Path(folder))
        server.launch(lambda: accepts_connections(server.port))
        yield server
        server.kill()
