"""Other proxies, each with one worker, no access log, and everything in memory that it allows."""

import getpass
import os
import signal
import subprocess
import sys
from pathlib import Path

from rig import harness


def unpack(package: str, folder: Path) -> Path:
    """For a package that cannot be installed beside another. Returns its root."""
    folder.mkdir(parents=True)
    fetch = subprocess.run(["apt-get", "download", "-o", "APT::Sandbox::User=", package],
                           cwd=folder, capture_output=True, text=True, check=False)
    if fetch.returncode != 0:
        sys.exit(f"cannot download {package}; try apt-get update first\n{fetch.stderr}")
    subprocess.run(["dpkg", "-x", *folder.glob("*.deb"), folder / "root"], check=True)
    return folder / "root"


def open_to_all(folder: Path) -> None:
    """Started by root, a rival changes its user, and must still reach its files."""
    if getpass.getuser() == "root":
        folder.parent.chmod(0o755)
        for path in [folder, *folder.rglob("*")]:
            path.chmod(0o777)


class Rival(harness.Process):
    def __init__(self, folder: Path) -> None:
        super().__init__([], folder)
        self.port = harness.free_port()
        self.address = f"127.0.0.1:{self.port}"
        self.url = f"http://{self.address}"
        self.environment = dict(os.environ)

    def __enter__(self) -> "Rival":
        open_to_all(self.folder)
        self.launch(lambda: harness.processes.accepts_connections(self.port), env=self.environment)
        return self

    def __exit__(self, *_: object) -> None:
        self.end(signal.SIGTERM)


class Squid(Rival):
    def __init__(self, folder: Path, memory_mib: int, program: Path | str = "squid",
                 port_options: str = "", more: str = "") -> None:
        super().__init__(folder)
        self.argv = [str(program), "-N", "-n", f"bench{self.port}", "-f", f"{folder}/squid.conf"]
        (folder / "squid.conf").write_text(f"""
            http_port {self.address} {port_options}
            visible_hostname squid.test
            pid_filename none
            access_log none
            cache_log /dev/null
            netdb_filename none
            pinger_enable off
            dns_nameservers 127.0.0.1
            udp_incoming_address 127.0.0.1
            shutdown_lifetime 0 seconds
            cache_mem {memory_mib} MB
            maximum_object_size 64 MB
            maximum_object_size_in_memory 64 MB
            http_access allow localhost
            http_access deny all
            {more}
        """)


def inspecting_squid(folder: Path, memory_mib: int, ca_dir: Path, origins_root: Path) -> Squid:
    """Set up its cheapest way: it asks no origin for its certificate, and keeps none on disk."""
    root = unpack("squid-openssl", folder / "package")
    for source, name in [(ca_dir / "ca.pem", "ca.pem"), (ca_dir / "ca.key", "ca.key"),
                         (origins_root, "origins.pem")]:
        (folder / name).write_bytes(source.read_bytes())
    return Squid(folder, memory_mib, root / "usr/sbin/squid",
                 f"ssl-bump tls-cert={folder}/ca.pem tls-key={folder}/ca.key "
                 "generate-host-certificates=on dynamic_cert_mem_cache_size=64MB", f"""
        sslcrtd_program {root}/usr/lib/squid/security_file_certgen
        tls_outgoing_options cafile={folder}/origins.pem
        ssl_bump bump all
    """)
