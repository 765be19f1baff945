"""Other proxies, each with one worker, no access log, and everything in memory that it allows."""

import getpass
import os
import shutil
import signal
import socket
import subprocess
import sys
from pathlib import Path

import load
from rig import MIB, ROOT, harness

PACKAGES = {"varnishd": "varnish", "traffic_server": "trafficserver"}  # Others have its name.


def install(*programs: str) -> None:
    """Installs the Debian packages of those that are missing. Their services stay off."""
    os.environ["PATH"] += ":/usr/sbin"
    missing = [PACKAGES.get(name, name) for name in programs if not shutil.which(name)]
    if not missing:
        return
    command = [str(ROOT / "scripts/install-packages"), *missing]
    sudo = ["sudo"] if os.geteuid() != 0 else []
    print(f"installing {', '.join(missing)}: {' '.join(sudo + command)}", file=sys.stderr)
    if (sudo and not shutil.which("sudo")) or subprocess.call(sudo + command, stdout=sys.stderr):
        sys.exit(f"cannot install them; as root, run: {' '.join(command)}")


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
    def __init__(self, folder: Path, endpoint: tuple[str, int] | None = None) -> None:
        super().__init__([], folder)
        self.host, self.port = endpoint or ("127.0.0.1", harness.free_port())
        self.address = f"{self.host}:{self.port}"
        self.url = f"http://{self.address}"
        self.environment = dict(os.environ)

    def is_ready(self) -> bool:
        with socket.socket() as probe:
            return probe.connect_ex((self.host, self.port)) == 0

    def __enter__(self) -> "Rival":
        open_to_all(self.folder)
        self.launch(self.is_ready, env=self.environment)
        return self

    def __exit__(self, *_: object) -> None:
        self.end(signal.SIGTERM)


class Squid(Rival):
    def __init__(self, folder: Path, memory_bytes: int, program: Path | str = "squid",
                 port_options: str = "", more: str = "",
                 endpoint: tuple[str, int] | None = None) -> None:
        super().__init__(folder, endpoint)
        self.argv = [str(program), "-N", "-n", f"bench{self.port}", "-f", f"{folder}/squid.conf"]
        (folder / "squid.conf").write_text(f"""
            http_port {self.address} {port_options}
            visible_hostname squid-{self.port}.test
            pid_filename none
            access_log none
            cache_log /dev/null
            netdb_filename none
            pinger_enable off
            dns_nameservers 127.0.0.1
            udp_incoming_address {self.host}
            shutdown_lifetime 0 seconds
            cache_mem {memory_bytes} bytes
            maximum_object_size {memory_bytes} bytes
            maximum_object_size_in_memory {memory_bytes} bytes
            acl from_loopback src 127.0.0.0/8
            {more}
            http_access allow from_loopback
            http_access deny all
        """)


def inspecting_squid(folder: Path, memory_mib: int, ca_dir: Path, origins_root: Path) -> Squid:
    """Set up its cheapest way: it asks no origin for its certificate, and keeps none on disk."""
    root = unpack("squid-openssl", folder / "package")
    for source, name in [(ca_dir / "ca.pem", "ca.pem"), (ca_dir / "ca.key", "ca.key"),
                         (origins_root, "origins.pem")]:
        (folder / name).write_bytes(source.read_bytes())
    return Squid(folder, memory_mib * MIB, root / "usr/sbin/squid",
                 f"ssl-bump tls-cert={folder}/ca.pem tls-key={folder}/ca.key "
                 "generate-host-certificates=on dynamic_cert_mem_cache_size=64MB", f"""
        sslcrtd_program {root}/usr/lib/squid/security_file_certgen
        tls_outgoing_options cafile={folder}/origins.pem
        ssl_bump bump all
    """)


class Varnish(Rival):
    """It needs a thread for each busy connection, so one pool stands for one worker."""

    def __init__(self, folder: Path, memory_bytes: int, origin: load.Nginx) -> None:
        super().__init__(folder)
        self.argv = ["varnishd", "-F", "-a", self.address, "-b", f"127.0.0.1:{origin.port}",
                     "-n", f"{folder}/state", "-s", f"malloc,{memory_bytes}",
                     "-p", "thread_pools=1", "-T", "none", "-j", "none"]


class TrafficServer(Rival):
    """It cannot cache without a file, so it gets one of the size of its memory."""

    def __init__(self, folder: Path, memory_bytes: int) -> None:
        super().__init__(folder)
        self.argv = ["traffic_server"]
        self.environment["PROXY_CONFIG_CONFIG_DIR"] = str(folder)
        records: dict[str, object] = {
            "http.server_ports": f"{self.port}:ip-in={self.host}",
            "admin.user_id": "#-1",  # Stay the user who started it.
            "local_state_dir": folder,
            "log.logfile_dir": folder,
            "log.logging_enabled": 0,
            "crash_log_helper": "NULL",
            "body_factory.template_sets_dir": "/etc/trafficserver/body_factory",
            "dns.resolv_conf": "NULL",
            "dns.nameservers": "127.0.0.1",
            "reverse_proxy.enabled": 0,
            "url_remap.remap_required": 0,
            "exec_thread.autoconfig": 0,
            "exec_thread.limit": 1,
            "exec_thread.affinity": 0,
            "http.wait_for_cache": 1,
            "cache.ram_cache.size": memory_bytes,
            "cache.ram_cache.use_seen_filter": 0,  # Into memory at the first hit.
        }
        (folder / "records.config").write_text("".join(
            f"CONFIG proxy.config.{name} {'INT' if isinstance(value, int) else 'STRING'} {value}\n"
            for name, value in records.items()))
        (folder / "storage.config").write_text(f"{folder} {memory_bytes}\n")
        (folder / "ip_allow.yaml").write_text(
            "ip_allow: [{apply: in, ip_addrs: 127.0.0.1, action: allow, methods: ALL}]\n")
        for name in ("remap.config", "plugin.config", "ssl_multicert.config", "sni.yaml"):
            (folder / name).touch()


def nginx(folder: Path, cache_bytes: int, origin: load.Nginx) -> load.Nginx:
    """Its cache is files, which it keeps open and sends from the kernel's memory."""
    return load.Nginx(folder, """
        location / {
            proxy_pass http://origin; proxy_cache all;
            proxy_http_version 1.1; proxy_set_header Connection "";
        }""", f"""
        upstream origin {{
            server 127.0.0.1:{origin.port}; keepalive 128; keepalive_requests 1000000000;
        }}
        proxy_cache_path cache levels=1:2 keys_zone=all:64m max_size={cache_bytes}
                         use_temp_path=off;
        open_file_cache max=4096;""", connections=16384)
