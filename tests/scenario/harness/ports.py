"""Ports for servers that cannot be asked which one they got."""

import random
import socket

# Below the kernel's range for outgoing connections, which could take a port before its server.
PORTS = range(12000, 32000)

_claims: list[socket.socket] = []


def free_port() -> int:
    """A port that nothing uses, and that no other test process gets until release_ports()."""
    while True:
        port = random.SystemRandom().choice(PORTS)
        claim = socket.socket(socket.AF_UNIX)
        try:
            claim.bind(f"\0copse-test-port-{port}")  # An abstract name: a lock without a file.
            with socket.socket() as probe:
                probe.bind(("127.0.0.1", port))
        except OSError:
            claim.close()
            continue
        _claims.append(claim)
        return port


def release_ports() -> None:
    while _claims:
        _claims.pop().close()


def has_ipv6() -> bool:
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        return False
    return True


def authority(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
